"""Places in the plane for the nodes of a graph that comes without any."""

import math
from collections.abc import Hashable, Iterable

import networkx as nx
import numpy as np

from ..support.arrays import Floats

MOST_UNTANGLED_NODES = 300
MARGIN = 1.2


def place_nodes(links: Iterable[tuple[Hashable, Hashable]]) -> dict[Hashable, Floats]:
    """Lay out each component by itself, and set them in rows from the largest down."""
    graph = nx.Graph(list(links))
    owners = {
        node: part for part, nodes in enumerate(nx.connected_components(graph)) for node in nodes
    }
    parts: dict[int, nx.Graph] = {}
    for source, target in graph.edges:
        parts.setdefault(owners[source], nx.Graph()).add_edge(source, target)
    drawings = [_drawing(part) for part in sorted(parts.values(), key=len, reverse=True)]
    sizes = [np.max(list(drawing.values()), axis=0) + MARGIN for drawing in drawings]
    width = max(sizes[0][0], 1.15 * math.sqrt(sum(np.prod(size) for size in sizes)))
    places, x, top, bottom = dict[Hashable, Floats](), 0.0, 0.0, 0.0
    for drawing, size in zip(drawings, sizes, strict=True):
        if x and x + size[0] > width:
            x, top = 0.0, bottom
        places |= {node: (x, top) + place * (1, -1) for node, place in drawing.items()}
        x, bottom = x + size[0], min(bottom, top - size[1])
    return places


def _drawing(part: nx.Graph) -> dict[Hashable, Floats]:
    """Lay out a connected graph from the origin up, in an area that grows with its nodes."""
    # Kamada-Kawai untangles meshes best, but takes cubic time.
    small = len(part) <= MOST_UNTANGLED_NODES
    found = nx.kamada_kawai_layout(part) if small else nx.spring_layout(part, seed=0)
    places = np.array(list(found.values())) * (len(part) - 1) ** 0.6 / 1.5
    return dict(zip(found, places - places.min(axis=0), strict=True))
