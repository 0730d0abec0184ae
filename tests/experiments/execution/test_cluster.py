"""A real scheduler and real workers on loopback, none of them in the client's folder."""

import contextlib
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

import wirelessbandit as wb
from tests.experiments.execution.test_pickled_agent import COMPILED, PLAIN, cell
from tests.helpers import HANG, PUPPET, is_alive, read_logs, running, started, wait_for
from tests.own_parts import Switches
from wirelessbandit.experiments.execution import cluster
from wirelessbandit.experiments.plan import run_seeds
from wirelessbandit_agents.stored_policy import PPO_FILE

pytestmark = pytest.mark.slow

DASK = Path(sys.executable).with_name("dask")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SEEDS = run_seeds(0, 8)
# Two runs may get here at the same moment, and only one can make the link.
HANG_ONCE = f"""
try:
    os.symlink(str(os.getpid()), "hung")
except FileExistsError:
    pass
else:
    {HANG}
"""


# Its schedule depends on the order in a set of names.
WALKER = """
import numpy as np
class Walker:
    def reset(self, env, seed=None):
        self.all = {f"link {n}": (n, set(ends)) for n, ends in enumerate(env.network.links)}
    def act(self, observation):
        schedule, busy = np.zeros(len(self.all)), set()
        for link, ends in map(self.all.get, set(self.all)):
            if observation["queues"][link] and not ends & busy:
                schedule[link], busy = 1, busy | ends
        return schedule
"""


def stop(process):
    """Kill a process, and a nanny's worker with it."""
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@pytest.fixture
def dask(tmp_path_factory):
    """Start a scheduler. Yield its address, its folder, and a function that starts a worker."""
    home = tmp_path_factory.mktemp("cluster")
    # With this path, Python finds no wirelessbandit. The scheduler needs none.
    (home / "bare").mkdir()
    (home / "bare/sitecustomize.py").write_text("import sys; sys.modules['wirelessbandit'] = None")
    bare = {"PYTHONPATH": str(home / "bare")}
    with contextlib.ExitStack() as stack:

        def start(*words, **variables):
            variables = os.environ | {"PYTHONPATH": str(home)} | variables
            process = subprocess.Popen(
                [DASK, *words, *LOOPBACK], cwd=home, env=variables, start_new_session=True
            )
            stack.callback(stop, process)
            return process

        def worker(*options, **variables):
            options = "--nthreads", "1", "--local-directory", home, *options
            return start("worker", address, *options, **variables)

        worker.scheduler = start(
            "scheduler", "--port", "0", "--scheduler-file", "scheduler.json", **bare
        )
        notice = home / "scheduler.json"
        wait_for(lambda: notice.exists() and notice.read_text().endswith("}"), worker.scheduler)
        address = json.loads(notice.read_text())["address"]
        yield address, home, worker


def test_a_sweep_survives_a_killed_worker_and_equals_the_local_one(workspace, dask, no_report):
    address, home, start_worker = dask
    Path("lab").mkdir()
    Path("lab/helper.py").write_text("SHARE = 0.3")
    Path("lab/mine.py").write_text("import helper" + PUPPET.replace("0.2", "helper.SHARE"))
    Path("lab/mesh.csv").write_text("source,target,rate\na,b,0.5\nb,c,0.8\nc,a,0.6\n")
    shutil.copy(PPO_FILE, "lab/policy.npz")
    agents = ["lab/mine.py:links=3", "puppet:Puppet:links=3", "ppo:path=lab/policy.npz"]
    line = " ".join(f"--agent {agent}" for agent in agents)
    line = f"compare {line} --network lab/mesh.csv --slots 2000 --frame-length 100 --runs 8"
    line += " --no-report"
    with running(f"{line} --out local") as process:
        assert process.communicate()[0]
    (home / f"on-{SEEDS[3]}").write_text(HANG_ONCE)
    (home / "puppet.py").write_text("raise ImportError('the cluster has a module of this name')")
    with running(f"{line} --out remote --scheduler {address}") as process:
        # Before any worker is up, the client's files go away.
        wait_for(Path("remote/experiment.json").exists, process)
        shutil.rmtree("lab")
        Path("puppet.py").unlink()
        workers = [start_worker("--no-nanny", "--nthreads", threads) for threads in "12"]
        wait_for((home / "hung").is_symlink, process)
        hung = psutil.Process(int((home / "hung").readlink().name))
        (victim,) = [worker for worker in workers if worker.pid == hung.ppid()]
        victim.kill()
        _, err = process.communicate(timeout=300)
    assert (process.returncode, "Waiting for a worker" in err) == (0, True), err
    assert not is_alive(hung.pid)
    assert [seed for seed, _ in started(home)].count(SEEDS[3]) >= 3
    for name in ("results.csv", "results.json"):
        assert Path("remote", name).read_text() == Path("local", name).read_text()
    local, remote = (
        [
            [(each.step, each.value) for each in read_logs(path).Scalars("regret/raw")]
            for path in sorted(Path(out).glob("tensorboard/*/seed-*"))
        ]
        for out in ("local", "remote")
    )
    assert (len(remote), remote) == (24, local)


