import dataclasses
import os
import sys
from pathlib import Path

import markupsafe._speedups
import pytest

import wirelessbandit as wb
from tests.helpers import PUPPET, ROOT, frames_of, is_alive, python, started, wait_for
from wirelessbandit.experiments.execution.agent_code import read_code
from wirelessbandit.experiments.execution.import_isolation import IsolatedLoader
from wirelessbandit.experiments.plan import run_seeds

SMALL = {"frame_lengths": 100, "slots": 300, "runs": 3, "out": "out", "workers": 2, "quiet": True}
SEEDS = run_seeds(0, 6)

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("workspace", "no_report")]


def test_each_run_is_play_on_its_seed(capfd):
    found = wb.compare(agents=["ak-ucb", "mwm"], initial_queues=3, **SMALL)
    for result in found.results:
        assert result.values("final_backlog") == [
            frames_of(result.agent, seed, frame_length=100, slots=300, initial_queues=3)[-1].backlog
            for seed in found.seeds
        ]
    assert capfd.readouterr() == ("", "")


def test_plain_agents_are_under_way_on_every_core_at_once(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0, 1, 2}, raising=False)
    meet = "for _ in range(3000): len(open('started').readlines()) < 3 and time.sleep(0.02)"
    for seed in SEEDS:
        Path(f"on-{seed}").write_text(meet)
    wb.compare(agents="puppet.py", **SMALL | {"workers": None})
    assert len({pid for _, pid in started()} - {os.getpid()}) == 3


def test_however_an_agent_fails_it_loses_that_run_alone_and_gets_it_back_later():
    ways = {
        "raise OSError('two\\nlines')": "OSError: two lines",
        "sys.exit()": "SystemExit",
        "os._exit(7)": "Its process ended with status 7.",
        "import resource as r; r.setrlimit(r.RLIMIT_CORE, (0,0)); ctypes.string_at(0)": "signal 11",
        "self.links = 2": "an action must have shape (24,)",
    }
    for seed, order in zip(SEEDS, ways, strict=False):
        Path(f"on-{seed}").write_text(order)
    settings = SMALL | {"agents": ["puppet.py", "mwm"], "runs": 6}
    with pytest.warns(wb.FailedRunsWarning, match="5 runs failed. puppet.py: OSError"):
        found = wb.compare(**settings)
    assert [list(result.runs) for result in found.results] == [[SEEDS[5]], list(SEEDS)]
    for failure, seed, cause in zip(found.failures, SEEDS[:5], ways.values(), strict=True):
        assert (failure.agent, failure.seed, cause in failure.cause) == ("puppet.py", seed, True)
    assert wb.load_results("out").failures == found.failures
    for path in [Path("started"), *Path().glob("on-*")]:
        path.unlink()
    assert wb.compare(**settings).missing == 0
    assert sorted(seed for seed, _ in started()) == sorted(SEEDS[:5])
    assert not Path("out/failures.json").exists()


def test_an_agent_that_dies_before_its_first_slot_does_not_take_the_others_along():
    Path("fatal.py").write_text("import os; os._exit(3)")
    Path("shy.py").write_text(PUPPET.replace('print("chatter")', "raise KeyError"))
    with pytest.warns(wb.FailedRunsWarning):
        found = wb.compare(agents=["fatal.py", "shy.py", "mwm"], **SMALL)
    assert [failure.agent for failure in found.failures] == ["fatal.py"] * 3 + ["shy.py"] * 3
    assert found.result().complete


def test_a_worker_that_is_killed_from_outside_costs_no_run():
    Path(f"on-{SEEDS[1]}").write_text("order.unlink(); os.kill(os.getpid(), 9)")
    assert wb.compare(agents="puppet.py", **SMALL).missing == 0
    assert [seed for seed, _ in started()].count(SEEDS[1]) == 2


def test_each_agent_gets_the_module_beside_it_before_one_of_that_name_elsewhere():
    mine = "import config" + PUPPET.replace("0.2", "config.SHARE")
    for folder, share in (("idle", 0), ("busy", 0.2), (".", 1)):
        Path(folder).mkdir(exist_ok=True)
        Path(folder, "config.py").write_text(f"SHARE = {share}")
        Path(folder, "mine.py").write_text(mine)
    sys.path.insert(0, "")
    found = wb.compare(agents=["mine", "idle/mine.py", "busy/mine.py"], **SMALL | {"workers": 1})
    collisions = [result.figure("collisions").mean for result in found.results]
    assert collisions[0] == 24 > collisions[2] > collisions[1] == 0


