"""A plain ``MlpPolicy`` plays in compiled code, and takes the actions that SB3 takes."""

import functools
import pickle

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import ARS, TQC
from stable_baselines3 import A2C, PPO, SAC, TD3
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.vec_env import VecNormalize
from torch import nn

import wirelessbandit as wb
from tests.helpers import WEIGHTS, WEIGHTS_V1, make, rollout
from wirelessbandit.policies.activations import NAMES
from wirelessbandit.policies.model_actor import margin_of
from wirelessbandit.rl.agent import Sb3Agent
from wirelessbandit.rl.plain_policy import CompiledModel

pytestmark = pytest.mark.usefixtures("workspace")

SETTINGS = {"network": "grid", "load": 0.8, "slots": 200, "frame_length": 70}
OFF_POLICY = {"buffer_size": 9}


class Doubling(FlattenExtractor):
    def forward(self, observations):
        return 2 * observations


class Contrary(ActorCriticPolicy):
    def _predict(self, observation, deterministic=False):
        return -super()._predict(observation, deterministic)


def saved(algorithm=A2C, options=None, policy="MlpPolicy", env=None, **policy_kwargs):
    """Save a model whose parameters are disturbed, as a long training would leave them."""
    env = env or gym.make(WEIGHTS_V1, **SETTINGS)
    model = algorithm(policy, env, seed=0, policy_kwargs=policy_kwargs, **options or {})
    with torch.no_grad():
        for each in model.policy.parameters():
            each += 0.1 * torch.randn_like(each)
    model.save("model.zip")
    return model


def by_predict(model, env_id=WEIGHTS_V1, **changes):
    """List the schedules of SB3's own loop."""
    env, stats, found = gym.make(env_id, **SETTINGS | changes), model.get_vec_normalize_env(), []
    observation, truncated = env.reset(seed=1)[0], False
    while not truncated:
        observation = stats.normalize_obs(observation) if stats else observation
        observation, _, _, truncated, _ = env.step(model.predict(observation, None, None, True)[0])
        found.append(env.unwrapped.truth.schedule.tolist())
    return found


def as_agent(agent="sb3:path=model.zip", **changes):
    agent = wb.make_agent(agent) if isinstance(agent, str) else agent
    return wb.trace(make(**SETTINGS | changes), agent, 1).schedule.tolist()


@pytest.fixture
def asked(monkeypatch):
    """List the slots that are left to torch, whichever way."""
    calls = []
    for kind, name in ((CompiledModel, "_resume"), (Sb3Agent, "_predict_bare")):

        def counted(*arguments, real=getattr(kind, name)):  # noqa: B008
            calls.append(arguments)
            return real(*arguments)

        monkeypatch.setattr(kind, name, counted)
    return calls


@pytest.mark.parametrize(
    "save",
    [
        functools.partial(saved, PPO),
        functools.partial(saved, PPO, net_arch={"pi": [33, 7, 20], "vf": [8]}),
        functools.partial(saved, net_arch=[]),
        functools.partial(saved, PPO, {"use_sde": True}, squash_output=True),
        functools.partial(saved, SAC, OFF_POLICY, net_arch=[32, 32]),
        functools.partial(saved, TD3, OFF_POLICY, net_arch=[32, 32]),
        functools.partial(saved, TQC, OFF_POLICY, net_arch=[32]),
        functools.partial(saved, ARS),
        functools.partial(saved, ARS, policy="LinearPolicy"),
        *(functools.partial(saved, activation_fn=getattr(nn, name)) for name in NAMES),
    ],
)
@pytest.mark.slow
def test_a_plain_policy_takes_the_same_actions_without_torch(save, asked):
    model = save()
    assert as_agent() == by_predict(model)
    assert len(asked) < 40


