"""Buffers, deadlines and the order of a queue."""

import copy
import json
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wirelessbandit as wb
from tests.helpers import (
    FRAME,
    MASKED,
    ROUTING,
    ROUTING_WEIGHTS,
    SCHEDULE,
    WEIGHTS_V1,
    link_lists,
    make,
    make_routed,
)
from tests.own_parts import Careless

ONE_LINK = {"network": nx.path_graph(2), "rates": 0.7, "arrivals": 0.6}


def whole_run(env, agent):
    (frame,) = wb.play(
        env, wb.make_agent(agent) if isinstance(agent, str) else agent, 0, regret=False
    )
    return frame


@pytest.mark.parametrize(
    ("rule", "loss", "backlog", "delay"),
    [  # From the link's Markov chain.
        ({"buffer": 1}, 0.204545, 0.681818, 1.428571),
        ({"buffer": 3}, 0.049144, 1.397465, 2.449486),
        ({"deadline": 1}, 0.3, 0.6, 1),
        ({"deadline": 4}, 0.062021, 1.358040, 2.148571),
    ],
)
def test_one_link_follows_its_markov_chain(rule, loss, backlog, delay):
    frame = whole_run(make(**ONE_LINK, frame_length=10**6, **rule), "gmm")
    assert frame.loss == pytest.approx(loss, abs=0.002)
    assert (frame.mean_backlog, frame.delay_mean) == pytest.approx((backlog, delay), rel=0.006)
    assert frame.expired == frame.drops * ("deadline" in rule)
    assert np.isnan(frame.mean_delay)  # Little's law would be too high.


def test_without_drops_the_order_changes_only_the_spread_of_the_delays():
    size = {"slots": 200_000, "frame_length": 200_000}
    fifo, lifo = (
        whole_run(make(**ONE_LINK, **size, order=each), "gmm") for each in ("fifo", "lifo")
    )
    assert (lifo.mean_backlog, lifo.delay_mean) == (
        fifo.mean_backlog,
        pytest.approx(fifo.delay_mean, rel=1e-3),
    )
    assert lifo.delay_p50 < fifo.delay_p50 < fifo.delay_p99 < lifo.delay_p99


@settings(max_examples=40)
@given(
    links=link_lists(6, 8),
    is_routed=st.booleans(),
    buffer=st.none() | st.integers(1, 12),
    deadline=st.none() | st.integers(1, 30),
    order=st.sampled_from(["fifo", "lifo"]),
    rate=st.sampled_from([0.5, 3, 40]),
)
def test_packets_are_conserved_fit_their_buffers_and_are_never_late(
    links, is_routed, buffer, deadline, order, rate
):
    given = {
        "buffer": buffer,
        "deadline": deadline,
        "order": order,
        "rates": rate,
        "arrivals": rate / 4,
    }
    given |= {"channel": "poisson", "arrival_process": "poisson", "slots": 150}
    flows = {"flows": list({*links, *(link[::-1] for link in links)})} if is_routed else {}
    env = (make_routed if is_routed else make)(nx.MultiGraph(links), **flows, **given)
    trace = wb.trace(env, Careless(), 0)
    net = trace.arrivals.sum(axis=1) - trace.departures.sum(axis=1) - trace.drops.sum(axis=1)
    assert net.cumsum().tolist() == trace.queues.sum(axis=1).tolist()
    assert 0 <= trace.queues.min() <= trace.queues.max() <= (buffer or np.inf)
    delays = env.unwrapped.simulation.ledger.deliveries.histogram
    assert delays.sum() == trace.departures.sum() == delays[1 : (deadline or 150) + 1].sum()


RULES = {"network": "ring", "load": 1.1, "buffer": 3, "deadline": 9, "order": "lifo", "slots": 60}


@pytest.mark.parametrize("env_id", [SCHEDULE, WEIGHTS_V1, ROUTING, ROUTING_WEIGHTS])
def test_a_vector_environment_equals_single_ones_also_after_a_pickle(env_id):
    given = RULES | {"observe": ["channel", "ages"], "channel": "markov", "reward": "loss"}
    native = gym.make_vec(env_id, 3, threads=2, **given)
    singles = gym.make_vec(env_id, 3, vectorization_mode="sync", **given)
    np.testing.assert_equal(native.reset(seed=1), singles.reset(seed=1))
    native.action_space.seed(0)
    drops = 0
    for step in range(130):
        native = pickle.loads(pickle.dumps(native)) if step == 40 else native
        action = native.action_space.sample()
        ours, theirs = native.step(action), singles.step(action)
        np.testing.assert_equal(ours, theirs)
        assert ours[0] in native.observation_space
        assert ours[1].tolist() == (-ours[4]["drops"]).tolist()
        drops += ours[4]["expired"].sum()
    assert drops > 5


