"""Whole commands: a sweep on two cores, memory over a long run, `--help`, and the first start."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import NamedTuple

from ratios import Ratio, side_by_side

# A child's peak memory starts from its parent's, so a small process stands between us and it.
WITH_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
FIRST_PLAY = """
import sys, gymnasium as gym, wirelessbandit as wb
from wirelessbandit.support import jit
if sys.argv[1:]:
    jit.add_twin = lambda *_: None
for name in ("ak-ucb", "mwm"):
    next(wb.play(gym.make("WirelessBandit-v0"), wb.make_agent(name)))
"""
PAPERS_AGENTS = [f"--agent={name}" for name in ("ak-ucb", "dak-ucb", "ucb-gmm", "mwm")]


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # of the largest process


def python(*arguments: str, cores: int | None = None, **variables: str) -> Cost:
    """Run Python in an empty folder, on so many cores."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        ended = subprocess.run(
            [sys.executable, "-S", "-c", WITH_PEAK, sys.executable, *arguments],
            cwd=folder,
            env=os.environ | variables,
            capture_output=True,
            text=True,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        seconds = time.perf_counter() - start
    if ended.returncode:
        raise RuntimeError(f"python {' '.join(arguments)} failed:\n{ended.stderr}")
    return Cost(seconds, int(ended.stdout) * 1024 / 1e6)


def compare(*options: str, cores: int | None = None, **variables: str) -> Cost:
    return python("-m", "wirelessbandit", "compare", *options, cores=cores, **variables)


def sweep(brief: bool) -> Iterator[Ratio]:
    """The whole command counts: starting the workers, the logs, and drawing the report."""
    size = ["--agent=mwm", "--slots=10", "--runs=1", "--no-report"]
    if not brief:
        compare(*PAPERS_AGENTS, "--slots=1", "--runs=1")  # Compiles.
        size = [*PAPERS_AGENTS, "--load=0.7,0.9", "--runs=40"]
    yield side_by_side(
        "a sweep on two cores, on one",
        lambda: compare(*size, cores=2).seconds,
        lambda: compare(*size, cores=1).seconds,
        rounds=1,
        most=1 / 1.8,
        unit="s",
    )


def memory(brief: bool) -> Iterator[Ratio]:
    """The peak of `compare`, with its logs and its report."""
    long, short = (10**4, 10**2) if brief else (10**8, 10**6)
    one_run = ["--agent=ak-ucb", "--runs=1", *["--no-report"] * brief]
    if not brief:
        compare(*one_run, "--slots=1")  # Compiles.
    yield side_by_side(
        f"peak memory at {long:,} slots, at {short:,}",
        lambda: compare(*one_run, f"--slots={long}").megabytes,
        lambda: compare(*one_run, f"--slots={short}").megabytes,
        rounds=1,
        most=1.2,
        unit="MB",
    )


def start(brief: bool) -> Iterator[Ratio]:
    """The help, and the default `compare` before anything has been compiled."""
    rounds = range(1 if brief else 9)
    seconds = statistics.median(python("-m", "wirelessbandit", "--help").seconds for _ in rounds)
    yield Ratio("--help, the limit", seconds, 0.5, seconds / 0.5, 1, "s")
    if not brief:
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (compare(NUMBA_CACHE_DIR=cache).seconds for _ in range(2))
        yield Ratio("compare with an empty cache, a full one", cold, warm, cold / warm, 1.5, "s")
        title = "compiling two agents, without inner kernels"
        yield side_by_side(title, _first_play, lambda: _first_play("without"), 1, 0.8, "s")


def _first_play(*arguments: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return python("-c", FIRST_PLAY, *arguments, NUMBA_CACHE_DIR=cache).seconds
