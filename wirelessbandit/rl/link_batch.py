"""PettingZoo environments as one Gymnasium batch, in which each link counts as an environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ..errors import InputError


class LinkBatch(VectorEnv[Any, Any, Any]):
    """The links of several parallel environments, in order. One policy then acts for all of them.

    Each environment is seeded with the seed of its first link, so no two play the same episode.
    """

    metadata = {"autoreset_mode": AutoresetMode.DISABLED}  # noqa: RUF012

    def __init__(self, envs: Sequence[Any]) -> None:
        if len({id(env.unwrapped) for env in envs}) < len(envs):
            raise InputError("the list has one environment twice. Make a new one for each place.")
        names = [env.possible_agents[0] for env in envs]
        seen = [env.observation_space(name) for env, name in zip(envs, names, strict=True)]
        if any(space != seen[0] for space in seen):
            raise InputError(
                "the environments' observations differ. Give all the same neighbours=."
            )
        self.envs, self.render_mode = envs, getattr(envs[0].unwrapped, "render_mode", None)
        self._starts = np.cumsum([0, *(len(env.possible_agents) for env in envs)]).tolist()
        self.num_envs = self._starts.pop()
        self.single_observation_space = seen[0]
        self.single_action_space = envs[0].action_space(names[0])
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._latest: list[Any] = [None] * len(envs)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        """Start the environments that ``options["reset_mask"]`` marks, or else all."""
        mask = (options or {}).get("reset_mask", np.ones(self.num_envs, np.bool_))
        for index, (env, start) in enumerate(zip(self.envs, self._starts, strict=True)):
            if mask[start]:
                self._latest[index] = env.reset(seed=None if seed is None else seed[start])
        observations, infos = zip(*self._latest, strict=True)
        return self._joined(observations), self._batched(infos)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        """Play a slot in each environment."""
        results = [
            env.step(dict(zip(env.possible_agents, actions[start:], strict=False)))
            for env, start in zip(self.envs, self._starts, strict=True)
        ]
        self._latest = [(result[0], result[-1]) for result in results]
        *parts, infos = zip(*results, strict=True)
        observations, rewards, terminated, truncated = map(self._joined, parts)
        return observations, rewards, terminated, truncated, self._batched(infos)

    def render(self) -> tuple[Any, ...]:
        """Render each environment once, not each link."""
        return tuple(env.render() for env in self.envs)

    def close_extras(self, **keywords: Any) -> None:
        """Close the environments."""
        for env in self.envs:
            env.close()

    def _joined(self, dicts: Sequence[dict[str, Any]]) -> NDArray[Any]:
        pairs = zip(self.envs, dicts, strict=True)
        return np.array([each[name] for env, each in pairs for name in env.possible_agents])

    def _batched(self, infos: Sequence[dict[str, Any]]) -> dict[str, Any]:
        listed, everywhere = self._joined(infos), np.ones(self.num_envs, np.bool_)
        batched = {key: np.array([info[key] for info in listed]) for key in listed[0]}
        return batched | {f"_{key}": everywhere for key in batched}
