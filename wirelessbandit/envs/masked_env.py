"""``WirelessBanditMasked-v0``: the action is the next link of the slot's schedule."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..simulation.choices import Choices, mask_of
from ..simulation.knowledge import ROWS
from ..simulation.transition import Simulation
from ..support.arrays import Bools, Singles
from .base import idle_info
from .weights_env import V1_SCALE, WirelessBanditWeightsV1Env, weights_spaces


def masked_spaces(links: int) -> tuple[spaces.Space[Any], spaces.Box]:
    """Return the action space and the observation space."""
    return spaces.Discrete(links), weights_spaces(links, len(ROWS) + 2, V1_SCALE)[1]


class WirelessBanditMaskedEnv(WirelessBanditWeightsV1Env):
    """`WirelessBanditWeightsV1Env` for discrete actions: each step adds a link to the schedule.

    ## Action

    ``Discrete(links)``: a link to add to the schedule. `action_masks` marks the links that hold
    packets and conflict with no chosen link. When none is left, the slot is played. If no packet
    waits at a slot's start, all actions are marked, and any of them passes the slot.

    A masked action stands for the first marked link after it, going on from the last link to link
    0. So every step makes progress, and learners without masks can train too.

    ## Observation

    ``5 * links`` numbers of type float32: the three blocks of ``WirelessBanditWeights-v1``, then
    1 for each link that may be added, and then 1 for each link that has been chosen in this slot.

    ## Reward

    The step that completes a schedule has the slot's reward and ``info``, as in
    ``WirelessBanditWeights-v1``. Any other step has the reward 0, and counts of 0 beside the
    ``backlog``. So use a discount near 1.

    ## The rest

    The arguments are those of ``WirelessBanditWeights-v1``. ``slots`` counts slots, not steps.
    """

    def action_masks(self) -> Bools:
        """Mark the valid actions, as sb3-contrib's ``MaskablePPO`` asks for them."""
        self._running()
        return mask_of(self._choices.allowed)

    def step(self, action: ArrayLike) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        """Add a link, and play the slot if its schedule is maximal."""
        simulation = self._running()
        if not self._choices.choose(action):
            return self._observe(simulation), 0.0, False, False, idle_info(simulation.queues)
        # As priorities, a maximal schedule decodes to itself.
        priorities = self._choices.chosen.astype(np.float64)
        report = self._play(simulation, self._knowledge, self._decoder, priorities)
        self._tick(1)
        self._choices.start(simulation.queues)
        return self._result(simulation, report)

    def _spaces(self) -> tuple[Any, spaces.Box]:
        return masked_spaces(self.network.num_links)

    def _begin(self, simulation: Simulation, seed: int | None) -> None:
        super()._begin(simulation, seed)
        self._choices = Choices(self.network)
        self._choices.start(simulation.queues)

    def _observe(self, simulation: Simulation) -> Singles:
        return self._choices.observe(super()._observe(simulation))
