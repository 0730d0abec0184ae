import dataclasses

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wirelessbandit as wb
from tests.helpers import frames_of, graphs, is_matching, make, mean_backlog, rollout
from wirelessbandit_agents.distributed.contend import ConfirmNode, ContendNode

# The nodes of confirm-ucb are on the strict radio and its kernel is not: that must not matter.
TWINS = {
    "contend-ucb": ContendNode,
    "contend-ucb:strict_radio=true": lambda budget: ContendNode(budget, strict_radio=True),
    "confirm-ucb": lambda budget: ConfirmNode(budget, strict_radio=True),
}
HARD_GRAPHS = {
    "odd-set": "odd-set",
    "hubs": "hubs",
    "complete": nx.complete_graph(7),
    "parallel links": nx.MultiGraph([(0, 1), (0, 1), (1, 2), (1, 2), (2, 0), (2, 3), (3, 0)]),
}


class LossyRadio(wb.Radio):
    """Loses a share of the requests at random, besides those that collide."""

    def __init__(self, network, loss):
        super().__init__(network)
        self.loss, self.generator = loss, np.random.default_rng(0)

    def carry(self, messages):
        arrived, collisions = super().carry(messages)
        return [each for each in arrived if self.generator.random() >= self.loss], collisions


def lossy_slots(node_class, network, budget, request_loss, answer_loss=0.0):
    """Yield whether each slot's links are a matching, whether all ends agree, and their number."""

    class HardOfHearing(node_class):
        def send(self, mini_slot):
            self.last_sent = super().send(mini_slot)
            return self.last_sent

        def receive(self, message, mini_slot):
            if self.last_sent is not None and self.generator.random() < answer_loss:
                return None
            return super().receive(message, mini_slot)

        def reset(self, env, seed=None):
            super().reset(env, seed)
            self._radio = LossyRadio(env.unwrapped.network, request_loss)

    env = make(network, rates=0.6, load=0.95, initial_queues=4, slots=60)
    agent, network = HardOfHearing(budget, strict_radio=True), env.unwrapped.network
    for _, action, _, _ in rollout(env, agent, seed=3):
        mutual = wb.Radio(network).schedule(agent.nodes)
        yield is_matching(network, action), (mutual == action).all(), action.sum()


def assert_twins(network, seed, budget, spec="contend-ucb", **arguments):
    agents = wb.make_agent(spec, budget=budget), TWINS[spec](budget)
    episodes = (rollout(make(network, **arguments), agent, seed) for agent in agents)
    for compiled, by_nodes in zip(*episodes, strict=True):
        assert by_nodes[1].tolist() == compiled[1].tolist()
        assert agents[1].control_counts.tolist() == agents[0].control_counts.tolist()
        assert len(agents[1].exchanges) <= budget
    return agents[1]


@pytest.mark.parametrize("spec", TWINS)
@settings(max_examples=30)
@given(graph=graphs(), seed=st.integers(0, 2**32), budget=st.integers(1, 20))
@pytest.mark.slow
def test_the_nodes_play_the_kernels_episode_on_any_graph(spec, graph, seed, budget):
    assert_twins(graph, seed, budget + (spec == "confirm-ucb"), spec, arrivals=0.2, slots=40)


@pytest.mark.parametrize(
    ("network", "models"),
    [
        ("grid", {}),
        ("ring", {"initial_queues": 50}),
        ("hubs", {"feedback": "nonempty"}),
        ("odd-set", {"channel": "markov:memory=0.9"}),
    ],
)
@pytest.mark.parametrize("spec", ["contend-ucb", "confirm-ucb"])
@pytest.mark.slow
def test_the_nodes_play_the_kernels_episode_near_capacity(spec, network, models):
    agent = assert_twins(network, 1, 14, spec, load=0.99, slots=500, **models)
    assert agent.control_counts[0] > 400


@pytest.mark.parametrize("spec", TWINS)
def test_the_nodes_play_the_kernels_episode_when_many_goodbyes_are_lost(spec):
    assert_twins("random:20x70", 1, 4, spec, load=0.9, initial_queues=3, slots=150)


