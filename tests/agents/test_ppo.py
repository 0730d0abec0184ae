import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import frames_of, mean_backlog, python, shared_network


@pytest.mark.filterwarnings("ignore:.*one weak link")
@pytest.mark.parametrize("network", ["grid", "ring:7", "random:20x60", "leipzig.csv"])
def test_the_shipped_policy_is_within_a_tenth_of_greedy_scheduling_on_true_rates(network):
    network = shared_network(network) if network.endswith(".csv") else network
    ppo, gmm = (mean_backlog(each, network=network, slots=200_000) for each in ("ppo", "gmm"))
    assert ppo < 1.1 * gmm


def test_it_drains_queues_far_longer_than_any_that_it_was_trained_on():
    frames = frames_of("ppo", load=0.7, initial_queues=np.arange(24) * 200, slots=200_000)
    assert frames[-1].backlog < 100


def test_it_names_the_command_that_made_it():
    assert wb.make_agent("ppo").policy.command.startswith("wirelessbandit train --network varied")


def test_it_plays_and_the_agents_are_listed_without_torch():
    script = """
import sys, gymnasium as gym, wirelessbandit as wb
from wirelessbandit.cli.agents import show_agents
list(wb.play(gym.make("WirelessBandit-v0", slots=1), wb.make_agent("ppo")))
show_agents()
print(sorted({"torch", "stable_baselines3"} & set(sys.modules)))
"""
    assert python("-c", script).endswith("\n[]\n")
