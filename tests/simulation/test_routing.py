"""The routed slot and its measures, against a plain simulation that follows every packet."""

import collections
import itertools
import pickle
import random
from pathlib import Path

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import CORNERS, LINE, ROUTERS, make_routed, rollout

NOTES_ITS_SEED = """
import random
class Mine:
    made_for = "flows"
    def reset(self, env, seed=None):
        with open("seeds", "a") as file:
            print(seed, random.random(), file=file)
    def act(self, observation):
        return [0] * 6
"""


class Flailing:
    """Random moves: many collide, go the wrong way, or have no packet."""

    made_for = "flows"

    def reset(self, env, seed=None):
        self.counts, self.generator = env.action_space.nvec, np.random.default_rng(1)

    def act(self, observation):
        return self.generator.integers(self.counts) * (
            self.generator.random(len(self.counts)) < 0.3
        )


def follow_packets(env, agent, seed):
    """Check the queues in every slot, and return two lists with an entry for each flow.

    They hold the delay, the hops and the last slot of each delivered packet, and the age of each
    one that still waits.
    """
    network, flows = env.unwrapped.network, env.unwrapped.flows
    ends, destinations = flows.ends.tolist(), flows.destinations.tolist()
    queues, journeys = collections.defaultdict(collections.deque), [[] for _ in ends]
    for slot, (_, action, after, info) in enumerate(rollout(env, agent, seed)):
        moving, delivered = [], 0
        for link in np.flatnonzero(after["outcomes"]):
            is_back, place = divmod(action[link] - 1, len(destinations))
            sender, receiver = network.ends[link, :: -1 if is_back else 1]
            if queue := queues[sender, destinations[place]]:
                moving.append((receiver, destinations[place], queue.popleft()))
        for node, destination, (flow, came, hops) in moving:
            if node == destination:
                journeys[flow].append((slot - came, hops + 1, slot))
                delivered += 1
            else:
                queues[node, destination].append((flow, came, hops + 1))
        known = [[len(queues[n, d]) for d in destinations] for n in range(network.num_nodes)]
        fresh = after["queues"].reshape(network.num_nodes, -1) - known
        assert (fresh.sum(), delivered) == (info["arrivals"], info["departures"])
        for flow, (source, destination) in enumerate(ends):
            place = source, destinations.index(destination)
            assert fresh[place] >= 0
            queues[source, destination] += [(flow, slot, 0)] * fresh[place]
            fresh[place] = 0
        assert not fresh.any()
        assert info["backlog"] == after["queues"].sum()
    ages = [[] for _ in ends]
    for flow, came, _ in itertools.chain(*queues.values()):
        ages[flow].append(slot + 1 - came)
    return journeys, ages


@pytest.mark.parametrize(
    "models",
    [{}, {"interference": "2-hop"}, {"arrival_process": "poisson"}, {"feedback": "nonempty"}],
    ids=str,
)
@pytest.mark.parametrize("name", ["flailing", "sp-bp-ucb"])
def test_packets_are_conserved_skip_no_hop_and_are_measured_from_end_to_end(name, models):
    flows = [(0, 3), (1, 3), (4, 1)]
    env = make_routed("ring", flows=flows, load=0.6, slots=1500, **models)
    agent = Flailing() if name == "flailing" else wb.make_agent(name)
    journeys, _ = follow_packets(env, agent, seed=3)
    for (source, destination), own in zip(flows, journeys, strict=True):
        distance = nx.shortest_path_length(nx.cycle_graph(6), source, destination)
        assert all(delay >= hops >= distance for delay, hops, _ in own)
    delays, hops, _ = np.concatenate([own for own in journeys if own]).T
    (frame,) = wb.play(env, agent, seed=3)
    assert frame.departures == len(delays) > 10
    assert frame.delay_mean == pytest.approx(delays.mean())
    assert frame.mean_hops == pytest.approx(hops.mean())
    assert np.isnan([frame.live_regret, frame.regret]).all()


def test_each_flow_has_its_own_delays_and_hops(workspace, no_workers, no_report):
    settings = {"flows": [(0, 3), (2, 3), (4, 0)], "slots": 3000}
    found = wb.compare(networks="ring", agents="sp-bp", runs=1, **settings)
    seed = found.plan.seeds[0]
    journeys, _ = follow_packets(make_routed("ring", **settings), wb.make_agent("sp-bp"), seed)
    for flow, own in enumerate(journeys):
        delays, hops, _ = np.array(own).T
        expected = {
            "throughput": len(own) / 3000,
            "delay_mean": delays.mean(),
            "delay_p95": np.percentile(delays, 95, method="inverted_cdf"),
            "mean_hops": hops.mean(),
        }
        measured = {name: found.results[0].per_flow(name)[flow].mean for name in expected}
        assert measured == pytest.approx(expected)


def test_each_frame_has_the_delays_and_hops_of_its_own_packets():
    env = make_routed("ring", flows=[(0, 3), (2, 3)], slots=1200, frame_length=300)
    journeys, _ = follow_packets(env, wb.make_agent("sp-bp"), seed=0)
    delays, hops, slots = np.concatenate(journeys).T
    for frame in wb.play(env, wb.make_agent("sp-bp"), seed=0):
        own = slots // 300 == frame.index
        expected = delays[own].mean(), hops[own].mean()
        assert (frame.delay_mean, frame.mean_hops) == pytest.approx(expected)


