"""Q-CSMA (Ni, Tan and Srikant): links contend, and a long queue keeps the medium for longer."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wirelessbandit import CompiledAgent, EnvView, InputError
from wirelessbandit.toolkit import (
    NONE,
    Bools,
    Indices,
    Key,
    Medium,
    Observation,
    Record,
    Records,
    Stream,
    below,
    kernel,
    make_medium,
    make_stream,
    next_key,
    real_number,
    record_type,
    uniform,
    whole_number,
)

# A group of links that exclude one another. Under primary interference it is a node.
GROUP = record_type(
    active=np.int64,  # its links that transmitted in the last slot
    heard_at=np.uint32,  # the mini-slot in which one of its links first sent an intent, or NONE
    intents=np.int64,  # how many of its links sent an intent in that mini-slot
)
LINK = record_type(
    next=np.uint32,  # another link with the same backoff, or NONE
    sent=np.bool_,
)


class QCsmaState(NamedTuple):
    """The memory of `QCsma`."""

    alpha: float
    medium: Medium
    groups: Records
    links: Records
    mini_slots: Indices  # the first link with each backoff, or NONE
    stream: Stream


@dataclass(eq=False)
class QCsma(CompiledAgent):
    """Q-CSMA: random access in which a link stays on with odds in proportion to its queue.

    Attributes:
        alpha: A link that may switch transmits with probability ``alpha q / (1 + alpha q)``.
        window: The mini-slots in which links contend for the right to switch.
    """

    alpha: float = 0.1
    window: int = 48

    knows = "queues"
    distributed = True
    steerable = False

    def __post_init__(self) -> None:
        self.window = whole_number("window", self.window, 2, 10_000)
        self.alpha = real_number("alpha", self.alpha)
        if self.alpha <= 0:
            raise InputError(f"alpha must be above 0, such as 0.1, not {self.alpha:g}.")

    def initial_state(self, env: EnvView, seed: int | None) -> QCsmaState:
        network, medium = env.network, make_medium(env.network)
        return QCsmaState(
            self.alpha,
            medium,
            np.zeros(len(medium.claims), GROUP),
            np.zeros(network.num_links, LINK),
            np.zeros(self.window, dtype=np.uint32),
            make_stream(seed),
        )

    @staticmethod
    @kernel
    def decide(state: QCsmaState, observation: Observation, schedule: Bools) -> None:
        key = next_key(state.stream)
        _sense(state, observation.schedule)
        _contend(state, key)
        for link in range(len(schedule)):
            schedule[link] = was_on = observation.schedule[link]
            may_switch = state.links[link].sent
            for place in _places(state, link):
                may_switch &= _group(state, place).intents == 1
                may_switch &= _group(state, place).active == was_on
            if may_switch:
                odds = state.alpha * observation.queues[link]
                schedule[link] = uniform(key, 2 * link + 1) >= 1 / (1 + odds)


@kernel
def _group(state: QCsmaState, place: int) -> Record:
    return state.groups[state.medium.groups[place]]


@kernel
def _places(state: QCsmaState, link: int) -> range:
    """Return the positions of the link's groups in ``medium.groups``."""
    return range(state.medium.start[link], state.medium.start[link + 1])


@kernel
def _sense(state: QCsmaState, transmitted: Bools) -> None:
    for group in state.groups:
        group.active, group.heard_at, group.intents = 0, NONE, 0
    for link in range(len(transmitted)):
        for place in _places(state, link):
            _group(state, place).active += transmitted[link]


@kernel
def _contend(state: QCsmaState, key: Key) -> None:
    """Let each link send an intent after a random backoff, unless it has heard one by then."""
    state.mini_slots[:] = NONE
    for link in range(len(state.links)):
        backoff = below(key, 2 * link, len(state.mini_slots))
        state.links[link].next, state.mini_slots[backoff] = state.mini_slots[backoff], link
    for now, link in enumerate(state.mini_slots):
        while link != NONE:
            sends = True
            for place in _places(state, link):
                sends &= _group(state, place).heard_at >= now
            if sends:
                for place in _places(state, link):
                    _group(state, place).heard_at = now
                    _group(state, place).intents += 1
            state.links[link].sent, link = sends, state.links[link].next
