"""``WirelessBandit-v0``: the action is one slot's schedule."""

import functools
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from gymnasium import Space, spaces
from numpy.typing import ArrayLike

from ..network.recordings import MOST_PACKETS
from ..simulation.actions import action_space, checked_action
from ..simulation.scenario import Shapes
from ..simulation.slot import play_slot
from ..simulation.state import Simulation
from ..support.jit import without_dispatch
from .base import QUEUE_BOUND, NetworkEnv

ObservationDict: TypeAlias = dict[str, Any]

NO_SLOTS = np.int64(0)  # Adding to it makes an int64 far faster than the constructor does.
INT8 = np.dtype(np.int8)


def most_outcome(shapes: Shapes) -> float:
    """Return the bound on ``X`` in a space."""
    return float(MOST_PACKETS) if shapes.has_counts else 1.0


def observation_space(shapes: Shapes, frame_length: int) -> spaces.Dict:
    """Return the space of what `observe` returns, with the keys of ``observe=``."""
    counts = functools.partial(spaces.Box, 0, QUEUE_BOUND, (shapes.queues,), np.int64)
    outcomes = functools.partial(spaces.Box, 0.0, most_outcome(shapes), (shapes.links,), np.float64)
    more: dict[str, Any] = {"channel": outcomes(), "ages": counts()}
    own: dict[str, Any] = {
        "queues": counts(),
        "schedule": spaces.MultiBinary(shapes.links),
        "outcomes": outcomes(),
        "frame_slot": spaces.Discrete(frame_length),
    }
    return spaces.Dict(**own, **{name: more[name] for name in shapes.observed})


def observe(simulation: Simulation, frame_slot: Any) -> ObservationDict:
    """Copy out what a scheduler sees of one simulation, or of a batch."""
    return {
        "queues": simulation.shown.copy(),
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

    With ``shared_queues``, a link's entry in ``queues`` is the queue that it serves.

    ``observe`` adds the keys ``channel``, with each link's ``X`` in the coming slot, and ``ages``,
    with the slots that each queue's oldest packet has waited.

    By default, a link reveals its outcome even if its queue is empty. ``info`` has the ``backlog``,
    and the slot's ``arrivals``, ``departures`` and ``collisions``. With a buffer or a deadline it
    also has the ``drops``, and those among them that have ``expired``.

    ## Reward

    - ``"weighted"``, the paper's reward and the default: the sum of ``q/q* * X`` over the links
      that transmitted. ``q`` is the link's queue and ``q*`` the longest queue, both at the start of
      the frame. If all queues were empty then, ``q/q*`` is 1.
    - ``"backlog"``: minus the number of packets in all queues after the slot.
    - ``"throughput"``: the number of packets delivered.
    - ``"loss"``: minus the number of packets dropped.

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
        scenario = self.scenario
        return action_space(scenario.instance), observation_space(
            scenario.shapes, self.frame_length
        )

    def _observe(self, simulation: Simulation) -> ObservationDict:
        seen = observe(simulation, NO_SLOTS + self._slot % self.scenario.frame_length)
        return seen | self._sight() if self.scenario.observed else seen
