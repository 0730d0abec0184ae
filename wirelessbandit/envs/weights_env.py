"""``WirelessBanditWeights-v0``: the action is a priority for each link."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..simulation.actions import checked_numbers
from ..simulation.knowledge import LOG_QUEUE, ROWS, Knowledge, make_knowledge
from ..simulation.link_dynamics import QUEUE_BOUND
from ..simulation.priorities import Decoder, make_decoder, play_priorities
from ..simulation.transition import Simulation, SlotReport
from ..support.arrays import Floats, Singles
from ..support.defaults import DEFAULT_WEIGHTS_SLOTS
from ..support.jit import without_dispatch
from .base import NetworkEnv


def weights_spaces(links: int, rows: int = len(ROWS)) -> tuple[spaces.Box, spaces.Box]:
    """Return the space of a number per link, and that of `Knowledge` with any further rows."""
    high = np.ones((rows, links), dtype=np.float32)
    high[LOG_QUEUE] = math.ceil(math.log1p(QUEUE_BOUND))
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
    with a discount of 0.

    ## The rest

    The arguments, ``info`` and the seed are as in `WirelessBanditEnv`. An episode has 5,000
    ``slots`` by default. ``frame_length`` only sets how regret is measured.
    """

    default_slots = DEFAULT_WEIGHTS_SLOTS

    def step(self, action: ArrayLike) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        """Play one slot."""
        simulation = self._running()
        priorities = checked_numbers(action, self._action.shape)
        report = self._play(simulation, self._knowledge, self._decoder, priorities)
        self._tick(1)
        return self._result(simulation, report)

    @cached_property
    def _play(self) -> Callable[[Simulation, Knowledge, Decoder, Floats], SlotReport]:
        examples = self._running(), self._knowledge, self._decoder, np.zeros(0)
        return without_dispatch(play_priorities, *examples)

    def _spaces(self) -> tuple[spaces.Box, spaces.Box]:
        return weights_spaces(self.network.num_links)

    def _begin(self, simulation: Simulation, seed: int | None) -> None:
        self._knowledge = make_knowledge(simulation.queues)
        self._decoder = make_decoder(self.network)._replace(action=self._action)

    def _observe(self, simulation: Simulation) -> Singles:
        return self._knowledge.table.flatten()
