"""``WirelessBandit-v0``: the action is one slot's schedule."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from gymnasium import Space, spaces
from numpy.typing import ArrayLike

from ..simulation.actions import action_space, checked_action
from ..simulation.slot import Simulation, play_slot
from ..support.jit import without_dispatch
from .base import QUEUE_BOUND, NetworkEnv

ObservationDict: TypeAlias = dict[str, Any]

NO_SLOTS = np.int64(0)  # Adding to it makes an int64 far faster than the constructor does.
INT8 = np.dtype(np.int8)


def observe(simulation: Simulation, frame_slot: Any) -> ObservationDict:
    """Copy out what a scheduler sees of one simulation, or of a batch."""
    return {
        "queues": simulation.queues.copy(),
        "schedule": simulation.schedule.astype(INT8),
        "outcomes": simulation.outcomes.copy(),
        "frame_slot": frame_slot,
    }


class WirelessBanditEnv(NetworkEnv[ObservationDict]):
    """Schedule the links of a multi-hop wireless network without knowing their rates.

    In each slot, every scheduled link transmits. Its *outcome* ``X`` is 1 with the link's success
    rate, and 0 otherwise. If ``X = 1``, one packet leaves the link's queue. Then a packet may
    arrive at each link. Two links are *in conflict* if they share a node. These are the default
    models, and the arguments can choose others.

    >>> import gymnasium as gym, wirelessbandit as wb
    >>> env = gym.make("WirelessBandit-v0", network="ring")
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step([1, 1, 0, 1, 0, 0])
    >>> observation["schedule"].tolist(), info["collisions"]
    ([0, 0, 0, 1, 0, 0], 2)

    ## Action

    ``MultiBinary(links)``: 1 for each link that is to transmit. Links in conflict collide: they
    send no packet, and reveal no outcome.

    ## Observation

    | Key          | Space                    | Meaning                                            |
    |--------------|--------------------------|----------------------------------------------------|
    | `queues`     | int64 per link           | the number of packets that wait                    |
    | `schedule`   | `MultiBinary(links)`     | 1 if the link just transmitted without a collision |
    | `outcomes`   | float64 per link, 0 to 1 | `X` where `schedule` is 1, and 0 elsewhere         |
    | `frame_slot` | `Discrete(frame_length)` | the slots already played in this frame             |

    By default, a link reveals its outcome even if its queue is empty. ``info`` has the ``backlog``,
    and the slot's ``arrivals``, ``departures`` and ``collisions``.

    ## Reward

    - ``"weighted"``, the paper's reward and the default: the sum of ``q/q* * X`` over the links
      that transmitted. ``q`` is the link's queue and ``q*`` the longest queue, both at the start of
      the frame. If all queues were empty then, ``q/q*`` is 1.
    - ``"backlog"``: minus the number of packets in all queues after the slot.
    - ``"throughput"``: the number of packets delivered.

    ## Start and end

    An episode starts with ``initial_queues``, and is truncated after ``slots`` slots, by default a
    million. It never terminates. The seed sets the arrivals and the channel, whatever the actions;
    it never changes the network. ``__init__`` describes the arguments.
    """

    def step(self, action: ArrayLike) -> tuple[ObservationDict, float, bool, bool, dict[str, Any]]:
        """Play one slot."""
        simulation = self._ready()
        self._action[...] = checked_action(simulation.moves, action, self._action.shape)
        service = self._play(simulation, self._action)
        self._tick(1)
        return self._result(simulation, service)

    @cached_property
    def _play(self) -> Callable[[Simulation, Any], float]:
        return without_dispatch(play_slot, self._running(), self._action)

    def _spaces(self) -> tuple[Space[Any], Space[Any]]:
        links, queues = self.scenario.shapes[:2]
        return action_space(self.scenario.instance), spaces.Dict(
            queues=spaces.Box(0, QUEUE_BOUND, (queues,), np.int64),
            schedule=spaces.MultiBinary(links),
            outcomes=spaces.Box(0.0, 1.0, (links,), np.float64),
            frame_slot=spaces.Discrete(self.frame_length),
        )

    def _observe(self, simulation: Simulation) -> ObservationDict:
        return observe(simulation, NO_SLOTS + self._slot % self.scenario.frame_length)
