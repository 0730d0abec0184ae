import contextlib
import gc
import os
import pickle
import runpy
import sys
import warnings
from typing import NamedTuple

# Before numba is imported. Subprocesses inherit it, and so share the tests' compiled kernels.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
os.environ.setdefault("NUMBA_OPT", "1")  # It compiles sooner. test_wheel.py has numba's defaults.
# Each core has its own tests, so a library's further threads would only wait.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from wirelessbandit.support.defaults import COLLECT_AFTER

gc.set_threshold(COLLECT_AFTER)  # As the command line and the workers do.

# No deadline: a first example may have to compile.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The wheel has a cache of its own. While one core fills that, the other can fill ours."""
    items.sort(key=lambda item: item.path.name != "test_wheel.py")


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """An empty working directory, but for the agent in `puppet.py`."""
    from tests.helpers import PUPPET

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "puppet.py").write_text(PUPPET)
    return tmp_path


@pytest.fixture
def no_report(monkeypatch):
    """Skip the drawing, which takes longer than a small experiment."""
    monkeypatch.setattr("wirelessbandit.workflows._report", lambda results: None)


@pytest.fixture
def no_pixels(monkeypatch):
    """Make the report and its figures, but save them as empty files, which takes far less time."""
    monkeypatch.setattr("wirelessbandit.report.page.rendered", lambda _: {"png": b"", "pdf": b""})


@pytest.fixture
def no_loops(monkeypatch):
    """Play step by step. For a short run, that is quicker than compiling a loop of its own."""
    monkeypatch.setattr("wirelessbandit.playing.loop.runs_compiled", lambda env, agent: False)


@pytest.fixture
def no_workers(monkeypatch, tmp_path_factory):
    """Do the workers' tasks in this process. Their start takes longer than a small experiment."""
    from wirelessbandit.experiments.execution import import_isolation, pool, worker

    def do(self, tasks):
        here = import_isolation.IsolatedLoader(tmp_path_factory.mktemp("scratch"))
        for index, task in enumerate(tasks):
            said = []
            with contextlib.redirect_stdout(sys.stderr):
                worker.perform(pickle.dumps(task), here, said.append)
            yield from ((index, message) for message in said)

    monkeypatch.setattr(pool.LocalPool, "do", do)


@pytest.fixture
def script(workspace, no_pixels, no_workers, monkeypatch, capfd):
    """Run a user's script in this process, which saves the imports. Return what it prints."""
    from matplotlib import pyplot

    monkeypatch.setattr("wirelessbandit.experiments.plan.READINGS_OF_FEW_FRAMES", 20)

    def run(path, *arguments):
        monkeypatch.setattr(sys, "argv", [str(path), *map(str, arguments)])
        with warnings.catch_warnings(record=True, action="default"):
            runpy.run_path(str(path), run_name="__main__")
        return capfd.readouterr().out

    yield run
    pyplot.close("all")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(workspace, monkeypatch, capfd):
    """Run a command line in the workspace."""
    from wirelessbandit.cli import main

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["wirelessbandit", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Outcome(ended.value.code, *capfd.readouterr())

    return run
