"""The verdicts, on made-up results: they must follow the numbers, whichever way those go."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import builder, made_up_run
from wirelessbandit.experiments.analysis.result_set import make_result_set
from wirelessbandit.experiments.execution.tasks import Inspection
from wirelessbandit.experiments.plan import make_plan
from wirelessbandit.paper.claims import claims_of
from wirelessbandit.paper.specs import TITLES, paper_spec
from wirelessbandit.paper.verdicts import Check, Claim, Reading


def verdicts(name, make_run):
    plan = make_plan(paper_spec(name, runs=8 if name == "ring" else 2))
    agents = [
        Inspection(agent.name, agent.spec).run(builder(agent.spec), print)[0]
        for agent in plan.agents
    ]
    plan = dataclasses.replace(plan, agents=tuple(agents))
    runs = {
        (case, seed): make_run(case.agent, case.scenario)
        for case in plan.cases
        for seed in plan.seeds
    }
    return [claim.verdict for claim in claims_of(name, make_result_set(plan, Path(), runs, []))]


def with_edge(scenario, edge, backlog):
    share = max(0, 1 - edge / scenario.load) if scenario.load else 0
    return made_up_run(slopes=5 * share * scenario.arrivals, mean_backlog=backlog)


@pytest.mark.parametrize(
    ("intervals", "verdict"),
    [
        ([(1, 2), (0, 3)], "reproduced"),
        ([(1, 2), (2, 4)], "partly"),
        ([(1, 2), (4, 5)], "partly"),
        ([(math.nan, math.nan)], "inconclusive"),
        ([(2, 4), (-1, 1)], "inconclusive"),
        ([(2, 4), (-2, -1)], "not"),
    ],
)
def test_a_verdict_follows_the_whole_interval(intervals, verdict):
    readings = [Reading("", 1.5, low, high) for low, high in intervals]
    assert Claim("", "", [Check("", readings, 0, 3)]).verdict == verdict


def test_the_finding_has_the_least_favourable_reading():
    fine = Check("", [Reading("", 1, 1, 1), Reading("", 2.5, 2, 3)], 0, 3, "Fine: {}.")
    readings = [Reading("", 9, 0, 20), Reading("", math.nan, -math.inf, -0.25)]
    bad = Check("", readings, 0, 3, "Bad: {}.")
    wide = Check("", [Reading("", 1, -5, 7)], 0, 3, "Wide: {}.")
    assert [Claim("", "", each).finding for each in ([fine], [fine, wide], [wide, bad])] == [
        "Fine: 2.50.",
        "Wide: 1.00, but this reading is too uncertain to decide.",
        "Bad: below -0.250.",
    ]
    untested = Claim("", "", [fine], "It was not played.")
    assert (untested.verdict, untested.finding) == ("inconclusive", "It was not played.")


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (np.log, ["reproduced"] * 3),
        (np.sqrt, ["partly", "reproduced", "reproduced"]),
        (lambda t: 0.9 * t, ["not", "partly", "reproduced"]),
    ],
)
def test_regret(shape, expected):
    def make_run(agent, scenario):
        slots = np.arange(1, 401) * 10_000
        regret = shape((slots - 1) % 10**6 + 1)
        alpha_regret = regret[-1] - (1 - agent.alpha) * 10**6
        curves = {"regret": (slots, regret)}
        return made_up_run([0] * 24, curves, regret=regret[-1], alpha_regret=alpha_regret)

    assert verdicts("regret", make_run) == expected


@pytest.mark.parametrize(
    ("best", "expected"),
    [(10**4, ["reproduced", "not"]), (10**6, ["partly", "reproduced"]), (500, ["partly", "not"])],
)
def test_frames(best, expected):
    def make_run(agent, scenario):
        distance = abs(math.log10(scenario.frame_length / best))
        return with_edge(scenario, 0.95 - 0.1 * distance, 100 + 100 * distance)

    assert verdicts("frames", make_run) == expected


def test_grid():
    def as_the_paper_says(agent, scenario):
        edge = {"mwm": 1, "ucb-gmm": 0.99}.get(agent.name, 0.94)
        return with_edge(scenario, edge, 100 / agent.parameters.get("k", 1))

    def otherwise(agent, scenario):
        edge = {"mwm": 0.8, "ucb-gmm": 0.3}.get(agent.name, 1.01)
        return with_edge(scenario, edge, agent.parameters.get("k", 1) * len(agent.name) ** 2)

    assert verdicts("grid", as_the_paper_says) == ["reproduced"] * 6
    assert verdicts("grid", otherwise) == ["not", "not", "reproduced", "not", "not", "not"]


def test_random():
    def otherwise(agent, scenario):
        backlog = agent.parameters.get("k", 1) * len(agent.name) ** 2
        return with_edge(scenario, {"mwm": 1, "ucb-gmm": 0.32}.get(agent.name, 0.6), backlog)

    assert verdicts("random", lambda _, scenario: with_edge(scenario, 1, 9)) == ["reproduced"] * 4
    assert verdicts("random", otherwise) == ["not"] * 4


@pytest.mark.parametrize(
    ("greedy", "augmenting", "expected"),
    [
        ([1, 2, 3, 4], [4, 3, 2, 2], ["reproduced", "reproduced"]),
        ([2, 3, 4, 1], [4, 3, 1, 3], ["partly", "partly"]),
        ([4, 3, 2, 1], [1, 2, 3, 9], ["not", "not"]),
    ],
)
def test_ring(greedy, augmenting, expected):
    def make_run(agent, scenario):
        backlog = greedy if agent.name == "ucb-gmm" else augmenting
        return made_up_run([0] * 6, {"backlog": (np.array([5, 50, 150, 500]) * 6000, backlog)})

    assert verdicts("ring", make_run) == expected


def test_the_specs_have_the_papers_sizes():
    specs = {name: paper_spec(name) for name in TITLES}
    assert min(spec.runs for spec in specs.values()) == 10
    assert (specs["regret"].frame_lengths, specs["regret"].arrivals) == ([10**6], [0.08])
    assert (specs["frames"].slots, specs["grid"].slots) == (10**6, 10**6)
    assert (specs["random"].slots, specs["random"].frame_lengths) == (500_000, [500])
    assert specs["ring"].arrivals == [pytest.approx(1 / 6 + 0.08)]
