import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import make, rollout
from wirelessbandit.toolkit import NONE
from wirelessbandit_agents.paper.dak_ucb import forward_gain


def near_schedules(name, far_queue):
    """Play a path of two links, beside a far link that no message can reach."""
    graph = nx.Graph([(0, 1), (1, 2), (8, 9)])
    env = make(graph, rates=0.9, arrivals=0, initial_queues=[1000, 100, far_queue], slots=2000)
    return np.array([action[:2] for _, action, _, _ in rollout(env, wb.make_agent(name), seed=0)])


def test_a_far_queue_blinds_ak_ucb_but_never_reaches_dak_ucb():
    assert (near_schedules("dak-ucb", 0) == near_schedules("dak-ucb", 10**9)).all()
    assert near_schedules("dak-ucb", 10**9)[:, 0].mean() > 0.9
    assert near_schedules("ak-ucb", 0)[:, 0].mean() > 0.9
    # Divided by a huge q*, both rewards vanish, and only exploration is left.
    assert near_schedules("ak-ucb", 10**9)[:, 0].mean() == pytest.approx(0.5, abs=0.05)


def test_normalizers_start_local_spread_both_ways_and_start_over_with_the_frame():
    queues = np.zeros(11, dtype=int)
    queues[5] = 10_000
    env = make(
        nx.path_graph(12),
        rates=1,
        arrivals=0.01,
        initial_queues=queues,
        frame_length=300,
        slots=600,
    )
    agent = wb.make_agent("dak-ucb", k=1)
    for before, *_ in rollout(env, agent, seed=0):
        now = agent.state.normalizers.copy()
        if before["frame_slot"] == 0:
            start = np.pad(before["queues"], 1)
            last = np.maximum(start[:-1], start[1:])
        if before["frame_slot"] < 11:
            assert now.tolist() == last.tolist()
        # With k = 1, an augmentation spans at most three links.
        reach = [last[max(0, node - 3) : node + 4].max() for node in range(12)]
        assert ((last <= now) & (now <= reach)).all()
        if before["frame_slot"] == 299:
            assert (now == start.max()).all()
        last = now


def members(augmenter, augmentation):
    member = augmentation["seed"]
    while member != NONE:
        yield member
        member = augmenter.nodes[member]["successor"]


def test_all_nodes_of_an_augmentation_end_the_slot_with_its_largest_normalizer():
    env = make("grid", initial_queues=np.arange(24), frame_length=26, slots=2600)
    agent, raised_seeds, last = wb.make_agent("dak-ucb"), 0, None
    for before, *_ in rollout(env, agent, seed=0):
        augmenter, now = agent.state.augmenter, agent.state.normalizers.copy()
        if before["frame_slot"] >= 24:
            expected = last.copy()
            seeds = (augmenter.busy & (augmenter.nodes["successor"] == NONE)).sum()
            for augmentation in augmenter.augmentations[:seeds]:
                nodes = list(members(augmenter, augmentation))
                expected[nodes] = last[nodes].max()
                raised_seeds += last[nodes[0]] < last[nodes].max()
            assert now.tolist() == expected.tolist()
        last = now
    assert raised_seeds > 50


@pytest.mark.parametrize(
    ("queues", "shares"),
    [
        ([2, 4, 8], [0.25, 0.5, 1]),
        ([8, 4, 2], [1, 0.5, 0.25]),
        ([0, 0, 5], [0, 0, 1]),
        ([0, 0, 0], [1, 1, 1]),
    ],
)
def test_the_gain_rescales_its_reward_part_and_not_its_confidence_part(queues, shares):
    env, agent = make(nx.path_graph(4), rates=1), wb.make_agent("dak-ucb")
    agent.reset(env, seed=0)
    state, plays, successes = agent.state, np.array([4, 9, 16]), np.array([3, 3, 8])
    state.learner.queues[:], state.learner.plays[:] = queues, plays
    state.learner.successes[:] = successes
    state.normalizers[:] = np.maximum([0, *queues], [*queues, 0])
    # The augmentation 0-1-2-3 adds its outer links and drops the middle one.
    nodes, augmentation = state.augmenter.nodes, state.augmenter.augmentations[0]
    nodes["onward"], nodes["successor"] = [0, 1, 2, NONE], [1, 2, 3, NONE]
    nodes["change"] = [1, -1, 1, 0]
    index = shares * successes / plays + np.sqrt(7.0 / plays)
    assert forward_gain(state, augmentation, 7.0) == pytest.approx(index @ [1, -1, 1])
