"""Tell a file's format by its content, whatever it is called, and hand it to its reader."""

import re
from pathlib import Path

from ...errors import InputError
from ...support.text_files import as_text, lines_of, read_bytes
from ..cleaning.raw_links import RawLinks
from ..cleaning.read_options import ReadOptions
from ..graph import MOST_LINKS
from .graph_files import read_gml, read_xml
from .json_files import read_json
from .k7 import read_k7
from .olsr import read_txtinfo
from .table import read_table
from .workbook import ZIP, sheet_of

LOOKED_AT = 1_000_000
MOST_TRACE_ROWS = 5_000_000
# Room for a header, comments and empty lines.
MOST_TABLE_LINES = 2 * MOST_LINKS

HTTP_HEADER = re.compile(r"\s*HTTP/1\.[01] 200.*\n(.+\n)*+")
XML = re.compile(r"<(\?xml|!|(\w+:)?graphml|([\w:]++)[^<>]*+>(?s:.*)</\3>)")
K7 = re.compile(r"[^\n]*\n[\s,;]*[^\n{\[]*\bdatetime\b", re.IGNORECASE)
JSON = re.compile(r'\{\s*("|\}|$)|\[\s*[\[{\]]')
GML = re.compile(r'(\s*+(#.*|\w++\s*+("[^"]*+"|[\w.+-]++)))*+\s*+graph\s*\[')
TXTINFO = re.compile(r"^Table: (Topology|Links|Neighbors|HNA|MID|Routes)\b", re.MULTILINE)


def text_of(path: Path, options: ReadOptions) -> tuple[str, str]:
    """Return a file's name for messages, and its text. A workbook gives the sheet that is meant."""
    kind = f"a file of {options.subject.noun}s"
    if (data := read_bytes(path, kind)).startswith(ZIP):
        return sheet_of(str(path), data, options)
    return str(path), as_text(path, data, kind).replace("\r\n", "\n").replace("\r", "\n")


def read_raw_links(path: Path, options: ReadOptions) -> RawLinks:
    """Read a file of links or of flows, in any known format."""
    origin, text = text_of(path, options)
    if header := HTTP_HEADER.match(text):  # olsrd's plug-ins send one.
        text = "\n" * header[0].count("\n") + text[header.end() :]
    start = re.sub(r"\A(\s*+(#|//).*)*+\s*", "", text[:LOOKED_AT])
    suffixes = [suffix.lower() for suffix in path.suffixes[-2:]]
    if XML.match(start):
        return read_xml(origin, text, options)
    if re.match(r'"?\{', start) and K7.match(start):
        return read_k7(origin, _lines(origin, text, MOST_TRACE_ROWS), options)
    if JSON.match(start) or (".json" in suffixes and start.startswith(("{", "["))):
        return read_json(origin, text, options)
    if GML.match(start):
        return read_gml(origin, text)
    if ".k7" in suffixes:
        return read_k7(origin, _lines(origin, text, MOST_TRACE_ROWS), options)
    read = read_txtinfo if TXTINFO.search(start) else read_table
    return read(origin, _lines(origin, text, MOST_TABLE_LINES), options)


def _lines(origin: str, text: str, most: int) -> list[str]:
    if text.count("\n") > most:
        raise InputError(f"{origin} has over {most:,} lines, the limit. Take a part of it.")
    return lines_of(text)
