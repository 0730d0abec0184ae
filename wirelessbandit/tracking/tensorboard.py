"""TensorBoard logs, under the same tags whoever drives the environment."""

import contextlib
import math
import os
import time
from collections.abc import Mapping
from typing import Any, Self, SupportsFloat

import gymnasium as gym
from tensorboard.summary.writer.event_file_writer import EventFileWriter

from ..envs.view import base_env
from ..errors import InputError
from ..measures.declarations import Frame
from ..measures.meter import Meter, meter_settings
from ..support.paths import user_path
from .events import frame_event, parameter_events

FLUSH_SECONDS = 1.0


class TensorBoardLogger:
    """Writes frames to one TensorBoard run. The step axis counts slots.

    Use it in a ``with`` block, and `log` each frame that `play` yields.

    Args:
        log_dir: The run's folder.
        parameters: What the Text and HParams tabs show of the run.
    """

    def __init__(
        self, log_dir: str | os.PathLike[str], parameters: Mapping[str, Any] | None = None
    ) -> None:
        try:
            self._writer = EventFileWriter(os.fspath(user_path(log_dir)), max_queue_size=1000)
        except OSError as error:
            raise InputError(
                f"cannot write logs to {log_dir}: {error.strerror}. Choose another folder."
            ) from None
        self._flushed_at = -math.inf
        for event in parameter_events(parameters) if parameters else ():
            self._writer.add_event(event)

    def log(self, frame: Frame, step: int | None = None) -> None:
        """Write a frame's measures at ``step``, by default the frame's own slot."""
        self._writer.add_event(frame_event(frame, frame.slot if step is None else step))
        if time.monotonic() - self._flushed_at > FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        """Wait until all that was logged is on disk."""
        self._writer.flush()
        self._flushed_at = time.monotonic()

    def close(self) -> None:
        """Flush, and close the file."""
        self._writer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class TensorBoardWrapper(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Logs what `compare` logs, for anyone who steps the environment themselves.

    The step axis counts slots over all episodes. A frame that `reset` or `close` cuts short is
    logged as far as it got. Observations, rewards and infos pass through unchanged.

    Args:
        env: Any result of `gym.make`, with any wrappers.
        log_dir: The run's folder.
        resolution: Also log every so many slots within each frame.
        alpha: The fraction of ``r*`` that alpha-regret is measured against.
        regret: Whether to measure regret, which needs an exact schedule for each frame.
        parameters: More to show beside the environment's settings, such as the agent's name.
        measures: Measures of your own, by name.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        log_dir: str | os.PathLike[str],
        *,
        resolution: int | None = None,
        alpha: float = 1.0,
        regret: bool = True,
        parameters: Mapping[str, Any] | None = None,
        measures: Any = None,
    ) -> None:
        gym.utils.RecordConstructorArgs.__init__(
            self,
            log_dir=log_dir,
            resolution=resolution,
            alpha=alpha,
            regret=regret,
            parameters=parameters,
            measures=measures,
        )
        if hasattr(env, "num_envs") or hasattr(env, "possible_agents"):
            raise InputError(
                "TensorBoardWrapper takes one Gymnasium environment. For a parallel_env, set "
                "env.unwrapped.env = TensorBoardWrapper(env.unwrapped.env, log_dir). For a vector, "
                "pass vectorization_mode='sync' to gym.make_vec, and replace envs.envs[0] in the "
                "same way. With Stable-Baselines3, use wirelessbandit.rl.BacklogCallback."
            )
        scenario = base_env(env).scenario
        gym.Wrapper.__init__(self, env)
        self._settings = meter_settings(alpha, resolution, regret, measures)
        self._logger = TensorBoardLogger(log_dir, {**scenario.summary(), **(parameters or {})})
        self._meter: Meter | None = None
        self._earlier_slots = self._logged_slots = 0
        with contextlib.suppress(gym.error.ResetNeeded):  # An episode may be under way already.
            self._meter = base_env(env).attach_meter(self._settings)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode, and log what is left of the last."""
        result = self.env.reset(seed=seed, options=options)
        self._log(episode_over=True)
        self._meter = base_env(self.env).attach_meter(self._settings)
        self._earlier_slots = self._logged_slots
        return result

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        """Take a step, and log the readings that are due."""
        observation, reward, terminated, truncated, info = self.env.step(action)
        self._log(episode_over=terminated or truncated)
        return observation, reward, terminated, truncated, info

    def close(self) -> None:
        """Log what is left, and close the log and the environment."""
        self._log(episode_over=True)
        self._meter = None
        self._logger.close()
        super().close()

    def _log(self, episode_over: bool) -> None:
        if self._meter is None:
            return
        for frame in self._meter.take(episode_over):
            self._logged_slots = self._earlier_slots + frame.slot
            self._logger.log(frame, self._logged_slots)
        if episode_over:
            self._logger.flush()
