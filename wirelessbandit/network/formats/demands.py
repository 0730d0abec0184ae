"""The demands that SNDlib and others keep beside a graph's links, or alone."""

from typing import Any
from xml.etree import ElementTree

from ...errors import InputError
from ..cleaning.raw_links import RawLinks, Row, entry_of, position_of
from ..cleaning.read_options import ENDS, FLOWS, ReadOptions
from .header import ends_among, names_both_ends
from .rows import as_lines, refusal
from .table import read_table


def read_sndlib(origin: str, root: ElementTree.Element, options: ReadOptions) -> RawLinks:
    """Read the links of SNDlib's XML, or its demands."""
    if not (root.findall(".//{*}networkStructure") or root.findall(".//{*}demandValue")):
        raise InputError(f"{origin} is XML, but not GraphML, nor SNDlib's. Save it as CSV.")
    tag, entries = "demand" if options.subject == FLOWS else "link", []
    for index, item in enumerate(root.iterfind(f".//{{*}}{tag}s/{{*}}{tag}")):
        cells = {end: item.findtext(f"{{*}}{end}") for end in ENDS}
        cells |= {"demand": item.findtext("{*}demandValue")} if tag == "demand" else {}
        entries.append(entry_of(origin, f"{tag} {item.get('id', index)}", cells, ENDS))
    return RawLinks(origin, entries, is_graph=False)


def demands_in(document: Any) -> Any:
    """Return the part of a JSON document that lists flows, or None if it is a graph without one."""
    if not isinstance(document, dict):
        return document
    holders = (each for each in (document, document.get("graph")) if isinstance(each, dict))
    found = [each[key] for each in holders for key in ("demands", "flows") if key in each]
    is_nested = all(isinstance(each, dict) for each in document.values())
    return found[0] if found else document if is_nested and "batadv" not in document else None


def read_demands(origin: str, demands: Any, options: ReadOptions) -> RawLinks:
    """Read a list of objects, a list of rows, or the amounts by origin and by destination."""
    items = list(demands.values()) if isinstance(demands, dict) else demands
    if not isinstance(items, list) or {*map(type, items)} not in ({dict}, {list}):
        raise InputError(f'{origin} has no flows. Write each as {{"source": 0, "destination": 5}}.')
    if isinstance(items[0], list):
        return read_table(origin, as_lines(items), options)
    keys = list(dict.fromkeys(key for item in items for key in item))
    if isinstance(demands, dict) and not names_both_ends(keys, surely=True):
        items = [
            {"source": source, "target": target, "demand": amount}
            for source, amounts in demands.items()
            for target, amount in amounts.items()
        ]
        keys = ["source", "target", "demand"]
    shown = [Row(1, keys), *(Row(2, [str(each.get(key)) for key in keys]) for each in items[:1])]
    if not (options.ends or names_both_ends(keys)):
        raise refusal(origin, "found no keys such as 'source' and 'destination'.", shown, FLOWS)
    places = [position_of(origin, end, keys) for end in options.ends] or ends_among(origin, keys)
    ends = [keys[place] for place in places]
    entries = [entry_of(origin, f"flow {index}", item, ends) for index, item in enumerate(items)]
    return RawLinks(origin, entries, is_graph=False, headings=keys, first_rows=shown)
