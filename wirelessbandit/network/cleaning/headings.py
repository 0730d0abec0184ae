"""What the heading of a column, or the name of an attribute, says that it holds."""

import functools
import re
import unicodedata
from typing import NamedTuple

BEFORE, AFTER = "(link|packet|pkt|frame|ping|mean|avg|average)*", "(mean|avg|01)?"
RATIO = "(rate|ratio|prob|probability|frac|fraction)?"
QUALITIES = {
    "probability": re.compile(
        f"{BEFORE}(rate|pdr|prr|psr|lq|tq|quality|reliability|prob|probability"
        f"|(success|delivery|reception){RATIO}){AFTER}"
    ),
    "etx": re.compile(f"{BEFORE}etx(cost)?{AFTER}"),
    "loss": re.compile(
        f"{BEFORE}p?(plr|per|fer|bler|(loss|lost|error|err|drop|fail|failure|outage|erasure){RATIO})"
        f"{AFTER}"
    ),
}
PERCENT = re.compile("(in)?(%|pct|percent|percentage)$")
SIDES = {
    "there": "forward|fwd|fw|ab|atob|uv|12|uplink|up|out|outgoing|source|src|tx|local"
    "|srcdst|sourcetarget",
    "back": "reverse|rev|backward|back|bwd|bw|return|ack|ba|btoa|vu|21|downlink|down|in|incoming"
    "|target|dst|dest|rx|remote|neighbou?r|dstsrc|targetsource",
}
OTHER_SPELLINGS = {"nlq": "lqback", "ilq": "lqback", "df": "pdrforward", "dr": "pdrback"}

MATRIX_CELL = "matrix cell"
EMPTY = {"", "-", "--", "x", "na", "n/a", "#n/a", "nan", "none", "null"}
"""How a cell can say that nothing was heard, besides 0."""

COST = re.compile("(link)?(cost|metric)(text)?")
VAGUE = re.compile(r"weight|cost|metric|value|\d+")
SENT = re.compile(
    "(n|num|packets|pkts)?(sent|attempts|trials|probes|packets|total|txcount|txpackets)"
)
CHANNEL = re.compile("(radio|wifi)?(channel|chan|ch|freq|frequency|band)(s|id|no|number|[mg]hz)?")
DECIBELS = re.compile("rssi|^rss$|snr|sinr|gain|signal|noise|pathloss|attenuation|dbm?$")
LABEL = re.compile(
    "(link|edge|flow|stream|demand|row)?(id|index|no|nr|number|key|name|label)?|unnamed0"
    "|(note|comment|remark)s?|description"
)
"""Columns that only name or describe a row."""
EXTRA = re.compile(
    f"{DECIBELS.pattern}|dist|length|delay|latency|rtt|jitter|time|date|bandwidth|speed|bps|bit"
    "|capacity|throughput|power|count|hyst|std|width|^[xyz][12]?$|^(lat|lon|lng)|^[tr]x$"
    "|(id|addr|address|ip|mac|name|text|colou?r)$"
)
"""Known extra columns, which say nothing of a link's success rate or its traffic."""

ARRIVAL = "(arrivals?|arrivalrate|arrivalprobability)%?"
UNIT = "(in)?([kmg]?(bps|bits?|bs|bytes?)s?|pps|[nmuμ]?s|sec|seconds|slots|%)?"
AMOUNTS = (
    {"share": "(shares?|weight|demand|traffic)%?", "packets": ARRIVAL},
    {
        "share": f"(demand|traffic|flow|offered|data|bit|sending|required)?(demand|traffic|value"
        f"|volume|amount|load|rate|bw|bandwidth|throughput|trips){UNIT}|[kmg]bps",
        "period": f"(period|interval|cycle|interarrival)(time)?{UNIT}",
    },
)
"""The headings of a flow's amount, by role. The second kind counts only without the first."""
AMOUNT = re.compile("|".join(AMOUNTS[0].values()))


class Meaning(NamedTuple):
    """What a heading says of a link's quality.

    Attributes:
        kind: A key of `QUALITIES`, or None if it names no quality.
        percent: Whether its numbers are percentages.
        side: A key of `SIDES`, if it is about one direction.
        stem: The heading without its direction, which the other direction's heading shares.
    """

    kind: str | None
    percent: bool
    side: str | None = None
    stem: str = ""


def plain(heading: object) -> str:
    """Strip a heading of its case, spacing and punctuation.

    >>> plain(" Success_Rate [%]")
    'successrate%'
    """
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", str(heading)).casefold())


@functools.lru_cache(maxsize=1024)
def meaning(heading: str) -> Meaning:
    """Read a heading.

    >>> meaning("Reverse loss (%)")
    Meaning(kind='loss', percent=True, side='back', stem='loss')
    """
    name, signs = PERCENT.subn("", plain(heading))
    name = OTHER_SPELLINGS.get(name, name).replace("linkquality", "lq")
    readings: list[tuple[str | None, str]] = [(None, name)]
    for side, words in SIDES.items() if name not in ("txrate", "rxrate") else ():  # Bit rates.
        found = re.fullmatch(f"(?:{words})(.+)", name), re.fullmatch(f"(.+?)(?:{words})", name)
        readings += [(side, each[1]) for each in found if each]
    for direction, stem in readings:
        for kind, pattern in QUALITIES.items():
            if pattern.fullmatch(stem):
                return Meaning(kind, bool(signs), direction, stem)
    return Meaning(None, bool(signs))


def names_quality(heading: str) -> bool:
    """Say whether a heading is a usual one for a link's quality, in both directions at once."""
    return meaning(heading).kind is not None and meaning(heading).side is None


def is_harmless(heading: str) -> bool:
    """Say whether a heading is that of a known extra column, which no link's rate depends on."""
    return bool(LABEL.fullmatch(plain(heading)) or EXTRA.search(plain(heading)))


def speaks_of_loss(heading: str) -> bool:
    """Say whether a heading or a title, usual or not, is about packets that do not arrive."""
    return meaning(heading).kind == "loss" or bool(
        re.search("loss(?!less|y)|lost|fail", plain(heading))
    )


def called(column: str) -> str:
    """Name a column in a message."""
    if column == MATRIX_CELL:
        return "a cell of the matrix"
    return f"column {column}" if str(column).isdecimal() else f"the {column!r:.40}"
