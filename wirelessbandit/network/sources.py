"""Turn whatever the user names as ``network`` into an `Instance`."""

import dataclasses
import os
from typing import Any, TypeAlias

import networkx as nx
from numpy.typing import ArrayLike

from ..errors import InputError, unknown
from ..text import user_path
from .builtin import BUILDERS, SIZES, builtin_instance
from .changes import RateChanges, checked_changes
from .graph import Network
from .instance import Instance, make_instance, probabilities
from .link_table import read_link_table

NetworkSource: TypeAlias = str | os.PathLike[str] | nx.Graph | Instance
"""A built-in name, the path of a CSV file, or a networkx graph."""


def load_instance(
    source: NetworkSource,
    rates: ArrayLike | None = None,
    arrivals: ArrayLike | None = None,
    rate_changes: RateChanges | None = None,
) -> Instance:
    """Load a network. The other arguments, where given, replace what it carries."""
    instance = _load(source, rates, arrivals)
    if rate_changes is None:
        return instance
    changes = checked_changes(rate_changes, instance.network)
    return dataclasses.replace(instance, rate_changes=changes)


def _load(source: NetworkSource, rates: ArrayLike | None, arrivals: ArrayLike | None) -> Instance:
    if isinstance(source, str):
        source = builtin_instance(source) or source
    if isinstance(source, Instance):
        return _override(source, rates, arrivals)
    if isinstance(source, nx.Graph):
        return _from_graph(source, rates, arrivals)
    if isinstance(source, str | os.PathLike):
        return _from_file(source, rates, arrivals)
    raise InputError(
        "network must be a built-in name, the path of a CSV file or a networkx graph, "
        f"not {type(source).__name__}."
    )


def _override(instance: Instance, rates: ArrayLike | None, arrivals: ArrayLike | None) -> Instance:
    if rates is None and arrivals is None:
        return instance
    given: dict[str, Any] = {}
    if rates is not None:
        given["rates"] = probabilities("rate", rates, instance.network)
    if arrivals is not None:
        traffic = probabilities("arrival rate", arrivals, instance.network)
        given |= {"traffic": traffic, "traffic_is_absolute": True}
    return dataclasses.replace(instance, **given)


def _from_file(
    source: str | os.PathLike[str], rates: ArrayLike | None, arrivals: ArrayLike | None
) -> Instance:
    path = user_path(source)
    if not os.path.exists(path) or not source:  # noqa: PTH110 - Path.exists raises on an overlong name.
        if source == path.stem:
            sized = ", ".join(f"{kind}:{size}" for kind, size in SIZES.items())
            advice = f"Or give a size ({sized}), or the path of a CSV file."
            raise unknown("network", source, BUILDERS, advice)
        raise InputError(f"the network file {path} does not exist. Check the path.")
    table = read_link_table(path)
    return make_instance(
        path.stem,
        Network(table.links),
        table.rates if rates is None else rates,
        table.arrivals if arrivals is None else arrivals,
    )


def _from_graph(graph: nx.Graph, rates: ArrayLike | None, arrivals: ArrayLike | None) -> Instance:
    network = Network(graph.edges())
    if rates is None:
        rates = _edge_attribute(graph, network, "rate")
    if rates is None:
        raise InputError(
            "the graph's edges have no 'rate'. Set that attribute on every edge, or pass rates=."
        )
    if arrivals is None:
        arrivals = _edge_attribute(graph, network, "arrival")
    return make_instance(str(graph.name or "graph"), network, rates, arrivals)


def _edge_attribute(graph: nx.Graph, network: Network, name: str) -> list[Any] | None:
    values = [value for _, _, value in graph.edges(data=name)]
    missing = [link for link, value in enumerate(values) if value is None]
    if len(missing) == len(values):
        return None
    if missing:
        raise InputError(
            f"{network.describe(missing[0])} has no {name!r}, though other edges do. "
            f"Set it on every edge, or pass {name}s=."
        )
    return values
