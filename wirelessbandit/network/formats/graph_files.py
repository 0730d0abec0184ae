"""GraphML and GML, which networkx reads."""

import contextlib
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any
from xml.parsers import expat

import networkx as nx

from ...errors import InputError, blamed_on
from ..cleaning.raw_links import Entry, RawLinks, node_name
from ..cleaning.read_options import ReadOptions
from ..graph import check_link_count
from .demands import read_sndlib
from .nesting import check_brackets, check_level, xml_parser


def read_xml(origin: str, text: str, options: ReadOptions) -> RawLinks:
    """Read GraphML, in which parallel edges are separate links, or SNDlib's XML."""
    # The text is decoded already, whatever it declares.
    text = re.sub(r"\A\s*<\?xml[^>]*\?>", lambda found: "\n" * found[0].count("\n"), text)
    tags = _count_tags(origin, text)
    if not tags["graphml"]:
        if not (tags["networkStructure"] or tags["demandValue"]):
            raise InputError(f"{origin} is XML, but not GraphML, nor SNDlib's. Save it as CSV.")
        return read_sndlib(origin, text, options)
    text = re.sub(r"<(\w+:)?key\s[^<>]*>", _as_plain_key, text)
    with _parsing(origin, "GraphML"):
        graph = nx.parse_graphml(text, force_multigraph=True)
    if graph.number_of_edges() != tags["edge"]:
        raise InputError(
            f"{origin}: only {graph.number_of_edges():,} of its {tags['edge']:,} edges are in its "
            "first graph under an id of their own. Save one flat graph, with distinct edge ids."
        )
    return _raw_links(origin, graph, graph.graph.get("edge_default", {}))


def _as_plain_key(found: re.Match[str]) -> str:
    """Declare an attribute so that networkx reads it as text, and gives edges its default.

    As text, a number may have a decimal comma or a percent sign.
    """
    pairs = dict(re.findall(r"""([\w.:]+)\s*=\s*("[^"]*"|'[^']*')""", found[0]))
    if "yfiles.type" in pairs:
        return found[0]
    pairs |= {"attr.type": '"string"', "attr.name": pairs.get("attr.name", pairs.get("id", '""'))}
    pairs |= {"for": '"edge"'} if pairs.get("for", '"all"')[1:-1] == "all" else {}
    written = "".join(f" {name}={value}" for name, value in pairs.items())
    return f"<{found[1] or ''}key{written}{'/' * found[0].endswith('/>')}>"


def read_gml(origin: str, text: str) -> RawLinks:
    """Read GML. Nodes go by their labels, if those tell them apart."""
    check_brackets(origin, text.replace("\\", ""))
    with blamed_on(origin):
        check_link_count(text.count("edge ["))
    text = re.sub(r'\b(id|source|target)(\s+)"(0|-?[1-9][0-9]*)"', r"\1\2\3", text)
    # networkx reads 1e-3 as the number 1 and a key e, and takes ASCII only.
    text = re.sub(r'"[^"]*"|(?<=\s)([+-]?[0-9]+)(?=[eE][+-]?[0-9])', _with_point, text)
    text = text.encode("ascii", "xmlcharrefreplace").decode()
    is_multigraph = re.search(r"\bmultigraph\s+1\b", text)
    if not is_multigraph:  # Or else a repeated edge would be an error.
        text = re.sub(
            r"(?m)^(\s*graph\s*\[)",
            r"\1 multigraph 1 ",
            re.sub(r"\bmultigraph\s+0\b", "", text),
            count=1,
        )
    with _parsing(origin, "GML"):
        graph = nx.parse_gml(text, label=None)
    labels = {
        node: str(label).strip() for node, label in graph.nodes(data="label") if label is not None
    }
    if len({label for label in labels.values() if label}) == len(graph):
        graph = nx.relabel_nodes(graph, labels)
    return _raw_links(origin, graph, {}, merge=not is_multigraph)


def _with_point(found: re.Match[str]) -> str:
    return f"{found[0]}.0" if found[1] else found[0]


@contextlib.contextmanager
def _parsing(origin: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of ports and missing types, which do not matter.
            yield
    except (
        nx.NetworkXError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        SyntaxError,
    ) as error:
        cause = re.sub(r"at \((\d+), \d+\)", r"on line \1", str(error))[:200]
        raise InputError(f"{origin} is not valid {kind}: {cause}.") from None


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


def _count_tags(origin: str, text: str) -> Counter[str]:
    """Count the elements by name, and refuse what is malformed or past a limit."""
    tags, level, parser = Counter[str](), 0, xml_parser(origin)

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal level
        name, level = name.rpartition(":")[2], level + 1
        tags[name] += 1
        check_level(origin, level)
        if name == "edge" and tags["graphml"]:
            place = f"{origin}, line {parser.CurrentLineNumber}"
            for end in ("source", "target"):
                node_name(attributes.get(end), place)
            with blamed_on(origin):
                check_link_count(tags[name])

    def end(_: str) -> None:
        nonlocal level
        level -= 1

    parser.StartElementHandler, parser.EndElementHandler = start, end
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{origin}, line {error.lineno}: not valid XML ({cause}).") from None
    return tags
