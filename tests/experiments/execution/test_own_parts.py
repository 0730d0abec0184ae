"""A user's own channel, traffic and measures in experiments: played, stored and versioned."""

import json
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wirelessbandit as wb
from tests.helpers import WEIGHTS_V1, make, python, read_logs
from tests.own_parts import Switches, Waves, batches, energy, fading
from wirelessbandit.experiments.store.rerun import command

pytestmark = pytest.mark.usefixtures("workspace", "no_report")

MINE = """
import os
import numpy as np
import helper
def fading(means, slots, rng):
    import late
    gain = helper.GAIN * late.GAIN * float(os.environ.get("GAIN", 1)) * np.loadtxt("gain.txt") * 1.0
    return rng.random((slots, len(means))) < gain * means
def energy(trace):
    return 1 * trace.schedule.sum(axis=1)
def unused():
    return 1
"""
FILES = {"mine.py": MINE, "helper.py": "GAIN = 1.0", "late.py": "GAIN = 1.0", "gain.txt": "1.0"}
SMALL = {"networks": "ring", "slots": 600, "runs": 2, "frame_lengths": 100, "out": "out"}
SMALL |= {"resolution": 100}


def write_files():
    for name, text in FILES.items():
        Path(name).write_text(text)


def edit(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))


def run(agents="gmm", **settings):
    return wb.compare(agents=agents, **SMALL | settings)


def backlogs(found, agent="gmm"):
    return found.result(agent).values("mean_backlog")


def played(capfd):
    return "Playing" in capfd.readouterr().err


def repeated(result, seed):
    trace = wb.trace(result.make_env(), wb.make_agent(result.agent), seed)
    return pytest.approx(trace.queues.sum(axis=1).mean())


@pytest.mark.parametrize("flows", [None, "random:2"])
@pytest.mark.slow
def test_workers_give_the_numbers_of_play_and_the_folder_repeats_them(flows):
    own, agent = {"channel": Waves(90), "arrival_process": batches}, "sp-bp" if flows else "gmm"
    found = run(agent, workers=1, flows=flows, measures={"changes": Switches()}, **own)
    env = make("ring", slots=600, **own) if not flows else found.result().make_env(**own)
    frames = wb.play(env, wb.make_agent(agent), found.seeds[1], measures={"n": Switches()})
    assert found.result().values("changes")[1] == pytest.approx(frames.to_frame()["n"].mean())
    script = (
        "import wirelessbandit as wb; found = wb.load_results('out');"
        f"trace = wb.trace(found.result().make_env(), wb.make_agent('{agent}'), found.seeds[1]);"
        "print(trace.queues.sum(axis=1).mean())"
    )
    assert float(python("-c", script)) == pytest.approx(backlogs(found, agent)[1])


