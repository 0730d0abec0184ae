import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import wirelessbandit as wb
from tests.helpers import ROUTING_WEIGHTS, SCHEDULE, WEIGHTS, WEIGHTS_V1
from wirelessbandit.rl import SharedPolicy, TrainingEnv


def batches(*networks, **settings):
    return [gym.make_vec(WEIGHTS, 2, network=each, **settings) for each in networks]


def test_the_gain_is_over_the_greedy_schedule_in_units_of_its_mean_weight():
    envs = TrainingEnv(batches(nx.path_graph(4), rates=1, arrivals=0, initial_queues=[4, 5, 4]))
    envs.reset()
    outer, middle = 6 / 2 + (2 + 3) / 3, 7 / 2 + (3 + 3) / 3
    rewards = envs.step(np.array([[1, 0, 1], [0, 1, 0]]))[1]
    assert rewards == pytest.approx([(2 * outer - middle) / middle, 0])


def test_neither_the_gain_nor_the_features_depend_on_the_true_rates():
    def first_step(rates):
        envs = TrainingEnv(batches("grid", rates=rates, initial_queues=np.arange(24) % 4))
        return envs.reset(), envs.step(np.cos(np.arange(48.0)).reshape(2, 24))[1]

    np.testing.assert_equal(first_step(0.5), first_step(np.linspace(0.1, 1, 24)))


def test_each_network_goes_on_as_it_would_alone():
    settings = {"slots": 6, "initial_queues": 2}
    joined = TrainingEnv(batches("grid", "ring", **settings), gain=False, links=30)
    alone = TrainingEnv(batches("ring", **settings), gain=False)
    for envs, seed in ((joined, 0), (alone, 2)):
        envs.seed(seed)
        envs.reset()
    for actions in np.random.default_rng(0).uniform(-1, 1, (12, 4, 30)):
        (seen, rewards, ended, infos), expected = joined.step(actions), alone.step(actions[2:, :6])
        np.testing.assert_equal((seen[2:, :6], rewards[2:], ended[2:]), expected[:3])
        assert not seen[2:, 6:].any()
    last = infos[3]["terminal_observation"]
    assert last in joined.observation_space
    assert (
        last[:6].tolist() == expected[3][1]["terminal_observation"].tolist() != seen[3, :6].tolist()
    )


def test_the_shared_policy_scores_its_own_actions_and_ignores_empty_links():
    envs = TrainingEnv(batches("ring", "grid", initial_queues=0, arrivals=0.3))
    policy = PPO(SharedPolicy, envs, n_steps=16, seed=0).learn(64).policy
    seen = torch.as_tensor(envs.step(np.zeros((4, 24)))[0])
    actions, values, log_probabilities = policy(seen)
    again = policy.evaluate_actions(seen, actions + 5 * (seen[..., 0] == 0))
    assert torch.equal(again[0], values)
    assert torch.equal(policy.predict_values(seen), values)
    assert torch.equal(policy.get_distribution(seen).mode(), policy(seen, deterministic=True)[0])
    assert torch.equal(again[1], log_probabilities)
    assert not torch.equal(policy.evaluate_actions(seen, actions + 5)[1], log_probabilities)


@pytest.mark.parametrize(
    ("make_it", "message"),
    [
        (lambda: TrainingEnv([]), "a list"),
        (lambda: TrainingEnv([gym.make_vec(SCHEDULE)]), WEIGHTS_V1),
        (lambda: TrainingEnv([gym.make_vec(ROUTING_WEIGHTS)], gain=False), "with flows"),
        (lambda: TrainingEnv([gym.make_vec(ROUTING_WEIGHTS)], shared=False), "with flows"),
        (lambda: TrainingEnv(batches("grid", "ring"), shared=False), "one graph"),
        (lambda: TrainingEnv(batches("grid"), links=5), "at least 24"),
        (lambda: PPO(SharedPolicy, gym.make(WEIGHTS)), "TrainingEnv"),
        (lambda: PPO(SharedPolicy, TrainingEnv(batches("ring")), use_sde=True), "no use_sde"),
    ],
)
def test_bad_input_is_refused(make_it, message):
    with pytest.raises(wb.InputError, match=message):
        make_it()
