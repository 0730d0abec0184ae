"""With NUMBA_DISABLE_JIT=1, which is how people debug a kernel, all numbers stay the same."""

import os

import pytest

from tests.helpers import AGENTS, ROOT, ROUTERS, python

SCRIPT = f"""
import gymnasium as gym, wirelessbandit as wb
def play(name, agent, **settings):
    env = gym.make(name, frame_length=30, slots=65, **settings)
    print(agent, wb.play(env, wb.make_agent(agent), seed=1).to_frame().to_csv())
for agent in {[*AGENTS, "aloha", str(ROOT / "examples/compiled_agent.py")]}:
    play("WirelessBandit-v0", agent, network="odd-set", initial_queues=3)
for agent in {ROUTERS}:
    play("WirelessBanditRouting-v0", agent, network="ring:5", arrival_process="poisson")
models = dict(interference="2-hop", channel="markov", arrival_process="on-off", feedback="nonempty")
play("WirelessBandit-v0", "mwm", rate_changes={{40: 0.3}}, **models)
for name in ("Weights-v1", "RoutingWeights-v0", "-v0"):
    envs = gym.make_vec("WirelessBandit" + name, 2, network="ring", initial_queues=2)
    envs.reset(seed=0), envs.action_space.seed(0)
    print([envs.step(envs.action_space.sample())[1].tolist() for _ in range(20)])
"""


@pytest.mark.slow
def test_every_agent_and_model_gives_the_compiled_numbers_without_a_warning():
    plain = python("-W", "error", "-c", SCRIPT, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert plain == python("-c", SCRIPT)
    assert plain.count("mean_backlog") == len(AGENTS) + len(ROUTERS) + 3
