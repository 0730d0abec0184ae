"""The observation as a graph, for graph neural networks."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from ..errors import InputError
from ..network.graph import Network
from ..support.arrays import Singles


class GraphObservation(gym.ObservationWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Turn a flat observation into a ``Graph``, with links as nodes and conflicts as edges.

    | Field        | Shape               | In PyTorch Geometric |
    |--------------|---------------------|----------------------|
    | `nodes`      | `(links, features)` | `x`                  |
    | `edge_links` | `(edges, 2)`, int64 | `edge_index.T`       |
    | `edges`      | `(edges, 1)`, ones  | `edge_attr`          |

    Node ``i`` is link ``i``. Its features are entry ``i`` of each block of the flat observation.
    Each conflict is listed in both directions. The edges are sorted, and none is a self-loop.

    >>> env = GraphObservation(gym.make("WirelessBanditWeights-v1", network="ring"))
    >>> graph, info = env.reset(seed=0)
    >>> graph.nodes.shape, graph.edge_links.shape
    ((6, 3), (12, 2))

    Args:
        env: ``WirelessBanditWeights-v1`` or ``-v0``, ``WirelessBanditMasked-v0``, or
            ``WirelessBanditFrame-v0``.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        network, flat = getattr(env.unwrapped, "network", None), env.observation_space
        if (
            not isinstance(network, Network)
            or not isinstance(flat, spaces.Box)
            or (flat.shape != (flat.low.size // network.num_links * network.num_links,))
        ):
            raise InputError(
                "GraphObservation needs a flat observation with blocks of a number for each link, "
                f"as WirelessBanditWeights-v1 has, not {type(flat).__name__} of shape {flat.shape}."
            )
        if getattr(env.unwrapped, "flows", None) and flat is env.unwrapped.observation_space:
            raise InputError(
                "with flows, the queues belong to nodes, and GraphObservation needs numbers for "
                "each link. Use the flat observation, or first turn it into blocks of such numbers."
            )
        self._links, self._pairs = network.num_links, network.conflict_pairs()
        low, high = self._by_link(flat.low).min(axis=0), self._by_link(flat.high).max(axis=0)
        nodes, edges = spaces.Box(low, high), spaces.Box(0, 1, (1,))
        self.observation_space = spaces.Graph(nodes, edges)

    def observation(self, observation: Singles) -> spaces.GraphInstance:
        """Turn one flat observation into a new graph."""
        edges = np.ones((len(self._pairs), 1), np.float32)
        return spaces.GraphInstance(self._by_link(observation), edges, self._pairs.copy())

    def _by_link(self, flat: Any) -> Singles:
        return np.array(flat.reshape(-1, self._links).T, np.float32, order="C")