@pytest.mark.parametrize("network", HARD_GRAPHS.values(), ids=HARD_GRAPHS)
@pytest.mark.parametrize(("budget", "loss"), [(2, 0), (4, 0), (4, 0.5), (14, 0.2)])
def test_after_a_roll_call_both_ends_agree_whichever_requests_are_lost(network, budget, loss):
    matchings, agreements, links = zip(
        *lossy_slots(ConfirmNode, network, budget, loss), strict=True
    )
    assert all(matchings)
    assert all(agreements)
    assert sum(links) > 10


@pytest.mark.parametrize("network", HARD_GRAPHS.values(), ids=HARD_GRAPHS)
@pytest.mark.parametrize("losses", [(0, 0.5), (0.3, 0.3)])
def test_after_a_roll_call_no_links_collide_even_if_answers_are_lost(network, losses):
    matchings, agreements, _ = zip(*lossy_slots(ConfirmNode, network, 6, *losses), strict=True)
    assert all(matchings)
    assert not all(agreements)


@pytest.mark.parametrize("network", HARD_GRAPHS.values(), ids=HARD_GRAPHS)
def test_without_a_roll_call_links_collide_on_the_strict_radio(network):
    assert not all(matching for matching, _, _ in lossy_slots(ContendNode, network, 4, 0))


@pytest.mark.slow
def test_a_roll_call_costs_little_and_a_lost_goodbye_much():
    forgiven, strict, confirmed = (
        mean_backlog(spec, network="odd-set", slots=200_000) for spec in TWINS
    )
    assert confirmed < 1.08 * forgiven
    assert strict > 1.2 * forgiven


def test_a_subclass_can_choose_the_radio():
    class Strict(ContendNode):
        strict_radio = True

    assert (Strict().strict_radio, Strict(strict_radio=False).strict_radio) == (True, False)


def test_the_default_radio_adds_nothing_that_would_make_stored_runs_of_an_instance_stale():
    assert vars(ContendNode()) == {"budget": 14}


def test_a_message_is_six_numbers_on_any_network():
    agent = assert_twins("hubs", 0, 14, initial_queues=5, slots=2)
    sent = [dataclasses.astuple(each) for step in agent.exchanges for each in step.messages]
    assert np.array(sent, dtype=float).shape[1:] == (6,)
    assert any(step.collisions for step in agent.exchanges)


@pytest.mark.parametrize("network", ["grid", "ring", "hubs"])
@pytest.mark.parametrize("name", ["contend-ucb", "confirm-ucb"])
@pytest.mark.slow
def test_it_holds_little_more_than_mwm(name, network):
    own, oracle = (mean_backlog(a, network=network, slots=100_000) for a in (name, "mwm"))
    assert own < 1.35 * oracle


def test_fewer_mini_slots_cost_backlog():
    few, many = (frames_of(f"contend-ucb:budget={each}", slots=20_000)[-1] for each in (2, 14))
    assert few.mini_slots <= 2 < many.mini_slots
    assert few.mean_backlog > 1.5 * many.mean_backlog


def test_aloha_delivers_what_its_formula_says():
    frame = frames_of("aloha:p=0.3", network="ring", rates=0.5, initial_queues=10**6, slots=5000)[0]
    assert frame.throughput == pytest.approx(6 * 0.5 * 0.3 * 0.7**2, rel=0.05)
    assert frames_of("aloha:p=1", arrivals=0, slots=10)[0].collisions == 0


@pytest.mark.parametrize(
    "spec",
    [
        *("aloha:p=0", "aloha:p=1.5", "contend-ucb:budget=0"),
        *("confirm-ucb:budget=1", "contend-ucb:strict_radio=no"),
    ],
)
def test_a_parameter_out_of_range_is_refused(spec):
    with pytest.raises(wb.InputError, match="must be"):
        wb.make_agent(spec)
