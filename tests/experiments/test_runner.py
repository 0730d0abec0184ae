import threading

import pytest

from tests.support import frames_of, small_plan
from wirelessbandit.experiments.folder import OutputFolder
from wirelessbandit.experiments.plan import run_seeds
from wirelessbandit.experiments.runner import run_plan


def run(plan, path, on_progress=lambda slots: None, workers=None):
    return run_plan(plan, OutputFolder(path).log_dirs(plan), on_progress, workers)


def test_more_runs_keep_the_first_seeds_and_other_seeds_share_none():
    assert run_seeds(0, 10)[:3] == run_seeds(0, 3)
    assert len({*run_seeds(0, 10), *run_seeds(1, 10)}) == 20


def test_each_run_is_play_on_its_seed_however_many_workers_there_are(tmp_path):
    plan = small_plan(["ak-ucb", "mwm"])
    for workers in (1, 4):
        for result in run(plan, tmp_path / str(workers), workers=workers):
            expected = [
                frames_of(result.case.agent, seed, frame_length=100, slots=3000)[-1].backlog
                for seed in plan.seeds
            ]
            assert [each.figures["final_backlog"] for each in result.runs] == expected


def test_compiled_runs_are_under_way_together_and_report_all_their_slots(tmp_path):
    plan, both, reported = small_plan(["mwm"], runs=2), threading.Barrier(2, timeout=60), []

    def on_progress(slots):
        both.wait()
        reported.append(slots)

    run(plan, tmp_path, on_progress, workers=2)
    assert sum(reported) == plan.slots == 6000


def test_a_failure_stops_the_other_runs(tmp_path):
    plan, calls = small_plan(["mwm"], slots=10**12), iter(range(10**9))

    def on_progress(slots):
        if next(calls) == 3:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        run(plan, tmp_path, on_progress, workers=2)
