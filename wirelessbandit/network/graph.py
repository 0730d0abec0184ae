"""The graph of a wireless network, without its rates."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Indices, Ints, read_only
from ..errors import InputError
from ..jit import kernel

Link: TypeAlias = tuple[Hashable, Hashable]


class Adjacency(NamedTuple):
    """The graph as kernels read it. `degree`, `nth_link` and `other_end` walk it."""

    ends: Indices
    start: Indices
    links: Indices


@kernel
def degree(graph: Adjacency, node: int) -> int:
    """Count the node's links."""
    return int(np.int64(graph.start[node + 1] - graph.start[node]))


@kernel
def nth_link(graph: Adjacency, node: int, position: int) -> int:
    """Return one of the node's links, which are in rising order."""
    return graph.links[graph.start[node] + position]


@kernel
def other_end(graph: Adjacency, link: int, node: int) -> int:
    """Return the node that ``link`` joins to ``node``."""
    return graph.ends[link, int(graph.ends[link, 0] == node)]


class Network:
    """Nodes and the links between them. It holds no rates, so any agent may see all of it.

    Links are numbered in the order given, and nodes in the order in which the links name them.
    Two links may join the same pair of nodes.

    Attributes:
        nodes: The name of each node.
        links: The names of each link's source and target.
    """

    def __init__(
        self, links: Iterable[Link], positions: Mapping[Any, ArrayLike] | None = None
    ) -> None:
        self.links = tuple((source, target) for source, target in links)
        if not self.links:
            raise InputError("the network has no links. Give it at least one.")
        for link, (source, target) in enumerate(self.links):
            if source == target:
                raise InputError(f"{self.describe(link)} is a self-loop. Remove it.")
        self.nodes = tuple(dict.fromkeys(node for pair in self.links for node in pair))
        number = {node: index for index, node in enumerate(self.nodes)}
        self._ends = np.array([(number[u], number[v]) for u, v in self.links], dtype=np.int64)
        self._positions = positions

    def __repr__(self) -> str:
        return f"<Network of {self.num_nodes} nodes and {self.num_links} links>"

    @property
    def num_nodes(self) -> int:
        """The number of nodes. Each has at least one link."""
        return len(self.nodes)

    @property
    def num_links(self) -> int:
        """The number of links (``L``)."""
        return len(self.links)

    @property
    def ends(self) -> Ints:
        """The numbers of each link's source and target, with shape ``(num_links, 2)``."""
        return read_only(self._ends)

    def describe(self, link: int) -> str:
        """Name a link in a message."""
        source, target = self.links[link]
        return f"link {link} ({source} - {target})"

    def adjacency(self) -> Adjacency:
        """Build the arrays for a kernel."""
        nodes = self._ends.ravel()
        start = np.concatenate([[0], np.cumsum(np.bincount(nodes))])
        links = np.argsort(nodes, kind="stable") // 2
        return Adjacency(*(array.astype(np.uint32) for array in (self._ends, start, links)))

    def layout(self) -> Floats:
        """Return a place in the plane for each node, for drawing."""
        if self._positions is None:
            graph = nx.Graph(self.links)
            # Kamada-Kawai untangles meshes best, but needs one component and cubic time.
            if self.num_nodes <= 300 and nx.is_connected(graph):
                self._positions = nx.kamada_kawai_layout(graph)
            else:
                self._positions = nx.spring_layout(graph, seed=0)
        return np.array([self._positions[node] for node in self.nodes], dtype=np.float64)
