import dataclasses
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import make, played, small_plan
from wirelessbandit.experiments.analysis.result_set import make_result_set
from wirelessbandit.experiments.analysis.statistics import peak
from wirelessbandit.experiments.store.exports import results_document
from wirelessbandit.measures.meter import meter_settings
from wirelessbandit.playing.loop import play_in_stretches

SETTINGS = {"frame_length": 100, "slots": 3000}


def backlogs(agent, seed):
    return wb.trace(make(**SETTINGS), wb.make_agent(agent), seed).queues.sum(axis=1)


@pytest.fixture(scope="module")
def found():
    return played(small_plan(["maxweight-ts", "mwm:power=0.5", "mwm", "gmm"], baseline="gmm"))


@pytest.fixture(scope="module")
def excess(found):
    """Each run's backlog minus the oracle's, slot by slot."""
    return np.array([backlogs("maxweight-ts", s) - backlogs("mwm", s) for s in found.seeds])


@pytest.mark.parametrize("wrap", [lambda env: env, gym.Wrapper])
def test_the_summed_backlog_is_exact_from_the_first_slot(wrap):
    env, agent = wrap(make(**SETTINGS)), wb.make_agent("mwm")
    meter, stretches = play_in_stretches(env, agent, 3, meter_settings(regret=False))
    list(stretches)
    slots, sums = meter.totals().curves["backlog_sum"]
    assert (slots[:3].tolist(), slots[-1]) == ([1, 2, 3], 3000)
    assert sums.tolist() == backlogs("mwm", 3).cumsum()[slots.astype(int) - 1].tolist()


def test_the_excess_is_over_the_oracle_whatever_the_baseline_is(found, excess):
    slots, curve = found.result("maxweight-ts").curve("excess_backlog")
    stretches = np.split(excess, slots[:-1].astype(int), axis=1)
    assert curve.mean == pytest.approx([each.mean() for each in stretches])
    assert (slots[0], (slots < 100).sum() >= 8) == (1, True)
    assert curve.half_width[-1] == pytest.approx(
        4.3027 * stretches[-1].mean(axis=1).std(ddof=1) / np.sqrt(3), rel=1e-4
    )


def test_queue_regret_is_over_the_baseline_and_has_the_early_slots_and_each_frames_end(found):
    slots, curve = found.queue_regret_curve(found.result("mwm"))
    summed = np.mean([backlogs("mwm", s) - backlogs("gmm", s) for s in found.seeds], 0).cumsum()
    assert curve.mean == pytest.approx(summed[slots.astype(int) - 1])
    assert {1, 2, 3, *range(100, 3001, 100)} <= set(slots)


def test_the_learning_cost_takes_the_mean_over_runs_before_the_peak(found, excess):
    result, averages = found.result("maxweight-ts"), excess.cumsum(axis=1) / np.arange(1, 3001)
    cost = found.learning_cost(result)
    assert cost.mean == pytest.approx(averages.mean(axis=0).max(), rel=0.05)
    assert cost.mean < 0.9 * averages.max(axis=1).mean()
    assert cost == result.figure("learning_cost")
    assert cost.mean == result.curve("learning_cost")[1].mean.max()
    table, item = found.to_frame(), results_document(found)["results"][0]
    assert table[table.agent == "maxweight-ts"].learning_cost.mean() == pytest.approx(cost.mean)
    assert (item["learning_cost"], item["learning_cost_ci"]) == cost
    assert (item["reference"], item["reference_oracle"]) == ("gmm", "mwm")
    copy = pickle.loads(pickle.dumps(found))
    assert copy.results[0].figure("learning_cost") == cost


@pytest.mark.parametrize("runs", [5, 50])
@pytest.mark.parametrize("height", [0, 1, 10])
@pytest.mark.slow
def test_the_interval_of_the_learning_cost_covers_the_truth(runs, height):
    """The excess is a hump, in noise that starts at 0 and is correlated over tens of slots."""
    generator, slots = np.random.default_rng(0), np.arange(1, 1001)
    points = np.unique(np.geomspace(1, 1000, 61).round().astype(int)) - 1
    noise = generator.normal(0, 0.5, (4000, 1000))
    for slot in range(1, 1000):
        noise[:, slot] += 0.95 * noise[:, slot - 1]
    hump = (height * slots / 50 * np.exp(1 - slots / 50)).cumsum() / slots
    noise = (noise.cumsum(axis=1) / slots)[:, points]
    curves = hump[points] + noise - noise.mean(axis=0)
    found = [peak(generator.choice(curves, runs))[1] for _ in range(1000)]
    assert 0.935 < np.mean([each.low <= hump.max() <= each.high for each in found]) < 0.998


def test_runs_without_early_slots_have_a_late_curve_and_no_learning_cost(found):
    runs = {(each.case, seed): run for each in found.results for seed, run in each.runs.items()}
    key = found.result("mwm").case, found.seeds[0]
    curves = {name: each for name, each in runs[key].curves.items() if name != "backlog_sum"}
    runs[key] = dataclasses.replace(runs[key], curves=curves)
    old = wb.Comparison.of(make_result_set(found.plan, Path(), runs, []))
    then, now = (each.result("maxweight-ts").curve("learning_cost") for each in (old, found))
    assert then[0].tolist() == list(range(100, 3001, 100))
    assert then[1].mean == pytest.approx(np.interp(then[0], now[0], now[1].mean))
    assert str(old.learning_cost(old.result("maxweight-ts"))) == "-"
    assert ("--replay" in str(old), "--replay" in str(found)) == (True, False)


def test_each_scenario_has_its_own_reference_oracle():
    routed = {"name": "routed", "network": "grid", "flows": [[0, 15]]}
    plan = small_plan(["mwm", "sp-bp"], networks=["grid", routed], slots=200, runs=1)
    fitting = [c for c in plan.cases if c.scenario.is_routed == (c.agent.name == "sp-bp")]
    found = played(plan.with_counts(dict.fromkeys(fitting, 1)))
    assert [each.reference_oracle.agent for each in found.results] == ["mwm", "sp-bp"]
    assert found.reference is None
