"""The ledger, against queues that hold every single packet."""

import collections

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wirelessbandit as wb
from tests.helpers import LINE, make, make_routed
from wirelessbandit.measures.meter import meter_settings
from wirelessbandit.playing.loop import play_in_stretches
from wirelessbandit.simulation import ledger as ledgers
from wirelessbandit.simulation.ledger import deliver, enter, expire, land, make_ledger, send_off
from wirelessbandit.simulation.state import make_simulation

QUEUES = st.integers(0, 2)
STEPS = st.tuples(st.sampled_from(["enter", "relay", "deliver", "expire"]), QUEUES, QUEUES)


def waiting_in(ledger, queue):
    (number, end, *_), packets = ledger.lists[queue].item(), []
    while number != end:
        count, came, hops, source, number = ledger.runs[number].item()
        packets += [(source, came, hops)] * count
    return packets


@given(st.lists(st.tuples(STEPS, st.integers(1, 4)), min_size=20, max_size=60), st.booleans())
def test_it_stays_right_whether_packets_are_relayed_delivered_or_dropped(steps, is_lifo):
    deadlines, order = [4, 9, 30], "lifo" if is_lifo else "fifo"
    env = make_routed(LINE, flows=[(0, 3), (1, 3), (2, 3)], deadline=deadlines, order=order)
    ledger = make_ledger(env.unwrapped.scenario, np.array([2, 0, 0, 0]), 0)
    queues = [collections.deque([(0, -1, 0)] * 2), collections.deque(), collections.deque()]
    sums, lost = np.zeros((3, 3)), np.zeros(3)
    join = collections.deque.extendleft if is_lifo else collections.deque.extend

    def in_time(packets, slot):
        return [each for each in packets if each[1] + deadlines[each[0]] > slot]

    def lose(packets, kept):
        for source, _, _ in (collections.Counter(packets) - collections.Counter(kept)).elements():
            lost[source] += 1

    for slot, ((what, queue, other), packets) in enumerate(steps):
        if what == "enter":
            enter(ledger, queue, packets, other, slot)
            join(queues[queue], [(other, slot, 0)] * packets)
        elif what == "expire":
            kept = in_time(queues[queue], slot)
            assert expire(ledger, queue, slot) == len(queues[queue]) - len(kept)
            lose(queues[queue], kept)
            queues[queue] = collections.deque(kept)
        else:
            taken = [queues[queue].popleft() for _ in range(min(packets, len(queues[queue])))]
        if what == "relay":
            send_off(ledger, queue, len(taken))
            kept = in_time(taken, slot)
            assert land(ledger, other, len(taken), 2, slot) == len(taken) - len(kept)
            lose(taken, kept[:2])
            join(queues[other], [(source, came, hops + 1) for source, came, hops in kept[:2]])
        elif what == "deliver":
            deliver(ledger, queue, len(taken), slot)
            for source, came, hops in taken:
                sums[source] += 1, slot - came, hops + 1
    assert [waiting_in(ledger, queue) for queue in range(3)] == list(map(list, queues))
    assert ledger.deliveries.sums.tolist() == list(map(tuple, sums))
    assert ledger.deliveries.lost["packets"].tolist() == lost.tolist()
    assert ledger.pool[0]["used"] <= sum(map(len, queues))


def measured(env, agent):
    meter, stretches = play_in_stretches(env, wb.make_agent(agent), 0, meter_settings())
    assert [frame for frames in stretches for frame in frames][-1].backlog > 50_000
    return meter.totals().values, env.unwrapped.simulation


@pytest.mark.parametrize("flows", [None, [(0, 3), (1, 3), (2, 0)]], ids=["links", "flows"])
def test_an_overload_beyond_its_memory_ends_with_almost_the_same_delays(flows, monkeypatch):
    settings = {"arrivals": 0.5, "slots": 200_000, "arrival_process": "poisson"}
    env = make_routed(LINE, flows=flows, **settings) if flows else make(LINE, **settings)
    exact, simulation = measured(env, "sp-bp" if flows else "gmm")
    assert simulation.ledger.pool[0]["used"] > 40_000
    for name in ("MOST_RUNS", "LEAST_RUNS"):
        monkeypatch.setattr(ledgers, name, 32_000)
    merged, simulation = measured(env, "sp-bp" if flows else "gmm")
    assert len(simulation.ledger.runs) < 33_000
    assert merged == pytest.approx(exact, rel=0.01)
    assert merged["delay_mean"] == pytest.approx(exact["delay_mean"], rel=1e-3)
    lengths = [len(waiting_in(simulation.ledger, each)) for each in range(len(simulation.queues))]
    assert lengths == simulation.queues.tolist()


def test_merging_keeps_the_number_of_each_sources_packets_and_their_mean_time():
    env = make(LINE).unwrapped
    ledger = make_ledger(env.scenario, np.zeros(3, int), 0)
    for slot in range(3000):
        enter(ledger, 0, 1 + slot % 3, slot % 2, slot)
    before, ledger.pool["most"] = np.array(waiting_in(ledger, 0)), 200
    ledgers.catch_up(ledger, make_simulation(env.scenario).links, 4000)
    after = np.array(waiting_in(ledger, 0))
    assert ledger.pool[0]["used"] <= 100
    for source in (0, 1):
        old, new = (each[each[:, 0] == source, 1] for each in (before, after))
        assert (len(new), new.mean()) == (len(old), pytest.approx(old.mean(), abs=1))


def test_a_run_ends_even_if_the_ledger_cannot_keep_its_flows_apart(monkeypatch):
    for name, value in {"MOST_RUNS": 0, "LEAST_RUNS": 0, "RUNS_PER_QUEUE": 2}.items():
        monkeypatch.setattr(ledgers, name, value)
    env = make_routed("grid:1x8", flows="gateway:0", arrivals=0.9, rates=1, slots=20_000)
    values, simulation = measured(env, "sp-bp")
    assert simulation.ledger.pool[0]["tolerance"] > 1
    assert 0 < values["delay_mean"] < 20_000


def test_a_huge_routed_queue_at_the_start_takes_no_memory():
    env = make_routed(LINE, flows=[(0, 3)], initial_queues=10**12, arrivals=0, slots=1000)
    (frame,) = wb.play(env, wb.make_agent("shortest-path"), seed=0)
    assert frame.backlog == 10**12 - frame.departures
    assert env.unwrapped.simulation.ledger.pool[0]["fresh"] < 1000
