"""``WirelessBanditWeights-v1`` and ``-v0``: the action is a priority for each link."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..network.sources import NetworkSource
from ..simulation.actions import checked_numbers
from ..simulation.decoders.priorities import (
    SHORTFALL,
    make_decoder,
    make_shortfall_decoder,
    play_for_shortfall,
    play_priorities,
)
from ..simulation.knowledge import ROWS, Knowledge, as_blocks, make_knowledge
from ..simulation.scenario import Shapes
from ..simulation.sight import as_features
from ..simulation.state import Simulation
from ..support.arrays import Floats, Singles
from ..support.defaults import DEFAULT_WEIGHTS_SLOTS
from ..support.jit import without_dispatch
from .base import QUEUE_BOUND, NetworkEnv
from .rewards import REWARDS, RewardSpec
from .schedule_env import most_outcome

LOG_BOUND = math.ceil(math.log1p(QUEUE_BOUND))
UNSCALED = np.float32(1)
V1_SCALE = np.float32(0.25)
"""The factor on the observations of ``-v1``. With smaller inputs, an update at PPO's default
learning rate changes the policy less. A power of 2 causes no rounding error."""


def weights_spaces(
    shapes: Shapes, rows: int = len(ROWS), scale: float | np.float32 = 1.0
) -> tuple[spaces.Box, spaces.Box]:
    """Return the action space, and that of ``rows`` blocks and then of what is ``observed``."""
    links, queues = shapes[:2]
    high = np.ones(queues + (rows - 1) * links, dtype=np.float32)
    high[:queues], high[queues : queues + links] = LOG_BOUND, most_outcome(shapes)
    high[: queues + (len(ROWS) - 1) * links] *= scale
    more = {"channel": np.full(links, most_outcome(shapes)), "ages": np.full(queues, LOG_BOUND)}
    high = np.concatenate(
        [high, *(more[name] * scale for name in shapes.observed)], dtype=np.float32
    )
    return spaces.Box(-1, 1, (links,), np.float32), spaces.Box(0, high, dtype=np.float32)


def widened(blocks: Singles, seen: Mapping[str, Any], shapes: Shapes, scale: np.float32) -> Singles:
    """Append a block for each key of ``observe`` to a flat observation, or to each of a batch."""
    if not shapes.observed:
        return blocks
    more = (each * scale for each in as_features(seen, shapes.observed))
    return np.concatenate([blocks, *more], axis=-1)


class WirelessBanditWeightsEnv(NetworkEnv[Singles]):
    """`WirelessBanditEnv` for neural policies: every action is a schedule without collisions.

    ## Action

    ``Box(-1, 1, (links,), float32)``: priorities. The links that hold packets are taken from the
    highest priority down. Each is added to the schedule unless it conflicts with a link that was
    added before. In a tie, the lower link number comes first. Only the order of the priorities
    matters, so any finite numbers are accepted.

    ## Observation

    ``3 * links`` numbers of type float32, in three blocks. A link has the queue ``q``. It has
    transmitted ``n`` times in this episode, and ``s`` of these transmissions succeeded.

    | Block | Value                 | Range   | Meaning                          |
    |-------|-----------------------|---------|----------------------------------|
    | 0     | `ln(1 + q)`           | 0 to 43 | the queue                        |
    | 1     | `(s + 1) / (n + 2)`   | 0 to 1  | the estimate of the rate         |
    | 2     | `1 - 1 / sqrt(1 + n)` | 0 to 1  | the confidence in that estimate  |

    ``observe`` appends a block for each of its keys: the coming ``X``, and ``ln(1 + age)``.

    ## Reward

    - ``"weighted"``, the default: as in `WirelessBanditEnv`, but with the queues at the start of
      the slot. Train on it only with a discount factor of 0. With any other, a policy earns more by
      letting the queues grow.
    - ``"backlog"``, ``"throughput"`` and ``"loss"``: as in `WirelessBanditEnv`.
    - ``"shortfall"``: as in `WirelessBanditWeightsV1Env`, which is the better one to start with.

    ## Start and end

    An episode starts with ``initial_queues`` and ``n = s = 0``. It is truncated after ``slots``
    slots, by default 5,000, and never terminates.

    ## Arguments

    The arguments, ``info`` and the seed are as in `WirelessBanditEnv`. ``frame_length`` affects
    only how regret is measured.
    """

    default_slots = DEFAULT_WEIGHTS_SLOTS
    _rewards: ClassVar[tuple[str, ...]] = (*REWARDS, SHORTFALL)
    _scale: ClassVar[np.float32] = UNSCALED

    def step(self, action: ArrayLike) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        """Play one slot."""
        simulation = self._ready()
        priorities = checked_numbers(action, self._action.shape)
        service = self._play(simulation, self._knowledge, self._decoder, priorities)
        self._tick(1)
        return self._result(simulation, service)

    def slot_kernel(self) -> Callable[..., float]:
        """Return the kernel that plays an action, and returns its reward. Internal."""
        return play_for_shortfall if self.reward == SHORTFALL else play_priorities

    def make_memory(self, action: Any) -> Any:
        """Allocate the memory of `slot_kernel`, which writes schedules to ``action``. Internal."""
        decoder = make_decoder(self.network)._replace(action=action)
        return (
            make_shortfall_decoder(self.network, decoder) if self.reward == SHORTFALL else decoder
        )

    def first_knowledge(self) -> Knowledge:
        """Return what is known when an episode starts. Internal."""
        instance = self.scenario.instance
        queues = instance.as_observed(instance.at_queues(self.scenario.initial_queues))
        return make_knowledge(queues, self.network.num_links)

    def shown(self, tables: Singles, sight: Mapping[str, Any] | None = None) -> Singles:
        """Turn a `Knowledge.table`, or a batch of them, into new observations. Internal."""
        shapes = self.scenario.shapes
        blocks = as_blocks(tables, shapes.queues, shapes.links) * self._scale
        return widened(blocks, sight, shapes, self._scale) if sight else blocks

    @cached_property
    def _play(self) -> Callable[[Simulation, Knowledge, Any, Floats], float]:
        examples = self._running(), self._knowledge, self._decoder, np.zeros(0)
        return without_dispatch(self.slot_kernel(), *examples)

    def _spaces(self) -> tuple[spaces.Box, spaces.Box]:
        return weights_spaces(self.scenario.shapes, scale=self._scale)

    def _begin(self, simulation: Simulation, seed: int | None) -> None:
        self._knowledge = self.first_knowledge()
        self._decoder = self.make_memory(self._action)

    def _observe(self, simulation: Simulation) -> Singles:
        table = self._knowledge.table
        if self.scenario.observed:
            return self.shown(table, self._sight())
        # As `shown`, but faster. A product takes a tenth of a step.
        return table.flatten() if self._scale is UNSCALED else table.ravel() * self._scale


class WirelessBanditWeightsV1Env(WirelessBanditWeightsEnv):
    """The environment to start with in reinforcement learning: the action is a priority per link.

    It is `WirelessBanditWeightsEnv` with smaller observations and another default reward, so that
    PPO learns without tuning.

    >>> import gymnasium as gym, wirelessbandit as wb
    >>> env = gym.make("WirelessBanditWeights-v1", network="ring")
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
    >>> observation.shape, env.action_space.shape
    ((18,), (6,))

    ## Action

    ``Box(-1, 1, (links,), float32)``: priorities. The links that hold packets are scheduled
    greedily, from the highest priority down. So no action leads to a collision.

    ## Observation

    ``3 * links`` numbers of type float32: the queues, the estimates of the success rates, and the
    confidences. They are the three blocks of `WirelessBanditWeightsEnv`, divided by 4.

    ## Reward

    ``"shortfall"``, the default, is ``(W(played) - W(best)) / w_max``. A link has the weight
    ``w = q * estimate``, and ``w_max`` is the largest of these. ``W`` sums the weights of a
    schedule. The reward is at most 0, uses no true rate, and suits any discount factor.

    ## Start and end

    An episode starts with ``initial_queues`` and no knowledge of the rates. It is truncated after
    ``slots`` slots, by default 5,000, and never terminates.

    Args:
        network: As in `WirelessBanditEnv`.
        reward: ``"shortfall"``, or one of the rewards of ``-v0``.
        **settings: The other arguments of `WirelessBanditEnv`.
    """

    _scale = V1_SCALE

    def __init__(
        self, network: NetworkSource = "grid", *, reward: RewardSpec = SHORTFALL, **settings: Any
    ) -> None:
        super().__init__(network, reward=reward, **settings)
