import collections

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wirelessbandit as wb
from tests.helpers import FRAME, WEIGHTS, frames_of, make, played, rollout, small_plan
from wirelessbandit.measures.delay import percentile
from wirelessbandit.measures.meter import meter_settings
from wirelessbandit.playing.loop import play_in_stretches
from wirelessbandit.simulation import ledger
from wirelessbandit.simulation.deliveries import FINE_BINS, bin_of

NAMES = ("delay_mean", "delay_p50", "delay_p95", "delay_p99")
FINITE = "finite:values=[0,0.5,1],probabilities=[0.2,0.3,0.5]"


class OneAtATime:
    """With a single link in each slot, the info says which link a packet left."""

    def __init__(self, starved=None):
        self.starved = starved

    def reset(self, env, seed=None):
        self.links = np.arange(env.action_space.n)

    def act(self, observation):
        return self.links == np.argmax(observation["queues"] * (self.links != self.starved))


def by_packets(env, agent, seed):
    """Keep every packet's time of arrival. Return (slot, link, delay) rows, and who still waits."""
    rows, waiting = [], None
    for slot, (before, action, after, info) in enumerate(rollout(env, agent, seed)):
        waiting = waiting or [collections.deque([-1] * queue) for queue in before["queues"]]
        if info["departures"]:
            rows.append((slot, action.argmax(), slot - waiting[action.argmax()].popleft()))
        for own, queue in zip(waiting, after["queues"], strict=True):
            own.extend([slot] * (queue - len(own)))
    return np.array(rows), waiting


def summary(delays):
    return [delays.mean(), *np.percentile(delays, [50, 95, 99], method="inverted_cdf")]


def totals(env, agent, seed=0):
    meter, stretches = play_in_stretches(env, agent, seed, meter_settings())
    return [frame for frames in stretches for frame in frames], meter.totals()


