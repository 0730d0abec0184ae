"""Slotted ALOHA: the simplest distributed scheduler, which sends no control message at all."""

from dataclasses import dataclass
from typing import NamedTuple

from wirelessbandit import CompiledAgent, EnvView, InputError
from wirelessbandit.toolkit import (
    Bools,
    Observation,
    Stream,
    kernel,
    make_stream,
    next_key,
    real_number,
    uniform,
)


class AlohaState(NamedTuple):
    """The memory of `Aloha`."""

    p: float
    stream: Stream


@dataclass(eq=False)
class Aloha(CompiledAgent):
    """Slotted ALOHA: a link with packets transmits with a fixed chance, and may collide.

    Attributes:
        p: That chance.
    """

    p: float = 0.2

    knows = "queues"
    distributed = True

    def __post_init__(self) -> None:
        self.p = real_number("p", self.p)
        if not 0 < self.p <= 1:
            raise InputError(f"p must be above 0 and at most 1, such as 0.2, not {self.p:g}.")

    def initial_state(self, env: EnvView, seed: int | None) -> AlohaState:
        return AlohaState(self.p, make_stream(seed))

    @staticmethod
    @kernel
    def decide(state: AlohaState, observation: Observation, schedule: Bools) -> None:
        key = next_key(state.stream)
        for link, queue in enumerate(observation.queues):
            schedule[link] = (queue > 0) & (uniform(key, link) < state.p)
