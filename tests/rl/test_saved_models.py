"""What `sb3` reads from a model's file: its normalization, its frame stack and its exploration."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces, wrappers
from sb3_contrib import QRDQN, MaskablePPO
from stable_baselines3 import A2C, DQN, SAC, TD3
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import wirelessbandit as wb
from tests.helpers import FRAME, MASKED, ROUTING_WEIGHTS, SCHEDULE, WEIGHTS_V1, make, make_routed
from wirelessbandit.rl import VecEnvAdapter

SETTINGS = {"network": "ring", "frame_length": 20, "slots": 100}
FLOWS = {"flows": [(0, 2)]}
OFF_POLICY = {"buffer_size": 200, "learning_starts": 1000}
OPTIONS = {A2C: {}, MaskablePPO: {"n_steps": 32, "batch_size": 32, "n_epochs": 1}}

pytestmark = pytest.mark.usefixtures("workspace")


def halved(env):
    return wrappers.TransformObservation(env, lambda seen: seen / 2, env.observation_space)


def centred(env):
    space = spaces.Box(-np.inf, np.inf, env.observation_space.shape)
    return wrappers.TransformObservation(env, lambda seen: 2 * seen - 0.3, space)


def in_a_dict(env):
    space = spaces.Dict(all=env.observation_space)
    return wrappers.TransformObservation(env, lambda seen: {"all": seen / 2}, space)


def only_queues(env):
    return wrappers.FilterObservation(env, ["queues", "outcomes"])


def stacked(envs):
    return VecFrameStack(envs, 3)


def vector(name, wrapper=None, *outer):
    settings = SETTINGS | (FLOWS if name == ROUTING_WEIGHTS else {})
    envs = DummyVecEnv([lambda: (wrapper or gym.Wrapper)(gym.make(name, **settings))])
    for each in outer:
        envs = each(envs)
    return envs


def trained(algorithm, envs, steps=50, **options):
    kind = "MultiInputPolicy" if isinstance(envs.observation_space, spaces.Dict) else "MlpPolicy"
    model = algorithm(kind, envs, seed=0, **OPTIONS.get(algorithm, OFF_POLICY) | options)
    model.learn(steps).save("model.zip")
    if stats := model.get_vec_normalize_env():
        stats.save("vecnormalize.pkl")
        stats.training = False
    return model


def at_home(model):
    """Play the model in SB3's own vector environment, and list each frame's backlog."""
    envs, backlogs, done = model.get_env(), {}, False
    envs.seed(1)
    seen = envs.reset()
    while not done:
        is_masked = isinstance(model, MaskablePPO)
        masks = {"action_masks": np.array(envs.env_method("action_masks"))} if is_masked else {}
        seen, _, (done,), (info,) = envs.step(model.predict(seen, deterministic=True, **masks)[0])
        backlogs.setdefault(envs.get_attr("slot")[0] or 100 * done, info["backlog"])
    return [backlogs[slot] for slot in range(20, 101, 20)]


def as_agent(name=None, **parameters):
    env = make_routed(**SETTINGS, **FLOWS) if name == ROUTING_WEIGHTS else make(**SETTINGS)
    agent = wb.make_agent("sb3", path="model.zip", **parameters)
    return [frame.backlog for frame in wb.play(env, agent, seed=1)]


OFF_POLICY_CASES = pytest.mark.parametrize(
    ("algorithm", "name", "wrapper", "steps"),
    [
        (SAC, WEIGHTS_V1, halved, 50),
        (SAC, WEIGHTS_V1, centred, 100),  # The last observation is the first of an episode.
        (SAC, WEIGHTS_V1, in_a_dict, 50),
        (SAC, FRAME, halved, 7),  # A frame changes nearly every number.
        (TD3, WEIGHTS_V1, centred, 50),
        (DQN, MASKED, halved, 50),
    ],
)


@OFF_POLICY_CASES
def test_an_off_policy_model_behind_a_wrapper_takes_no_statistics(algorithm, name, wrapper, steps):
    trained(algorithm, vector(name, wrapper, VecNormalize), steps)  # It leaves its statistics.
    model = trained(algorithm, vector(name, wrapper), steps)
    assert "stats_path" not in wb.make_agent("sb3", path="model.zip", wrapper=wrapper).data_files
    assert as_agent(wrapper=wrapper, env_id=name) == at_home(model)


@OFF_POLICY_CASES
def test_under_vec_normalize_it_needs_them(algorithm, name, wrapper, steps, workspace):
    model = trained(algorithm, vector(name, wrapper, VecNormalize), steps)
    assert as_agent(wrapper=wrapper, env_id=name) == at_home(model)
    (workspace / "vecnormalize.pkl").unlink()
    with pytest.raises(wb.InputError, match="normalized observations"):
        as_agent(wrapper=wrapper)


def test_a_wrapper_that_changes_every_number_in_every_step_needs_a_word():
    trained(SAC, vector(WEIGHTS_V1, wrappers.NormalizeObservation))
    with pytest.raises(wb.InputError, match="stats_path=false"):
        as_agent(wrapper=wrappers.NormalizeObservation)
    assert as_agent(wrapper=wrappers.NormalizeObservation, stats_path=False, env_id=WEIGHTS_V1)


def test_saved_again_only_an_on_policy_model_shows_vec_normalize():
    model = trained(A2C, vector(WEIGHTS_V1, halved, VecNormalize))
    A2C.load("model.zip", model.get_env()).save("model.zip")
    assert as_agent(wrapper=halved) == at_home(model)
    model = trained(SAC, vector(WEIGHTS_V1, halved))
    SAC.load("model.zip", model.get_env()).save("model.zip")
    with pytest.raises(wb.InputError, match="stats_path=false"):
        as_agent(wrapper=halved)


@pytest.mark.parametrize(
    ("algorithm", "outer", "steps"),
    [(SAC, [], 50), (SAC, [], 100), (SAC, [VecNormalize], 50), (A2C, [stacked], 50)],
)
def test_a_forgotten_wrapper_is_asked_for(algorithm, outer, steps):
    trained(algorithm, vector(WEIGHTS_V1, halved, *outer), steps)
    with pytest.raises(wb.InputError, match=r"is none of .* wrapper="):
        as_agent()


@pytest.mark.parametrize(
    ("algorithm", "name", "wrapper", "outer"),
    [
        (A2C, WEIGHTS_V1, None, [stacked]),
        (SAC, WEIGHTS_V1, None, [stacked]),
        (SAC, WEIGHTS_V1, halved, [stacked, VecNormalize]),
        (A2C, FRAME, None, [stacked]),
        (A2C, ROUTING_WEIGHTS, None, [stacked]),
        (A2C, SCHEDULE, only_queues, [stacked]),
        (MaskablePPO, MASKED, None, [stacked]),
    ],
)
@pytest.mark.slow
def test_a_model_from_vec_frame_stack_sees_what_it_saw(algorithm, name, wrapper, outer):
    model = trained(algorithm, vector(name, wrapper, *outer))
    assert as_agent(name, wrapper=wrapper) == at_home(model)


def test_a_stack_of_normalized_observations_plays_with_the_remedy():
    model = trained(A2C, vector(WEIGHTS_V1, None, VecNormalize, stacked))
    with pytest.raises(wb.InputError, match=r"normalize in wrapper=.* stats_path=false"):
        as_agent()

    def normalized(env):
        stats = model.get_vec_normalize_env()
        return wrappers.TransformObservation(env, stats.normalize_obs, env.observation_space)

    assert as_agent(wrapper=normalized, stats_path=False) == at_home(model)


def test_a_stack_that_its_bounds_do_not_show_plays_with_the_remedy():
    model = trained(A2C, vector(WEIGHTS_V1, centred, stacked))
    with pytest.raises(wb.InputError, match=r"FrameStackObservation\(padding_type='zero'\)"):
        as_agent(wrapper=centred)

    def with_stack(env):
        env = wrappers.FrameStackObservation(centred(env), 3, padding_type="zero")
        return wrappers.FlattenObservation(env)

    assert as_agent(wrapper=with_stack, env_id=WEIGHTS_V1) == at_home(model)


def test_a_stack_for_each_link_is_refused_with_the_remedy():
    trained(A2C, stacked(VecEnvAdapter(wb.parallel_env("ring"))))
    with pytest.raises(wb.InputError, match="PolicyAgent, and change the rows in predict"):
        as_agent(deterministic=False)


@pytest.mark.parametrize("algorithm", [DQN, QRDQN])
def test_dqn_explores_as_at_the_end_of_its_training(algorithm):
    trained(algorithm, vector(MASKED), exploration_final_eps=0.3)
    assert as_agent(deterministic=False) == as_agent(deterministic=False) != as_agent()
    agent = wb.make_agent("sb3:path=model.zip,deterministic=false")
    agent.reset(make(**SETTINGS), seed=0)
    seen = gym.make(MASKED, **SETTINGS).reset(seed=0)[0]
    shares = np.sort(np.bincount([agent.predict(seen) for _ in range(2000)])) / 2000
    assert shares == pytest.approx([0.05] * 5 + [0.75], abs=0.025)


def test_td3_has_no_random_actions():
    trained(TD3, vector(WEIGHTS_V1))
    assert as_agent(deterministic=False) == as_agent()
