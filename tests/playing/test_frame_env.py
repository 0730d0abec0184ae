import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import wirelessbandit as wb
from tests.helpers import FRAME, make, read_logs, rollout

SETTINGS = {"frame_length": 200, "slots": 900, "initial_queues": np.arange(24) % 5}


def episode(env, policy, seed=3):
    observation, truncated, results = env.reset(seed=seed)[0], False, []
    while not truncated:
        results.append(env.step(policy(observation)))
        observation, _, _, truncated, _ = results[-1]
    return results


def papers_weights(observation):
    return 2 * observation[-len(observation) // 4 :] - 1


@pytest.mark.parametrize("reward", ["weighted", "backlog", "throughput"])
@pytest.mark.parametrize("name", ["ak-ucb", "dak-ucb"])
def test_the_papers_weights_give_the_papers_algorithm(name, reward):
    steps = episode(gym.make(FRAME, agent=name, reward=reward, **SETTINGS), papers_weights)
    env, agent = make(reward=reward, **SETTINGS), wb.make_agent(name)
    frames = list(wb.play(env, agent, seed=3))
    assert [info for *_, info in steps] == [
        {key: getattr(frame, key) for key in ("backlog", "arrivals", "departures", "collisions")}
        for frame in frames
    ]
    env = gym.wrappers.TransformReward(env, lambda value: rewards.append(value))
    rewards = []
    slots = [after for _, _, after, _ in rollout(env, agent, seed=3)]
    means = [np.mean(rewards[start : start + 200]) for start in range(0, 900, 200)]
    assert [step[1] for step in steps] == pytest.approx(means)
    plays, successes = (
        np.sum([each[key] for each in slots], 0) for key in ("schedule", "outcomes")
    )
    queues = frames[-1].queues
    blocks = np.log1p(queues), (successes + 1) / (plays + 2), 1 - (1 + plays) ** -0.5
    assert steps[-1][0] == pytest.approx(np.concatenate([*blocks, queues / queues.max()]), abs=1e-6)


@pytest.mark.parametrize("favourite", [0, 1])
def test_the_inner_agent_follows_the_action_and_the_reward_the_real_queues(favourite):
    env = gym.make(
        FRAME, network=nx.path_graph(3), rates=1, arrivals=0, initial_queues=[8000, 4000]
    )
    env.reset(seed=0)
    observation, reward, *_ = env.step(np.where(np.arange(2) == favourite, 1, -1))
    served = [8000, 4000] - np.rint(np.expm1(observation[:2].astype(float)))
    assert served[favourite] > 20 * served[1 - favourite]
    assert reward == pytest.approx([1, 0.5][favourite], abs=0.02)


def test_a_plain_inner_agent_gives_what_its_compiled_twin_does(workspace):
    (workspace / "plain.py").write_text(
        "from wirelessbandit_agents.paper.ak_ucb import AkUcb\n"
        "class Plain(AkUcb):\n    def act(self, observation): return super().act(observation)"
    )
    plain, compiled = (
        episode(gym.make(FRAME, agent=agent, **SETTINGS), lambda seen: -papers_weights(seen))
        for agent in ("plain.py:Plain:k=2", "ak-ucb:k=2")
    )
    assert data_equivalence(plain, compiled, exact=True)


def test_one_seed_sets_later_episodes_too():
    def second_episode():
        env = gym.make(FRAME, **SETTINGS)
        env.reset(seed=1)
        return episode(env, papers_weights, seed=None)

    assert data_equivalence(second_episode(), second_episode(), exact=True)


def test_the_tensorboard_wrapper_logs_within_its_frames(tmp_path):
    with wb.TensorBoardWrapper(gym.make(FRAME, **SETTINGS), tmp_path, resolution=50) as env:
        episode(env, papers_weights)
    frames = wb.play(make(**SETTINGS), wb.make_agent("ak-ucb"), seed=3, resolution=50)
    logged = read_logs(tmp_path).Scalars("regret/normalized")
    assert {each.step: each.value for each in logged} == pytest.approx(
        {frame.slot: frame.regret for frame in frames}, rel=1e-6
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"agent": "mwm"}, "knows the true rates"),
        ({"agent": "workload-ucb"}, "needs the real queues"),
        ({"frame_length": 10}, "warm-up"),
        ({"agnet": "ak-ucb"}, "Did you mean 'agent'"),
        ({"lode": 1}, "Did you mean 'load'"),
    ],
)
def test_bad_settings_are_refused_at_once(settings, message):
    with pytest.raises(wb.InputError, match=message):
        gym.make(FRAME, **settings)


def test_a_weight_outside_the_space_is_refused():
    env = gym.make(FRAME)
    env.reset(seed=0)
    with pytest.raises(wb.InputError, match=r"from -1 to 1, but has 2\.0 for link 2"):
        env.step(np.arange(24))