def test_classes_from_a_cell_play_on_the_cluster_as_they_do_here(workspace, dask, no_report):
    address, _, start_worker = dask
    start_worker("--no-nanny")
    agents = [cell(PLAIN)(p=0.1), cell(COMPILED, "LongestQueueFirst")]
    settings = {"agents": agents, "slots": 300, "frame_lengths": 100, "runs": 2}
    remote = wb.compare(scheduler=address, out="remote", **settings)
    assert remote.to_frame().equals(wb.compare(workers=1, out="local", **settings).to_frame())


def test_a_failure_is_reported_ctrl_c_frees_the_workers_and_a_lost_scheduler_ends_it(
    workspace, dask
):
    address, home, start_worker = dask
    start_worker("--no-nanny")
    line = f"compare --agent puppet.py --slots 300 --runs 3 --scheduler {address}"
    (home / f"on-{SEEDS[0]}").write_text("os._exit(5)")
    (home / f"on-{SEEDS[2]}").write_text(HANG)
    with running(line) as process:
        wait_for(lambda: len(started(home)) == 3 and list(Path().rglob("seed-*.json")), process)
        os.killpg(process.pid, signal.SIGINT)
        _, err = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in err) == (130, False)
    assert "puppet.py failed: Its process ended with status 5" in err
    wait_for(lambda: not is_alive(started(home)[-1][1]))
    with running(line) as process:
        wait_for(lambda: len(started(home)) == 5, process)
        start_worker.scheduler.kill()
        _, err = process.communicate(timeout=120)
    assert (process.returncode, "Traceback" in err) == (1, False), err
    assert "the connection was lost. The finished runs are kept" in err
    assert list(wb.load_results("runs/grid").result().runs) == [SEEDS[1]]


def test_the_manuals_worker_walks_a_set_as_a_local_one_does(
    workspace, dask, no_report, monkeypatch
):
    address, _, start_worker = dask
    start_worker()
    Path("walker.py").write_text(WALKER)
    settings = {"agents": "walker.py", "slots": 2000, "runs": 1}
    found = [
        wb.compare(out="local", **settings),
        wb.compare(out="far", scheduler=address, **settings),
    ]
    monkeypatch.setenv("PYTHONHASHSEED", "5")
    found.append(wb.compare(out="other", **settings))
    assert len({each.result().figure("mean_backlog").mean for each in found}) == 1


@pytest.mark.parametrize(
    ("start_up", "cause"),
    [
        ("import sys; sys.modules['wirelessbandit'] = None", "cannot import wirelessbandit"),
        ("import wirelessbandit; wirelessbandit.__version__ = '0.0.1'", "has wirelessbandit 0.0.1"),
    ],
    ids=["missing", "older"],
)
def test_a_worker_without_this_version_is_named_and_lives_on(workspace, dask, start_up, cause):
    address, _, start_worker = dask
    Path("sitecustomize.py").write_text(start_up)
    worker = start_worker("--no-nanny", PYTHONPATH=str(workspace))
    with running(
        f"compare --agent puppet.py --slots 100 --runs 1 --scheduler {address}"
    ) as process:
        _, err = process.communicate(timeout=120)
    assert (process.returncode, "Traceback" in err, worker.poll()) == (1, False, None), err
    assert re.search(rf"the worker tcp://127.0.0.1:\d+ {cause}.* the same command resumes", err)


def test_an_address_without_a_scheduler_is_bad_input(workspace, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        for address in (f"127.0.0.1:{reserved.getsockname()[1]}", "nonsense://"):
            with pytest.raises(wb.InputError, match="cannot reach a Dask scheduler"):
                wb.compare(scheduler=address)
    assert not Path("runs").exists()


def test_a_users_parts_reach_workers_that_lack_their_files(workspace, dask, no_report):
    address, _, start_worker = dask
    Path("late.py").write_text("GAIN = 0.8")
    Path("mine.py").write_text(
        "def fading(means, slots, rng):\n"
        "    import late\n"
        "    return rng.random((slots, len(means))) < late.GAIN * means"
    )
    np.save("bursts.npy", np.random.default_rng(0).random((2000, 24)) < 0.05)
    own = {"channel": "mine.py:fading", "arrival_process": "recorded:path=bursts.npy"}
    own |= {"measures": {"n": Switches()}, "agents": "gmm", "slots": 2000, "runs": 2}
    start_worker("--no-nanny")
    there, here = (
        wb.compare(scheduler=address, out="a", **own),
        wb.compare(out="b", workers=1, **own),
    )
    assert there.to_frame().equals(here.to_frame())
    assert there.to_frame()["n"].nunique() == 2
