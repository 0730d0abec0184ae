"""Tell a file's format by its content, whatever it is called, and hand it to its reader."""

import re
from pathlib import Path

from ...errors import InputError
from ...support.text_files import lines_of, read_text
from ..graph import MOST_LINKS
from .graph_files import read_gml, read_graphml
from .json_files import read_json
from .k7 import read_k7
from .link_table import read_link_table
from .quality import QualityOptions
from .raw_links import RawLinks

LOOKED_AT = 1_000_000
MOST_TRACE_ROWS = 5_000_000
# Room for a header, comments and empty lines.
MOST_TABLE_LINES = 2 * MOST_LINKS

K7 = re.compile(r"[^\n]*\n[\s,;]*[^\n{\[]*\bdatetime\b", re.IGNORECASE)
GML = re.compile(r"^[ \t]*graph\s*\[", re.MULTILINE)
JSON = re.compile(r'\{\s*("|\}|$)|\[\s*[\[{\]]')


def read_raw_links(path: Path, quality: QualityOptions) -> RawLinks:
    """Read a network file of any known format."""
    origin = str(path)
    text = read_text(path, "a network file").replace("\r\n", "\n").replace("\r", "\n")
    start = re.sub(r"\A(\s*+(#|//).*)*+\s*", "", text[:LOOKED_AT])
    suffixes = [suffix.lower() for suffix in path.suffixes[-2:]]
    if re.match(r"<(\?xml|!|(\w+:)?graphml)", start):
        return read_graphml(origin, text)
    if re.match(r'"?\{', start) and K7.match(start):
        lines = _lines(origin, text, MOST_TRACE_ROWS)
        lines[next(n for n, line in enumerate(lines) if re.match(r'\s*"?\{', line))] = ""
        return read_k7(origin, lines, quality)
    if JSON.match(start) or (".json" in suffixes and start.startswith(("{", "["))):
        return read_json(origin, text)
    if GML.search(start):
        return read_gml(origin, text)
    if ".k7" in suffixes:
        return read_k7(origin, _lines(origin, text, MOST_TRACE_ROWS), quality)
    return read_link_table(origin, _lines(origin, text, MOST_TABLE_LINES), quality)


def _lines(origin: str, text: str, most: int) -> list[str]:
    if text.count("\n") > most:
        raise InputError(
            f"{origin} has over {most:,} lines, which is the limit. Take a part of it."
        )
    return lines_of(text)
