"""An unknown argument is Python's own mistake and ours at once. TorchRL depends on that."""

import pickle

import gymnasium as gym
import pytest

import wirelessbandit as wb
from tests.helpers import python

IDS = [name for name in gym.registry if name.startswith("WirelessBandit")]
MAKERS = {
    "single": gym.make,
    "vector": gym.make_vec,
    "parallel": lambda _, **settings: wb.parallel_env(**settings),
}


@pytest.mark.parametrize(
    ("kind", "name"),
    [("parallel", None), *((kind, name) for kind in ("single", "vector") for name in IDS)],
)
def test_the_error_is_both_and_has_pythons_words_before_the_advice(kind, name):
    with pytest.raises(TypeError) as caught:
        MAKERS[kind](name, frameskip=1)
    error = caught.value
    # Gymnasium's vector of processes raises a worker's error again in the last way.
    for each in (error, pickle.loads(pickle.dumps(error)), type(error)(error)):
        assert isinstance(each, TypeError)
        assert isinstance(each, wb.InputError)
        assert str(each).startswith("unexpected keyword argument 'frameskip'. Did you mean")
        assert "network" in str(each)


def test_a_bad_value_is_no_type_error():
    with pytest.raises(wb.InputError, match="unknown reward") as caught:
        gym.make(IDS[0], reward="none")
    assert not isinstance(caught.value, TypeError)


@pytest.mark.slow
def test_torchrl_builds_and_rolls_out_every_environment():
    # In a process of its own, because importing TorchRL changes how processes are started.
    script = f"""
import pytest, wirelessbandit as wb
from torchrl.envs import GymEnv, PettingZooWrapper, check_env_specs

for name in {IDS}:
    env = GymEnv(name, network="ring", slots=20, frame_length=10)
    env.set_seed(0)
    steps = env.rollout(200)["next"]
    assert steps["truncated"][-1] and env.unwrapped.slot == 20, name
    check_env_specs(env)
assert len(GymEnv("WirelessBanditWeights-v1", slots=20, frame_skip=2).rollout(200)) == 10
assert len(PettingZooWrapper(wb.parallel_env("ring", slots=20), seed=0).rollout(200)) == 20
with pytest.raises(wb.InputError, match="'lode'. Did you mean 'load'"):
    GymEnv("WirelessBanditWeights-v1", lode=0.5)
print("done")
"""
    assert python("-c", script).endswith("done\n")
