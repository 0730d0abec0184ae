"""The commands and their options."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from .. import __version__
from ..errors import InputError
from ..simulation.defaults import DEFAULT_FRAME_LENGTH, DEFAULT_LOAD, DEFAULT_SLOTS
from .output import note

DEFAULT_AGENTS = ("ak-ucb", "dak-ucb", "ucb-gmm", "mwm")
NETWORK_HELP = (
    "grid, ring or random; grid:ROWSxCOLUMNS, ring:NODES or random:NODESxLINKS; "
    "or a CSV file with the columns source, target, rate and perhaps arrival."
)

Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, and all else to standard error.")
]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def main() -> None:
    """Run the command line. Bad input ends it with one message and status 2."""
    # A console script, unlike `python -m`, would not find a user's agent in the working directory.
    sys.path.append(str(Path.cwd()))
    warnings.showwarning = lambda message, *_, **__: note(f"Note: {message}")
    try:
        app(prog_name="wirelessbandit")
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(2)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"wirelessbandit {__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Learn to schedule a multi-hop wireless network whose link rates are unknown."""


@app.command()
def compare(
    network: Annotated[str, typer.Option(metavar="NAME|FILE", help=NETWORK_HELP)] = "grid",
    agent: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SPEC",
            help="An agent, such as ak-ucb, ak-ucb:k=4,p=0.1 or mine.py:MyAgent. Repeat it for "
            f"more.  [default: {', '.join(DEFAULT_AGENTS)}]",
        ),
    ] = None,
    load: Annotated[
        str | None,
        typer.Option(
            metavar="X[,X...]",
            help="Traffic as a fraction of capacity.  "
            f"[default: the file's arrival column, or else {DEFAULT_LOAD}]",
        ),
    ] = None,
    arrivals: Annotated[
        str | None,
        typer.Option(
            metavar="X[,X...]", help="Packets per slot at every link, in place of --load."
        ),
    ] = None,
    slots: Annotated[str, typer.Option(metavar="N", help="Slots in a run.")] = str(DEFAULT_SLOTS),
    frame_length: Annotated[str, typer.Option(metavar="T[,T...]", help="Slots in a frame.")] = str(
        DEFAULT_FRAME_LENGTH
    ),
    runs: Annotated[int, typer.Option(metavar="N", help="Runs per agent and setting.")] = 5,
    seed: Annotated[int, typer.Option(metavar="N", help="Sets the seeds of all runs.")] = 0,
    resolution: Annotated[
        int | None,
        typer.Option(metavar="N", help="Also log every N slots within each frame."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The output folder.  [default: a new one under runs/]"),
    ] = None,
    as_json: Json = False,
) -> None:
    """Compare agents on the same arrivals and the same channel."""
    from .compare import run_comparison

    run_comparison(
        out,
        as_json,
        network=network,
        agents=agent or DEFAULT_AGENTS,
        loads=_numbers("--load", load),
        arrivals=_numbers("--arrivals", arrivals),
        frame_lengths=_numbers("--frame-length", frame_length),
        slots=_number("--slots", slots),
        runs=runs,
        seed=seed,
        resolution=resolution,
    )


@app.command()
def inspect(
    network: Annotated[str, typer.Argument(metavar="NAME|FILE", help=NETWORK_HELP)],
    as_json: Json = False,
) -> None:
    """Show a network's size, its capacity and its bottleneck."""
    from .inspect import show_network

    show_network(network, as_json)


@app.command()
def agents() -> None:
    """List the installed agents."""
    from .agents import show_agents

    show_agents()


def _number(option: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise InputError(f"{option} needs a number, not {text!r}.") from None
    return int(value) if value.is_integer() else value


def _numbers(option: str, text: str | None) -> list[float]:
    return [] if text is None else [_number(option, part) for part in text.split(",")]