def test_what_an_agents_module_holds_does_not_carry_over_between_runs():
    head = "import numpy as np\nnp.random.seed(0)\nrng = np.random.default_rng(0)"
    draw = "(np.random.random(24) + rng.random(24))"
    Path("puppet.py").write_text(head + PUPPET.replace("np.random.random(self.links)", draw))
    one, two = (
        wb.compare(agents="puppet.py", **SMALL | {"workers": n, "out": f"{n}"}).result()
        for n in (1, 2)
    )
    assert one.values("mean_backlog") == two.values("mean_backlog")
    assert len(set(one.values("collisions"))) > 1


def test_an_agent_that_is_edited_mid_sweep_goes_on_with_the_code_that_it_began_with():
    Path(f"on-{SEEDS[0]}").write_text("pathlib.Path('puppet.py').write_text('Not Python.')")
    assert wb.compare(agents="puppet.py", **SMALL | {"workers": 1}).missing == 0
    assert Path("puppet.py").read_text() == "Not Python."


def test_a_users_compiled_agent_runs_between_others():
    spec = ROOT / "examples/compiled_agent.py"
    found = wb.compare(agents=[spec, "puppet.py"], **SMALL | {"workers": 1})
    assert found.results[0].values("final_backlog") == [
        frames_of(str(spec), seed, frame_length=100, slots=300)[-1].backlog for seed in found.seeds
    ]


def test_an_installed_agent_of_another_version_is_refused(tmp_path):
    code = dataclasses.replace(
        read_code("wirelessbandit_agents.protocol:NodeAkUcb")[0], fingerprint="x"
    )
    with pytest.raises(wb.InputError, match="same version"), IsolatedLoader(tmp_path).loaded(code):
        pass


def test_what_an_agent_starts_ends_with_the_experiment():
    child = (
        "import subprocess; open('child', 'w').write(str(subprocess.Popen(['sleep', '600']).pid))"
    )
    Path(f"on-{SEEDS[0]}").write_text(child)
    wb.compare(agents="puppet.py", **SMALL)
    wait_for(lambda: not is_alive(int(Path("child").read_text())))


def test_an_agent_that_is_seeded_by_its_process_is_not_played_for_ever():
    text = PUPPET.replace('print("chatter")', "np.random.seed(os.getpid())")
    Path("puppet.py").write_text(text)
    settings = SMALL | {"agents": "puppet.py", "workers": 1, "runs": 1}
    wb.compare(**settings)
    for _ in range(2):
        with pytest.warns(wb.InputNotice, match="acted differently"):
            wb.compare(**settings)
    assert len(started()) == 2


def test_a_package_with_an_extension_is_loaded_once():
    extension = Path(markupsafe._speedups.__file__)
    Path("native").mkdir()
    Path("native", extension.name).symlink_to(extension)
    Path("native/__init__.py").touch()
    head = "import native._speedups\nnative._speedups.__name__"
    Path("puppet.py").write_text(head + PUPPET)
    assert wb.compare(agents="puppet.py", **SMALL | {"workers": 1}).missing == 0


def test_a_script_needs_no_main_guard():
    Path("script.py").write_text(
        "import wirelessbandit as wb\nprint('once')\n"
        "wb.compare(agents='mwm', slots=100, runs=2, quiet=True, report=False)"
    )
    assert python("script.py") == "once\n"


@pytest.mark.usefixtures("no_workers")
def test_only_the_first_runs_are_logged_if_asked():
    wb.compare(agents="mwm", logged_runs=1, **SMALL)
    names = sorted(path.name for path in Path("out").glob("tensorboard/*/*"))
    assert names == ["mean", f"seed-{SEEDS[0]}"]
    wb.compare(agents="mwm", logged_runs=0, **SMALL | {"out": "none"})
    assert not Path("none/tensorboard").exists()


def test_a_scheduler_without_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "wirelessbandit.experiments.execution.cluster", raising=False)
    with pytest.raises(wb.InputError, match=r'pip install ".\[cluster\]"'):
        wb.compare(scheduler="127.0.0.1:1")
