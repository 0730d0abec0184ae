"""A network written out in plain values, as specs and output folders hold it."""

import dataclasses
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator

from ..errors import InputError
from ..network.channel import BERNOULLI
from ..network.files.conflicts import conflict_groups
from ..network.files.loading import load_instance
from ..network.graph import CONFLICT_GRAPH, Network
from ..network.instance import Instance, make_instance
from ..simulation.options import NETWORK_OPTIONS
from .conditions import Several, StrictTable, listed, with_keys

OWN_OPTIONS = [option for option in NETWORK_OPTIONS if option.in_effect]
"""The options for which each network can bring a value of its own."""


def _pair(value: Any) -> list[Any]:
    if len(nodes := listed(value)) != 2:
        raise InputError(f"a link is a pair of nodes, not {value!r}. Its rate goes under rates.")
    return nodes


class NetworkTable(with_keys(StrictTable, OWN_OPTIONS)):  # type: ignore[misc]
    """A network written out. ``traffic`` gives the links' shares, which a load scales."""

    name: str = "network"
    links: Several[Annotated[list[int | str], BeforeValidator(_pair)]]
    rates: float | list[float] | None = None
    arrivals: float | list[float] | None = None
    traffic: float | list[float] | None = None


def instance_of(table: NetworkTable, positions: Sequence[Sequence[float]] = ()) -> Instance:
    """Build a network that is written out. ``positions`` are in the order of its nodes."""
    if table.arrivals is not None and table.traffic is not None:
        raise InputError("give either arrivals (absolute) or traffic (shares), not both.")
    if table.rates is None and not str(table.channel).startswith("finite"):
        raise InputError("the network's rates are missing. Add them.")
    links = [(source, target) for source, target in table.links]
    places = dict(zip(Network(links).nodes, positions, strict=True)) if positions else None
    traffic = table.traffic if table.arrivals is None else table.arrivals
    instance = make_instance(table.name, Network(links, places), 1.0, traffic)
    instance = dataclasses.replace(instance, traffic_is_absolute=table.arrivals is not None)
    options = {option.name: getattr(table, option.key) for option in OWN_OPTIONS}
    return load_instance(instance, table.rates, **options)


def table_of(instance: Instance) -> NetworkTable:
    """Write a network out, so that `instance_of` gives it back."""
    names: list[int | str] = [
        node if type(node) is int else str(node) for node in instance.network.nodes
    ]
    if len(set(names)) < len(names):
        names = list(range(len(names)))
    traffic = instance.traffic.tolist()
    return NetworkTable(
        name=instance.name,
        links=[[names[source], names[target]] for source, target in instance.network.ends],
        rates=None if instance.channel.name == "finite" else instance.rates.tolist(),
        arrivals=traffic if instance.traffic_is_absolute else None,
        traffic=None if instance.traffic_is_absolute or set(traffic) == {1} else traffic,
        **{key: value for key, value in _radio(instance).items() if value is not None},
    )


def written_out(instance: Instance) -> dict[str, Any]:
    """Return `table_of` as plain values: the links first, and then their models."""
    values = table_of(instance).model_dump(exclude_none=True)
    return dict(
        sorted(values.items(), key=lambda item: item[0] in {each.key for each in OWN_OPTIONS})
    )


def _radio(instance: Instance) -> dict[str, Any]:
    """Write out a network's interference and channel, with None for what is the default."""
    network, interference = instance.network, dict[str, Any](primary=None)
    if network.interference == CONFLICT_GRAPH:
        interference[CONFLICT_GRAPH] = conflict_groups(network.conflicts(), network)
    return {
        "interference": interference.get(network.interference, network.interference),
        "channel": None if instance.channel == BERNOULLI else str(instance.channel),
        "rate_changes": instance.rate_changes or None,
    }
