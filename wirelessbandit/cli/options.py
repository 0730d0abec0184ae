"""The commands' options. Those that a spec can set are None unless they are given."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..support import defaults
from ..support.number_parsing import from_percent

NETWORK_HELP = (
    "grid, ring, random, odd-set, hubs or changing; "
    "grid:ROWSxCOLUMNS, ring:NODES or random:NODESxLINKS; "
    "or a file: a link table, an edge list, GraphML, GML, JSON or a k7 trace."
)
AGENT_HELP = "An agent, such as ak-ucb, ak-ucb:k=4,p=0.1 or mine.py:MyAgent. Repeat it for more."
LOAD_HELP = "Traffic as a fraction of capacity."
LOAD_DEFAULT = f"the file's arrival column, or else {defaults.DEFAULT_LOAD}"
ARRIVALS_HELP = "Packets per slot at every link, in place of --load."


def option(metavar: str, text: str, default: object = None) -> Any:
    return typer.Option(metavar=metavar, help=f"{text}  [default: {default}]" if default else text)


SpecFile = Annotated[
    Path | None, typer.Argument(metavar="SPEC.toml", help="An experiment's settings.")
]
Networks = Annotated[
    list[str] | None, option("NAME|FILE", f"{NETWORK_HELP} Repeat it for more.", "grid")
]
Agents = Annotated[list[str] | None, option("SPEC", AGENT_HELP, ", ".join(defaults.DEFAULT_AGENTS))]
Baseline = Annotated[str | None, option("AGENT", "Show backlogs relative to this agent's.")]
Loads = Annotated[
    str | None,
    option("X[,X...]", LOAD_HELP, LOAD_DEFAULT),
]
Arrivals = Annotated[str | None, option("X[,X...]", ARRIVALS_HELP)]
Slots = Annotated[str | None, option("N", "Slots in a run.", defaults.DEFAULT_SLOTS)]
FrameLengths = Annotated[
    str | None, option("T[,T...]", "Slots in a frame.", defaults.DEFAULT_FRAME_LENGTH)
]
Runs = Annotated[int | None, option("N", "Runs per agent and setting.", defaults.DEFAULT_RUNS)]
Seed = Annotated[int | None, option("N", "Sets the seeds of all runs.", "0")]
Resolution = Annotated[int | None, option("N", "Also log every N slots within each frame.")]
Regret = Annotated[
    bool | None,
    typer.Option(
        "--regret/--no-regret",
        help="Regret needs an exact schedule for each frame.  [default: measured]",
        show_default=False,
    ),
]
Out = Annotated[Path | None, option("DIR", "The output folder.", "this experiment's under runs/")]
Workers = Annotated[int | None, option("N", "Processes that play at once.", "one for each core")]
Scheduler = Annotated[
    str | None, option("ADDRESS", "Play on a Dask cluster, such as tcp://127.0.0.1:8786.")
]
Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, and all else to standard error.")
]

Picture = Annotated[
    Path | None,
    option(
        "FILE", "Where to draw it, as .png or .pdf.", "runs/networks/NAME.png; none with --json"
    ),
]
Csv = Annotated[Path | None, option("FILE", "Write its links out as a clean CSV file.")]

ScoredAgents = Annotated[list[str] | None, option("SPEC", AGENT_HELP, "all that are built in")]
Suite = Annotated[str, option("VERSION", "The suite's version.")]
SuiteNetworks = Annotated[
    list[str] | None, option("NAME", "One of the suite's networks. Repeat it for more.", "all")
]
QuickSuite = Annotated[bool, typer.Option("--quick", help="Play fewer and far shorter runs.")]
SuiteRuns = Annotated[int | None, option("N", "Runs per agent and scenario.", "the suite's")]

Experiments = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="EXPERIMENT", help="regret, frames, grid, random or ring.  [default: all]"
    ),
]
Quick = Annotated[bool, typer.Option("--quick", help="Play a reduced version.")]
PaperRuns = Annotated[
    int | None, option("N", "Runs per agent and setting.", "10, and 100 on the ring")
]
PaperOut = Annotated[
    Path | None, option("DIR", "The output folder.", "runs/paper, or runs/paper-quick")
]

TrainingNetworks = Annotated[
    list[str] | None,
    option(
        "NAME|FILE",
        f"{NETWORK_HELP} Or varied, for ever new small random ones. Repeat it for more.",
        "grid",
    ),
]
Load = Annotated[
    str | None,
    option("X", LOAD_HELP, LOAD_DEFAULT),
]
Arrival = Annotated[str | None, option("X", ARRIVALS_HELP)]
Policy = Annotated[
    str,
    option(
        "shared|mlp",
        "One small network for all links, which runs on any graph, or MlpPolicy for this graph.",
    ),
]
Steps = Annotated[str, option("N", "Slots to learn from. Raise it to train on.")]
TrainingSeed = Annotated[int, option("N", "Sets the result.")]
TrainingOut = Annotated[
    Path | None, option("DIR", "The output folder.", "this training's under runs/")
]


def number(name: str, text: str | None) -> float | None:
    """Read an option's number, if it is given. ``1e6`` counts as whole."""
    if text is None:
        return None
    try:
        value = from_percent(float(text[:-1])) if text.endswith("%") else float(text)
    except ValueError:
        raise InputError(f"{name} needs a number, not {text!r}.") from None
    return int(value) if value.is_integer() else value


def numbers(name: str, text: str | None) -> list[float | None] | None:
    """Read an option's list of numbers, if it is given."""
    return None if text is None else [number(name, part) for part in text.split(",")]
