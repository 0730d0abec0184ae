"""Every route refuses the same moves, in every slot."""

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import ROUTING, make_routed
from wirelessbandit.toolkit import kernel

ONE_WAY = {"network": nx.path_graph(3, nx.DiGraph), "flows": [(0, 2)], "rates": 0.5}


class Strays(wb.CompiledAgent):
    """It plays ``move`` on link 1 in slot 700, long after the check of its first frame."""

    made_for = "flows"

    def __init__(self, move):
        self.move = move

    def initial_state(self, env, seed):
        return np.array([0, self.move])

    @staticmethod
    @kernel
    def decide(state, observation, action):
        action[1] = state[1] if state[0] == 700 else 1
        state[0] += 1


@pytest.mark.parametrize("move", [2, -1, 10**9], ids=["backwards", "negative", "huge"])
def test_an_illegal_move_gets_the_same_error_compiled_stepped_and_in_a_batch(move):
    error = f"an action must hold only the moves of its action space, but has {move} for link 1"
    for wrap in (lambda env: env, gym.Wrapper):
        env = wrap(make_routed(frame_length=300, slots=1000, **ONE_WAY))
        with pytest.raises(wb.InputError, match=f"^{error}.$"):
            list(wb.play(env, Strays(move), seed=0))
        assert env.unwrapped.slot == 700
    envs = gym.make_vec(ROUTING, 2, **ONE_WAY)
    envs.reset(seed=0)
    with pytest.raises(wb.InputError, match=f"{error} of environment 1"):
        envs.step([[1, 1], [0, move]])


@pytest.mark.parametrize("move", [0.5, np.nan, np.inf])
def test_a_move_is_a_whole_number(move):
    env = make_routed(**ONE_WAY)
    env.reset(seed=0)
    env.step([1.0, 0.0])
    with pytest.raises(wb.InputError, match=f"has {move} for link 0"):
        env.step([move, 0])
