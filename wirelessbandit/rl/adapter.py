"""A native vector environment behind Stable-Baselines3's own vector interface."""

import copy
import time
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AsyncVectorEnv, AutoresetMode, VectorEnv
from gymnasium.vector.utils import iterate
from numpy.typing import NDArray
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvIndices,
    VecEnvObs,
    VecEnvStepReturn,
)

from ..errors import InputError
from ..support.arrays import Bools
from .link_batch import LinkBatch


class VecEnvAdapter(VecEnv):
    """Turns the result of `gym.make_vec` into a ``VecEnv``, in any autoreset mode.

    It returns the same values as a ``DummyVecEnv`` of ``Monitor`` environments. When an episode
    ends, the observation is the first of the next episode, and the info has
    ``terminal_observation``, ``TimeLimit.truncated`` and ``episode``.

    ```python
    envs = VecEnvAdapter(gym.make_vec("WirelessBanditWeights-v1", 64))
    model = PPO("MlpPolicy", envs, n_steps=64).learn(100_000)
    ```

    Args:
        envs: A Gymnasium vector environment. Or a `parallel_env`, or a list of those: each link
            then counts as one environment, so that all links share one policy.
    """

    def __init__(self, envs: Any) -> None:
        listed = envs if isinstance(envs, list | tuple) else [envs]
        parallel = (hasattr(x, "possible_agents") and not hasattr(x, "agent_iter") for x in listed)
        if listed and all(parallel):
            envs = LinkBatch(listed)
        if not isinstance(envs, VectorEnv) or not hasattr(envs, "single_action_space"):
            raise InputError(
                f"expected the result of gym.make_vec, or of wb.parallel_env, not {envs!r}. With "
                "SuperSuit, leave out pettingzoo_env_to_vec_env_v1 and concat_vec_envs_v1."
            )
        self.envs = envs
        self._restarts_itself = envs.metadata.get("autoreset_mode") is AutoresetMode.SAME_STEP
        self._returns, self._lengths = np.zeros(envs.num_envs), np.zeros(envs.num_envs, dtype=int)
        self._started = time.time()
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self.metadata = {**envs.metadata, **self.metadata}

    def reset(self) -> VecEnvObs:
        """Start all episodes, with the seeds and options that were set since the last time."""
        seeds: Any = self._seeds
        observations, infos = self.envs.reset(seed=seeds, options=self._options[0] or None)
        self.reset_infos = self._info_list(infos)
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        return observations

    def step_async(self, actions: NDArray[Any]) -> None:
        """Store the actions for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Take the step, and reset each environment whose episode ends."""
        observations, rewards, terminated, truncated, batched = self.envs.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        ended = terminated | truncated
        infos = self._info_list(batched)
        if ended.any():
            observations = self._finish_episodes(ended, observations, infos)
        for info, cut_short in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            info["TimeLimit.truncated"] = cut_short
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        """Close the environments."""
        self.envs.close()

    def get_images(self) -> Sequence[Any]:
        """Render each environment."""
        return self.envs.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Return a setting, such as ``network``, for each environment."""
        base: Any = self.envs.unwrapped
        if attr_name == "render_mode" or not hasattr(base, "get_attr"):
            return [getattr(base, attr_name) for _ in self._get_indices(indices)]
        values = base.get_attr(attr_name)
        return [values[index] for index in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Raise `InputError`, because the environments of a batch are not separate objects."""
        raise InputError(f"cannot set {attr_name} in a batch. Pass settings to gym.make_vec.")

    def env_method(self, method_name: str, *arguments: Any, **keywords: Any) -> list[Any]:
        """Render, or get the action masks. The environments of a batch have no other methods."""
        base: Any = self.envs.unwrapped
        if method_name == "action_masks" and hasattr(base, "call"):
            masks = base.call(method_name)
            return [masks[index] for index in self._get_indices(keywords.get("indices"))]
        if method_name != "render":
            raise InputError(f"cannot call {method_name} in a batch. Use SB3's make_vec_env.")
        images = self.get_images()
        return [images[index] for index in self._get_indices(keywords.get("indices"))]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        """Return true only for ``Monitor``, since the infos have its statistics."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _finish_episodes(self, ended: Bools, observations: Any, infos: list[dict[str, Any]]) -> Any:
        """Complete the infos of the episodes that have ended, and return the next observations."""
        indices = np.flatnonzero(ended).tolist()
        if self._restarts_itself:
            last = {index: infos[index].pop("final_obs") for index in indices}
            firsts = list(infos)
            for index in indices:
                infos[index] = infos[index].pop("final_info")
        else:
            kept = copy.deepcopy(observations)  # A reset may write over them.
            last = dict(enumerate(iterate(self.envs.observation_space, kept)))
            _spend_autoreset(self.envs.unwrapped, indices)
            observations, batched = self.envs.reset(options={"reset_mask": ended.copy()})
            firsts = self._info_list(batched)
        for index in indices:
            self.reset_infos[index] = firsts[index]
            infos[index]["terminal_observation"] = last[index]
            infos[index]["episode"] = {
                "r": round(float(self._returns[index]), 6),
                "l": int(self._lengths[index]),
                "t": round(time.time() - self._started, 6),
            }
        self._returns[ended] = self._lengths[ended] = 0
        return observations

    def _info_list(self, batched: dict[str, Any]) -> list[dict[str, Any]]:
        """Turn Gymnasium's dict of arrays and masks into a dict for each environment."""
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for key, values in batched.items():
            if f"_{key}" in batched:
                values = self._info_list(values) if isinstance(values, dict) else values.tolist()
                for index in np.flatnonzero(batched[f"_{key}"]).tolist():
                    infos[index][key] = values[index]
        return infos


def _spend_autoreset(envs: VectorEnv[Any, Any, Any], ended: Sequence[int]) -> None:
    """Trigger the pending automatic reset of Gymnasium's workers, and undo its random draws.

    Without shared memory, a worker keeps that reset pending even after our own reset. It would then
    reset again in place of the next step.
    """
    if not isinstance(envs, AsyncVectorEnv) or envs.shared_memory:
        return
    if envs.autoreset_mode is AutoresetMode.NEXT_STEP:
        generators = envs.get_attr("np_random")
        for index in ended:
            envs.parent_pipes[index].send(("step", None))
            envs.parent_pipes[index].recv()
        envs.set_attr("np_random", generators)