@pytest.mark.usefixtures("no_loops", "no_workers")
class TestVersions:
    @pytest.mark.parametrize(
        "change",
        [
            lambda _: edit("mine.py", "* 1.0", "* 0.5"),
            lambda _: edit("helper.py", "1.0", "0.5"),
            lambda _: edit("late.py", "1.0", "0.5"),
            lambda _: edit("gain.txt", "1.0", "0.5"),
            lambda monkeypatch: monkeypatch.setenv("GAIN", "0.5"),
        ],
        ids=["code", "helper", "late import", "data file", "variable"],
    )
    @pytest.mark.slow
    def test_an_edited_channel_is_never_shown_with_old_numbers(self, change, monkeypatch, capfd):
        write_files()
        old = backlogs(run(["gmm", "random"], channel="mine.py:fading"))
        assert played(capfd)
        edit("mine.py", "return 1\n", "return 2\n")  # Another function of the same file.
        assert (backlogs(run(channel="mine.py:fading")), played(capfd)) == (old, False)
        change(monkeypatch)
        assert min(backlogs(run(channel="mine.py:fading"))) > 2 * max(old)
        assert "The earlier runs of random do not count now" in capfd.readouterr().err
        assert set(pd.read_csv("out/results.csv")["agent"]) == {"gmm"}
        assert backlogs(wb.load_results("out", earlier=True), "gmm (version 1)") == old

        write_files(), monkeypatch.delenv("GAIN", raising=False)
        assert (backlogs(run(channel="mine.py:fading")), played(capfd)) == (old, False)

    def test_an_edit_that_no_trial_shows_is_a_new_version_too(self, capfd):
        write_files(), run(channel="mine.py:fading"), capfd.readouterr()
        edit("late.py", "1.0", "1.0\nUNSEEN = 1")
        run(channel="mine.py:fading")
        assert "the channel on ring, in its module late.py" in capfd.readouterr().err

    def test_an_edit_outdates_the_networks_that_are_not_asked_for(self):
        run(channel=Waves(90))
        run(channel=Waves(90), networks="ring:5")
        assert len(wb.load_results("out").results) == 2
        run(channel=Waves(20), networks="ring:7")
        assert [each.network for each in wb.load_results("out").results] == ["ring:7"]

    def test_each_network_can_have_a_channel_of_its_own(self, capfd):
        own = {"ring": Waves(20), "ring:5": Waves(500), "ring:4": np.full((600, 4), 0.5)}
        tables = [{"network": name, "channel": channel} for name, channel in own.items()]
        found = run(networks=tables)
        for result in found.results:
            env = make(result.network, channel=own[result.network], slots=600)
            mean = wb.play(env, wb.make_agent("gmm"), found.seeds[0]).to_frame()["mean_backlog"][0]
            assert result.values("mean_backlog")[0] == repeated(result, found.seeds[0]) == mean
        capfd.readouterr(), run(networks=tables)
        assert not played(capfd)

    def test_a_broken_part_is_an_error_whatever_is_stored(self, cli):
        write_files()
        line = "compare --network ring --agent gmm --slots 300 --runs 1 --channel mine.py:fading"
        assert cli(line).status == 0
        edit("mine.py", "np.loadtxt", "np.lodtxt")
        status, out, err = cli(line)
        assert (status, out, "Traceback" in err) == (2, "", False)
        assert "the channel fading failed in" in err
        assert "mine.py, line 7: AttributeError" in err

    @pytest.mark.slow
    def test_a_new_or_edited_measure_is_played_and_a_dropped_one_is_not(self, capfd):
        write_files(), run(["gmm", "random"]), capfd.readouterr()
        first = run(measures="mine.py:energy").result().values("energy")
        assert played(capfd)
        assert np.isnan(wb.load_results("out").result("random").values("energy")).all()
        run()
        assert (run(measures="mine.py:energy").result().values("energy"), played(capfd)) == (
            first,
            False,
        )
        edit("mine.py", "1 * trace", "2 * trace")
        assert run(measures="mine.py:energy").result().values("energy") == [2 * e for e in first]
        run(runs=3)  # The third run lacks the measure.
        assert np.isfinite(run(runs=3, measures="mine.py:energy").result().values("energy")).all()

    def test_another_recording_with_the_same_means_is_a_new_version(self):
        rows = np.random.default_rng(0).random((600, 6)) < 0.1
        old = backlogs(run(arrival_process=rows))
        found = run(arrival_process=np.sort(rows, axis=0))
        assert min(backlogs(found)) > 2 * max(old)
        earlier = wb.load_results("out", earlier=True).result("gmm (version 1)")
        trace = wb.trace(earlier.make_env(), wb.make_agent("gmm"), found.seeds[0])
        assert (trace.arrivals == rows).all()
        with pytest.raises(wb.InputError, match="holds a different experiment"):
            run(arrival_process=~rows)

    def test_a_part_that_ignores_its_generator_gets_a_notice_and_is_kept(self, capfd):
        def careless(means, slots, rng):
            return np.random.random((slots, len(means))) < means  # noqa: NPY002

        for is_new in (True, False):
            with pytest.warns(wb.InputNotice, match="careless gave different numbers.*rng"):
                run(channel=careless)
            assert played(capfd) == is_new

    def test_a_users_agent_is_no_new_version_when_the_folder_grows(self, capfd):
        settings = {"agents": "puppet.py:Puppet:links=6", "channel": fading}
        run(**settings), run(**settings, loads=[0.9, 0.5]), capfd.readouterr()
        run(**settings)
        assert not played(capfd)


