"""``WirelessBanditWeights-v1`` and ``-v0``: the action is a priority for each link."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..network.files.sources import NetworkSource
from ..simulation.actions import checked_numbers
from ..simulation.knowledge import LOG_QUEUE, ROWS, Knowledge, make_knowledge
from ..simulation.link_dynamics import QUEUE_BOUND
from ..simulation.priorities import make_decoder, play_priorities
from ..simulation.shortfall import SHORTFALL, make_referee, play_judged
from ..simulation.transition import Simulation, SlotReport
from ..support.arrays import Floats, Singles
from ..support.defaults import DEFAULT_WEIGHTS_SLOTS
from ..support.jit import without_dispatch
from .base import REWARDS, NetworkEnv

V1_SCALE = 0.25
"""With inputs this small, PPO's default steps disturb a policy less. A power of 2 is exact."""


def weights_spaces(
    links: int, rows: int = len(ROWS), scale: float = 1.0
) -> tuple[spaces.Box, spaces.Box]:
    """Return the space of a number per link, and that of `Knowledge` with any further rows."""
    high = np.ones((rows, links), dtype=np.float32)
    high[LOG_QUEUE] = math.ceil(math.log1p(QUEUE_BOUND))
    high[: len(ROWS)] *= scale
    return spaces.Box(-1, 1, (links,), np.float32), spaces.Box(0, high.ravel(), dtype=np.float32)


class WirelessBanditWeightsEnv(NetworkEnv[Singles]):
    """`WirelessBanditEnv` for neural policies: every action is a schedule without collisions.

    ## Action

    ``Box(-1, 1, (links,), float32)``: priorities. The links that hold packets are taken from the
    highest priority down, and each transmits unless one that it interferes with does already. Ties
    go to the lower link number. Only the order counts, so any finite numbers will do.

    ## Observation

    ``3 * links`` numbers of type float32, in three blocks. A link has made ``n`` transmissions in
    this episode, and ``s`` of them succeeded.

    | Block | Value                 | Range   | Meaning                          |
    |-------|-----------------------|---------|----------------------------------|
    | 0     | `ln(1 + q)`           | 0 to 43 | the queue                        |
    | 1     | `(s + 1) / (n + 2)`   | 0 to 1  | the estimate of the rate         |
    | 2     | `1 - 1 / sqrt(1 + n)` | 0 to 1  | the confidence in that estimate  |

    ## Reward

    As in `WirelessBanditEnv`, but ``"weighted"`` has the queues of the slot's start. Train on it
    only with a discount of 0: with any other, long queues earn more. ``"shortfall"`` is the default
    of `WirelessBanditWeightsV1Env`, which is the better start.

    ## The rest

    The arguments, ``info`` and the seed are as in `WirelessBanditEnv`. An episode has 5,000
    ``slots`` by default. ``frame_length`` only sets how regret is measured.
    """

    default_slots = DEFAULT_WEIGHTS_SLOTS
    _rewards: ClassVar[tuple[str, ...]] = (*REWARDS, SHORTFALL)
    _scale: ClassVar[float] = 1.0

    def step(self, action: ArrayLike) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        """Play one slot."""
        simulation = self._running()
        priorities = checked_numbers(action, self._action.shape)
        report = self._play(simulation, self._knowledge, self._decoder, priorities)
        self._tick(1)
        return self._result(simulation, report)

    def slot_kernel(self) -> Callable[..., SlotReport]:
        """Return the kernel that plays an action, and reports what the reward needs. Internal."""
        return play_judged if self.reward == SHORTFALL else play_priorities

    def make_memory(self, action: Any) -> Any:
        """Allocate that kernel's memory. It leaves what it plays in ``action``. Internal."""
        decoder = make_decoder(self.network)._replace(action=action)
        return make_referee(self.network, decoder) if self.reward == SHORTFALL else decoder

    def first_knowledge(self) -> Knowledge:
        """Return what is known when an episode starts. Internal."""
        return make_knowledge(self.scenario.initial_queues)

    @cached_property
    def _play(self) -> Callable[[Simulation, Knowledge, Any, Floats], SlotReport]:
        examples = self._running(), self._knowledge, self._decoder, np.zeros(0)
        return without_dispatch(self.slot_kernel(), *examples)

    def _spaces(self) -> tuple[spaces.Box, spaces.Box]:
        return weights_spaces(self.network.num_links, scale=self._scale)

    def _begin(self, simulation: Simulation, seed: int | None) -> None:
        self._knowledge = self.first_knowledge()
        self._decoder = self.make_memory(self._action)

    def _observe(self, simulation: Simulation) -> Singles:
        return self._knowledge.table.flatten()


class WirelessBanditWeightsV1Env(WirelessBanditWeightsEnv):
    """`WirelessBanditWeightsEnv` with defaults on which RL libraries' own defaults learn.

    ## Observation

    That of ``-v0``, divided by 4.

    ## Reward

    ``"shortfall"``: a link weighs ``q * estimate``. The reward is the schedule's weight minus that
    of the heaviest schedule, divided by the weight of the heaviest link. It is at most 0, uses no
    true rate, and suits any discount.

    Args:
        network: As in `WirelessBanditEnv`.
        reward: ``"shortfall"``, or one of the rewards of ``-v0``.
        **settings: The other arguments of `WirelessBanditEnv`.
    """

    _scale = V1_SCALE

    def __init__(
        self, network: NetworkSource = "grid", *, reward: str = SHORTFALL, **settings: Any
    ) -> None:
        super().__init__(network, reward=reward, **settings)

    def _observe(self, simulation: Simulation) -> Singles:
        return self._knowledge.table.ravel() * np.float32(V1_SCALE)
