"""``wirelessbandit compare``."""

import contextlib
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any

from ..experiments.folder import OutputFolder, results_document
from ..experiments.plan import Plan, make_plan
from ..experiments.results import Result, by_scenario
from ..experiments.runner import run_plan
from ..jit import on_first_compilation
from ..report.plots import comparison_figure
from .output import note, print_json, print_table, with_interval
from .progress import show_progress

COLUMNS = {
    "mean\nbacklog": "mean_backlog",
    "final\nbacklog": "final_backlog",
    "throughput": "throughput",
    "delay": "mean_delay",
    "regret": "regret",
}


def run_comparison(out: Path | None, as_json: bool, **settings: Any) -> None:
    """Plan, run, save and print a comparison. ``settings`` are those of `make_plan`."""
    # Whatever a user's agent prints must not get into the JSON either.
    with contextlib.redirect_stdout(sys.stderr) if as_json else contextlib.nullcontext():
        if out is not None:
            OutputFolder(out).check_free()
        with on_first_compilation(lambda: note("Compiling. Later starts will skip this.")):
            plan = make_plan(**settings)
        name = plan.scenarios[0].instance.name
        folder = OutputFolder(out) if out is not None else OutputFolder.unused(Path("runs"), name)
        folder.claim()
        results = _run(plan, folder)
        document = results_document(plan, results)
        _print_tables(plan, results)
        folder.save_results(document)
        comparison_figure(results).savefig(folder.picture)
        print(f"\nPicture: {folder.picture}\nNumbers: {folder.results}")
        print(f"Curves:  {_tensorboard_command(folder)}")
    if as_json:
        print_json(document)


def _run(plan: Plan, folder: OutputFolder) -> list[Result]:
    runs, slots = len(plan.cases) * len(plan.seeds), plan.scenarios[0].slots
    note(f"Playing {_count(runs, 'run')} of {_count(slots, 'slot')}.")
    note(f"Watch live: {_tensorboard_command(folder)}")
    try:
        with show_progress(plan.slots) as advance:
            return run_plan(plan, folder.log_dirs(plan), advance)
    except KeyboardInterrupt:
        note(f"Stopped. The logs so far are in {folder.logs}.")
        raise


def _print_tables(plan: Plan, results: list[Result]) -> None:
    for scenario, group in by_scenario(results).items():
        print(f"\n{scenario.title()}\n")
        rows = [
            [result.case.label, *(with_interval(*result.figure(name)) for name in COLUMNS.values())]
            for result in group
        ]
        print_table(["agent", *COLUMNS], rows, numeric=True)
    if len(plan.seeds) > 1:
        print(f"\nMeans of {len(plan.seeds)} runs, with 95% intervals.")
    else:
        print("\nOne run, so there are no intervals.")
    print("Backlog is in packets, throughput in packets a slot, and delay in slots.")
    print("Regret is per frame, divided by r*, with the queues of the frame's start.")
    if any(case.oracle for case in plan.cases):
        print("An oracle knows the true rates.")


def _tensorboard_command(folder: OutputFolder) -> str:
    """Spell the command so that it works even if the virtual environment is not activated."""
    program = Path(sys.executable).with_name("tensorboard")
    if shutil.which("tensorboard") == str(program) or not program.exists():
        program = Path("tensorboard")
    elif program.is_relative_to(Path.cwd()):
        program = program.relative_to(Path.cwd())
    return shlex.join([str(program), "--logdir", str(folder.logs)])


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
