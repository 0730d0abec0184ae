import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import wirelessbandit as wb
from tests.helpers import made_up_run, small_plan
from wirelessbandit.experiments.analysis.result_set import make_result_set
from wirelessbandit.experiments.analysis.statistics import estimate, proportion, ratio


def made_up(backlogs):
    plan = small_plan(list(backlogs), runs=4)
    runs = {
        (case, seed): made_up_run(mean_backlog=value)
        for case in plan.cases
        for seed, value in zip(plan.seeds, backlogs[case.agent.name], strict=True)
        if value is not None
    }
    return make_result_set(plan, Path(), runs, [])


def test_the_interval_is_students():
    values = [3.0, 9.0, 4.0, 7.5]
    found = estimate(values)
    interval = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert (found.low, found.high) == pytest.approx(tuple(interval))


def test_one_run_has_no_interval():
    assert math.isnan(estimate([2.0]).half_width)


def test_a_difference_is_paired_by_seed_even_if_a_run_is_missing():
    found = made_up({"mwm": [100, 500, 900, 300], "ak-ucb": [102, None, 903, 301]})
    gap = found.result("ak-ucb").minus(found.result("mwm"))
    interval = stats.ttest_rel([102, 903, 301], [100, 900, 300]).confidence_interval(0.95)
    assert (gap.low, gap.high) == pytest.approx(tuple(interval))


def test_a_ratios_interval_covers_the_truth_95_times_in_100():
    generator, covered = np.random.default_rng(0), 0
    for _ in range(2000):
        common = generator.normal(100, 20, 10)
        found = ratio(3 * common + generator.normal(0, 9, 10), common + generator.normal(0, 3, 10))
        covered += found.low <= 3 <= found.high
    assert covered / 2000 == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("hits", [0, 3, 10])
def test_a_shares_interval_is_the_exact_one(hits):
    interval = stats.binomtest(hits, 10).proportion_ci(0.95)
    assert proportion([n < hits for n in range(10)]) == pytest.approx((hits / 10, *interval))


def test_agents_rank_by_mean_backlog_and_one_with_missing_runs_has_no_rank():
    found = made_up(
        {
            "ak-ucb": [9, 9, 8, 8],
            "mwm": [1, 1, 1, None],
            "ucb-gmm": [5, 5, 4, 4],
            "dak-ucb": [6] * 4,
        }
    )
    (rows,) = found.standings().values()
    assert [(row.result.agent, row.rank, row.gap and row.gap.mean) for row in rows] == [
        ("ucb-gmm", 1, None),
        ("dak-ucb", 2, 1.5),
        ("ak-ucb", 3, 2.5),
        ("mwm", None, None),
    ]
    assert found.missing == 1


def test_asking_for_what_is_not_there_says_what_is():
    found = made_up({"mwm": [1] * 4, "ak-ucb": [2] * 4})
    with pytest.raises(wb.InputError, match=r"2 results match .* \(mwm, ak-ucb\)"):
        found.result(load=0.9)
    with pytest.raises(wb.InputError, match="Did you mean 'mean_backlog'"):
        found.result("mwm").figure("mean backlog")
