"""``WirelessBanditFrame-v0``: the action is a frame's link weights, for an inner agent.

It stands apart from the other environments, because it builds on agents.
"""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..envs.base import NetworkEnv
from ..envs.rewards import reward_of
from ..envs.schedule_env import WirelessBanditEnv, observe
from ..envs.view import EnvView
from ..envs.weights_env import weights_spaces
from ..errors import InputError
from ..network.sources import NetworkSource
from ..simulation.actions import checked_schedule, checked_weights
from ..simulation.knowledge import ROWS, Knowledge, make_knowledge, see_plays, see_queues
from ..simulation.scenario import Shapes
from ..simulation.slot import play_slot
from ..simulation.state import FRAME, Simulation, counters_of
from ..support.arrays import Ints, Singles
from .contract import Agent, CompiledAgent, has_kernel, is_oracle
from .registry import make_agent

DEFAULT_INNER_AGENT = "ak-ucb"

# The queue that stands for a weight of 1. It is large enough to keep float32's precision near 1.
FULL_WEIGHT = 2**25


def frame_spaces(shapes: Shapes) -> tuple[spaces.Box, spaces.Box]:
    """Return the action space and the observation space. Only the inner agent sees more."""
    return weights_spaces(shapes._replace(observed=()), rows=len(ROWS) + 1)


def observe_frame(knowledge: Knowledge, queues: Ints) -> Singles:
    """Return the observation at a frame's start."""
    shares = queues / queues.max() if queues.any() else np.ones(len(queues))
    return np.concatenate([knowledge.table.ravel(), shares], dtype=np.float32)


def as_queues(action: ArrayLike, links: int) -> Ints:
    """Turn an action into queues that are in the proportions of its weights."""
    return np.rint((checked_weights(action, (links,)) + 1) / 2 * FULL_WEIGHT).astype(np.int64)


def make_inner_agent(spec: str) -> Agent:
    """Build an agent for a learned policy to steer."""
    agent = make_agent(spec)
    if is_oracle(agent):
        raise InputError(
            f"{spec} knows the true rates, so it cannot be the inner agent. "
            f"Name an inner agent that learns them, such as {DEFAULT_INNER_AGENT}."
        )
    if not getattr(agent, "steerable", True):
        raise InputError(
            f"{spec} needs the real queues, and cannot follow weights in their place. "
            f"Name an inner agent that can, such as {DEFAULT_INNER_AGENT}."
        )
    return agent


class WirelessBanditFrameEnv(NetworkEnv[Singles]):
    """Steer a bandit agent: choose the link weights that it maximizes for a whole frame.

    ## Action

    ``Box(-1, 1, (links,), float32)``: a link's weight is ``(action + 1) / 2``. All through the
    frame, the inner agent is shown queues in these proportions. So the weights, divided by the
    largest, take the place of ``q/q*`` in its index.

    ## Observation

    ``4 * links`` numbers of type float32: the three blocks of `WirelessBanditWeightsEnv`, and then
    ``q/q*``. The action ``2 * observation[-links:] - 1`` is the paper's algorithm, except that
    rounding may break a tie the other way.

    ## Reward

    The mean over the frame's slots of the reward of `WirelessBanditEnv`. ``"weighted"`` uses the
    real queues, not the weights. ``info`` has the final ``backlog``, and the frame's ``arrivals``,
    ``departures`` and ``collisions``.

    ## Start and end

    An episode is truncated after ``slots`` slots, which may cut its last frame short. The seed
    also seeds the inner agent, as in `play`.

    Args:
        network: As in `WirelessBanditEnv`.
        agent: The inner agent, as `make_agent` takes it. It must not be an oracle.
        **settings: The other arguments of `WirelessBanditEnv`.
    """

    def __init__(
        self, network: NetworkSource = "grid", *, agent: str = DEFAULT_INNER_AGENT, **settings: Any
    ) -> None:
        super().__init__(network, **settings)
        self._agent = make_inner_agent(agent)
        self._view = EnvView(WirelessBanditEnv.of(self.scenario))
        self._agent.reset(self._view, seed=0)  # An unsuitable agent raises here, not in reset().

    def step(self, action: ArrayLike) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        """Play one frame."""
        simulation = self._running()
        shown = as_queues(action, self.network.num_links)
        start = self._slot
        end = start - start % self.frame_length + self.frame_length
        end = min(end, self.slots) if start < self.slots else end
        earned = 0.0
        while (before := self._slot) < end:
            self._steer(shown, end)
            earned += self._own_reward(self._slot - before)

        links, tally = simulation.links, simulation.tally[0]
        for link, (plays, hidden, total) in enumerate(
            links[["plays", "hidden", "successes"]].tolist()
        ):
            see_plays(self._knowledge, link, plays - hidden, total)
        see_queues(self._knowledge, simulation.shown)
        service = earned if self._cost else links["share"] @ links["successes"]
        counts = simulation.counts[FRAME]
        info = {name: int(counts[name]) for name in counters_of(self.scenario)}
        amounts = tally["backlog_sum"], counts["departures"], counts["drops"]
        reward = reward_of(self.reward, service, *amounts)
        return (
            self._observe(simulation),
            float(reward) / (end - start),
            False,
            end >= self.slots,
            info,
        )

    def _steer(self, shown: Ints, end: int) -> None:
        """Play a slot, or as many as one compiled call does."""
        if isinstance(self._agent, CompiledAgent) and has_kernel(self._agent):
            self.advance(self._agent.decide, self._agent.state, end, shown)
            return
        simulation = self._ready()
        observation = observe(simulation, np.int64(self._slot % self.frame_length))
        observation |= self._sight() if self.scenario.observed else {}
        action = self._agent.act(observation | {"queues": shown.copy()})
        self._action[:] = checked_schedule(action, self._action.shape)
        play_slot(simulation, self._action)
        self._tick(1)

    def _spaces(self) -> tuple[spaces.Box, spaces.Box]:
        return frame_spaces(self.scenario.shapes)

    def _begin(self, simulation: Simulation, seed: int | None) -> None:
        self._knowledge = make_knowledge(simulation.shown)
        if seed is None:
            seed = int(self.np_random.bit_generator.random_raw()) % 2**32
        self._agent.reset(self._view, seed=seed)

    def _observe(self, simulation: Simulation) -> Singles:
        return observe_frame(self._knowledge, simulation.shown)
