"""The boundary of the capacity region, in the direction of the traffic."""

import functools
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from ..network.instance import Instance, require
from ..network.sources import NetworkSource, load_instance
from .odd_sets import highest_pressure


@dataclass(frozen=True)
class Bottleneck:
    """The node, or the odd set of nodes, that runs out of slots first.

    Attributes:
        nodes: Their names.
        links: The numbers of the links that compete there, from the one that needs most slots down.
    """

    nodes: tuple[Hashable, ...]
    links: tuple[int, ...]

    @property
    def kind(self) -> str:
        """``"node"`` or ``"odd set"``."""
        return "node" if len(self.nodes) == 1 else "odd set"

    def __str__(self) -> str:
        names = ", ".join(map(str, self.nodes[:9])) + (", ..." if len(self.nodes) > 9 else "")
        where = f"node {names}" if self.kind == "node" else f"the odd set of nodes {names}"
        if len(self.links) == 1:
            return f"{where}, whose link is always busy"
        at_once = max(1, len(self.nodes) // 2)
        return f"{where}, where {len(self.links)} links take turns, {at_once} at a time"


class Capacity(float):
    """The largest multiple of the traffic that the network can carry: a float that knows why.

    With equal traffic it is the arrival rate per link. If it is not `exact`, its value is the
    lower bound, which the network can certainly carry.

    Attributes:
        upper: The upper bound.
        bottleneck: What sets the upper bound.
    """

    upper: float
    bottleneck: Bottleneck

    def __new__(cls, lower: float, upper: float, bottleneck: Bottleneck) -> Self:
        self = super().__new__(cls, lower)
        self.upper, self.bottleneck = upper, bottleneck
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[float, float, Bottleneck]]:
        return type(self), (self.lower, self.upper, self.bottleneck)

    @property
    def lower(self) -> float:
        """The lower bound, as a plain float."""
        return float(self)

    @property
    def exact(self) -> bool:
        """Whether the bounds meet."""
        return self.lower == self.upper


class InexactCapacityWarning(UserWarning):
    """The network is too large for its exact capacity, and the lower bound stands in for it."""


def capacity(
    network: NetworkSource = "grid",
    rates: ArrayLike | None = None,
    arrivals: ArrayLike | None = None,
) -> Capacity:
    """Return the boundary of the capacity region in the direction of the network's traffic.

    The arguments are those of the environment. Where there are ``arrivals``, given here or carried
    by the network, the result is the factor by which they can grow.

    >>> round(capacity("ring:5", rates=1.0), 6)
    0.4
    >>> print(capacity("ring:3").bottleneck)
    the odd set of nodes 0, 1, 2, where 3 links take turns, 1 at a time

    Warns:
        InexactCapacityWarning: If the network is too large to solve in seconds.
    """
    instance = load_instance(network, rates, arrivals)
    result = _solve(instance)
    if not result.exact:
        warnings.warn(
            f"{instance.name} is too large for its exact capacity, which lies between "
            f"{result.lower:.6g} and {result.upper:.6g}. Loads are fractions of the lower bound.",
            InexactCapacityWarning,
            stacklevel=2,
        )
    return result


@functools.lru_cache(maxsize=1)  # A sweep over loads asks for the same instance again and again.
def _solve(instance: Instance) -> Capacity:
    airtimes = _airtimes(instance)
    peak = highest_pressure(_airtime_graph(instance, airtimes))
    ends_inside = np.isin(instance.network.ends, list(peak.nodes)).sum(axis=1)
    links = np.flatnonzero((ends_inside == min(2, len(peak.nodes))) & (airtimes > 0))
    bottleneck = Bottleneck(
        nodes=tuple(instance.network.nodes[node] for node in sorted(peak.nodes)),
        links=tuple(sorted(links.tolist(), key=lambda link: -airtimes[link])),
    )
    return Capacity(1 / peak.at_most, 1 / peak.pressure, bottleneck)


def _airtimes(instance: Instance) -> Floats:
    """Return the share of slots that each link needs for its traffic."""
    busy = instance.traffic > 0
    if instance.traffic.max() < 1e-300:
        raise InputError("capacity needs a direction, but every arrival rate is 0. Raise one.")
    rates = np.where(busy, instance.rates, 1.0)
    require(rates >= 1e-300, "rate", rates, instance.network, "at least 1e-300")
    return instance.traffic / rates


def _airtime_graph(instance: Instance, airtimes: Floats) -> nx.Graph:
    """Merge parallel links, and leave out those without traffic."""
    graph = nx.Graph()
    for (u, v), airtime in zip(instance.network.ends.tolist(), airtimes.tolist(), strict=True):
        if airtime:
            parallel = graph[u][v]["airtime"] if graph.has_edge(u, v) else 0
            graph.add_edge(u, v, airtime=parallel + airtime)
    return graph
