"""Real processes, really stopped. Whatever happens, the same command ends with the same numbers."""

import errno
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import (
    COMMAND,
    HANG,
    PUPPET,
    contents,
    is_alive,
    read_logs,
    running,
    started,
    wait_for,
)
from wirelessbandit.experiments.plan import run_seeds

LINE = (
    "compare --agent puppet.py --agent ak-ucb --slots 3000 --frame-length 100 --runs 4 --workers 2"
    " --no-report"
)
SEEDS = run_seeds(0, 4)
OUT = Path("runs/grid")

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_report")]


def numbers(folder):
    """Read the tables, and the backlog in each TensorBoard run."""
    logs = {
        path.relative_to(folder): [
            (each.step, each.value) for each in read_logs(path).Scalars("backlog/total")
        ]
        for path in folder.glob("tensorboard/*/seed-*")
    }
    return (folder / "results.csv").read_text(), (folder / "results.json").read_text(), logs


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "puppet.py").write_text(PUPPET)
    subprocess.run([COMMAND, *LINE.split(), "--workers", "1"], cwd=folder, check=True)
    return numbers(folder / OUT)


@pytest.mark.parametrize("how", ["ctrl-c", "kill -9"])
@pytest.mark.usefixtures("no_workers")  # Only for the commands that `cli` runs.
def test_a_stopped_sweep_keeps_others_out_leaves_no_process_and_resumes(cli, unbroken, how):
    for seed in SEEDS[2:]:
        Path(f"on-{seed}").write_text(HANG)
    with running(LINE) as process:
        # Both workers hang, each in a run that has begun its log.
        wait_for(lambda: len(started()) == 4 and len(list(OUT.glob("*/*/*/events*"))) == 7, process)
        wait_for(lambda: len(list(OUT.glob("runs/*/*/seed-*.json"))) == 5, process)
        before = contents(OUT)
        for line in (LINE, f"report {OUT}"):
            status, _, err = cli(line)
            assert (status, "another process is writing to runs/grid" in err) == (2, True)
        assert contents(OUT) == before
        if how == "ctrl-c":
            os.killpg(process.pid, signal.SIGINT)
        else:
            process.kill()
        _, err = process.communicate(timeout=60)
    assert "Traceback" not in err
    if how == "ctrl-c":
        assert (process.returncode, "the same command resumes" in err) == (130, True)
    wait_for(lambda: not any(is_alive(pid) for _, pid in started()))
    for path in [Path("started"), *Path().glob("on-*")]:
        path.unlink()
    assert cli(LINE).status == 0
    assert {seed for seed, _ in started()} == set(SEEDS[2:])
    assert numbers(OUT) == unbroken


def test_ctrl_c_stops_it_inside_a_compiled_frame_that_would_never_end(workspace):
    with running("compare --agent mwm --slots 1e12 --frame-length 1e12") as process:
        wait_for(lambda: list(OUT.glob("tensorboard/*/*/events*")), process)
        process.send_signal(signal.SIGINT)
        _, err = process.communicate(timeout=60)
    assert (process.returncode, "Stopped" in err, "Traceback" in err) == (130, True, False)


def test_a_ctrl_c_that_python_drops_still_ends_the_command():
    script = """
import signal, time
from wirelessbandit.cli.interrupt import ended_by_ctrl_c
class Finalizer:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
with ended_by_ctrl_c():
    Finalizer()
    time.sleep(60)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert (done.returncode, b"Exception ignored" in done.stderr) == (130, True)


def test_a_disk_that_fills_up_under_a_run_leaves_no_half_file(
    cli, unbroken, no_workers, monkeypatch
):
    room, fsync = iter(range(5)), os.fsync

    def full_after_five_files(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_after_five_files)
        status, _, err = cli(LINE)
    assert (status, "No space left on device. The finished runs are kept" in err) == (1, True)
    assert [path.suffix for path in contents(OUT / "runs")] == [".json"] * 3
    assert "which has 3 runs" in cli(LINE).err
    assert numbers(OUT) == unbroken


@pytest.mark.filterwarnings("default:results.csv is out of date")
def test_a_table_that_is_open_in_excel_costs_no_result(cli, unbroken, no_workers, monkeypatch):
    assert cli(LINE.replace("--runs 4", "--runs 2")).status == 0
    before, replace = (OUT / "results.csv").read_text(), Path.replace

    def as_on_windows(draft, path):
        if path.name == "results.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, path)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        status, _, err = cli(LINE)
    assert (status, "results.csv is out of date" in err, "Excel, close it" in err) == (
        0,
        True,
        True,
    )
    assert numbers(OUT)[:2] == (before, unbroken[1])
    assert ("Playing" in cli(LINE).err, numbers(OUT)) == (False, unbroken)


def test_accented_names_play_in_an_ascii_locale_and_open_in_any_other(cli, workspace):
    spec = 'name = "Köln"\nnetworks = "Süd.csv"\nagents = [{name = "gierig-ü", agent = "gmm"}]\n'
    (workspace / "spec.toml").write_text(spec + "slots = 100\nruns = 1\n", "utf-8")
    (workspace / "Süd.csv").write_text("source,target,rate\nä,ö,0.5\n", "utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run([COMMAND, "compare", "spec.toml"], env=ascii_only, capture_output=True)
    assert (done.returncode, "runs/Köln/report.html" in done.stdout.decode()) == (0, True)
    assert "which has 1 run" in cli("compare spec.toml").err


def test_a_log_that_the_system_cuts_short_is_written_anew(cli, unbroken, no_workers):
    done = subprocess.run(
        [COMMAND, *LINE.split()],
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "tfevents.wirelessbandit: File too large" in done.stderr
    assert cli(LINE).status == 0
    assert numbers(OUT) == unbroken
