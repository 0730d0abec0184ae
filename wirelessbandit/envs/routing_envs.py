"""``WirelessBanditRouting-v0`` and ``WirelessBanditRoutingWeights-v0``: packets cross the mesh."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from ..network.files.sources import NetworkSource
from ..network.flow_lists import FlowSpec
from ..simulation.biases import (
    Steering,
    make_routed_knowledge,
    make_steering,
    play_biases,
    routed_blocks,
)
from ..simulation.knowledge import Knowledge
from ..simulation.link_dynamics import QUEUE_BOUND
from ..simulation.routing import flows_of
from ..simulation.shortfall import SHORTFALL
from ..simulation.transition import Simulation, SlotReport
from ..support.arrays import Singles
from ..support.defaults import DEFAULT_FLOWS
from .schedule_env import WirelessBanditEnv
from .weights_env import V1_SCALE, WirelessBanditWeightsEnv


def bias_spaces(queues: int, links: int) -> tuple[spaces.Box, spaces.Box]:
    """Return the action space and the observation space of ``WirelessBanditRoutingWeights-v0``."""
    high = np.ones(queues + 2 * links, dtype=np.float32)
    high[:queues] = math.ceil(math.log1p(QUEUE_BOUND))
    observations = spaces.Box(0, high * V1_SCALE, dtype=np.float32)
    return spaces.Box(-1, 1, (links,), np.float32), observations


def _with_default_flows(network: NetworkSource, flows: FlowSpec | None) -> FlowSpec | None:
    return DEFAULT_FLOWS if flows is None and getattr(network, "flows", None) is None else flows


class WirelessBanditRoutingEnv(WirelessBanditEnv):
    """Route and schedule flows across a wireless network, without knowing the links' rates.

    Each node has a queue for each of the ``D`` destinations. A transmission that succeeds moves one
    packet to the link's other end, if one waited at the slot's start. A packet leaves when it
    reaches its destination. Then each flow's packets arrive at its source.

    ## Action

    ``MultiDiscrete``, with a *move* for each link. Links in conflict collide.

    | Move        | Meaning                                                             |
    |-------------|---------------------------------------------------------------------|
    | `0`         | stay silent                                                         |
    | `1 + d`     | send a packet for `flows.destinations[d]` from source to target     |
    | `1 + D + d` | send one from target to source, which a one-way link cannot         |

    ## Observation

    That of `WirelessBanditEnv`, but ``queues`` has ``nodes * D`` entries. So
    ``queues.reshape(-1, D)[n, d]`` waits at node ``n`` for ``flows.destinations[d]``.

    ## Reward

    ``"backlog"``: minus the packets in all queues after the slot. Or ``"throughput"``: the packets
    that reached their destination.

    Args:
        network: As in `WirelessBanditEnv`.
        flows: As in `WirelessBanditEnv`. By default they are ``"random:4"``.
        reward: One of the rewards above.
        **settings: The other arguments of `WirelessBanditEnv`. ``arrivals`` and ``initial_queues``
            are one number, or one for each flow.
    """

    _rewards = ("backlog", "throughput")
    _is_routed = True

    def __init__(
        self,
        network: NetworkSource = "grid",
        *,
        flows: FlowSpec | None = None,
        reward: str = "backlog",
        **settings: Any,
    ) -> None:
        flows = _with_default_flows(network, flows)
        super().__init__(network, flows=flows, reward=reward, **settings)


class WirelessBanditRoutingWeightsEnv(WirelessBanditWeightsEnv):
    """`WirelessBanditRoutingEnv` for neural policies: no action leads to a collision.

    ## Action

    ``Box(-1, 1, (links,), float32)``: a *bias* for each link. A positive bias pushes packets over
    the link towards their destination, counted in hops, and a negative one pushes them away from
    it. 1 counts as a difference of 4 packets between the queues at the link's two ends.

    A link's weight is its estimated rate times the largest such difference, bias included, in a
    direction in which a packet waits. Links are then scheduled greedily.

    ## Observation

    ``ln(1 + q)`` for each queue, then each link's estimate, and then each link's confidence. They
    are as in `WirelessBanditWeightsV1Env`, and so divided by 4.

    ## Reward

    ``"shortfall"``: moves are weighed with a bias of 4 packets for each hop to the destination. The
    reward is the weight of the moves played, minus that of the best moves, divided by the weight of
    the heaviest link or by 1, whichever is larger. It is at most 0, and uses no true rate.
    ``"backlog"`` and ``"throughput"`` are as in `WirelessBanditRoutingEnv`.

    Args:
        network: As in `WirelessBanditEnv`.
        flows: As in `WirelessBanditRoutingEnv`.
        reward: One of the rewards above.
        **settings: The other arguments of `WirelessBanditRoutingEnv`. An episode has 5,000
            ``slots`` by default.
    """

    _rewards = (SHORTFALL, "backlog", "throughput")
    _is_routed = True

    def __init__(
        self,
        network: NetworkSource = "grid",
        *,
        flows: FlowSpec | None = None,
        reward: str = SHORTFALL,
        **settings: Any,
    ) -> None:
        flows = _with_default_flows(network, flows)
        super().__init__(network, flows=flows, reward=reward, **settings)

    def slot_kernel(self) -> Callable[..., SlotReport]:
        """Return the kernel that plays an action. Internal."""
        return play_biases

    def make_memory(self, action: Any) -> Steering:
        """Allocate that kernel's memory. Internal."""
        is_judged = self.reward == SHORTFALL
        return make_steering(self.network, flows_of(self.scenario), action, is_judged)

    def first_knowledge(self) -> Knowledge:
        """Return what is known when an episode starts. Internal."""
        queues = flows_of(self.scenario).at_queues(self.scenario.initial_queues, self.network)
        return make_routed_knowledge(queues.astype(np.int64), self.network.num_links)

    def shown(self, tables: Singles) -> Singles:
        """Turn a knowledge's table, or those of a batch, into observations. Internal."""
        queues = self.network.num_nodes * len(flows_of(self.scenario).destinations)
        return routed_blocks(tables, queues, self.network.num_links) * np.float32(V1_SCALE)

    def _spaces(self) -> tuple[spaces.Box, spaces.Box]:
        return bias_spaces(len(self.scenario.offered), self.network.num_links)

    def _observe(self, simulation: Simulation) -> Singles:
        return self.shown(self._knowledge.table)
