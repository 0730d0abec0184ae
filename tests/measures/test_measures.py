import dataclasses
import gc
import math
import tracemalloc

import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import frames_of, heaviest_weight, make, rollout


class Careless:
    """Picks links at random, so that some collide."""

    def reset(self, env, seed=None):
        self.rng, self.links = np.random.default_rng(seed), env.action_space.n

    def act(self, observation):
        return self.rng.random(self.links) < 0.25


def test_every_measure_equals_its_definition_worked_out_from_the_steps():
    graph, rates = nx.wheel_graph(6), np.linspace(0.2, 0.9, 10)
    env = make(graph, rates=rates, frame_length=50, slots=170)
    steps = list(rollout(env, Careless(), seed=1))
    frames = list(wb.play(env, Careless(), seed=1, resolution=20, alpha=0.25))
    assert [frame.slot for frame in frames] == [20, 40, 50, 70, 90, 100, 120, 140, 150, 170]
    assert [frame.slot for frame in frames if frame.ended] == [50, 100, 150, 170]
    for frame in frames:
        own = steps[50 * frame.index : frame.slot]
        first, last = own[0][0]["queues"], own[-1][2]["queues"]
        weights = rates * (first / first.max() if first.any() else 1)
        best = heaviest_weight(list(graph.edges), weights)
        earned = sum(weights @ after["schedule"] for _, _, after, _ in own)
        total = {name: sum(info[name] for *_, info in own) for name in own[0][3]}
        expected = {
            "length": len(own),
            "best_weight": best,
            "raw_regret": len(own) * best - earned,
            "regret": len(own) - earned / best,
            "raw_alpha_regret": len(own) * 0.25 * best - earned,
            "alpha_regret": len(own) * 0.25 - earned / best,
            "backlog": last.sum(),
            "largest_queue": last.max(),
            "mean_backlog": total["backlog"] / len(own),
            "arrivals": total["arrivals"],
            "collisions": total["collisions"],
            "throughput": total["departures"] / len(own),
            "mean_delay": total["backlog"] / total["departures"],
        }
        assert {name: getattr(frame, name) for name in expected} == pytest.approx(expected)
        assert frame.queues.tolist() == last.tolist()


def test_readings_within_frames_change_nothing():
    coarse = frames_of("dak-ucb", frame_length=100, slots=450)
    fine = frames_of("dak-ucb", frame_length=100, slots=450, resolution=7)
    assert [frame for frame in fine if frame.ended] == coarse


@pytest.mark.parametrize(
    ("agent", "alpha"), [("ak-ucb", 0.5), ("dak-ucb:k=4", 0.6), ("ucb-gmm", 0.5), ("mwm", 1)]
)
def test_alpha_is_the_agents_own_guarantee(agent, alpha):
    assert frames_of(agent, slots=30)[0].alpha == alpha


def test_a_dead_network_has_no_regret_and_no_delay():
    (frame,) = frames_of("mwm", network="ring", rates=0, arrivals=0, slots=10)
    assert frame.regret == frame.alpha_regret == frame.throughput == 0
    assert math.isnan(frame.mean_delay)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_number_of_slots(request):
    gc.disable()  # A collection would empty the lists of spare tuples, at any moment.
    request.addfinalizer(gc.enable)

    def peak(slots):
        env, agent = make(slots=slots, frame_length=200), wb.make_agent("ak-ucb")
        tracemalloc.start()
        for _ in wb.play(env, agent, seed=0, resolution=100):
            pass
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(200_000)  # Loads the kernels, and fills the interpreter's lists of spare tuples.
    # The 4,000 further readings would take megabytes. The interpreter's caches vary by 100 kB.
    assert peak(600_000) < peak(200_000) + 250_000


def test_without_regret_no_schedule_is_solved_and_all_else_stays(monkeypatch):
    env, agent = make(slots=900, frame_length=300, rate_changes={400: 0.3}), wb.make_agent("ak-ucb")
    measured = list(wb.play(env, agent, seed=0))
    monkeypatch.setattr("wirelessbandit.measures.regret.Optimizer", None)
    unmeasured = list(wb.play(env, agent, seed=0, regret=False))
    for whole, plain in zip(measured, unmeasured, strict=True):
        assert np.isnan([plain.regret, plain.alpha_regret, plain.best_weight]).all()
        regret = {"raw_regret": whole.raw_regret, "best_weight": whole.best_weight}
        assert dataclasses.replace(plain, **regret) == whole
    with pytest.raises(wb.InputError, match="regret must be True or False, not 'no'"):
        wb.play(env, agent, regret="no")
