import multiprocessing
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3.common.vec_env import SubprocVecEnv

import wirelessbandit as wb
from tests.helpers import ROUTING, ROUTING_WEIGHTS, SCHEDULE, WEIGHTS_V1
from wirelessbandit.support import cores


@pytest.mark.parametrize("name", [SCHEDULE, WEIGHTS_V1, ROUTING, ROUTING_WEIGHTS])
def test_any_number_of_threads_gives_the_same_steps_even_after_a_pickle(name):
    batches = [gym.make_vec(name, 500, threads=n, slots=20, initial_queues=2) for n in (1, 2, 7)]
    batches[0].action_space.seed(0)
    for envs in batches:
        envs.reset(seed=0)
    for step in range(30):
        actions = batches[0].action_space.sample()
        alone, *others = (envs.step(actions) for envs in batches)
        assert all(data_equivalence(alone, other, exact=True) for other in others)
        if step == 10:
            batches[1] = pickle.loads(pickle.dumps(batches[1]))


def test_only_a_large_batch_takes_threads_by_default(monkeypatch):
    monkeypatch.setattr(cores, "available_cores", lambda: 3)
    monkeypatch.setattr(multiprocessing, "parent_process", lambda: None)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    small, large = (gym.make_vec(SCHEDULE, copies) for copies in (256, 2000))
    assert (len(small._spans()), len(large._spans())) == (1, 3)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    assert large._spans() == [(0, 1000), (1000, 2000)]
    with pytest.raises(wb.InputError, match="threads"):
        gym.make_vec(SCHEDULE, 2, threads=0)


class Holder(gym.Env):
    """An environment that steps a batch, which its parent process has stepped before."""

    action_space = observation_space = gym.spaces.Discrete(2)

    def __init__(self, envs):
        self.envs = envs

    def play(self):
        backlogs = self.envs.step(np.zeros(self.envs.action_space.shape))[-1]["backlog"]
        return backlogs.tolist(), len(self.envs._work[1])


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize(("threads", "in_child"), [(None, 1), (2, 2)])
def test_a_fork_neither_hangs_nor_takes_threads_unasked(threads, in_child, monkeypatch):
    monkeypatch.setattr(cores, "available_cores", lambda: 2)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    holder = Holder(gym.make_vec(SCHEDULE, 1000, threads=threads))
    holder.envs.reset(seed=0)
    assert holder.play()[1] == 2
    children = SubprocVecEnv([lambda: holder], start_method="fork")
    try:
        children.remotes[0].send(("env_method", ("play", (), {})))
        assert children.remotes[0].poll(60), "the child hangs"
        assert children.remotes[0].recv() == (holder.play()[0], in_child)
    finally:
        children.processes[0].kill()
        children.processes[0].join()
