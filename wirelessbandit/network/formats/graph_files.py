"""GraphML and GML, which networkx reads."""

import re
from collections.abc import Mapping
from typing import Any

import networkx as nx

from ...errors import InputError
from ..cleaning.raw_links import Entry, RawLinks, check_count, entry_of, node_name
from ..cleaning.read_options import ENDS, ReadOptions
from .demands import read_sndlib
from .parsing import check_brackets, parse_xml, parsing


def read_xml(origin: str, text: str, options: ReadOptions) -> RawLinks:
    """Read GraphML, in which parallel edges are separate links, or SNDlib's XML."""
    root = parse_xml(origin, text)
    if not root.tag.endswith("graphml"):
        return read_sndlib(origin, root, options)
    edges = root.findall(".//{*}edge")
    check_count(origin, len(edges))
    for index, edge in enumerate(edges):  # networkx would call a missing end None.
        entry_of(origin, f"edge {index}", edge.attrib, ENDS)
    # As text, a number may have a decimal comma. networkx gives only an edge's key its default.
    for key in root.iterfind("{*}key"):
        key.attrib |= {"attr.type": "string", "attr.name": key.get("attr.name", key.get("id", ""))}
        key.set("for", key.get("for", "all").replace("all", "edge"))
    reader = nx.GraphMLReader(force_multigraph=True)
    for element in (each for each in root.iter() if "}" not in each.tag):
        element.tag = f"{{{reader.NS_GRAPHML}}}{element.tag}"  # Not all files name the namespace.
    with parsing(origin, "GraphML"):
        keys = reader.find_graphml_keys(root)
        graph = reader.make_graph(next(root.iterfind("{*}graph"), root), *keys)
    if graph.number_of_edges() != len(edges):
        raise InputError(
            f"{origin}: only {graph.number_of_edges():,} of its {len(edges):,} edges are in its "
            "first graph under an id of their own. Save one flat graph, with distinct edge ids."
        )
    return _raw_links(origin, graph, graph.graph["edge_default"])


def read_gml(origin: str, text: str) -> RawLinks:
    """Read GML. Nodes go by their labels, if those tell them apart."""
    check_brackets(origin, text.replace("\\", ""))
    check_count(origin, text.count("edge ["))
    text = re.sub(r'\b(id|source|target)(\s+)"(0|-?[1-9][0-9]*)"', r"\1\2\3", text)
    # networkx reads 1e-3 as the number 1 and a key e, and takes ASCII only.
    strings_or_mantissas = r'"[^"]*"|(?<=\s)([+-]?[0-9]+)(?=[eE][+-]?[0-9])'
    text = re.sub(strings_or_mantissas, lambda found: found[0] + ".0" * bool(found[1]), text)
    text = text.encode("ascii", "xmlcharrefreplace").decode()
    is_multigraph = re.search(r"\bmultigraph\s+1\b", text)
    if not is_multigraph:  # Or else a repeated edge would be an error.
        text = re.sub(r"\bmultigraph\s+0\b", "", text)
        text = re.sub(r"(?m)^(\s*graph\s*\[)", r"\1 multigraph 1 ", text, count=1)
    with parsing(origin, "GML"):
        graph = nx.parse_gml(text, label=None)
    labels = {node: str(label).strip() for node, label in graph.nodes(data="label", default="")}
    if len({*labels.values()} - {""}) == len(graph):
        graph = nx.relabel_nodes(graph, labels)
    return _raw_links(origin, graph, {}, merge=not is_multigraph)


def _raw_links(
    origin: str, graph: nx.Graph, defaults: Mapping[str, Any], merge: bool = False
) -> RawLinks:
    names = {node: node_name(node, origin) for node in graph}
    entries = [
        Entry(f"edge {names[u]} - {names[v]}", names[u], names[v], {**defaults, **cells})
        for u, v, cells in graph.edges(data=True)
    ]
    nodes = {names[node]: cells for node, cells in graph.nodes(data=True)}
    return RawLinks(origin, entries, nodes, "best" if merge else "parallel", graph.is_directed())
