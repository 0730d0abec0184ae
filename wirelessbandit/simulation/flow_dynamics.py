"""Routed flows: a node has a queue for each destination, and a packet may cross many links."""

from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..scheduling.capacity import capacity
from ..support.arrays import Floats, Ints
from .actions import checked_moves
from .dynamics import Dynamics
from .journeys import JourneyProbe, follow_packets
from .link_dynamics import observation_space, observe
from .routing import flows_of, make_routed, play_moves, routed_member

if TYPE_CHECKING:
    from .scenario import Scenario


def _move_counts(scenario: "Scenario") -> Ints:
    directions = 2 - scenario.instance.network.one_way
    return 1 + directions * len(flows_of(scenario).destinations)


def _spaces(scenario: "Scenario") -> tuple[spaces.MultiDiscrete, spaces.Dict]:
    return spaces.MultiDiscrete(_move_counts(scenario)), observation_space(scenario)


def _check(scenario: "Scenario", action: ArrayLike, shape: tuple[int, ...]) -> Any:
    return checked_moves(action, shape, _move_counts(scenario))


def _piles(scenario: "Scenario", by_queue: Floats) -> Floats:
    """Judge each destination's queues together, and each flow's first queue.

    Back-pressure spreads an overload over many nodes, which hides it from any one queue. And the
    overload of a single flow can be next to nothing of its destination's traffic.
    """
    flows = flows_of(scenario)
    totals = by_queue.reshape(-1, len(flows.destinations)).sum(axis=0)
    return np.concatenate([totals, by_queue[flows.first_queues]])


FLOWS = Dynamics(
    name="flows",
    environment="WirelessBanditRouting-v0",
    capacity=capacity,
    offered=lambda scenario: flows_of(scenario).at_queues(
        scenario.arrivals, scenario.instance.network
    ),
    make_state=make_routed,
    play_slot=play_moves,
    member=routed_member,
    spaces=_spaces,
    observe=observe,
    action_type=np.int64,
    check_action=_check,
    make_probe=JourneyProbe,
    watch=follow_packets,
    piles=_piles,
    has_regret=False,
    reference="sp-bp",
)
