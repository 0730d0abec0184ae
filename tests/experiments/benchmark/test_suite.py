import hashlib
import json

import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import played, small_plan
from wirelessbandit.experiments import benchmark as suite
from wirelessbandit.experiments.analysis.statistics import mean_ratio, ratio
from wirelessbandit.experiments.benchmark import suite_spec
from wirelessbandit.experiments.plan import make_plan
from wirelessbandit.network.loading import load_instance
from wirelessbandit.report.tables import score_tables


def test_version_1_never_changes():
    plan, digest = make_plan(suite_spec("v1", None, None, False, None)), hashlib.sha256()
    for each in plan.scenarios:
        net = each.instance
        rates = [net.rates, *net.rate_changes.values(), each.arrivals]
        facts = [net.name, net.network.ends.tolist(), list(net.rate_changes), each.frame_length]
        digest.update(json.dumps([*facts, np.round(rates, 10).tolist(), each.slots]).encode())
    digest.update(json.dumps([plan.seeds, plan.spec.baseline]).encode())
    assert (len(plan.scenarios), digest.hexdigest()[:16]) == (18, "d7a050ae46a70981")


def test_the_suites_networks_are_what_their_names_say():
    assert wb.capacity("odd-set").bottleneck.nodes == (0, 1, 2, 3, 4)
    degrees = sorted(degree for _, degree in nx.Graph(load_instance("hubs").network.links).degree)
    assert degrees == [1] * 18 + [2] * 6 + [12] * 3
    phases = list(load_instance("changing").rate_changes.values())
    assert len({phase.tobytes() for phase in phases}) == 4
    for rates in phases[:4]:
        assert wb.capacity("grid", rates=rates) == pytest.approx(wb.capacity("grid"))


def test_a_score_is_the_geometric_mean_of_the_paired_ratios():
    found = played(small_plan(["mwm", "random"], baseline="mwm", loads=[0.5, 0.9]))
    ratios = [
        np.mean(found.result("random", load=load).values("mean_backlog"))
        / np.mean(found.result("mwm", load=load).values("mean_backlog"))
        for load in (0.5, 0.9)
    ]
    assert found.relative_backlog(found.results[-1]).mean == pytest.approx(ratios[1])
    assert found.scores["random"].mean == pytest.approx(np.sqrt(np.prod(ratios)))
    assert found.scores["mwm"] == (1, 0)


def test_the_interval_of_a_score_covers_the_truth_95_times_in_100():
    generator, covered = np.random.default_rng(0), 0
    for _ in range(2000):
        common, own = (
            generator.lognormal(0, 0.1, (2, 1, 10)),
            generator.lognormal(0, 0.1, (2, 3, 10)),
        )
        score = mean_ratio(common[0] * common[1] * own[0] * [[1], [2], [4]], common[0] * own[1])
        covered += score.low <= 2 * np.exp(0.005) <= score.high
    assert 0.935 < covered / 2000 < 0.965
    assert mean_ratio([[1, 2, 4]], [[2, 2, 3]]) == pytest.approx(ratio([1, 2, 4], [2, 2, 3]))


def test_a_growing_queue_is_starred():
    plan = small_plan(["mwm", "ak-ucb:k=1"], baseline="mwm", loads=[0.1, 0.9], slots=20_000)
    _, light, heavy = score_tables(played(plan))[0].rows[1]
    assert (light[0] == "*", heavy[0] == "*") == (False, True)


@pytest.mark.parametrize(
    ("spec", "is_marked"),
    [
        ("contend-ucb", True),
        ("contend-ucb:strict_radio=false", True),
        ("wirelessbandit_agents.distributed.contend:ContendNode", True),
        ("contend-ucb:strict_radio=true", False),
        ("confirm-ucb", False),
    ],
)
def test_a_result_on_the_forgiving_radio_says_so(spec, is_marked):
    agents = ["mwm", {"name": "mine", "agent": spec}]
    for settings in ({}, {"baseline": "mwm", "loads": [0.5, 0.9]}):
        text = str(played(small_plan(agents, slots=20, runs=1, **settings)))
        assert ("mine (forgiving)" in text) == is_marked
        assert ("A forgiving radio helps" in " ".join(text.split())) == is_marked


@pytest.mark.parametrize(
    ("name", "agent", "is_said"),
    [("benchmark-v1-quick", "es", True), ("benchmark-v1", "gmm", False), ("mine", "es", False)],
)
def test_the_score_of_es_on_version_1_says_that_it_is_no_blind_test(name, agent, is_said):
    plan = small_plan(["mwm", agent], name=name, baseline="mwm", slots=20, runs=1)
    assert ("es was chosen with sight" in score_tables(played(plan))[-1].note) == is_said


@pytest.mark.slow
def test_the_command_scores_a_users_agent(cli, no_workers, monkeypatch):
    monkeypatch.setitem(suite.QUICK, "slots", 300)
    status, out, err = cli("benchmark --agent puppet.py --network changing --quick --json --out b")
    document = json.loads(out)
    assert (status, document["name"]) == (0, "benchmark-v1-part-quick")
    assert [score["agent"] for score in document["scores"]] == ["mwm", "puppet.py"]
    assert document["results"][-1]["relative_backlog"] > 2
    assert "are not the suite's" in err
    assert "Relative to mwm" in wb.write_report("b").read_text()
    assert len(wb.load_results("b").plan.networks[0].rate_changes) == 39


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"suite": "v0"}, "unknown suite 'v0'"),
        ({"networks": "ring:5"}, "For others, use compare"),
        ({"agents": {"name": "mwm", "agent": "gmm"}}, "mwm is the suite's baseline"),
        ({"runs": 0}, "runs must be"),
    ],
)
def test_bad_settings_are_refused(settings, message, workspace):
    with pytest.raises(wb.InputError, match=message):
        wb.benchmark(**settings)


def test_the_baseline_must_be_among_the_agents(workspace):
    with pytest.raises(wb.InputError, match="unknown baseline 'mwm'"):
        wb.compare(agents="gmm", baseline="mwm")
