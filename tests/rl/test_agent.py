import pickle
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import A2C, PPO, SAC
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import wirelessbandit as wb
from tests.helpers import FRAME, ROOT, SCHEDULE, WEIGHTS, make, rollout
from wirelessbandit.experiments.plan import run_seeds
from wirelessbandit.rl import SharedPolicy, TrainingEnv

SETTINGS = {"network": "ring", "frame_length": 50, "slots": 300}

pytestmark = pytest.mark.usefixtures("workspace", "no_report")


def trained(name=WEIGHTS, algorithm=A2C, normalize=None, callback=None, **options):
    envs = make_vec_env(name, env_kwargs=SETTINGS)
    envs = envs if normalize is None else VecNormalize(envs, **normalize)
    kind = "MultiInputPolicy" if name == SCHEDULE else "MlpPolicy"
    model = algorithm(kind, envs, seed=0, **options).learn(20, callback)
    model.save("model.zip")
    return model


def backlogs_at_home(name, model, seed=1, **changes):
    """Play a model in the environment that it was trained on, and list each frame's backlog."""
    env, stats = gym.make(name, **SETTINGS | changes), model.get_vec_normalize_env()
    observation, truncated, backlogs = env.reset(seed=seed)[0], False, []
    while not truncated:
        observation = observation if stats is None else stats.normalize_obs(observation)
        observation, _, _, truncated, info = env.step(
            model.predict(observation, None, None, True)[0]
        )
        backlogs.append(info["backlog"])
    return backlogs if name == FRAME else backlogs[49::50]


def backlogs_as_agent(spec="sb3:path=model.zip", **changes):
    frames = wb.play(make(**SETTINGS | changes), wb.make_agent(spec), seed=1)
    return [frame.backlog for frame in frames]


@pytest.mark.parametrize(
    ("name", "algorithm", "options"),
    [
        (WEIGHTS, PPO, {"n_steps": 64, "use_sde": True}),
        (WEIGHTS, SAC, {"buffer_size": 99, "policy_kwargs": {"net_arch": [8]}}),
        (WEIGHTS, A2C, {"normalize": {}}),
        (FRAME, A2C, {"normalize": {}}),
        (SCHEDULE, A2C, {"normalize": {"norm_obs_keys": ["queues"]}}),
    ],
)
def test_a_model_plays_as_it_does_in_its_own_environment(name, algorithm, options):
    model = trained(name, algorithm, **options)
    if "normalize" in options:
        model.get_env().save("vec_normalize.pkl")
    assert backlogs_as_agent("sb3:path=model") == backlogs_at_home(name, model)


def test_statistics_are_never_left_out_silently():
    model = trained(normalize={})
    with pytest.raises(wb.InputError, match=r"normalized observations.*stats_path="):
        wb.make_agent("sb3:path=model.zip")
    model.get_env().save("odd name.pkl")
    spec = "sb3:path=model.zip,stats_path=odd name.pkl"
    assert backlogs_as_agent(spec) == backlogs_at_home(WEIGHTS, model)


@pytest.mark.parametrize("name", [SCHEDULE, WEIGHTS])
def test_they_are_missed_also_without_a_negative_number_to_show_it(name):
    model = trained(name, normalize={"norm_obs_keys": ["queues"]} if name == SCHEDULE else {})
    last = model._last_obs
    for part in last.values() if name == SCHEDULE else [last]:
        part[:] = abs(part)
    model.save("positive.zip")
    A2C.load("model.zip", model.get_env()).save("again.zip")
    for path in ("positive.zip", "again.zip"):
        with pytest.raises(wb.InputError, match="stats_path=false"):
            wb.make_agent(f"sb3:path={path}")
        assert list(wb.make_agent(f"sb3:path={path},stats_path=false").data_files) == ["path"]
    model.get_env().save("vecnormalize.pkl")
    with pytest.raises(wb.InputError, match="may have been"):
        wb.make_agent("sb3:path=again.zip")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"algorithm": SAC, "buffer_size": 99},
        {"normalize": {"norm_obs": False}},
        {"name": SCHEDULE, "normalize": {"norm_obs": False}},
    ],
)
def test_a_model_that_needs_no_statistics_does_not_take_its_neighbours(options):
    VecNormalize(make_vec_env(WEIGHTS, env_kwargs=SETTINGS)).save("vecnormalize.pkl")
    trained(**options)
    assert list(wb.make_agent("sb3:path=model.zip").data_files) == ["path"]


def test_a_shared_policy_on_normalized_observations_is_refused():
    envs = VecNormalize(TrainingEnv([gym.make_vec(WEIGHTS, 2)]))
    A2C(SharedPolicy, envs).learn(20).save("model.zip")
    envs.save("vecnormalize.pkl")
    with pytest.raises(wb.InputError, match="norm_obs=False"):
        wb.make_agent("sb3:path=model.zip")


