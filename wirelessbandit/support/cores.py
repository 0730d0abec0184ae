"""The cores that a process may use, and threads on which kernels run at the same time."""

import functools
import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

THREADS_VARIABLE = "NUMBA_NUM_THREADS"


def available_cores() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_threads() -> int:
    """Return what numba's variable asks for, or else one for each core.

    A child process gets one, because its siblings usually take the other cores.
    """
    if (asked := os.environ.get(THREADS_VARIABLE, "")).isdecimal():
        return max(1, int(asked))
    return 1 if multiprocessing.parent_process() else available_cores()


def run_together(calls: Sequence[Callable[[], None]]) -> None:
    """Make the first call in this thread, and each other in its own. Wait for all of them."""
    others = [_helpers(os.getpid()).submit(call) for call in calls[1:]]
    try:
        calls[0]()
    except BaseException:  # Even after Ctrl-C, none may go on writing.
        wait(others)
        raise
    for other in others:
        other.result()


@functools.cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """A fork has none of its parent's threads, so each process needs a pool of its own."""
    return ThreadPoolExecutor(available_cores(), "wirelessbandit")
