"""Whole episodes of the agents that are built on nodes."""

import pickle

import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import make, rollout
from wirelessbandit_agents.protocol import Node, NodeAkUcb, NodeDakUcb

TWINS = {"ak-ucb": NodeAkUcb, "dak-ucb": NodeDakUcb}
EPISODES = {
    "grid": ("grid", {"frame_length": 250, "slots": 750}, {}),
    "long queues": (
        "grid",
        {"frame_length": 300, "slots": 600, "initial_queues": np.arange(24) ** 2},
        {"k": 2, "p": 0.3},
    ),
    "parallel links": (
        nx.cycle_graph(6).to_directed(),
        {"rates": np.linspace(0.2, 0.9, 12), "frame_length": 200, "slots": 800},
        {"k": 4, "p": 0.15},
    ),
}


@pytest.mark.parametrize("episode", EPISODES)
@pytest.mark.parametrize("name", TWINS)
@pytest.mark.slow
def test_an_episode_is_the_compiled_agents_slot_by_slot(name, episode):
    network, settings, parameters = EPISODES[episode]
    compiled, agent = wb.make_agent(name, **parameters), TWINS[name](**parameters)
    theirs = rollout(make(network, **settings), compiled, seed=3)
    ours = rollout(make(network, **settings), agent, seed=3)
    changes = 0
    for (_, expected, *_), (before, action, *_) in zip(theirs, ours, strict=True):
        assert action.tolist() == expected.tolist()
        assert len(agent.mini_slots) <= 4 * agent.k + 2
        if name == "dak-ucb":
            normalizers = [node.weigher.normalizer for node in agent.mesh.nodes]
            assert normalizers == compiled.state.normalizers.tolist()
        elif before["frame_slot"] >= len(action):  # The warm-up has no indices.
            for ucb in (node.weigher for node in agent.mesh.nodes):
                indices = [sum(ucb.terms(link)) for link in ucb.statistics]
                assert indices == compiled.state.ucb.values[list(ucb.statistics)].tolist()
        changes += bool(agent.mini_slots) and (action != before["schedule"]).any()
    assert changes > settings["slots"] / 10


@pytest.mark.parametrize("name", TWINS)
def test_the_agent_is_named_by_its_module_and_measures_as_the_compiled_one(name):
    spec = f"wirelessbandit_agents.protocol:{TWINS[name].__name__}:k=2"
    env = make(frame_length=100, slots=200)
    ours, theirs = (list(wb.play(env, wb.make_agent(each), 1)) for each in (spec, f"{name}:k=2"))
    for frame, expected in zip(ours, theirs, strict=True):
        assert frame.mean_backlog == expected.mean_backlog
        assert frame.alpha_regret == expected.alpha_regret


def contents(value):
    """Yield a value, and all that can be reached from it."""
    yield value
    if isinstance(value, dict):
        parts = [*value, *value.values()]
    elif isinstance(value, list | tuple | set):
        parts = value
    elif type(value).__module__.startswith(Node.__module__.rpartition(".")[0]):
        names = getattr(value, "__slots__", None) or vars(value)
        parts = [getattr(value, name) for name in names if not name.startswith("__")]
    else:
        assert value is None or type(value) in (bool, int, float, str), value
        parts = []
    for part in parts:
        yield from contents(part)


@pytest.mark.parametrize("agent_class", TWINS.values())
def test_a_node_holds_no_graph_array_or_other_node_and_knows_only_its_own_links(agent_class):
    agent = agent_class()
    for _ in rollout(make(frame_length=50, slots=50), agent, seed=0):
        for node in agent.mesh.nodes:
            held = {type(value).__name__ for value in contents(vars(node))}
            assert held.isdisjoint({"Node", "Mesh", "Radio"})
            own = np.flatnonzero((agent.mesh.network.ends == node.number).any(axis=1)).tolist()
            assert list(node.neighbours) == list(node.weigher.statistics) == own


def test_a_pickled_agent_carries_on_alike():
    agent, twin = NodeDakUcb(), None
    for before, action, *_ in rollout(make(slots=80), agent, seed=0):
        if twin is not None:
            assert twin.act(before).tolist() == action.tolist()
        elif before["frame_slot"] == 40:
            twin = pickle.loads(pickle.dumps(agent))
    assert twin is not None


@pytest.mark.parametrize("parameters", [{"k": 0}, {"k": 1.5}, {"p": 0}, {"p": 1}, {"p": "a"}])
def test_bad_parameters_are_refused(parameters):
    with pytest.raises(wb.InputError, match=f"{next(iter(parameters))} must"):
        NodeDakUcb(**parameters)


def test_a_frame_that_the_warm_up_would_fill_is_refused():
    with pytest.raises(wb.InputError, match="frame length above 24"):
        NodeDakUcb().reset(make(frame_length=24))


def test_acting_needs_a_reset_on_the_same_network():
    agent, (observation, _) = NodeDakUcb(), make().reset(seed=0)
    with pytest.raises(wb.InputError, match=r"call agent\.reset"):
        agent.act(observation)
    agent.reset(make(nx.path_graph(3), rates=1))
    with pytest.raises(wb.InputError, match=r"as 2 numbers.*reset the agent"):
        agent.act(observation)
