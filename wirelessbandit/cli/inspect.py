"""``wirelessbandit inspect``."""

from typing import Any

import networkx as nx

from ..network.instance import Instance
from ..network.sources import load_instance
from ..scheduling.capacity import Capacity, capacity
from .output import print_json, print_table

MOST_LISTED_LINKS = 10


def show_network(network: str, as_json: bool) -> None:
    """Print a network's size, its capacity and its bottleneck."""
    instance = load_instance(network)
    limit = capacity(instance)
    facts = _facts(instance, limit)
    if as_json:
        print_json(facts)
        return
    print(f"network     {instance.name}")
    print(f"nodes       {facts['nodes']:,}")
    print(f"links       {facts['links']:,}")
    print(f"components  {facts['components']:,}")
    print(f"rates       {instance.rates.min():.4g} to {instance.rates.max():.4g}")
    print(f"capacity    {_describe_capacity(instance, limit)}")
    print(f"bottleneck  {limit.bottleneck}{'' if limit.exact else ' (the worst found)'}\n")
    links = facts["bottleneck"]["links"]
    rows = [
        [f"{link['source']} - {link['target']}", f"{link['rate']:.4g}", f"{link['airtime']:.1%}"]
        for link in links[:MOST_LISTED_LINKS]
    ]
    print_table(["link", "rate", "share of slots at capacity"], rows, numeric=True)
    if len(links) > len(rows):
        print(f"and {len(links) - len(rows):,} more")


def _facts(instance: Instance, limit: Capacity) -> dict[str, Any]:
    network = instance.network
    links = [
        {
            "link": link,
            "source": network.links[link][0],
            "target": network.links[link][1],
            "rate": instance.rates[link],
            "airtime": limit * instance.traffic[link] / instance.rates[link],
        }
        for link in limit.bottleneck.links
    ]
    return {
        "network": instance.name,
        "nodes": network.num_nodes,
        "links": network.num_links,
        "components": nx.number_connected_components(nx.Graph(network.links)),
        "capacity": limit.lower,
        "capacity_upper": limit.upper,
        "exact": limit.exact,
        "bottleneck": {
            "kind": limit.bottleneck.kind,
            "nodes": list(limit.bottleneck.nodes),
            "links": links,
        },
    }


def _describe_capacity(instance: Instance, limit: Capacity) -> str:
    value = f"{limit:.6g}" if limit.exact else f"between {limit.lower:.6g} and {limit.upper:.6g}"
    if instance.traffic_is_absolute:
        return f"{value} times the file's arrival rates, which are a load of {1 / limit:.4g}"
    if (instance.traffic == 1).all():
        return f"{value} packets a slot on every link"
    shares = f"{instance.traffic.min():.2g} to {instance.traffic.max():.2g}"
    return f"{value} packets a slot, times each link's share of traffic ({shares})"
