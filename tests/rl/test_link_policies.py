"""One policy for all links of `parallel_env`: training it, and playing it as an agent."""

import numpy as np
import pytest
from stable_baselines3 import PPO

import wirelessbandit as wb
from tests.helpers import make, mean_backlog, rollout
from wirelessbandit.rl import PolicyAgent, VecEnvAdapter


def test_the_copies_get_seeds_of_their_own_and_truncation_is_kept():
    batch = VecEnvAdapter([wb.parallel_env("ring", slots=30) for _ in range(2)])
    batch.seed(10)
    batch.reset()
    for _ in range(30):
        seen, _, done, infos = batch.step(np.zeros(12, int))
    assert done.all()
    assert not seen[:, 0].any()
    assert all(info["TimeLimit.truncated"] for info in infos)
    for start in (0, 6):
        alone = wb.parallel_env("ring", slots=30)
        alone.reset(seed=10 + start)
        while alone.agents:
            last = alone.step(dict.fromkeys(alone.agents, 0))[0]
        ends = [info["terminal_observation"] for info in infos[start : start + 6]]
        np.testing.assert_equal(ends, list(last.values()))


def test_environments_that_cannot_share_a_policy_are_refused():
    env = wb.parallel_env()
    with pytest.raises(wb.InputError, match="twice"):
        VecEnvAdapter([env, env])
    with pytest.raises(wb.InputError, match="same neighbours"):
        VecEnvAdapter([env, wb.parallel_env(neighbours=True)])


class Backoff(PolicyAgent):
    env_id = "WirelessBanditParallelNeighbours-v0"

    def predict(self, rows):
        self.rows = rows
        return (rows[:, 0] > 0) & (rows[:, 5] == 0) & (rows[:, 8] < 0.6)


def test_an_agent_sees_what_its_policy_saw_in_training():
    agent, env = Backoff(), wb.parallel_env(neighbours=True, slots=200, load=0.5)
    seen, collisions = env.reset(seed=2)[0], 0
    for _, action, _, info in rollout(make(slots=200, load=0.5), agent, seed=2):
        np.testing.assert_equal(agent.rows, list(seen.values()))
        seen = env.step(dict(zip(env.agents, action, strict=True)))[0]
        collisions += info["collisions"]
    assert collisions > 10


def test_a_model_plays_on_another_network_and_its_likeliest_action_gets_a_notice(tmp_path):
    batch = VecEnvAdapter(wb.parallel_env("ring"))
    PPO("MlpPolicy", batch, n_steps=32, n_epochs=1, seed=0).learn(1).save(tmp_path / "m.zip")
    with pytest.warns(wb.InputNotice, match="deterministic=false"):
        agent = wb.make_agent("sb3", path=tmp_path / "m.zip")
    assert len(list(wb.play(make("hubs", slots=5), agent))) == 1
    assert agent.env_id == "WirelessBanditParallel-v0"


@pytest.mark.slow
def test_the_examples_policy_holds_less_than_aloha_and_q_csma(tmp_path):
    from examples.shared_link_policy import train

    train(200_000, neighbours=True, seed=0).save(tmp_path / "m.zip")
    agents = f"sb3:path={tmp_path / 'm.zip'},deterministic=false", "q-csma", "aloha:p=0.2"
    learned, *others = (mean_backlog(agent, load=0.5, slots=3000) for agent in agents)
    assert learned < min(others) / 2
