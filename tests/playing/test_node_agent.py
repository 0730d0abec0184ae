from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import make, read_logs

PATH = nx.path_graph(4)  # Link i joins the nodes i and i + 1.


class Scripted(wb.NodeAgent):
    """Node n sends over ``links[n]`` in mini-slot 2, and each node answers what it hears."""

    def __init__(self, links=()):
        self.links = dict(links)

    def set_up(self, seed):
        self.heard, self.seed = [], seed

    def begin_slot(self, observation):
        self.seen = observation

    def send(self, mini_slot):
        if mini_slot == 2 and self.number in self.links:
            return self.note(self.links[self.number], "request")
        return None

    def receive(self, message, mini_slot):
        self.heard.append((message.sender, message.content))
        self.scheduled = message.link
        return self.note(message.link, "answer")


def one_slot(agent, **settings):
    env = make(PATH, rates=1.0, slots=1, **settings)
    return next(iter(wb.play(env, agent, seed=0)))


@pytest.mark.parametrize(
    ("links", "heard", "messages"),
    [
        ({0: 0}, [[(1, "answer")], [(0, "request")], [], []], 2),
        ({0: 0, 2: 1}, [[], [], [], []], 2),
        ({0: 0, 1: 1}, [[], [(2, "answer")], [(1, "request")], []], 3),
    ],
    ids=["a lone request is answered", "two requests collide", "a sender is deaf"],
)
def test_only_what_the_radio_carries_arrives(links, heard, messages):
    agent = Scripted(links)
    frame = one_slot(agent)
    assert [node.heard for node in agent.nodes] == heard
    assert (frame.control_messages, frame.mini_slots) == (messages / 4, 2)


def test_a_node_sees_only_its_own_links():
    agent = Scripted({0: 0})
    env = make(PATH, rates=1.0, arrivals=0, initial_queues=[5, 6, 7], slots=2)
    list(wb.play(env, agent, seed=0))
    assert [node.seen[:2] for node in agent.nodes] == [
        ({0: 4}, {0: 1.0}),
        ({0: 4, 1: 6}, {0: 1.0}),
        ({1: 6, 2: 7}, {}),
        ({2: 7}, {}),
    ]
    allowed = {"links", "heard", "seed", "seen", "number", "neighbours", "scheduled", "generator"}
    list(wb.play(env, agent, seed=0))
    assert set(vars(agent.nodes[0])) == allowed
    assert agent.nodes[0].links is not agent.nodes[1].links


def test_by_default_a_link_transmits_only_if_both_ends_hold_it():
    class Holding(Scripted):
        def begin_slot(self, observation):
            self.scheduled = [0, 1, 1, 2][self.number]

    assert one_slot(Holding(), arrivals=0, initial_queues=1).queues.tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("held", "queues", "collisions"),
    [
        ([0, 0, 2, 2], [0, 1, 0], 0),
        ([0, 1, 1, None], [1, 1, 1], 2),
        ([0, None, 2, 2], [0, 1, 0], 0),
    ],
    ids=["both ends agree", "a node that was left disturbs", "a silent end listens"],
)
def test_on_the_strict_radio_a_link_transmits_if_either_end_holds_it(held, queues, collisions):
    class Holding(Scripted):
        strict_radio = True

        def begin_slot(self, observation):
            self.scheduled = held[self.number]

    frame = one_slot(Holding(), arrivals=0, initial_queues=1)
    assert (frame.queues.tolist(), frame.collisions) == (queues, collisions)


def test_the_choice_of_the_radio_must_be_true_or_false():
    agent = Scripted()
    agent.strict_radio = "no"
    with pytest.raises(wb.InputError, match="strict_radio must be true or false, not 'no'"):
        one_slot(agent)


def test_the_budget_ends_the_slot():
    agent = Scripted({0: 0})
    agent.budget = 1
    assert one_slot(agent).control_messages == 0


def test_each_node_has_draws_of_its_own_that_the_seed_sets():
    def draws(seed):
        agent = Scripted()
        agent.reset(make(), seed)
        assert len({node.seed for node in agent.nodes}) == 1
        return [node.generator.random() for node in agent.nodes]

    assert draws(1) == draws(1)
    assert len({*draws(1), *draws(2)}) == 32


@dataclass(frozen=True)
class Leaky(wb.Message):
    shared: list


@pytest.mark.parametrize(
    ("send", "message"),
    [
        (lambda node: node.note(2), "node 0 has no link 2"),
        (lambda node: "hello", "Return self.note"),
        (lambda node: wb.Note(1, 0, 0), "another node's name"),
        (lambda node: wb.Note(0, 3, 0), "not between the two ends"),
        (lambda node: node.note(0, (1, [2])), "a list, which can be changed"),
        (lambda node: node.note(0, node), "can be changed"),
        (lambda node: Leaky(0, 1, 0, []), "can be changed"),
        (lambda node: setattr(node, "scheduled", 2), "one of its own links"),
    ],
)
def test_what_is_not_local_is_refused(send, message):
    class Cheat(Scripted):
        def send(self, mini_slot):
            return send(self) if self.number == 0 else None

    with pytest.raises(wb.InputError, match=message):
        one_slot(Cheat())


def test_an_answer_goes_back_over_the_same_link():
    class WrapperThread(Scripted):
        def receive(self, message, mini_slot):
            return self.note(1)

    with pytest.raises(wb.InputError, match="does not answer"):
        one_slot(WrapperThread({0: 0}))


def test_it_needs_primary_interference():
    with pytest.raises(wb.InputError, match="primary interference"):
        Scripted().reset(make(interference="2-hop"))


@pytest.mark.usefixtures("no_pixels")
def test_results_show_the_cost_only_of_agents_that_count_it(workspace, no_workers):
    agents = [Scripted({0: 0}), "mwm"]
    found = wb.compare(agents=agents, networks="ring", slots=20, runs=1, out="out")
    table = found.to_frame().set_index("oracle")[["control_messages", "mini_slots"]]
    assert table.loc[False].tolist() == pytest.approx([2 / 6, 2])
    assert np.isnan(table.loc[True]).all()
    assert "mini-slots" in str(found)
    assert "mini-slots" in (found.path / "report.html").read_text()
    logs = read_logs(next(found.path.glob("tensorboard/Scripted*/seed-*")))
    assert logs.Scalars("control/mini_slots")[-1].value == 2
