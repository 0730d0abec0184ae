"""``WirelessBanditMasked-v0``: the action is the next link of the slot's schedule."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..simulation.decoders.choices import Choices, mask_of
from ..simulation.knowledge import ROWS
from ..simulation.scenario import Shapes
from ..simulation.state import Simulation
from ..support.arrays import Bools, Singles
from .base import idle_info
from .weights_env import V1_SCALE, WirelessBanditWeightsV1Env, weights_spaces, widened


def masked_spaces(shapes: Shapes) -> tuple[spaces.Space[Any], spaces.Box]:
    """Return the action space and the observation space."""
    return spaces.Discrete(shapes.links), weights_spaces(shapes, len(ROWS) + 2, V1_SCALE)[1]


class WirelessBanditMaskedEnv(WirelessBanditWeightsV1Env):
    """`WirelessBanditWeightsV1Env` for discrete actions: each step adds a link to the schedule.

    ## Action

    ``Discrete(links)``: a link to add to the schedule. `action_masks` marks the allowed links:
    those that hold packets and conflict with no chosen link. When no allowed link is left, the slot
    is played. If all queues are empty, every action is allowed, and plays an empty schedule.

    If the action is not allowed, the next allowed link is taken in its place. After the last link,
    this search continues at link 0. So algorithms without masks can train here too.

    ## Observation

    ``5 * links`` numbers of type float32, in five blocks with one number for each link.

    | Block  | Meaning                                                 |
    |--------|---------------------------------------------------------|
    | 0 to 2 | the observation of `WirelessBanditWeightsV1Env`         |
    | 3      | 1 if the link may be added, and 0 otherwise             |
    | 4      | 1 if the link has been added in this slot, 0 otherwise  |

    ## Reward

    The step that plays a slot returns the slot's reward and ``info``, as in
    `WirelessBanditWeightsV1Env`. Any other step has the reward 0, and in its ``info`` all counts
    except ``backlog`` are 0. So use a discount factor near 1.

    ## Start and end

    An episode starts with ``initial_queues``, and is truncated after ``slots`` slots, by default
    5,000. A slot usually takes several steps. An episode never terminates.

    ## Arguments

    The arguments are those of `WirelessBanditWeightsV1Env`.

    >>> import gymnasium as gym, wirelessbandit as wb
    >>> env = gym.make("WirelessBanditMasked-v0", network="ring", initial_queues=1)
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step(0)
    >>> np.flatnonzero(env.unwrapped.action_masks()).tolist()
    [2, 3, 4]
    """

    def action_masks(self) -> Bools:
        """Mark the valid actions, as sb3-contrib's ``MaskablePPO`` asks for them."""
        self._running()
        return mask_of(self._choices.allowed)

    def step(self, action: ArrayLike) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        """Add a link, and play the slot if its schedule is maximal."""
        simulation = self._ready()
        if not self._choices.choose(action):
            return (
                self._observe(simulation),
                0.0,
                False,
                False,
                idle_info(self.scenario, simulation.queues),
            )
        # As priorities, a maximal schedule decodes to itself.
        priorities = self._choices.chosen.astype(np.float64)
        service = self._play(simulation, self._knowledge, self._decoder, priorities)
        self._tick(1)
        self._choices.start(simulation.shown)
        return self._result(simulation, service)

    def _spaces(self) -> tuple[Any, spaces.Box]:
        return masked_spaces(self.scenario.shapes)

    def _begin(self, simulation: Simulation, seed: int | None) -> None:
        super()._begin(simulation, seed)
        self._choices = Choices(self.network)
        self._choices.start(simulation.shown)

    def _observe(self, simulation: Simulation) -> Singles:
        blocks = self._choices.observe(self.shown(self._knowledge.table))
        sight = self._sight() if self.scenario.observed else {}
        return widened(blocks, sight, self.scenario.shapes, self._scale)