@pytest.mark.parametrize("at_once", [1, 4, 64])  # The slots that the ledger takes at once.
@pytest.mark.parametrize("starved", [None, 1])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"arrival_process": "poisson", "initial_queues": [9, 0, 30, 2]},
        {"arrival_process": "on-off:burst=6", "channel": FINITE, "feedback": "nonempty"},
        {"arrivals": [0.4, 0.01, 0.3, 0], "channel": "markov", "rate_changes": {700: 0.2}},
    ],
    ids=["paper", "poisson", "on-off", "overload"],
)
def test_every_measure_equals_that_of_a_queue_of_real_packets(
    settings, starved, at_once, monkeypatch
):
    monkeypatch.setattr(ledger, "MOST_ROWS", at_once)
    env = make("ring:4", **{"arrivals": 0.11, "frame_length": 500, "slots": 2000} | settings)
    rows, waiting = by_packets(env, OneAtATime(starved), seed=3)
    frames, (values, curves) = totals(env, OneAtATime(starved), seed=3)
    slots, links, delays = rows.T
    for frame in frames:
        own = delays[slots // 500 == frame.index]
        assert [getattr(frame, name) for name in NAMES] == pytest.approx(summary(own))
    assert [values[name] for name in NAMES] == pytest.approx(summary(delays))
    ages = [[*delays[links == link], *(2000 - np.array(own))] for link, own in enumerate(waiting)]
    means = np.array([np.mean(each) for each in ages if each])
    assert values["delay_worst_link"] == pytest.approx(means.max())
    assert values["delay_fairness"] == pytest.approx(
        means.sum() ** 2 / (len(means) * means @ means)
    )
    points, tail = curves["delay_tail"]
    assert tail == pytest.approx([(delays > point).mean() for point in points])


def test_a_reading_within_a_frame_has_every_packet_that_has_left():
    env = make("ring:4", arrivals=0.11, initial_queues=3, frame_length=500, slots=1000)
    slots, _, delays = by_packets(env, OneAtATime(), seed=3)[0].T
    for frame in wb.play(env, OneAtATime(), seed=3, resolution=13):
        own = delays[(slots // 500 == frame.index) & (slots < frame.slot)]
        assert [getattr(frame, name) for name in NAMES] == pytest.approx(summary(own))


def test_on_one_link_the_delay_is_geometric():
    rate, arrivals = 0.5, 0.4
    env = make("grid:1x2", rates=rate, arrivals=arrivals, slots=4_000_000, frame_length=10**6)
    values, curves = totals(env, wb.make_agent("gmm"))[1]
    stays = (1 - rate) / (1 - arrivals)
    assert values["delay_mean"] == pytest.approx(1 / (1 - stays), rel=0.02)
    assert (values["delay_p50"], values["delay_p95"]) == (4, 17)
    assert values["delay_p99"] == pytest.approx(np.log(0.01) / np.log(stays), abs=1)
    points, tail = curves["delay_tail"]
    assert tail[points < 20] == pytest.approx(stays ** points[points < 20], rel=0.06)


def test_the_mean_delay_obeys_littles_law():
    for result in played(
        small_plan(["mwm", "ak-ucb"], slots=300_000, frame_lengths=2000, runs=1)
    ).results:
        assert result.values("delay_mean") == pytest.approx(result.values("mean_delay"), rel=0.01)


def test_an_agent_that_starves_a_link_does_not_look_quick():
    env = make("ring:4", arrivals=0.1, slots=20_000)
    (_, (fair, _)), (frames, (unfair, _)) = (totals(env, OneAtATime(link)) for link in (None, 1))
    assert unfair["delay_p95"] < fair["delay_p95"]
    assert unfair["delay_worst_link"] == pytest.approx(10_000, rel=0.05)
    assert unfair["delay_fairness"] < 0.26 < 0.9 < fair["delay_fairness"]
    assert frames[-1].backlog == pytest.approx(2000, rel=0.1)


def test_the_packets_of_a_huge_queue_at_the_start_are_as_old_as_the_episode():
    settings = {"arrivals": 0.9, "initial_queues": 10**9, "frame_length": 50_000, "slots": 200_000}
    assert frames_of("gmm", **settings)[-1].delay_p50 == pytest.approx(175_000, rel=0.01)


def test_a_meter_that_joins_later_counts_what_the_first_one_does_from_then_on():
    env, action = make("ring", frame_length=100, slots=200).unwrapped, [1, 0, 1, 0, 1, 0]
    env.reset(seed=0)
    first = env.attach_meter(meter_settings())
    delivered = [env.step(action)[4]["departures"] for _ in range(37)]
    second = env.attach_meter(meter_settings())
    delivered += [env.step(action)[4]["departures"] for _ in range(163)]
    (whole, last), (part, same) = first.take(), second.take()
    assert same.delay_mean == last.delay_mean
    early = make("ring", slots=37).unwrapped
    early.reset(seed=0)
    third = early.attach_meter(meter_settings())
    for _ in range(37):
        early.step(action)
    sums = (
        third.take()[0].delay_mean * sum(delivered[:37]),
        part.delay_mean * sum(delivered[37:100]),
    )
    assert sum(sums) == pytest.approx(whole.delay_mean * whole.departures)


@given(st.integers(1, 2**40))
def test_a_long_delay_is_kept_within_a_twentieth_of_a_percent(delay):
    counts = np.zeros(bin_of(delay, FINE_BINS) + 1, dtype=np.int64)
    counts[-1] = 1
    assert percentile(counts, 1, 50) == pytest.approx(delay, rel=0.0005 * (delay >= 2048))


def test_without_a_delivery_the_delays_are_undefined():
    (frame,) = frames_of("mwm", arrivals=0, slots=10)
    assert np.isnan([getattr(frame, name) for name in NAMES]).all()


@pytest.mark.parametrize("name", [WEIGHTS, FRAME])
def test_each_of_several_meters_sees_every_slot_of_any_environment(name):
    def readings(meters):
        env = gym.make(name, network="ring", frame_length=100, slots=300).unwrapped
        env.reset(seed=0)
        attached = [env.attach_meter(meter_settings()) for _ in range(meters)]
        while not env.step(np.linspace(-1, 1, 6))[3]:
            pass
        return [[(f.delay_mean, f.live_regret) for f in each.take()] for each in attached]

    (alone,) = readings(1)
    assert readings(2) == [alone, alone]
    assert np.min(alone) > 0
