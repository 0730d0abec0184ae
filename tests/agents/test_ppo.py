import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import ROOT, frames_of, mean_backlog, python, shared_network

pytestmark = pytest.mark.slow

# The formula that the training reward is made from, and a policy before its first update.
UNLEARNED = str(ROOT / "benchmarks/unlearned.py")
UNTRAINED = f'ppo:path="{ROOT}/tests/rl/format-1/shared/checkpoints/step-0.npz"'


@pytest.mark.filterwarnings("ignore:.*one weak link")
@pytest.mark.parametrize("network", ["grid", "ring:7", "random:20x60", "leipzig.csv"])
def test_the_shipped_policy_beats_true_rates_and_its_own_formula_by_a_tenth(network):
    network = shared_network(network) if network.endswith(".csv") else network
    ppo, *others = (
        mean_backlog(each, network=network, slots=200_000) for each in ("ppo", "gmm", UNLEARNED)
    )
    assert ppo < 0.9 * min(others)


def test_it_drains_queues_far_longer_than_any_that_it_was_trained_on():
    full = {"initial_queues": np.arange(24) * 200}
    assert frames_of("ppo", load=0.7, slots=200_000, **full)[-1].backlog < 100
    # Any maximal schedule does that. Near capacity, it takes a good one to keep up with mwm.
    trained, mwm, untrained = (
        frames_of(each, load=0.99, slots=600_000, **full)[-1].backlog
        for each in ("ppo", "mwm", UNTRAINED)
    )
    assert trained < 1.1 * mwm < untrained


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