@pytest.mark.parametrize("name", NAMES)
def test_rounding_stays_far_within_the_margin(name):
    model, agent = saved(activation_fn=getattr(nn, name)), wb.make_agent("sb3:path=model.zip")
    for _ in rollout(make(**SETTINGS | {"slots": 50}), agent, 1):
        actor = agent._compiled_twin.state
        shown = torch.tensor(actor.inputs.shown[None])
        theirs = model.policy.get_distribution(shown).mode()[0].detach().numpy()
        net = actor.perceptron
        start = len(net.units) // net.widths.sum() * net.widths[:-1].sum()
        assert abs(net.units[start:][:24] - theirs).max() < margin_of(net, actor.margin) / 10


@pytest.mark.parametrize(
    "save",
    [
        functools.partial(saved, features_extractor_class=Doubling),
        functools.partial(saved, policy=Contrary),
        functools.partial(saved, activation_fn=nn.Softplus),
        functools.partial(saved, activation_fn=functools.partial(nn.LeakyReLU, 0.5)),
        functools.partial(saved, SAC, OFF_POLICY | {"use_sde": True}, net_arch=[32]),
    ],
)
def test_any_other_policy_is_left_to_torch(save, asked):
    model = save()
    assert as_agent(slots=60) == by_predict(model, slots=60)
    assert len(asked) == 60


@pytest.mark.parametrize(
    ("env_id", "trained", "played"),
    [
        (WEIGHTS, {}, {}),
        (WEIGHTS_V1, {"shared_queues": "source"}, {}),
        (WEIGHTS_V1, {"observe": ["ages", "channel"], "channel": "poisson"}, {}),
        (WEIGHTS_V1, {"observe": "ages"}, {"observe": ["channel", "ages"]}),
    ],
)
@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.slow
def test_it_sees_what_its_training_saw(env_id, trained, played, normalize, asked):
    env = make_vec_env(lambda: gym.make(env_id, **SETTINGS | trained))
    model = saved(env=VecNormalize(env, clip_obs=2) if normalize else env).learn(30)
    model.save("model.zip")
    if normalize:
        model.get_env().save("vecnormalize.pkl")
    assert as_agent(**trained | played) == by_predict(model, env_id, **trained)
    assert len(asked) < 40


def test_torch_decides_between_links_that_nearly_tie(asked):
    model = saved()
    with torch.no_grad():  # All outputs are the same but for their last digits.
        last = model.policy.action_net
        last.weight[:] = last.weight[0] / 4 + 1e-8 * torch.randn_like(last.weight)
        last.bias[:] = 0
    model.save("model.zip")
    expected, agent = by_predict(model), wb.make_agent("sb3:path=model.zip")
    assert as_agent(agent) == expected
    assert len(asked) > 150
    stepped = gym.Wrapper(make(**SETTINGS))
    assert list(wb.play(make(**SETTINGS), agent, 1)) == list(wb.play(stepped, agent, 1))


def test_outputs_that_are_no_numbers_are_refused():
    model = saved(TD3, OFF_POLICY, net_arch=[8])
    with torch.no_grad():
        model.policy.actor.mu[2].bias[3] = np.nan
    model.save("model.zip")
    with pytest.raises(wb.InputError, match="finite"):
        as_agent()


def test_a_users_own_predict_is_not_skipped():
    class Reversed(Sb3Agent):
        def predict(self, observation):
            return -super().predict(observation)

    saved()
    patched = wb.make_agent("sb3:path=model.zip")
    patched.predict = lambda observation: -Sb3Agent.predict(patched, observation)
    assert as_agent(Reversed("model.zip")) == as_agent(patched) != as_agent()


def test_it_can_be_pickled_in_the_middle_of_an_episode():
    saved()
    agent = wb.make_agent("sb3:path=model.zip")
    slots = rollout(make(**SETTINGS), agent, seed=0)
    observation = [next(slots) for _ in range(20)][-1][2]
    twin = pickle.loads(pickle.dumps(agent))
    for _, action, after, _ in slots:
        assert (twin.act(observation) == action).all()
        observation = after
