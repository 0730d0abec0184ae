import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wirelessbandit as wb
from tests.helpers import frames_of, graphs, make, rollout


def test_service_comes_before_the_slots_arrival():
    env = make(nx.path_graph(2), rates=1, arrivals=1)
    env.reset(seed=0)
    assert [env.step([1])[4]["departures"] for _ in range(3)] == [0, 1, 1]


def test_a_link_with_an_empty_queue_still_reveals_its_outcome():
    env = make(nx.path_graph(2), rates=1, arrivals=0)
    env.reset(seed=0)
    observation, *_, info = env.step([1])
    assert (observation["outcomes"][0], observation["queues"][0], info["departures"]) == (1, 0, 0)


def test_links_in_conflict_send_nothing_and_reveal_nothing():
    env = make(nx.path_graph(6), rates=1, arrivals=0, initial_queues=5)
    env.reset(seed=0)
    observation, reward, _, _, info = env.step([1, 1, 1, 0, 1])
    assert observation["queues"].tolist() == [5, 5, 5, 5, 4]
    assert observation["schedule"].tolist() == observation["outcomes"].tolist() == [0, 0, 0, 0, 1]
    assert (info["collisions"], reward) == (3, 1)


@given(graphs(), st.integers(0, 2**32))
def test_packets_are_conserved_under_any_actions(graph, seed):
    env, rng = (
        make(graph, arrivals=0.3, initial_queues=2, frame_length=7),
        np.random.default_rng(seed),
    )
    before, _ = env.reset(seed=seed)
    for _ in range(40):
        action = rng.random(graph.number_of_edges()) < 0.3
        after, *_, info = env.step(action)
        departed = after["outcomes"] * (before["queues"] > 0)
        arrived = after["queues"] - before["queues"] + departed
        assert set(arrived) <= {0, 1}
        assert (arrived.sum(), departed.sum()) == (info["arrivals"], info["departures"])
        assert after["queues"].sum() == info["backlog"]
        assert after["schedule"].sum() + info["collisions"] == action.sum()
        before = after


def test_two_agents_on_one_seed_meet_the_same_arrivals_and_the_same_channel():
    def history(agent, seed):
        steps = rollout(make(slots=2000, frame_length=500), wb.make_agent(agent), seed)
        rows = [
            (
                new["queues"] - old["queues"] + new["outcomes"] * (old["queues"] > 0),
                new["schedule"],
                new["outcomes"],
            )
            for old, _, new, _ in steps
        ]
        return np.array(rows).swapaxes(0, 1)

    arrivals, played, outcomes = history("mwm", 3)
    other_arrivals, other_played, other_outcomes = history("ak-ucb", 3)
    both = (played == 1) & (other_played == 1)
    assert 1000 < both.sum() < played.sum()
    assert (arrivals == other_arrivals).all()
    assert (outcomes[both] == other_outcomes[both]).all()
    assert (arrivals != history("mwm", 4)[0]).any()


def test_each_link_draws_at_its_own_rates_and_independently():
    rates, arrivals, slots = [0.2, 0.5, 0.9], [0.6, 0.1, 0.3], 20_000
    graph = nx.Graph([(0, 1), (2, 3), (4, 5)])
    env = make(graph, rates=rates, arrivals=arrivals, initial_queues=slots)
    queues, draws = env.reset(seed=0)[0]["queues"], []
    for _ in range(slots):
        after = env.step([1, 1, 1])[0]
        draws.append([*after["outcomes"], *(after["queues"] - queues + after["outcomes"])])
        queues = after["queues"]
    assert np.mean(draws, axis=0) == pytest.approx(rates + arrivals, abs=0.012)
    assert np.abs(np.corrcoef(np.transpose(draws)) - np.eye(6)).max() < 0.03


def test_one_link_has_the_discrete_time_queues_known_mean():
    rate, arrival = 0.5, 0.3
    settings = {"network": nx.path_graph(2), "rates": rate, "arrivals": arrival}
    (frame,) = frames_of("mwm", frame_length=10**6, **settings)
    assert frame.mean_backlog == pytest.approx(arrival * (1 - arrival) / (rate - arrival), rel=0.02)
    assert frame.mean_delay == pytest.approx((1 - arrival) / (rate - arrival), rel=0.02)
    assert frame.throughput == pytest.approx(arrival, rel=0.01)


@pytest.mark.parametrize("nodes", [58, 59, 64, 65])  # From 59 on, a word cannot hold the sums.
def test_three_links_collide_at_the_last_node_however_many_nodes_there_are(nodes, tmp_path):
    links = [*nx.path_graph(nodes).edges, (0, nodes - 1), (2, nodes - 1)]
    (tmp_path / "mesh.csv").write_text("source,target\n" + "".join(f"{u},{v}\n" for u, v in links))
    env = make(tmp_path / "mesh.csv", rates=0.5, load=0.5)
    env.reset(seed=0)
    assert env.step((env.unwrapped.network.ends == nodes - 1).any(axis=1))[4]["collisions"] == 3
