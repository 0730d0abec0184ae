"""The commands' options. Those that a spec can set are None unless they are given."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..simulation import defaults

NETWORK_HELP = (
    "grid, ring, random, odd-set, hubs or changing; "
    "grid:ROWSxCOLUMNS, ring:NODES or random:NODESxLINKS; "
    "or a CSV file with the columns source, target, rate and perhaps arrival."
)
AGENT_HELP = "An agent, such as ak-ucb, ak-ucb:k=4,p=0.1 or mine.py:MyAgent. Repeat it for more."
LOAD_HELP = "Traffic as a fraction of capacity."
LOAD_DEFAULT = f"the file's arrival column, or else {defaults.DEFAULT_LOAD}"
ARRIVALS_HELP = "Packets per slot at every link, in place of --load."


def _option(metavar: str, text: str, default: object = None) -> Any:
    return typer.Option(metavar=metavar, help=f"{text}  [default: {default}]" if default else text)


SpecFile = Annotated[
    Path | None, typer.Argument(metavar="SPEC.toml", help="An experiment's settings.")
]
Networks = Annotated[
    list[str] | None, _option("NAME|FILE", f"{NETWORK_HELP} Repeat it for more.", "grid")
]
Agents = Annotated[
    list[str] | None, _option("SPEC", AGENT_HELP, ", ".join(defaults.DEFAULT_AGENTS))
]
Baseline = Annotated[str | None, _option("AGENT", "Show backlogs relative to this agent's.")]
Loads = Annotated[
    str | None,
    _option("X[,X...]", LOAD_HELP, LOAD_DEFAULT),
]
Arrivals = Annotated[str | None, _option("X[,X...]", ARRIVALS_HELP)]
Slots = Annotated[str | None, _option("N", "Slots in a run.", defaults.DEFAULT_SLOTS)]
FrameLengths = Annotated[
    str | None, _option("T[,T...]", "Slots in a frame.", defaults.DEFAULT_FRAME_LENGTH)
]
Runs = Annotated[int | None, _option("N", "Runs per agent and setting.", defaults.DEFAULT_RUNS)]
Seed = Annotated[int | None, _option("N", "Sets the seeds of all runs.", "0")]
Resolution = Annotated[int | None, _option("N", "Also log every N slots within each frame.")]
Out = Annotated[Path | None, _option("DIR", "The output folder.", "this experiment's under runs/")]
Workers = Annotated[int | None, _option("N", "Processes that play at once.", "one for each core")]
Scheduler = Annotated[
    str | None, _option("ADDRESS", "Play on a Dask cluster, such as tcp://127.0.0.1:8786.")
]
Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, and all else to standard error.")
]

ScoredAgents = Annotated[list[str] | None, _option("SPEC", AGENT_HELP, "all that are built in")]
Suite = Annotated[str, _option("VERSION", "The suite's version.")]
SuiteNetworks = Annotated[
    list[str] | None, _option("NAME", "One of the suite's networks. Repeat it for more.", "all")
]
QuickSuite = Annotated[bool, typer.Option("--quick", help="Play fewer and far shorter runs.")]
SuiteRuns = Annotated[int | None, _option("N", "Runs per agent and scenario.", "the suite's")]

Experiments = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="EXPERIMENT", help="regret, frames, grid, random or ring.  [default: all]"
    ),
]
Quick = Annotated[bool, typer.Option("--quick", help="Play a reduced version, in about a minute.")]
PaperRuns = Annotated[
    int | None, _option("N", "Runs per agent and setting.", "10, and 100 on the ring")
]
PaperOut = Annotated[
    Path | None, _option("DIR", "The output folder.", "runs/paper, or runs/paper-quick")
]

TrainingNetworks = Annotated[
    list[str] | None,
    _option(
        "NAME|FILE",
        f"{NETWORK_HELP} Or varied, for ever new small random ones. Repeat it for more.",
        "grid",
    ),
]
Load = Annotated[
    float | None,
    _option("X", LOAD_HELP, LOAD_DEFAULT),
]
Arrival = Annotated[float | None, _option("X", ARRIVALS_HELP)]
Policy = Annotated[
    str,
    _option(
        "shared|mlp",
        "One small network for all links, which runs on any graph, or MlpPolicy for this graph.",
    ),
]
Steps = Annotated[str, _option("N", "Slots to learn from. Raise it to train on.")]
TrainingSeed = Annotated[int, _option("N", "Sets the result.")]
TrainingOut = Annotated[
    Path | None, _option("DIR", "The output folder.", "this training's under runs/")
]


def number(option: str, text: str | None) -> float | None:
    """Read an option's number, if it is given. ``1e6`` counts as whole."""
    if text is None:
        return None
    try:
        value = float(text)
    except ValueError:
        raise InputError(f"{option} needs a number, not {text!r}.") from None
    return int(value) if value.is_integer() else value


def numbers(option: str, text: str | None) -> list[float | None] | None:
    """Read an option's list of numbers, if it is given."""
    return None if text is None else [number(option, part) for part in text.split(",")]