@pytest.mark.usefixtures("no_workers")
def test_a_spec_and_a_command_name_parts_from_any_folder(cli, monkeypatch):
    Path("study").mkdir()
    Path("study/mine.py").write_text((Path(__file__).parents[2] / "own_parts.py").read_text())
    np.save("study/a.npy", np.random.default_rng(0).random((300, 6)) < 0.1)
    Path("study/spec.toml").write_text(
        'networks = ["ring"]\nagents = ["gmm"]\nslots = 300\nruns = 1\nrank_by = "-n"\n'
        'channel = "mine.py:Waves:period=40"\narrival_process = "recorded:path=a.npy"\n'
        'measures = {n = "mine.py:Switches"}'
    )
    assert cli("compare study/spec.toml --out out").status == 0
    line = shlex.join(shlex.split(command(wb.load_results("out").plan))[1:])
    assert "--measure n=study/mine.py:Switches --rank-by -n" in line
    for again in (line, line.replace("--measure", "--measures"), "compare out/spec.toml"):
        status, _, err = cli(f"{again} --out out")
        assert (status, "Resuming" in err, "Playing" in err) == (0, True, False), err
    row = pd.read_csv("out/results.csv").iloc[0]
    assert (row["channel"], row["arrival_process"]) == ("Waves:period=40", "recorded: a.npy")

    Path("study/mine.py").write_text("raise SystemExit"), Path("study/a.npy").unlink()
    found = wb.load_results("out")  # It runs no code, and needs no file.
    assert backlogs(found) == [repeated(found.result(), found.seeds[0])]


@pytest.mark.usefixtures("no_workers")
def test_a_measure_stands_wherever_a_built_in_one_does():
    found = run(["gmm", "random"], measures={"energy": energy}, rank_by="energy")
    own, other = found.result("gmm"), found.result("random")
    assert found.to_frame()["energy"].tolist() == own.values("energy") + other.values("energy")
    assert pd.read_csv("out/results.csv")["energy"][0] == pytest.approx(own.values("energy")[0])
    document = json.loads(Path("out/results.json").read_text())
    item, (pair,) = document["results"][0], document["pairs"]
    assert (item["energy"], item["energy_ci"]) == own.figure("energy")
    assert (item["per_run"]["energy"], pair["energy"]) == (
        own.values("energy"),
        own.minus(other, "energy").mean,
    )
    for name in ("mean", f"seed-{found.seeds[0]}"):
        logged = read_logs(Path("out/tensorboard/random", name)).Scalars("measures/energy")
        assert 2 <= logged[-1].value <= 3
    assert "The transmissions in a slot." in " ".join(str(found).split())


@pytest.mark.usefixtures("no_workers")
@pytest.mark.parametrize(
    ("by", "first"), [("energy", "gmm"), ("-energy", "random"), ("-mean_backlog", "random")]
)
def test_rank_by_orders_the_table_and_the_ranks(by, first):
    found = run(["random", "gmm"], loads=0.7, measures=energy, rank_by=by)
    text = str(wb.load_results("out"))
    assert next(line for line in text.splitlines() if line.startswith(("gmm", "ran"))).startswith(
        first
    )
    assert f"the {'highest' if '-' in by else 'lowest'} first" in " ".join(text.split())
    ranks = {
        e["agent"]: e["rank"]
        for e in json.loads((found.path / "results.json").read_text())["results"]
    }
    assert ranks[first] == 1
    with pytest.raises(wb.InputError, match=r"unknown measure 'enrgy'. Did you mean 'energy'"):
        run(measures=energy, rank_by="-enrgy")


@pytest.mark.usefixtures("no_workers")
def test_results_say_what_their_figures_rest_on():
    found = run("mwm", channel=fading, arrival_process=fading)
    text = " ".join(str(found).split())
    assert np.isnan(found.result().backlog_bound)
    assert "need not be the means of the channel fading" in text
    assert "only if the arrival process fading keeps to the means" in text
    assert "knows the true rates" not in text


