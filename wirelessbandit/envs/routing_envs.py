"""``WirelessBanditRouting-v0`` and ``WirelessBanditRoutingWeights-v0``: packets cross the mesh."""

from collections.abc import Callable
from typing import Any, cast

from ..network.flow_lists import FlowSpec
from ..network.flows import Flows
from ..network.sources import NetworkSource
from ..simulation.decoders.biases import BiasDecoder, make_bias_decoder, play_biases
from ..simulation.decoders.priorities import SHORTFALL
from ..simulation.state import Simulation
from ..support.arrays import Singles
from ..support.defaults import DEFAULT_FLOWS
from .rewards import BACKLOG_OR_LOSS, RewardSpec
from .schedule_env import WirelessBanditEnv
from .weights_env import V1_SCALE, WirelessBanditWeightsEnv


def _with_default_flows(network: NetworkSource, flows: FlowSpec | None) -> FlowSpec | None:
    return DEFAULT_FLOWS if flows is None and getattr(network, "flows", None) is None else flows


class WirelessBanditRoutingEnv(WirelessBanditEnv):
    """Route and schedule flows across a wireless network, without knowing the links' rates.

    Each node has a queue for each of the ``D`` destinations. A successful transmission moves one
    packet to the link's other end, if a packet waited at the start of the slot. A packet leaves the
    network when it reaches its destination. At the end of the slot, new packets arrive at the
    sources of the flows.

    ## Action

    ``MultiDiscrete``, with a *move* for each link. Links in conflict collide.

    | Move        | Meaning                                                             |
    |-------------|---------------------------------------------------------------------|
    | `0`         | stay silent                                                         |
    | `1 + d`     | send a packet for `flows.destinations[d]` from source to target     |
    | `1 + D + d` | send such a packet the other way, unless the link is one-way        |

    ## Observation

    That of `WirelessBanditEnv`, but ``queues`` has ``nodes * D`` entries. So
    ``queues.reshape(-1, D)[n, d]`` packets wait at node ``n`` for ``flows.destinations[d]``.

    ## Reward

    - ``"backlog"``, the default: minus the number of packets in all queues after the slot.
    - ``"throughput"``: the number of packets that reached their destination.
    - ``"loss"``: minus the number of packets dropped. It is the default with a buffer or a
      deadline, where ``"backlog"`` would pay for dropping.

    ## Start and end

    An episode starts with each flow's ``initial_queues`` at its source. It is truncated after
    ``slots`` slots, by default a million, and never terminates.

    Args:
        network: As in `WirelessBanditEnv`.
        flows: As in `WirelessBanditEnv`. By default they are ``"random:4"``.
        reward: One of the rewards above.
        **settings: The other arguments of `WirelessBanditEnv`. ``arrivals`` and ``initial_queues``
            are one number, or one for each flow.
    """

    _rewards = ("backlog", "throughput", "loss")
    _is_routed = True

    def __init__(
        self,
        network: NetworkSource = "grid",
        *,
        flows: FlowSpec | None = None,
        reward: RewardSpec = BACKLOG_OR_LOSS,
        **settings: Any,
    ) -> None:
        flows = _with_default_flows(network, flows)
        super().__init__(network, flows=flows, reward=reward, **settings)


class WirelessBanditRoutingWeightsEnv(WirelessBanditWeightsEnv):
    """`WirelessBanditRoutingEnv` for neural policies: no action leads to a collision.

    ## Action

    ``Box(-1, 1, (links,), float32)``: a *bias* for each link. A positive bias pushes packets over
    the link towards their destination, counted in hops, and a negative one pushes them away from
    it. A bias of 1 counts as a difference of 4 packets between the queues at the link's two ends.

    A link's weight is ``estimated rate * (queue difference + bias)``, for its best move that has a
    packet to send. The links are then scheduled greedily. With all biases at 0, this is
    back-pressure.

    ## Observation

    ``queues + 2 * links`` numbers of type float32: ``ln(1 + q)`` for each queue, then each link's
    estimate, and then each link's confidence. As in `WirelessBanditWeightsV1Env`, all are divided
    by 4.

    ## Reward

    - ``"shortfall"``, the default: ``(W(played) - W(best)) / max(w_max, 1)``. Here the weights have
      a fixed bias of 4 packets for each hop to the destination. ``W`` sums the weights of a slot's
      moves, and ``w_max`` is the largest weight. The reward is at most 0, and uses no true rate.
    - ``"backlog"``, ``"throughput"`` and ``"loss"``: as in `WirelessBanditRoutingEnv`.

    ## Start and end

    An episode starts with each flow's ``initial_queues`` at its source. It is truncated after
    ``slots`` slots, by default 5,000, and never terminates.

    Args:
        network: As in `WirelessBanditEnv`.
        flows: As in `WirelessBanditRoutingEnv`.
        reward: One of the rewards above.
        **settings: The other arguments of `WirelessBanditRoutingEnv`.
    """

    _rewards = (SHORTFALL, "backlog", "throughput", "loss")
    _scale = V1_SCALE
    _is_routed = True

    def __init__(
        self,
        network: NetworkSource = "grid",
        *,
        flows: FlowSpec | None = None,
        reward: RewardSpec = SHORTFALL,
        **settings: Any,
    ) -> None:
        flows = _with_default_flows(network, flows)
        super().__init__(network, flows=flows, reward=reward, **settings)

    def slot_kernel(self) -> Callable[..., float]:
        """Return the kernel that plays an action. Internal."""
        return play_biases

    def make_memory(self, action: Any) -> BiasDecoder:
        """Allocate the working memory of `slot_kernel`. Internal."""
        has_shortfall = self.reward == SHORTFALL
        return make_bias_decoder(self.network, cast(Flows, self.flows), action, has_shortfall)

    def _observe(self, simulation: Simulation) -> Singles:
        return self.shown(self._knowledge.table, self._sight() if self.scenario.observed else None)
