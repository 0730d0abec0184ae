import hashlib
import json

import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from wirelessbandit.experiments import benchmark as suite
from wirelessbandit.experiments.benchmark import suite_spec
from wirelessbandit.experiments.plan import make_plan
from wirelessbandit.network.loading import load_instance


def fingerprint(version, more=lambda scenario: []):
    plan, digest = make_plan(suite_spec(version, None, None, False, None)), hashlib.sha256()
    for each in plan.scenarios:
        net = each.instance
        rates = [net.rates, *net.rate_changes.values(), each.arrivals]
        facts = [net.name, net.network.ends.tolist(), list(net.rate_changes), each.frame_length]
        facts += more(each)
        digest.update(
            json.dumps([*facts, [np.round(e, 10).tolist() for e in rates], each.slots]).encode()
        )
    digest.update(json.dumps([plan.seeds, plan.spec.baseline]).encode())
    return len(plan.scenarios), digest.hexdigest()[:16]


def test_version_1_never_changes():
    assert fingerprint("v1") == (18, "d7a050ae46a70981")


def test_the_learning_suite_never_changes():
    def more(scenario):
        return [scenario.channel_memory, scenario.is_routed, scenario.instance.num_queues]

    assert fingerprint("learning-v1", more) == (10, "535a63fb651c9835")


@pytest.mark.slow
def test_learning_decides_the_learning_suite(workspace, no_workers):
    """To tell that queues grow takes all of the suite's runs. A score needs fewer."""
    settings = {"suite": "learning-v1", "report": False}
    _, learner = wb.benchmark("adaptive-ts", runs=6, **settings).score_cards
    assert (learner.agent, len(learner.stable)) == ("adaptive-ts", 10)
    assert learner.score.mean < 1.1
    with pytest.warns(wb.InputNotice, match="maxweight-mean from 1"):
        _, greedy = wb.benchmark("maxweight-mean", **settings).score_cards
    assert (greedy.agent, len(greedy.stable) <= 1) == ("maxweight-mean", True)


def test_a_quick_suite_is_never_longer_than_the_suite():
    assert suite_spec("learning-v1", None, None, True, None).slots == 20_000
    assert suite_spec("v1", None, None, True, None).slots == 100_000


def test_the_suites_networks_are_what_their_names_say():
    assert wb.capacity("odd-set").bottleneck.nodes == (0, 1, 2, 3, 4)
    degrees = sorted(degree for _, degree in nx.Graph(load_instance("hubs").network.links).degree)
    assert degrees == [1] * 18 + [2] * 6 + [12] * 3
    phases = list(load_instance("changing").rate_changes.values())
    assert len({phase.tobytes() for phase in phases}) == 4
    for rates in phases[:4]:
        assert wb.capacity("grid", rates=rates) == pytest.approx(wb.capacity("grid"))


@pytest.mark.slow
def test_the_command_scores_a_users_agent(cli, no_pixels, no_workers, monkeypatch):
    monkeypatch.setitem(suite.QUICK, "slots", 300)
    status, out, err = cli("benchmark --agent puppet.py --network changing --quick --json --out b")
    document = json.loads(out)
    assert (status, document["name"]) == (0, "benchmark-v1-part-quick")
    assert [score["agent"] for score in document["scores"]] == ["mwm", "puppet.py"]
    assert document["results"][-1]["relative_backlog"] > 2
    assert "are not the suite's" in err
    assert "times that of mwm" in wb.write_report("b").read_text()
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