@pytest.mark.usefixtures("no_workers")
@pytest.mark.slow
def test_a_search_finds_the_edge_that_a_weaker_channel_has():
    def halved(means, slots, rng):
        return fading(means / 2, slots, rng)

    settings = SMALL | {"slots": 20_000, "agents": "mwm"}
    found = wb.stability(channel=halved, arrival_process=fading, **settings)
    assert (found.edges[0].load, found.edges[0].guarantee) == (pytest.approx(0.5, abs=0.03), None)
    assert "need not be the means" in " ".join(str(found).split())
    with pytest.raises(wb.InputError, match="recorded arrivals cannot be scaled"):
        wb.stability(arrival_process=np.ones((20_000, 6)), **settings)


@pytest.mark.usefixtures("no_workers")
def test_a_stored_case_can_be_rebuilt_as_another_environment():
    result = run(loads=0.4, feedback="nonempty", initial_queues=2, interference="2-hop").result()
    assert result.make_env().unwrapped.scenario.title() == result.case.scenario.title()
    assert result.values("mean_backlog")[0] == repeated(result, next(iter(result.runs)))
    env = result.make_env(WEIGHTS_V1, load=0.2, reward=energy).unwrapped
    assert (type(env), env.scenario.load) == (wb.WirelessBanditWeightsV1Env, 0.2)


@pytest.mark.usefixtures("no_workers")
def test_rebuilding_leaves_the_users_own_class_alone(monkeypatch):
    cell = type(sys)("cell")
    exec("class Level:\n def __call__(s, m, n, r): return [m * GAIN] * n\nGAIN = 1", vars(cell))
    run(channel=cell.Level()).result().make_env()
    cell.GAIN = 0.5
    assert cell.Level()(np.ones(1), 1, None)[0] == 0.5


@pytest.mark.usefixtures("no_workers")
def test_with_flows_a_link_has_no_queue_to_report():
    with pytest.raises(wb.InputError, match="packets wait at nodes"):
        run("sp-bp", flows="random:2").result().per_link("mean_backlog")


@pytest.mark.usefixtures("no_workers")
def test_a_part_need_not_fit_the_problem_of_its_trial():
    def bursts(means, slots, rng):  # Above a load of 0.4, that is no probability.
        return rng.binomial(1, 10 * means, (slots, len(means))) * (rng.random((slots, 1)) < 0.1)

    def efficiency(trace):
        with np.errstate(all="ignore"):
            return trace.departures.sum(axis=1) / trace.schedule.sum(axis=1)

    found = run(
        "random", loads=0.3, arrival_process=bursts, measures=efficiency, initial_queues=900
    )
    assert 0.4 < found.result().figure("efficiency").mean < 0.6
    with pytest.raises(wb.InputError, match=r"bursts failed in .*test_own_parts\.py, line"):
        run(arrival_process=bursts, out="other")


@pytest.mark.usefixtures("no_workers")
def test_rebuilding_finds_a_parts_modules_and_notices_a_changed_file():
    Path("study").mkdir()
    Path("study/nearby.py").write_text("GAIN = 1")
    Path("study/part.py").write_text(
        "def fading(means, slots, rng):\n"
        "    import nearby\n"
        "    with open('gain.txt') as file: gain = float(file.read()) * nearby.GAIN\n"
        "    return rng.random((slots, len(means))) < gain * means"
    )
    Path("gain.txt").write_text("1")
    found = run(channel="study/part.py:fading")
    assert backlogs(found)[0] == repeated(found.result(), found.seeds[0])
    Path("gain.txt").write_text("0.5")
    with pytest.warns(wb.InputNotice, match="fading gives other numbers"):
        found.result().make_env()
    found.result().make_env(channel=fading, arrival_process=np.eye(600, 6))  # These need neither.


@pytest.mark.usefixtures("no_workers")
def test_a_ranking_that_would_mislead_is_refused_or_gets_a_notice():
    with pytest.raises(wb.InputError, match="live_regret cannot rank"):
        run(rank_by="live_regret", regret=False)
    with pytest.warns(wb.InputNotice, match="rank by -throughput"):
        run(rank_by="throughput")
