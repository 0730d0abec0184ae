import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wirelessbandit as wb
from tests.helpers import link_lists
from wirelessbandit.policies import neighbourhood as nb

QUEUES = st.sampled_from([0, 1, 2, 7, 5000, 10**15])


def features_of(links, queues, rates):
    table = np.float32([np.log1p(queues), rates, np.ones(len(links))])
    features = np.zeros((len(links), nb.FEATURES), dtype=np.float32)
    around = nb.make_neighbourhood(wb.Network(links))
    for _ in range(2):  # Nothing may carry over.
        nb.describe(around, table, features)
    return features, around


@st.composite
def states(draw):
    links = draw(link_lists())
    rates = st.floats(1e-9, 1)
    return links, [draw(QUEUES) for _ in links], [draw(rates) for _ in links]


@given(states())
def test_features_lie_in_the_unit_interval_and_only_waiting_links_have_any(state):
    features, _ = features_of(*state)
    assert ((features >= 0) & (features <= 1)).all()
    assert features.any(axis=1).tolist() == [queue > 0 for queue in state[1]]


@given(link_lists(), st.integers(0, 99))
def test_features_depend_neither_on_the_order_of_links_nor_on_their_direction(links, seed):
    generator = np.random.default_rng(seed)
    queues, rates = generator.integers(0, 5, len(links)), generator.uniform(0.1, 1, len(links))
    order = generator.permutation(len(links))
    features, around = features_of(links, queues, rates)
    turned, _ = features_of([links[link][::-1] for link in order], queues[order], rates[order])
    # A parallel link can be the heaviest rival at both ends, which then come in either order.
    clear = (around.rivals[:, 0, 0] != around.rivals[:, 1, 0])[order]
    assert turned[clear] == pytest.approx(features[order][clear], abs=1e-6)


def test_on_a_path_the_last_round_of_bidding_picks_the_heaviest_matching():
    links = [(node, node + 1) for node in range(5)]
    _, around = features_of(links, [4, 5, 4, 5, 4], [0.5] * 5)
    outer, heavy = 3 + (2 + 3) / 3, 3.5 + (3 + 3) / 3
    assert around.weights == pytest.approx([outer, heavy, 3 + (3 + 3) / 3, heavy, outer])
    wins = around.weights > around.rivals[:, :, -1].sum(axis=1)
    assert wins.tolist() == [True, False, True, False, True]
