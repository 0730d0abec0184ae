"""A policy from any of the environments as an agent, whichever library trained it."""

import weakref
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym
from numpy.typing import ArrayLike

from ..envs.link_observation import link_spaces
from ..envs.masked_env import masked_spaces
from ..envs.parallel_ids import PARALLEL, PARALLEL_IDS, PARALLEL_NEIGHBOURS
from ..envs.view import EnvView
from ..envs.weights_env import V1_SCALE, weights_spaces
from ..errors import InputError, checked_seed, unknown
from ..playing.frame_env import DEFAULT_INNER_AGENT, frame_spaces
from .policy_adapters import (
    BiasAdapter,
    FrameAdapter,
    LinkAdapter,
    MaskedAdapter,
    Predict,
    ScheduleAdapter,
    SharedAdapter,
    WeightsAdapter,
    WeightsV1Adapter,
)
from .wrapper_thread import MaskedStandIn, StandIn, WrapperThread

WEIGHTS, WEIGHTS_V0, MASKED, SCHEDULE, FRAME = IDS = (
    "WirelessBanditWeights-v1",
    "WirelessBanditWeights-v0",
    "WirelessBanditMasked-v0",
    "WirelessBandit-v0",
    "WirelessBanditFrame-v0",
)
ROUTING_WEIGHTS, ROUTING = ROUTED_IDS = (
    "WirelessBanditRoutingWeights-v0",
    "WirelessBanditRouting-v0",
)


class PolicyAgent:
    """The base class that turns a trained policy from any library into an agent.

    Subclass it, set `env_id`, and write `predict`. In `compare` and `play`, the policy then gets
    the same observations as in training.

    >>> class LongestQueueFirst(PolicyAgent):
    ...     env_id = "WirelessBanditWeights-v1"
    ...
    ...     def predict(self, observation):
    ...         return observation.reshape(3, -1)[0]  # Block 0 has the queues.

    Attributes:
        env_id: The environment whose observations and actions the policy has. With an id of
            `parallel_env`, `predict` gets a row for each link, and returns an action for each.
        inner: The agent that a policy of ``WirelessBanditFrame-v0`` steers.
        env: After `reset`, the result of `wrap`. It has the policy's spaces, any ``action_masks``,
            and ``unwrapped.network``.
    """

    distributed = False
    steerable = False
    made_for = ("links", "flows")  # `reset` checks that its environment fits.
    env_id: str = WEIGHTS
    inner: str = DEFAULT_INNER_AGENT
    env: gym.Env[Any, Any]
    _act: Callable[[Mapping[str, Any]], ArrayLike] | None = None
    _is_shared = False  # Whether the policy sees the rows of a `TrainingEnv`.
    _set_by_reset: tuple[str, ...] = ("env", "_stand_in", "_act")

    def wrap(self, env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
        """Override this to apply the wrappers of the training. They get no rewards or infos."""
        return env

    def predict(self, observation: Any) -> Any:
        """Return the policy's action."""
        raise InputError(f"{type(self).__name__} needs a method predict(self, observation).")

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        """Forget the last episode, and prepare for ``env.unwrapped.network``."""
        view, seed = EnvView(env), checked_seed(seed)
        self._stand_in = stand_in(view, self.env_id)
        self.env = self.wrap(self._stand_in)
        predict: Predict = self._predict_bare
        if self.env is not self._stand_in:
            if self.env_id in PARALLEL_IDS:
                raise InputError(
                    f"a policy of {self.env_id} cannot play behind Gymnasium's wrappers. "
                    "Subclass wirelessbandit.rl.PolicyAgent, and change the rows in predict."
                )
            # The thread ends when the agent is garbage-collected, so it must not keep it alive.
            agent = weakref.proxy(self)
            predict = WrapperThread(self._stand_in, self.env, lambda x: agent.predict(x), seed)
        self._act = self._adapter(view, predict, seed)

    def act(self, observation: Mapping[str, Any]) -> ArrayLike:
        """Return the slot's schedule."""
        if self._act is None:
            raise InputError("call agent.reset(env) before agent.act(observation).")
        return self._act(observation)

    def _predict_bare(self, observation: Any) -> Any:
        self._stand_in.latest = observation
        return self.predict(observation)

    def _adapter(
        self, env: EnvView, predict: Predict, seed: int | None
    ) -> Callable[[Mapping[str, Any]], ArrayLike]:
        if self.env_id == FRAME:
            return FrameAdapter(env, predict, self.inner, seed)
        if self.env_id in PARALLEL_IDS:
            return LinkAdapter(env, predict, self.env_id == PARALLEL_NEIGHBOURS)
        if self.env_id == ROUTING_WEIGHTS and env.flows is not None:
            return BiasAdapter(env, predict, env.flows)
        adapters: dict[str, Any] = {
            WEIGHTS: SharedAdapter if self._is_shared else WeightsV1Adapter,
            MASKED: MaskedAdapter,
            SCHEDULE: ScheduleAdapter,
            ROUTING: ScheduleAdapter,
        }
        return adapters.get(self.env_id, WeightsAdapter)(env, predict)


def stand_in(env: EnvView, env_id: str) -> StandIn:
    """Make a `StandIn` with the spaces of ``env_id``, on the network of ``env``."""
    shapes = env.shapes
    spaces: dict[str, Any] = {
        WEIGHTS: weights_spaces(shapes, scale=V1_SCALE),
        WEIGHTS_V0: weights_spaces(shapes),
        MASKED: masked_spaces(shapes),
        SCHEDULE: (env.action_space, env.observation_space),
        FRAME: frame_spaces(shapes),
        ROUTING_WEIGHTS: weights_spaces(shapes, scale=V1_SCALE),
        ROUTING: (env.action_space, env.observation_space),
        PARALLEL: link_spaces(False, shapes),
        PARALLEL_NEIGHBOURS: link_spaces(True, shapes),
    }
    if not isinstance(env_id, str) or env_id not in spaces:
        raise unknown("env_id", env_id, spaces)
    if (env_id in ROUTED_IDS) != (env.flows is not None):
        kind, has = ("flows", "no flows") if env.flows is None else ("links", "flows")
        raise InputError(f"a policy of {env_id} is made for {kind}, but this scenario has {has}.")
    return (MaskedStandIn if env_id == MASKED else StandIn)(env, spaces[env_id])
