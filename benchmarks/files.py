"""Reading a file of a million links, per link, beside one of a tenth of that size."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from processes import python
from ratios import Ratio

LOAD = "import sys, wirelessbandit.network.loading as files; files.load_instance(sys.argv[1])"
# Each format's start, its link, what separates two links, and its end.
FORMATS = {
    "csv": ("source,target,rate\n", "n{u},n{v},{rate}", "\n", "\n"),
    "NetJSON": (
        '{"type": "NetworkGraph", "metric": "etx", "links": [',
        '{{"source": "n{u}", "target": "n{v}", "cost": {etx:.3f}}}',
        ",\n",
        "]}",
    ),
    "GraphML": (
        '<graphml><key id="r" for="edge" attr.name="rate" attr.type="double"/><graph>',
        '<edge source="n{u}" target="n{v}"><data key="r">{rate}</data></edge>',
        "\n",
        "</graph></graphml>",
    ),
}


def files(brief: bool) -> Iterator[Ratio]:
    """Each reading is a process, less one that reads a file of one link."""
    sizes = (1, 2_000, 20_000) if brief else (1, 100_000, 1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        for name in list(FORMATS)[:1] if brief else FORMATS:
            idle, small, large = (python("-c", LOAD, _write(folder, name, size)) for size in sizes)
            for what, unit, scale in (("seconds", "us", 1e6), ("megabytes", "kB", 1e3)):
                costs = [
                    scale * max(getattr(run, what) - getattr(idle, what), 1e-3) / size
                    for run, size in ((large, sizes[2]), (small, sizes[1]))
                ]
                title = f"a link of {name} among {sizes[2]:,}, among {sizes[1]:,}"
                yield Ratio(title, costs[0], costs[1], costs[0] / costs[1], 2, unit)


def _write(folder: str, name: str, links: int) -> str:
    start, link, separator, end = FORMATS[name]
    rates = ((n, (250 + n * 7 % 750) / 1000) for n in range(links))
    rows = (link.format(u=n // 2, v=n // 2 + 1 + n % 2, rate=r, etx=1 / r) for n, r in rates)
    path = Path(folder, "network")
    path.write_text(start + separator.join(rows) + end)
    return str(path)
