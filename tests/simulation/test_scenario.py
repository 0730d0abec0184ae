import math

import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import make
from wirelessbandit.simulation.arguments import make_scenario


def test_the_default_is_nine_tenths_of_capacity():
    assert make_scenario().arrivals == pytest.approx(0.9 * 0.0899842, rel=1e-6)


def test_a_networks_own_arrivals_hold_until_a_load_scales_them():
    graph = nx.Graph([(0, 1, {"rate": 1, "arrival": 0.1}), (1, 2, {"rate": 0.5, "arrival": 0.2})])
    own = make_scenario(graph)
    assert (own.arrivals.tolist(), own.load) == ([0.1, 0.2], pytest.approx(0.5))
    assert make_scenario(graph, load=1.25).arrivals == pytest.approx([0.25, 0.5])


def test_a_link_of_rate_zero_may_stay_if_it_has_no_traffic():
    scenario = make_scenario("ring:3", rates=[0, 1, 1], arrivals=[0, 0.1, 0.1])
    assert scenario.load == pytest.approx(0.2)


def test_later_changes_to_the_callers_arrays_do_not_reach_the_scenario():
    values = np.full(6, 0.5)
    scenario = make_scenario("ring", rates=values, arrivals=values)
    values[:] = 7
    assert {*scenario.instance.rates, *scenario.arrivals} == {0.5}


def test_a_whole_float_is_a_count():
    assert make_scenario(slots=1e6, frame_length=np.int32(50)).slots == 1_000_000


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rates": 1.01}, r"rate of link 0 \(0 - 1\) is 1.01"),
        ({"rates": [1, 1, -0.1]}, "rate of link 2 .* is -0.1"),
        ({"rates": [1, math.nan, 1]}, "rate of link 1 .* is nan"),
        ({"rates": [1, 0, 1]}, "link 1 .* has rate 0 but has traffic"),
        ({"rates": [1, 1]}, "3 links.* not 2"),
        ({"rates": [[1, 1, 1]]}, r"shape \(1, 3\)"),
        ({"rates": {"a": 1}}, "rates must be a number or a list"),
        ({"arrivals": 2}, "arrival rate of link 0 .* is 2"),
        ({"arrivals": math.nan}, "arrival rate .* is nan"),
        ({"arrivals": [0.1] * 4}, "3 links.* not 4"),
        ({"arrivals": 0.1, "load": 0.5}, "not both"),
        ({"load": -1}, "load must not be negative"),
        ({"load": math.nan}, "load must be a finite number"),
        ({"load": 10**400}, "load must be a finite number"),
        ({"load": "0.9"}, "load must be a finite number"),
        ({"load": 90}, "at most 6 here"),
        ({"initial_queues": -1}, "initial queue of link 0"),
        ({"initial_queues": [0, 1.5, 0]}, "initial queue of link 1"),
        ({"initial_queues": 1e30}, "initial queue of link 0"),
        ({"initial_queues": [1]}, "3 links.* not 1"),
        ({"initial_queues": 1, "rates": 0, "arrivals": 0}, "rate 0 but has packets"),
        ({"frame_length": 0}, "frame_length must be a whole number of at least 1"),
        ({"frame_length": 2.5}, "frame_length must be a whole number"),
        ({"slots": math.inf}, "slots must be a whole number"),
        ({"slots": True}, "slots must be a whole number"),
        ({"slots": 10**30}, "slots must be at most"),
        ({"frame_lenght": 10}, "Did you mean 'frame_length'"),
        ({"reward": "backlg"}, "Did you mean 'backlog'"),
        ({"interference": "2hop"}, "Did you mean '2-hop'"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(settings, message):
    with pytest.raises(wb.InputError, match=message):
        make("ring:3", **settings)
