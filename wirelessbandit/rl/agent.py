"""``sb3:path=model.zip``: a Stable-Baselines3 model as an agent. Torch is loaded with the model."""

import os
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias, cast

import gymnasium as gym
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..agent.frame_env import DEFAULT_INNER_AGENT, frame_spaces
from ..envs.view import EnvView
from ..envs.weights_env import weights_spaces
from ..errors import InputError, checked_seed, needing_extra
from ..policies.neighbourhood import FEATURES
from ..policies.storage import check_same_graph, misfit
from ..simulation.compiled_loop import Observation
from ..support.paths import existing_file
from .policy_adapters import FrameAdapter, SharedAdapter, WeightsAdapter

Adapter: TypeAlias = Callable[[Mapping[str, Any]], ArrayLike]


class Sb3Agent:
    """A Stable-Baselines3 model, trained on any of the three environments.

    Its files hold pickles, which can run any code: load only those that you trust.

    Args:
        path: The file that ``model.save`` wrote.
        stats_path: The file that ``VecNormalize.save`` wrote, if it is not found beside the model.
            False says that the model has none.
        deterministic: Whether to play the likeliest action. If not, the run's seed seeds torch.
        inner: The agent that a model of ``WirelessBanditFrame-v0`` steers.
    """

    distributed = False
    steerable = False

    def __init__(
        self,
        path: str | os.PathLike[str],
        stats_path: str | os.PathLike[str] | Literal[False] | None = None,
        deterministic: bool = True,
        inner: str = DEFAULT_INNER_AGENT,
    ) -> None:
        if not isinstance(deterministic, bool):
            raise InputError(f"deterministic must be true or false, not {deterministic!r}.")
        file = existing_file(path, "model", suffix=".zip")
        if stats_path is not None and stats_path is not False:
            stats_path = existing_file(stats_path, "statistics")
        with needing_extra("rl", "the agent sb3"):
            from .model_loading import load_model
        self._model = load_model(file, stats_path)
        self._name, self._deterministic, self._inner = file.name, deterministic, inner
        self._act: Adapter | None = None
        self._memory: Any = None
        found = {"path": file, "stats_path": self._model.stats_path}
        self.data_files = {name: value for name, value in found.items() if value}

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        """Check that the model fits the network, and forget the last episode."""
        self._act = self._adapter(EnvView(env), checked_seed(seed))
        self._memory = None
        if not self._deterministic and seed is not None:
            self._model.seed(seed)

    def act(self, observation: Mapping[str, Any]) -> ArrayLike:
        """Return the slot's schedule."""
        if self._act is None:
            raise InputError("call agent.reset(env) before agent.act(observation).")
        return self._act(observation)

    def _predict(self, observation: Any) -> Any:
        if self._model.normalizer is not None:
            observation = self._model.normalizer.normalize_obs(observation)
        action, self._memory = self._model.policy.predict(
            observation, self._memory, deterministic=self._deterministic
        )
        return action

    def _adapter(self, env: EnvView, seed: int | None) -> Adapter:
        """Tell by the model's spaces which environment it is from."""
        self._model.stretch_to(env.network.num_links)
        seen, actions = self._model.policy.observation_space, self._model.policy.action_space
        links = actions.shape[0] if actions.shape else 0
        kind = _kind(seen, actions, links)
        if kind is None:
            raise InputError(
                f"{self._name} is not from one of this package's environments as gym.make returns "
                f"them: its observations have shape {seen.shape}, and its actions are {actions}. "
                "To play it, write an agent that applies your wrappers."
            )
        if links != env.network.num_links:
            raise misfit(self._name, links, env.network)
        if self._model.ends is not None:
            check_same_graph(self._name, self._model.ends, env.network)
        if kind == "frame":
            return FrameAdapter(env, self._predict, self._inner, seed)
        if kind != "schedule":
            return (SharedAdapter if kind == "shared" else WeightsAdapter)(env, self._predict)
        length = cast(Any, seen)["frame_slot"].n
        if length != env.frame_length:
            raise InputError(
                f"{self._name} was trained with frames of {length:,} slots, and observes the slot "
                f"within them. Set the frame length to {length}, not {env.frame_length}."
            )
        return self._predict


def _kind(seen: gym.Space[Any], actions: gym.Space[Any], links: int) -> str | None:
    if isinstance(seen, spaces.Dict) and isinstance(actions, spaces.MultiBinary):
        return "schedule" if set(seen.keys()) == set(Observation._fields) else None
    if not links or actions != weights_spaces(links)[0]:
        return None
    if seen.shape == (links, FEATURES):
        return "shared"
    if seen == weights_spaces(links)[1]:
        return "weights"
    return "frame" if seen == frame_spaces(links)[1] else None
