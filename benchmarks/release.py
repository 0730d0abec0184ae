"""This code beside the first release, which is taken from the git history."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from processes import python
from ratios import Ratio, side_by_side

RELEASE = "5f0de43"
TIME_A_SLOT = """
import sys, timeit, gymnasium as gym, wirelessbandit as wb
env, agent = gym.make("WirelessBandit-v0", slots=int(sys.argv[2])), wb.make_agent(sys.argv[1])
times = timeit.repeat(lambda: list(wb.play(env, agent, seed=0)), "gc.enable()", number=1, repeat=4)
print(min(times) / env.unwrapped.slots * 1e6)
"""


@contextlib.contextmanager
def unpacked(brief: bool) -> Iterator[str]:
    """Yield a ``PYTHONPATH`` for the release. To be ``brief``, this code stands in for it."""
    with tempfile.TemporaryDirectory() as folder:
        if not brief:
            command = ["git", "archive", RELEASE, "wirelessbandit", "agents"]
            archive = subprocess.check_output(command, cwd=Path(__file__).parents[1])
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
            Path(folder, "agents").rename(Path(folder, "wirelessbandit_agents"))
        yield folder


def release(brief: bool) -> Iterator[Ratio]:
    """A slot of the paper's learners through `wb.play`, with all of its defaults."""
    names = ["ak-ucb"] if brief else ["ak-ucb", "dak-ucb", "ucb-gmm"]
    with unpacked(brief) as old:
        yield from (_slot_ratio(name, old, brief) for name in names)


def _slot_ratio(name: str, old: str, brief: bool) -> Ratio:
    def slot(path: str) -> float:
        command = [sys.executable, "-P", "-c", TIME_A_SLOT, name, str(10 if brief else 10**6)]
        return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}))

    title = f"a slot of {name}, the same in {RELEASE}"
    return side_by_side(title, lambda: slot(""), lambda: slot(old), 1 if brief else 5, 1.1)


def paper(brief: bool) -> Iterator[Ratio]:
    """The full `reproduce`, once everything is compiled. Both must give the same backlogs."""

    def reproduce(out: Path, path: str) -> float:
        command = "-m", "wirelessbandit", "reproduce"
        if not brief:
            python(*command, "--quick", PYTHONPATH=path)  # Compiles.
        size = ["ring", "--runs=2"] if brief else []
        return python(*command, *size, f"--out={out}", PYTHONPATH=path).seconds

    with unpacked(brief) as old, tempfile.TemporaryDirectory() as folder:
        now, then = Path(folder, "now"), Path(folder, "then")
        title = f"reproduce, the same in {RELEASE}"
        yield side_by_side(
            title, lambda: reproduce(now, ""), lambda: reproduce(then, old), 1, 0.6, "s"
        )
        if _backlogs(now) != _backlogs(then):
            raise RuntimeError(f"the runs of reproduce differ from those in {RELEASE}.")


def _backlogs(folder: Path) -> list[list[float]]:
    tables = sorted(folder.glob("*/results.csv"))
    return [pd.read_csv(table)["mean_backlog"].tolist() for table in tables]
