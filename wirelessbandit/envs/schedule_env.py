"""``WirelessBandit-v0``: the action is one slot's schedule."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from gymnasium import Space
from numpy.typing import ArrayLike

from ..simulation.transition import Simulation, SlotReport
from ..support.jit import without_dispatch
from .base import NetworkEnv

ObservationDict: TypeAlias = dict[str, Any]

NO_SLOTS = np.int64(0)  # Adding to it makes an int64 far faster than the constructor does.


class WirelessBanditEnv(NetworkEnv[ObservationDict]):
    """Schedule the links of a multi-hop wireless network without knowing their rates.

    In each slot, every scheduled link tries its channel, which is good with the link's rate. If it
    is good, one queued packet leaves. Then a packet may arrive at each link. Links that share a
    node cannot transmit together. Those are the default models: see the arguments for others.

    ## Action

    ``MultiBinary(links)``: 1 for each link that is to transmit. Links in conflict collide: they
    send nothing and reveal nothing.

    ## Observation

    | Key          | Space                     | Meaning                                          |
    |--------------|---------------------------|--------------------------------------------------|
    | `queues`     | int64 per link            | packets waiting                                  |
    | `schedule`   | `MultiBinary(links)`      | links that transmitted in the last slot          |
    | `outcomes`   | float64 in [0, 1] per link | their instant rates, even with an empty queue   |
    | `frame_slot` | `Discrete(frame_length)`  | slots played in this frame: 0 at its start       |

    ``info`` has the ``backlog``, and the slot's ``arrivals``, ``departures`` and ``collisions``.

    ## Reward

    - ``"weighted"``: the paper's, the sum of ``q/q* * X`` over the links that transmitted, with the
      queues of the frame's start.
    - ``"backlog"``: minus the packets in all queues after the slot.
    - ``"throughput"``: the packets delivered.

    ## Start and end

    An episode starts with ``initial_queues``, and is truncated after ``slots`` slots. It never
    terminates. The seed sets the arrivals and the channel, whatever the actions; it never changes
    the network.

    Args:
        network: ``"grid"``, ``"ring"`` or ``"random"``, perhaps with a size (``"grid:3x5"``);
            ``"odd-set"``, ``"hubs"`` or ``"changing"``; the path of a file; or a networkx graph
            whose edges may carry ``rate`` and ``arrival``.
        rates: Success rates in place of the network's own and their changes: one, or one per link.
        arrivals: Arrival rates: a number, or one per link.
        load: The arrival rates as a fraction of capacity. With neither ``arrivals`` nor ``load``,
            the network's own arrival rates hold, or else a load of 0.9.
        initial_queues: A number of packets, or one per link.
        frame_length: The slots in a frame.
        slots: The slots in an episode: by default a million.
        reward: One of the rewards above.
        rate_column: The column or attribute with the link quality, if it has no usual name.
        rate_kind: ``"probability"``, ``"percent"``, ``"etx"`` or ``"loss"``, if the file does not
            say which.
        keep_one_way: Whether a file's pairs of nodes that are heard in one direction only are kept.
        min_rate: Links with a lower rate are left out.
        largest_component: Whether the other components are left out, after that.
        traffic: ``"equal"``, or ``"proportional"`` to the rates, in place of the network's own.
        interference: ``"primary"``, the default; ``"2-hop"`` and so on; or a conflict graph of
            links, as a networkx graph, a list of pairs or groups, or a file of those.
        channel: ``"bernoulli"``, the default; ``"markov:memory=0.9"``;
            ``"finite:values=[0,0.5,1],probabilities=[0.2,0.3,0.5]"``; or ``"trace"``.
        rate_changes: A dict from slots to the rates that hold from then on.
        flows: Routed traffic, for `WirelessBanditRoutingEnv` only: ``"gateway:NODE"``,
            ``"random:COUNT"``, ``"all-pairs"``, the path of a file, a square traffic matrix, or a
            list of ``(source, destination)``, each perhaps with a share.
        arrival_process: ``"bernoulli"``, ``"poisson"`` or ``"on-off:burst=10"``.
        feedback: ``"always"``, or ``"nonempty"``: a link without packets reveals nothing.
        render_mode: ``"rgb_array"``, ``"ansi"`` or None.
    """

    def step(self, action: ArrayLike) -> tuple[ObservationDict, float, bool, bool, dict[str, Any]]:
        """Play one slot."""
        simulation = self._running()
        self._action[...] = self._dynamics.check_action(self.scenario, action, self._action.shape)
        report = self._play(simulation, self._action)
        self._tick(1)
        return self._result(simulation, report)

    @cached_property
    def _play(self) -> Callable[[Simulation, Any], SlotReport]:
        return without_dispatch(self._dynamics.play_slot, self._running(), self._action)

    def _spaces(self) -> tuple[Space[Any], Space[Any]]:
        return self._dynamics.spaces(self.scenario)

    def _observe(self, simulation: Simulation) -> ObservationDict:
        frame_slot = NO_SLOTS + self._slot % self.scenario.frame_length
        return self._dynamics.observe(simulation, frame_slot)