def test_a_frame_model_steers_the_inner_agent_that_it_is_given():
    model, inner = trained(FRAME), "dak-ucb:k=1,p=0.1"
    expected = backlogs_at_home(FRAME, model, agent=inner)
    assert (
        backlogs_as_agent(f'sb3:path=model.zip,inner="{inner}"') == expected != backlogs_as_agent()
    )


def test_a_checkpoint_finds_the_statistics_of_its_own_step():
    trained(normalize={}, callback=CheckpointCallback(10, ".", save_vecnormalize=True))
    files = wb.make_agent("sb3:path=rl_model_10_steps.zip").data_files
    assert files["stats_path"].name == "rl_model_vecnormalize_10_steps.pkl"


@pytest.mark.parametrize("use_sde", [False, True])
def test_drawn_actions_repeat_with_the_seed(use_sde):
    trained(use_sde=use_sde)
    spec = "sb3:path=model.zip,deterministic=false"
    first = backlogs_as_agent(spec)
    torch.rand(1)
    assert first == backlogs_as_agent(spec) != backlogs_as_agent()


@pytest.mark.slow
def test_compare_plays_it_with_its_statistics_on_the_common_seeds():
    model = trained(normalize={})
    model.get_env().save("vecnormalize.pkl")
    settings = {"networks": "ring", "frame_lengths": 50, "slots": 300, "runs": 2, "quiet": True}
    found = wb.compare(agents="sb3:path=model.zip", workers=1, **settings)
    expected = [backlogs_at_home(WEIGHTS, model, seed)[-1] for seed in run_seeds(0, 2)]
    assert found.result().values("final_backlog") == expected


@pytest.mark.parametrize("name", [SCHEDULE, WEIGHTS, FRAME])
def test_a_model_of_another_network_is_refused(name):
    trained(name)
    with pytest.raises(wb.InputError, match=r"model.zip was trained on .* 6 links, .* has 24"):
        backlogs_as_agent(network="grid")


def test_a_model_that_counts_slots_needs_its_own_frame_length():
    trained(SCHEDULE)
    with pytest.raises(wb.InputError, match="Set the frame length to 50"):
        backlogs_as_agent(frame_length=60)


@pytest.mark.parametrize("name", ["CartPole-v1", "Pendulum-v1"])
def test_a_model_of_another_task_is_refused(name):
    A2C("MlpPolicy", name).save("model.zip")
    with pytest.raises(wb.InputError, match="not from one of this package's environments"):
        backlogs_as_agent()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ("path=none.zip", "none.zip does not exist"),
        ("path=.", "is a folder"),
        ("path=puppet.py", "cannot load puppet.py as a Stable-Baselines3 model"),
        ("path=policy.npz", "Play it as ppo:path=policy.npz"),
        ("path=model.zip,stats_path=puppet.py", "holds no statistics"),
        ("path=model.zip,stats_path=frame.pkl", "for other observations"),
        ("path=model.zip,deterministic=maybe", "true or false"),
    ],
)
def test_bad_parameters_are_refused(parameters, message):
    VecNormalize(make_vec_env(FRAME)).save("frame.pkl")
    np.savez("policy.npz", weights_0=1)
    trained()
    with pytest.raises(wb.InputError, match=message):
        wb.make_agent(f"sb3:{parameters}")


@pytest.mark.parametrize(
    "call", [lambda: wb.make_agent("sb3:path=puppet.py"), wb.train, lambda: wb.rl.VecEnvAdapter]
)
def test_without_stable_baselines_the_extra_is_named(call, monkeypatch):
    for name in list(sys.modules):
        if name.startswith("stable_baselines3"):
            monkeypatch.setitem(sys.modules, name, None)
    for name in ("model_loading", "training.ppo_trainer", "adapter"):
        monkeypatch.delitem(sys.modules, f"wirelessbandit.rl.{name}", raising=False)
    with pytest.raises(wb.InputError, match=r'pip install ".\[rl\]"'):
        call()
    assert not Path("runs").exists()


def test_an_agent_can_be_pickled_in_the_middle_of_an_episode():
    env = make("ring:5", slots=40)
    agent = wb.make_agent("sb3", path=ROOT / "tests/rl/format-1/shared/model.zip")
    slots = rollout(env, agent, seed=0)
    observation = [next(slots) for _ in range(20)][-1][2]
    twin = pickle.loads(pickle.dumps(agent))
    for _, action, after, _ in slots:
        assert (twin.act(observation) == action).all()
        observation = after
