import dataclasses
import json
import shlex
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import frames_of, make, mean_backlog, python, read_logs
from tests.own_parts import Waves
from wirelessbandit.network.model_specs import Model
from wirelessbandit.policies.storage import load_policy
from wirelessbandit.rl.training import es_episodes
from wirelessbandit.rl.training import setup as training_setup
from wirelessbandit.simulation.arguments import make_scenario

pytestmark = pytest.mark.usefixtures("workspace")

SMALL = {"network": "ring:4", "method": "es", "quiet": True}


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr("wirelessbandit.rl.training.PROBE_SLOTS", 5000)
    monkeypatch.setattr(training_setup, "ES_ROUND_STEPS", 1_000_000)


@pytest.mark.slow
def test_from_random_weights_it_learns_to_hold_fewer_packets_than_mwm():
    star = nx.Graph((0, leaf, {"rate": rate}) for leaf, rate in enumerate((0.2, 0.5, 0.9), 1))
    # Some random weights are as good as trained ones here. This seed's are worse than mwm.
    training = wb.train(**SMALL | {"network": star}, steps=3e6, seed=2)
    specs = f"es:path={training.path}/checkpoints/step-0.npz", training.agent, "mwm"
    before, after, oracle = (
        mean_backlog(each, network=star, seed=9, slots=300_000) for each in specs
    )
    assert after / 0.85 < oracle < before
    tags = set(read_logs(training.path / "tensorboard").Tags()["scalars"])
    assert {"backlog/mean", "live_regret/mean", "train/backlog"} <= tags


@pytest.mark.slow
def test_one_seed_gives_one_policy_for_any_workers_and_across_a_resumption(cli):
    settings = SMALL | {"network": ["varied", "ring:4"], "seed": 2}
    whole = wb.train(**settings, steps=1.5e6, workers=1, out="whole")
    wb.train(**settings, steps=1e6, workers=3, out="parts")
    command = shlex.split(load_policy(whole.policy_path).command)
    status, out, err = cli(f"{shlex.join(command[1:])} --out parts --json")
    assert (status, "Resuming parts from step 1,000,000" in err) == (0, True)
    assert json.loads(out).items() >= {"agent": "es:path=parts/policy.npz", "model": None}.items()
    assert Path("parts/policy.npz").read_bytes() == whole.policy_path.read_bytes()
    assert frames_of("ppo:path=parts/policy.npz", slots=500) == frames_of(whole.agent, slots=500)

    Path("parts/checkpoints/step-1000000.zip").write_text("damaged")
    assert "is damaged" in cli(f"{shlex.join(command[1:])} --out parts --steps 2e6").err
    with pytest.raises(wb.InputError, match="it has objective = backlog, not delay_p95"):
        wb.train(**settings, objective="delay_p95", out="whole")


@pytest.mark.slow
def test_it_needs_no_torch():
    code = "import sys, wirelessbandit as wb; sys.modules['torch'] = None\n"
    assert "500000" in python("-c", f"{code}print(wb.train(steps=1, **{SMALL}).steps)")


def test_with_draws_by_attempt_every_busy_policy_does_the_same_work():
    scenario = make_scenario(nx.star_graph(2), rates=[0.3, 0.8], arrivals=0, initial_queues=500)
    instance = dataclasses.replace(scenario.instance, channel=Model("by attempt", {}))
    slots = []
    for first in (0, 1):
        env = wb.WirelessBanditEnv.of(dataclasses.replace(scenario, instance=instance))
        queues = env.reset(seed=0)[0]["queues"]
        while queues.any():
            queues = env.step(np.eye(2)[first if queues[first] else 1 - first])[0]["queues"]
        slots.append(env.slot)
    assert slots[0] == slots[1] == pytest.approx(500 / 0.3 + 500 / 0.8, rel=0.08)


def test_the_costs_are_the_measures_of_the_same_episode():
    layers, settings = wb.make_agent("es").policy.layers, {"slots": 20_000, "frame_length": 20_000}
    (frame,) = wb.play(make(**settings), wb.make_agent("es"), seed=3)
    backlog, delay = (
        es_episodes.cost(layers, make_scenario(**settings), 3, name)
        for name in ("backlog", "delay_p95")
    )
    assert backlog == frame.mean_backlog
    assert frame.delay_p95 - 1 < delay <= frame.delay_p95 + 1


def test_a_packet_that_never_leaves_counts_in_the_percentile():
    scenario = make_scenario("grid:1x2", rates=1e-9, arrivals=0, initial_queues=5, slots=300)
    layers = wb.make_agent("es").policy.layers
    assert es_episodes.cost(layers, scenario, 0, "delay_p95") == pytest.approx(301, abs=1)


def test_no_drawn_network_is_one_of_the_suites():
    setup = training_setup.make_setup("varied", None, None, "shared", 0, "es")
    suite = [
        make(name).unwrapped.network.to_networkx() for name in ("grid", "ring", "odd-set", "hubs")
    ]
    for update in range(1, 11):
        scenarios = list(es_episodes.scenarios_of_pairs(setup, update, setup.generator(update)))
        assert sum(2 * each.slots for each in scenarios) == setup.update_steps
        for graph in (each.instance.network.to_networkx() for each in set(scenarios)):
            assert not any(nx.is_isomorphic(graph, other) for other in suite)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "cma"}, "unknown method 'cma'"),
        ({"objective": "delay_95"}, "Did you mean 'delay_p95'"),
        ({"policy": "mlp"}, "the shared policy only"),
        ({"method": "ppo", "objective": "delay_p99"}, "Add --method es"),
        ({"method": "ppo", "workers": 2}, "PPO trains on one core"),
        ({"workers": 0}, "workers must be a whole number"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_is_written(settings, message):
    with pytest.raises(wb.InputError, match=message):
        wb.train(**SMALL | settings)
    assert not Path("runs").exists()


@pytest.mark.slow
def test_a_folder_of_the_earlier_default_agents_opens_and_gains_the_new_ones(
    cli, no_workers, no_report
):
    earlier = ("ak-ucb", "dak-ucb", "ucb-gmm", "mwm", "ppo", "workload-ucb", "live-dak-ucb")
    wb.compare(agents=earlier, slots=200, runs=1)
    status, _, err = cli("compare --slots 200 --runs 1")
    assert (status, "Resuming runs/grid" in err, "Playing 3 runs" in err) == (0, True, True)
    later = ["es", "maxweight-ucb", "adaptive-ts"]
    assert [each.agent for each in wb.load_results("runs/grid").results] == [*earlier, *later]


@pytest.mark.slow
def test_a_users_measure_is_the_objective_and_its_edit_is_another_training():
    def backlog(trace):
        return trace.queues.sum(axis=1)

    rows = np.random.default_rng(0).random((300, 4)) < 0.1  # Far fewer than an episode has slots.
    own = {"channel": Waves(), "arrival_process": rows, "steps": 1}
    usual, mine = (
        wb.train(**SMALL | own, objective=objective, out=out).policy_path
        for out, objective in (("usual", "backlog"), ("mine", backlog))
    )
    np.testing.assert_equal(load_policy(mine).layers, load_policy(usual).layers)
    wb.train(**SMALL | own, objective=backlog, out="mine")
    with pytest.raises(wb.InputError, match="another version of your own parts"):
        wb.train(**SMALL | own | {"channel": Waves(5)}, objective=backlog, out="mine")
    with pytest.raises(wb.InputError, match="add a constant"):
        wb.train(**SMALL | own, objective=lambda trace: -1 - backlog(trace))