def test_the_worst_flows_delay_counts_a_waiting_packet_as_its_age(workspace, no_workers, no_report):
    settings = {"flows": [(0, 3), (4, 5)], "slots": 2000}
    found = wb.compare(networks="ring", agents="sp-bp", runs=1, loads=1.5, **settings)
    env = make_routed("ring", load=1.5, **settings)
    journeys, ages = follow_packets(env, wb.make_agent("sp-bp"), found.seeds[0])
    delays = [[delay for delay, *_ in own] for own in journeys]
    expected = max(np.mean(own + waiting) for own, waiting in zip(delays, ages, strict=True))
    assert found.result().figure("delay_worst_flow").mean == pytest.approx(expected)
    assert expected != pytest.approx(max(map(np.mean, delays)), rel=1e-3)


def test_two_links_cannot_both_send_the_last_packet_of_a_queue():
    settings = {"rates": 1.0, "arrivals": 0.0, "initial_queues": 3, "interference": nx.Graph()}
    env = make_routed(nx.MultiGraph([(0, 1), (0, 1)]), flows=[(0, 1)], **settings)
    env.reset(seed=0)
    steps = [env.step([1, 1]) for _ in range(3)]
    assert [seen["queues"].tolist() for seen, *_ in steps] == [[1, 0], [0, 0], [0, 0]]
    assert [info["departures"] for *_, info in steps] == [2, 1, 0]


def test_both_links_reveal_their_outcome_if_the_queue_had_a_packet_at_the_slots_start():
    settings = {"rates": 1.0, "arrivals": 0.0, "initial_queues": 1, "interference": nx.Graph()}
    env = make_routed(nx.MultiGraph([(0, 1)] * 2), flows=[(0, 1)], feedback="nonempty", **settings)
    env.reset(seed=0)
    assert [env.step([1, 1])[0]["schedule"].tolist() for _ in range(2)] == [[1, 1], [0, 0]]


def test_a_routing_agent_gets_a_hash_of_the_seed(workspace, no_workers, no_report):
    Path("mine.py").write_text(NOTES_ITS_SEED)
    found = wb.compare(networks="ring", agents="mine.py", flows="random:2", slots=10, runs=3)
    given = [line.split() for line in Path("seeds").read_text().splitlines()]
    assert len({seed for seed, _ in given}) == 4  # One is of the trial before the runs.
    assert not {int(seed) for seed, _ in given} & {0, *found.seeds}
    assert not {float(draw) for _, draw in given} & {random.Random(s).random() for s in found.seeds}


def test_the_delay_agrees_with_littles_law():
    env = make_routed(flows=CORNERS, slots=100_000, frame_length=100_000)
    (frame,) = wb.play(env, wb.make_agent("sp-bp"), seed=0)
    assert frame.delay_mean == pytest.approx(frame.mean_backlog / frame.throughput, rel=0.002)
    assert frame.throughput == pytest.approx(env.unwrapped.arrivals.sum(), rel=0.01)


def test_a_packet_makes_one_hop_a_slot_even_where_nothing_interferes():
    settings = {"rates": 1.0, "arrivals": 0.0, "initial_queues": 1, "interference": nx.Graph()}
    env = make_routed(LINE, flows=[(0, 3)], **settings)
    env.reset(seed=0)
    seen = [env.step([1, 1, 1])[0]["queues"].tolist() for _ in range(3)]
    assert seen == [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]]


def test_an_overload_loses_no_packet_and_no_hop():
    env = make_routed(LINE, flows=[(0, 3)], arrivals=1.0, slots=300_000, frame_length=300_000)
    (frame,) = wb.play(env, wb.make_agent("sp-bp"), seed=0)
    assert frame.backlog == 300_000 - frame.departures > 200_000
    assert frame.mean_hops == 3


@pytest.mark.parametrize("spec", [*ROUTERS, "sp-bp-ucb:solver=greedy", "sp-bp-ucb:solver=augment"])
def test_stepped_and_compiled_runs_are_the_same(spec):
    env = make_routed(flows=CORNERS, slots=700, frame_length=300)
    compiled = wb.play(env, wb.make_agent(spec), seed=1).to_frame()
    stepped = wb.play(gym.Wrapper(env), wb.make_agent(spec), seed=1).to_frame()
    assert compiled.equals(stepped)
    assert compiled["departures"].sum() > 50
    assert compiled["collisions"].sum() == 0


def test_an_episode_goes_on_after_pickling():
    env, agent = make_routed(slots=200), wb.make_agent("sp-bp-ucb")
    slots = rollout(env, agent, seed=0)
    observation = [next(slots) for _ in range(100)][-1][2]
    twin_env, twin = pickle.loads(pickle.dumps((env, agent)))
    for _, _, after, _ in slots:
        observation = twin_env.step(twin.act(observation))[0]
        assert (observation["queues"] == after["queues"]).all()
