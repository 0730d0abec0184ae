"""Run a policy behind Gymnasium wrappers, while the caller steps the real environment.

A wrapper calls its environment's ``step`` and waits for the next observation. An agent must instead
return its action, and be called again. So the wrappers and the policy run in a thread of their
own, which takes turns with the caller.
"""

import math
import queue
import threading
import weakref
from collections.abc import Callable
from typing import Any

import gymnasium as gym

from ..envs.view import EnvView
from ..simulation.decoders.choices import mask_of
from ..simulation.knowledge import ROWS
from ..support.arrays import Bools


class StandIn(EnvView):
    """What the wrappers wrap: an environment's spaces and network, without its simulation.

    An agent is told no rewards, so they are NaN here. ``info`` is empty.
    """

    def __init__(self, env: EnvView, spaces: tuple[gym.Space[Any], gym.Space[Any]]) -> None:
        super().__init__(env)
        self.action_space, self.observation_space = spaces
        self.latest: Any = None
        self.exchange: Callable[[Any], Any] | None = None

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        """Return the latest observation. A wrapper cannot reset the real episode."""
        super().reset(seed=seed)
        return self.latest, {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Pass an action to the caller's thread, and wait for the next observation."""
        self.latest = self.exchange(action) if self.exchange else None
        return self.latest, math.nan, False, False, {}


class MaskedStandIn(StandIn):
    """A `StandIn` for ``WirelessBanditMasked-v0``, with its action masks."""

    def action_masks(self) -> Bools:
        """Read the mask off the latest observation."""
        return mask_of(self.latest.reshape(-1, self.network.num_links)[len(ROWS)] > 0)


class WrapperThread:
    """Maps the observations of ``inner`` to its actions, by playing ``predict`` on ``outer``."""

    def __init__(
        self,
        inner: StandIn,
        outer: gym.Env[Any, Any],
        predict: Callable[[Any], Any],
        seed: int | None,
    ) -> None:
        observations, actions = queue.SimpleQueue[Any](), queue.SimpleQueue[Any]()

        def exchange(action: Any) -> Any:
            actions.put(action)
            return receive()

        def receive() -> Any:
            if (observation := observations.get()) is GeneratorExit:
                raise GeneratorExit
            return observation

        def play() -> None:  # It must not refer to `self`, whose end ends the thread.
            try:
                inner.exchange, inner.latest = exchange, receive()
                observation, _ = outer.reset(seed=seed)
                while True:
                    observation, _, terminated, truncated, _ = outer.step(predict(observation))
                    if terminated or truncated:
                        observation, _ = outer.reset()
            except BaseException as error:
                actions.put(error)

        self._observations, self._actions = observations, actions
        threading.Thread(target=play, daemon=True).start()
        weakref.finalize(self, observations.put, GeneratorExit)

    def __call__(self, observation: Any) -> Any:
        self._observations.put(observation)
        action = self._actions.get()
        if isinstance(action, BaseException):
            self._actions.put(action)  # The thread has ended, so a later call must not wait.
            raise action
        return action
