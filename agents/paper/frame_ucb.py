"""Algorithm 1 without the choice of a schedule: learning that starts over in every frame."""

import math
from typing import NamedTuple

import numpy as np

from wirelessbandit import EnvView, InputError
from wirelessbandit.toolkit import (
    Bools,
    Floats,
    Greedy,
    Ints,
    Key,
    Observation,
    below,
    count_plays,
    kernel,
    longest_queue,
    make_greedy,
    maximal_schedule,
    queue_share,
)

_LOGS = np.array([-math.inf, *map(math.log, range(1, 8192))])  # Faster than computing them.


class Learner(NamedTuple):
    """What each link has seen in this frame. An entry needs only that link's own observations."""

    queues: Ints  # at the frame's start
    plays: Floats
    successes: Floats
    greedy: Greedy  # completes the schedules of the warm-up


class FrameIndex(NamedTuple):
    """The UCB index of eq. 6, which needs the longest queue of the whole network (``q*``)."""

    shares: Floats  # q / q* at the frame's start
    values: Floats


def check_frame_length(env: EnvView) -> None:
    """Raise unless the frames leave some time after the warm-up."""
    links = env.network.num_links
    if env.frame_length <= links:
        raise InputError(
            f"a frame of {env.frame_length} slots is no longer than this agent's warm-up, which "
            f"takes a slot for each of the {links} links. Set a frame length above {links}."
        )


def make_learner(env: EnvView) -> Learner:
    """Allocate a learner, if the frames are long enough for one."""
    check_frame_length(env)
    links = env.network.num_links
    queues = np.zeros(links, dtype=np.int64)
    return Learner(queues, np.zeros(links), np.zeros(links), make_greedy(env.network))


def make_index(env: EnvView) -> FrameIndex:
    """Allocate an index."""
    return FrameIndex(np.ones(env.network.num_links), np.zeros(env.network.num_links))


@kernel
def learn(learner: Learner, observation: Observation) -> None:
    """Count the last slot's outcomes or, at a frame's start, forget all and note the queues."""
    if observation.frame_slot == 0:
        for link in range(len(learner.queues)):
            learner.queues[link] = observation.queues[link]
            learner.plays[link] = learner.successes[link] = 0.0
    else:
        for link in range(len(learner.queues)):
            count_plays(learner, link, observation.schedule[link], observation.outcomes[link])


@kernel
def warm_up(learner: Learner, observation: Observation, key: Key, schedule: Bools) -> bool:
    """In a frame's first L slots, mark a maximal schedule that has link number ``frame_slot``.

    Return whether this is such a slot.
    """
    links = len(schedule)
    if observation.frame_slot >= links:
        return False
    maximal_schedule(learner.greedy, observation.frame_slot, below(key, 0, links), schedule)
    return True


@kernel
def exploration(learner: Learner, observation: Observation) -> float:
    """Return ``(L + 1) ln t``, where ``t`` is 1 in the frame's first slot."""
    t = np.uint64(observation.frame_slot + 1)
    return (len(learner.plays) + 1) * (_LOGS[t] if t < len(_LOGS) else math.log(t))


@kernel
def mean_rate(learner: Learner, link: int) -> float:
    """Return the link's mean outcome in this frame."""
    return learner.successes[link] / _plays(learner, link)


@kernel
def bonus(learner: Learner, link: int, exploring: float) -> float:
    """Return the link's confidence term. ``exploring`` is the slot's `exploration`."""
    return math.sqrt(exploring / _plays(learner, link))


@kernel
def _plays(learner: Learner, link: int) -> float:
    # The warm-up plays every link, unless a wrapper changes the actions.
    return max(learner.plays[link], 1.0)


@kernel
def update_index(index: FrameIndex, learner: Learner, observation: Observation) -> None:
    """Set each link's index to ``q/q* * mean + sqrt((L + 1) ln t / n)``, after the warm-up."""
    if observation.frame_slot == 0:
        longest = longest_queue(learner.queues)
        for link in range(len(index.shares)):
            index.shares[link] = queue_share(learner.queues[link], longest)
    if observation.frame_slot < len(index.values):
        return
    exploring = exploration(learner, observation)
    for link in range(len(index.values)):
        reward = index.shares[link] * mean_rate(learner, link)
        index.values[link] = reward + bonus(learner, link, exploring)
