"""The protocol, on graphs small enough to list everything that can happen in a round.

A link is named by its two nodes, as "ab". A third letter tells parallel links apart.
"""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import heaviest_weight, is_matching, link_lists
from wirelessbandit import Network
from wirelessbandit.toolkit import NONE
from wirelessbandit_agents.paper.augmentation import ADD, adopt, augment, grow, make_augmenter


def outcomes(weights, scheduled, seeds, k=3, cap=None):
    """Count the schedules that one round leads to, among rounds with just these seeds."""
    names = np.array(list(weights))
    network = Network(name[:2] for name in weights)
    augmenter = make_augmenter(network, k, len(seeds) / network.num_nodes)
    values, start = np.array(list(weights.values()), float), np.isin(names, scheduled.split())
    found = Counter()
    for key in np.arange(6000, dtype=np.uint64):
        adopt(augmenter, start)
        planted = augmenter.augmentations[: grow(augmenter, key)]
        same_seeds = {network.nodes[node] for node in planted["seed"]} == set(seeds)
        if same_seeds and (cap is None or (planted["cap"] == cap).all()):
            augment(augmenter, values, key)
            found[" ".join(sorted(names[augmenter.scheduled]))] += 1
    assert found.total() > 30
    return found


def test_a_lone_seed_takes_a_free_link_chosen_at_random():
    found = outcomes({"ab": 1, "ac": 5, "ad": 9}, "", seeds="a")
    assert set(found) == {"ab", "ac", "ad"}
    assert min(found.values()) > 0.27 * found.total()


def test_a_node_draws_evenly_among_its_unscheduled_links():
    found = outcomes({"bx": 5, "ab": 1, "by": 5, "bz": 5}, "ab", seeds="a")
    assert set(found) == {"bx", "by", "bz"}
    assert min(found.values()) > 0.27 * found.total()


def test_two_requests_to_one_node_both_fail():
    assert set(outcomes({"ab": 1, "bc": 1}, "", seeds="ac")) == {""}


def test_a_request_to_a_seed_fails():
    assert set(outcomes({"ab": 1, "cd": 1}, "", seeds="abc")) == {"cd"}


def test_requests_in_different_mini_slots_do_not_collide():
    # x asks c in the first mini-slot. b asks in the second, and finds c taken.
    assert set(outcomes({"ab": 1, "bc": 9, "cx": 2}, "ab", seeds="ax")) == {"ab cx"}


def test_requests_collide_in_later_mini_slots_too():
    weights = {"ab": 1, "bc": 9, "cd": 9, "de": 1}
    assert set(outcomes(weights, "ab de", seeds="ae")) == {"ab de"}


def test_a_node_that_heard_a_collision_stays_idle_and_can_join_later():
    weights = {"xc": 1, "yc": 1, "ab": 1, "bc": 9}
    assert set(outcomes(weights, "ab", seeds="xya")) == {"bc"}


def test_failed_request_leaves_the_new_link_out():
    # b asks c, which is a seed. c itself is sent down its scheduled link.
    assert set(outcomes({"ab": 1, "bc": 9, "cd": 1}, "ab cd", seeds="ac")) == {"ab cd"}


@pytest.mark.parametrize(("weight", "expected"), [(3, "ab"), (1, "bc")])
def test_a_scheduled_link_counts_even_when_its_request_fails(weight, expected):
    # b joins by ab, and asks c in vain: x has taken c, by a link that gains nothing.
    assert set(outcomes({"ab": weight, "bc": 2, "cx": 0}, "bc", seeds="ax")) == {expected}


def test_two_augmentations_may_share_a_scheduled_link():
    assert set(outcomes({"ab": 3, "bc": 2, "cd": 3}, "bc", seeds="ad")) == {"ab cd"}


def test_a_gain_of_zero_changes_nothing():
    assert set(outcomes({"ab": 2, "bc": 2}, "bc", seeds="a")) == {"bc"}


@pytest.mark.parametrize(("cap", "expected"), [(1, "ab de fg"), (2, "ab cd fg"), (3, "ab cd ef")])
def test_the_cap_limits_the_new_links_and_other_links_stay(cap, expected):
    weights = {"ab": 2, "bc": 1, "cd": 2, "de": 1, "ef": 2, "fg": 1}
    assert set(outcomes(weights, "bc de fg", seeds="a", cap=cap)) == {expected}


@pytest.mark.parametrize(("cap", "expected"), [(1, "ab cd"), (2, "bc da")])
def test_a_cycle_closes_only_below_the_cap(cap, expected):
    weights = {"ab": 2, "bc": 3, "cd": 2, "da": 3}
    assert set(outcomes(weights, "ab cd", seeds="a", cap=cap)) == {expected}


def test_a_terminus_that_holds_a_new_link_closes_no_cycle():
    # a-b-c, where c's request along cd fails because y-z took d. Closing ca would give c two links.
    weights = {"ab": 1, "bc": 5, "cd": 1, "ca": 5, "yz": 1, "zd": 0}
    assert set(outcomes(weights, "ab cd yz", seeds="ay")) == {"bc yz"}


def test_a_path_that_began_with_a_new_link_closes_no_cycle():
    assert set(outcomes({"ab": 2, "bc": 3, "ca": 2}, "bc", seeds="a", cap=3)) == {"bc"}


def test_parallel_links_can_take_each_others_place():
    assert set(outcomes({"ab": 1, "ba": 2, "abz": 3, "xy": 0}, "ab", seeds="a")) == {"ba", "abz"}


def test_seeds_and_caps_have_their_distributions():
    augmenter = make_augmenter(Network(nx.path_graph(50).edges), 4, 0.2)
    caps = []
    for key in np.arange(1000, dtype=np.uint64):
        caps += augmenter.augmentations[: grow(augmenter, key)]["cap"].tolist()
    assert np.bincount(caps) / 50_000 == pytest.approx([0, 0.05, 0.05, 0.05, 0.05], abs=0.004)


@given(link_lists(12, 24), st.integers(1, 5), st.floats(0.05, 0.6), st.integers(0, 2**32))
def test_the_weight_never_falls_and_rounds_keep_their_limits(links, k, p, seed):
    network, rng = Network(links), np.random.default_rng(seed)
    augmenter, weights = make_augmenter(network, k, p), rng.integers(0, 9, len(links)).astype(float)
    for key in rng.integers(2**63, size=100, dtype=np.uint64):
        before = weights @ augmenter.scheduled
        planted = augmenter.augmentations[: grow(augmenter, key)]
        assert (planted["mini_slot"] <= 2 * k + 1).all()
        added = (augmenter.nodes["change"] == ADD) & (augmenter.nodes["onward"] != NONE)
        added &= augmenter.busy
        assert added.sum() <= planted["cap"].sum() <= k * len(planted)
        augment(augmenter, weights, key)
        assert is_matching(network, augmenter.scheduled)
        assert weights @ augmenter.scheduled >= before


@given(link_lists(8, 14), st.integers(2, 5), st.integers(0, 2**32))
def test_the_weight_comes_to_reach_its_guaranteed_share_of_the_optimum(links, k, seed):
    rng = np.random.default_rng(seed)
    augmenter, weights = make_augmenter(Network(links), k, 0.2), rng.random(len(links)) ** 3
    target = (k - 1) / (k + 1) * heaviest_weight(links, weights)
    for key in rng.integers(2**63, size=20_000, dtype=np.uint64):
        augment(augmenter, weights, key)
        if weights @ augmenter.scheduled >= target:
            return
    pytest.fail(f"stuck at {weights @ augmenter.scheduled}, below {target}")
