import gymnasium as gym
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import all_matchings, frames_of, make, played, rollout, small_plan
from wirelessbandit.scheduling import optimum


def exact(env, agent, seed):
    """List each slot's live regret, by trying every matching."""
    base = env.unwrapped
    links = range(base.network.num_links)
    matchings = np.array([np.isin(links, each) for each in all_matchings(base.network.links)])
    rates, changes, regrets = base.rates, base.rate_changes, []
    for slot, (before, _, after, _) in enumerate(rollout(env, agent, seed)):
        weights = before["queues"] * (rates := changes.get(slot, rates))
        best = (matchings @ weights).max()
        regrets.append(1 - weights @ after["schedule"] / best if best else 0)
    return np.array(regrets)


class Periodic:
    """Plays `mwm` in three slots of four, and in the fourth lets all links collide."""

    oracle = True

    def reset(self, env, seed=None):
        self.inner = wb.make_agent("mwm")
        self.inner.reset(env, seed)

    def act(self, observation):
        return self.inner.act(observation) | (observation["frame_slot"] % 4 == 0)


@pytest.mark.parametrize("agent", ["ak-ucb", "random", "q-csma"])
@pytest.mark.slow
def test_the_first_slots_are_exact_and_the_rest_is_unbiased(agent):
    env = make(
        "grid:2x3", rate_changes={50: np.linspace(0.4, 0.9, 7)}, slots=20_000, frame_length=1000
    )
    regrets = exact(env, wb.make_agent(agent), seed=1)
    early = wb.play(env, wb.make_agent(agent), seed=1, resolution=1)
    means = regrets[:100].cumsum() / np.arange(1, 101)
    assert [next(early).live_regret for _ in range(100)] == pytest.approx(means)
    frames = wb.play(env, wb.make_agent(agent), seed=1)
    assert np.mean([frame.live_regret for frame in frames]) == pytest.approx(
        regrets.mean(), abs=0.04
    )


@pytest.mark.slow
def test_the_sample_does_not_fall_into_step_with_a_periodic_agent():
    env = make("ring", load=0.6, initial_queues=10**6, frame_length=1024, slots=102_400)
    regrets = [frame.live_regret for frame in wb.play(env, Periodic(), seed=0)]
    assert np.mean(regrets[32:]) == pytest.approx(0.25, abs=0.08)
    assert np.mean(regrets) == pytest.approx(0.25, abs=0.06)


@pytest.mark.parametrize(
    "settings",
    [{}, {"network": "changing"}, {"network": "random"}, {"interference": "2-hop"}, {"load": 1.5}],
)
def test_it_is_zero_for_mwm(settings):
    assert {frame.live_regret for frame in frames_of("mwm", slots=30_000, **settings)} == {0}


def test_neither_the_route_nor_the_readings_change_it_or_the_delays():
    def measures(env, **options):
        frames = wb.play(env, wb.make_agent("ak-ucb"), seed=2, **options)
        return [(f.live_regret, f.delay_mean, f.delay_p95, f.backlog) for f in frames if f.ended]

    settings = {"frame_length": 1500, "slots": 4000}
    compiled = measures(make(**settings))
    assert (
        compiled
        == measures(gym.Wrapper(make(**settings)))
        == measures(make(**settings), resolution=7)
    )
    without = measures(make(**settings), regret=False)
    assert [each[1:] for each in without] == [each[1:] for each in compiled]
    assert np.isnan([each[0] for each in without]).all()


@pytest.mark.slow
def test_a_learners_running_sum_flattens_and_a_fixed_rules_does_not():
    found = played(small_plan(["maxweight-ts", "random"], slots=200_000, frame_lengths=5000))
    growths = []
    for result in found.results:
        slots, sums = result.curve("live_regret")
        assert slots[:3].tolist() == [1, 2, 3]
        growths.append(sums.mean[-1] / np.interp(20_000, slots, sums.mean))
    assert growths[0] < 4 < 8 < growths[1]


def test_it_is_undefined_once_the_best_schedule_is_out_of_reach(monkeypatch):
    settings = {"network": "grid:7x7", "interference": "2-hop", "arrivals": 0.03}
    settings |= {"slots": 200, "frame_length": 100, "initial_queues": 1 + np.arange(84) % 5}
    assert all(0 < frame.live_regret < 0.5 for frame in frames_of("gmm", **settings))
    monkeypatch.setattr(optimum, "MOST_LINKS_IN_A_PROGRAM", 10)
    monkeypatch.setattr(optimum, "MOST_REDUCED_LINKS", 10)
    assert np.isnan([frame.live_regret for frame in frames_of("gmm", **settings)]).all()


def test_queue_regret_is_the_summed_backlog_less_the_references_on_the_same_seed():
    def summed(agent, seed):
        steps = rollout(make(frame_length=100, slots=3000), wb.make_agent(agent), seed)
        return sum(info["backlog"] for *_, info in steps)

    for reference, baseline in (("mwm", None), ("gmm", "gmm")):
        found = played(small_plan(["ak-ucb", "gmm", "mwm"], runs=2, baseline=baseline))
        expected = {seed: summed("ak-ucb", seed) - summed(reference, seed) for seed in found.seeds}
        assert found.queue_regrets(found.result("ak-ucb")) == pytest.approx(expected)
    alone = played(small_plan(["gmm"], runs=1))
    assert (alone.reference, str(alone.queue_regret(alone.result()))) == (None, "-")