@pytest.mark.parametrize("env_id", [SCHEDULE, MASKED, FRAME, ROUTING])
@pytest.mark.parametrize("copied", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_waiting_packets_keep_their_deadlines_in_a_copy(env_id, copied):
    env = gym.make(env_id, frame_length=7, **RULES | {"slots": 10**6})
    env.reset(seed=0), env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(150)]
    for action in actions[:50]:
        env.step(action)
    assert len(pickle.dumps(env)) < 100_000
    other = copied(env)
    steps = list(map(env.step, actions[50:]))
    np.testing.assert_equal(list(map(other.step, actions[50:])), steps)
    assert sum(step[4]["expired"] for step in steps) > 0


def test_no_default_reward_pays_for_dropping():
    def earned(agent, **given):
        env = make_routed("ring", flows=[(0, 3)], load=0.6, buffer=5, deadline=30, **given)
        observation, total = env.reset(seed=0)[0], 0
        (player := wb.make_agent("backpressure")).reset(env, 0)
        for _ in range(1000):
            observation, reward, *_ = env.step(player.act(observation) * (agent != "idle"))
            total += reward
        return total

    assert earned("idle") < 2 * earned("busy") <= 0
    assert make_routed(buffer=5, reward="backlog").unwrapped.reward == "backlog"
    assert make_routed().unwrapped.reward == "backlog"

    links = wb.parallel_env("ring", buffer=1, arrivals=1, reward_scope="local")
    links.reset(seed=0), links.step(dict.fromkeys(links.agents, 0))
    assert set(links.step(dict.fromkeys(links.agents, 0))[1].values()) == {-1}


def test_info_has_drops_only_where_there_can_be_some():
    assert "drops" not in make().reset()[1]
    assert make(deadline=5).reset()[1]["drops"] == 0


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"buffer": 0}, "a buffer must be a whole number of at least 1"),
        ({"deadline": 2.5}, "a deadline must be a whole number"),
        ({"buffer": [1, 2]}, "one for each of the 6. These are 2"),
        ({"deadline": [1, 2]}, "6 links, so give one deadline for all or 6"),
        ({"order": "LIFO"}, "Did you mean 'lifo'"),
        ({"buffer": 3, "initial_queues": 4}, "initial queue of link 0.*at most the buffer"),
    ],
)
def test_a_bad_rule_is_refused(given, message):
    with pytest.raises(wb.InputError, match=message):
        make("ring", **given)


def test_a_flows_buffer_is_that_of_its_destinations_queues():
    env = make_routed("ring:3", flows=[(0, 2), (0, 1), (1, 2)], buffer=[7, 4, 7])
    assert wb.EnvView(env).buffers.tolist() == [4, 7] * 3
    with pytest.raises(wb.InputError, match="the same for flows to one node"):
        make_routed("ring:3", flows=[(0, 2), (0, 1), (1, 2)], buffer=[7, 4, 6])


class Lazy:
    """Serves one link, so that with a deadline its queues are short for the wrong reason."""

    def reset(self, env, seed=None):
        pass

    def act(self, observation):
        return [1, 0, 0, 0, 0, 0]


@pytest.mark.usefixtures("workspace", "no_workers", "no_report")
def test_agents_that_can_drop_are_ranked_by_loss_without_verdicts_on_their_queues():
    given = {"networks": "ring", "slots": 3000, "runs": 2, "buffer": 2, "baseline": "gmm"}
    found = wb.compare(agents=[Lazy, "gmm"], loads=[0.5, 0.9], **given)
    document, text = (
        json.loads((found.path / "results.json").read_text()),
        " ".join(str(found).split()),
    )
    assert [each["rank"] for each in document["results"]] == [2, 2, 1, 1]
    assert (document["rank_by"], document["scores"], document["edges"]) == ("loss", [], [])
    for key in (
        "backlog_bound",
        "worst_link_growth",
        "queue_regret",
        "relative_backlog",
        "mean_delay",
    ):
        assert document["results"][1][key] is None, key
    assert "Ranked by loss, because" in text
    assert "loss to buffers" not in text  # There is one cause.
    assert "Ranked by mean backlog" in str(
        wb.compare(agents="gmm", rank_by="mean_backlog", **given)
    )
    with pytest.raises(wb.InputError, match="no edge of stability"):
        wb.stability(deadline=5)
    with pytest.raises(wb.InputError, match="would pay for dropping"):
        wb.train("ring", method="es", buffer=5)
