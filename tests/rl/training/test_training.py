import json
import os
import re
import shlex
import shutil
import signal
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO

import wirelessbandit as wb
from tests.helpers import (
    USUAL_MEASURES,
    WEIGHTS,
    contents,
    frames_of,
    make,
    mean_backlog,
    read_logs,
    rollout,
    running,
    wait_for,
)
from wirelessbandit.policies.storage import load_policy
from wirelessbandit.rl import TrainingEnv
from wirelessbandit.storage.files import locked

FORMAT_1 = Path(__file__).parents[1] / "format-1"

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("workspace")]


@pytest.fixture(scope="module", params=["shared", "mlp"])
def training(request, tmp_path_factory):
    out = tmp_path_factory.mktemp(request.param)
    return wb.train(policy=request.param, steps=60_000, seed=3, out=out, quiet=True)


@pytest.fixture
def quick(monkeypatch):
    """Shorten the episode that shows each checkpoint's backlog."""
    monkeypatch.setattr("wirelessbandit.rl.training.PROBE_SLOTS", 100)


def agreement(folder, **settings):
    """Return the share of an episode's slots in which the model and the arrays schedule alike.

    Torch rounds differently, which can break a tie between two links the other way.
    """
    env, model = make(slots=400, **settings), wb.make_agent(f"sb3:path={folder}/model.zip")
    model.reset(env)
    slots = rollout(env, wb.make_agent(f"ppo:path={folder}/policy.npz"), seed=0)
    return np.mean([np.array_equal(model.act(seen), action) for seen, action, *_ in slots])


def test_training_improves_on_the_untrained_policy(training):
    specs = f"ppo:path={training.path}/checkpoints/step-0.npz", training.agent, "gmm"
    before, after, greedy = (mean_backlog(spec, seed=11, slots=100_000) for spec in specs)
    # Over the seeds 3 to 5, the shared policy held 0.81 to 0.84 of that, and the MLP 0.99 to 1.06.
    is_shared = load_policy(training.policy_path).ends is None
    assert after < min(0.85 * before, (0.9 if is_shared else 1.15) * greedy)


def test_the_exported_policy_acts_as_the_torch_policy_does(training):
    model, agent = PPO.load(training.model_path), wb.make_agent(training.agent)
    settings = {"initial_queues": np.arange(24) % 6, "slots": 500}
    envs = TrainingEnv([gym.make_vec(WEIGHTS, **settings)], shared=agent.policy.ends is None)
    envs.seed(0)
    seen, env = envs.reset(), make(**settings)
    observation, _ = env.reset(seed=0)
    agent.reset(env, seed=0)
    for _ in range(499):
        schedule, waiting = agent.act(observation), observation["queues"] > 0
        priorities = model.predict(seen, deterministic=True)[0]
        assert agent.state.priorities[waiting] == pytest.approx(priorities[0, waiting], abs=1e-5)
        observation, *_, info = env.step(schedule)
        seen, *_, infos = envs.step(agent.state.priorities[None])
        assert info.items() <= infos[0].items()


def test_the_model_and_the_arrays_schedule_alike_and_on_the_same_networks(training):
    shared = load_policy(training.policy_path).ends is None
    assert agreement(training.path, network="random:12x30" if shared else "grid") > 0.95
    specs = training.agent, f"sb3:path={training.model_path}"
    for spec in () if shared else specs:
        with pytest.raises(wb.InputError, match="24 links, and this one joins them differently"):
            frames_of(spec, network="ring:24")


def test_backlog_and_regret_are_logged_under_the_bandits_tags(training):
    logs = read_logs(training.path / "tensorboard")
    tags = {measure.tag for measure in USUAL_MEASURES.values() if measure.tag} - {"traffic/loss"}
    assert {*tags, "train/gain", "train/approx_kl"} <= set(logs.Tags()["scalars"])
    steps = [each.step for each in logs.Scalars("regret/normalized")]
    assert steps == list(range(5000, 260_001, 5000))
    frames = frames_of(training.agent, seed=2**32 + 3, slots=200_000)
    logged = [each.value for each in logs.Scalars("backlog/total")]
    assert logged[12:] == [frame.backlog for frame in frames]


def test_the_recorded_command_gives_the_same_policy_and_another_seed_does_not(quick, cli):
    settings = {"network": ["varied", "ring:5"], "load": 0.8, "steps": 1, "quiet": True}
    first, other = (wb.train(seed=seed, **settings) for seed in (1, 2))
    assert [str(each.path) for each in (first, other)] == [
        "runs/train-varied",
        "runs/train-varied-2",
    ]
    command = shlex.split(load_policy(first.policy_path).command)
    status, out, _ = cli(f"{shlex.join(command[1:])} --out again --json")
    assert (status, json.loads(out)["agent"]) == (0, "ppo:path=again/policy.npz")
    assert Path("again/policy.npz").read_bytes() == first.policy_path.read_bytes()
    weights = [load_policy(each.policy_path).layers[0].weights for each in (first, other)]
    assert not np.allclose(*weights)


def test_a_training_that_is_stopped_and_then_extended_equals_an_unbroken_one(cli):
    line = "train --network ring:4 --seed 5"
    with running(f"{line} --steps 1e9 --out broken") as process:
        unbroken = wb.train("ring:4", seed=5, steps=220_000, out="unbroken", quiet=True)
        wait_for(Path("broken/checkpoints/step-200000.zip").exists, process)
        os.killpg(process.pid, signal.SIGINT)
        _, err = process.communicate(timeout=60)
    assert (process.returncode, "Stopped" in err) == (130, True), err
    for path in Path("broken/checkpoints").glob("step-*"):  # On a fast machine it got further.
        if int(path.stem.removeprefix("step-")) > 200_000:
            path.unlink()
            Path("broken/policy.npz").unlink(missing_ok=True)
    for steps in (210_000, 220_000):
        status, _, err = cli(f"{line} --steps {steps} --out broken")
        assert (status, "Resuming broken from step 200,000" in err) == (0, True)
    assert Path("broken/policy.npz").read_bytes() == unbroken.policy_path.read_bytes()
    broken, whole = (
        [(each.step, each.value) for each in read_logs(f"{out}/tensorboard").Scalars("regret/raw")]
        for out in ("broken", "unbroken")
    )
    assert broken == whole


def test_a_folder_that_is_not_this_trainings_is_refused_and_left_untouched(quick):
    settings = {"network": "ring", "steps": 20_000, "out": "out", "quiet": True}
    wb.train(**settings)
    Path("mine").mkdir()
    Path("mine/model.zip").write_text("precious")
    before = contents(".")
    for changes, message in [
        ({"seed": 1}, "seed = 0, not 1"),
        ({"network": "ring:5"}, "other networks"),
        ({"load": 0.5}, "load"),
        ({"steps": 10_000}, "has been trained for 20,000 steps"),
        ({"out": "mine"}, "already holds model.zip"),
    ]:
        with pytest.raises(wb.InputError, match=message):
            wb.train(**settings | changes)
    assert contents(".") == before
    with locked(Path("out")), pytest.raises(wb.InputError, match="another process"):
        wb.train(**settings)
    with pytest.raises(wb.InputError, match="already holds"):
        wb.compare(out="out", agents="mwm", slots=1)


def test_a_policy_whose_checkpoints_are_gone_is_never_replaced(quick):
    out = Path("lr=1,seed=0")
    assert wb.make_agent(wb.train("ring", steps=1, out=out, quiet=True).agent).policy.layers
    (out / "model.zip").write_text("trained on by the user")
    wb.train("ring", steps=1, out=out, quiet=True)
    shutil.rmtree(out / "checkpoints")
    with pytest.raises(wb.InputError, match="not among the folder's checkpoints"):
        wb.train("ring", steps=1, out=out, quiet=True)
    assert (out / "model.zip").read_text() == "trained on by the user"


def test_a_damaged_checkpoint_is_named(quick):
    wb.train("ring", steps=1, out="out", quiet=True)
    Path("out/checkpoints/step-0.zip").write_bytes(b"PK")
    with pytest.raises(wb.InputError, match=r"step-0.zip is damaged .* Delete it"):
        wb.train("ring", steps=20_000, out="out", quiet=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--policy mpl", "Did you mean 'mlp'"),
        ("--policy mlp --network varied", "tied to one network"),
        ("--network gird", "Did you mean 'grid'"),
        ("--network grid:40x40", "Train the shared policy on smaller"),
        ("--network varied --arrivals 0.1", "Give a load"),
        ("--load 0", "nothing to learn"),
        ("--load 0.5 --arrivals 0.1", "not both"),
        ("--steps 0", "steps must be"),
        ("--seed -1", "seed must be"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(cli, options, message):
    status, _, err = cli(f"train {options}")
    assert (status, message in err, Path("runs").exists()) == (2, True, False), err


@pytest.mark.parametrize("kind", ["shared", "mlp"])
def test_a_folder_of_format_1_plays_as_it_did_and_trains_on(kind, quick):
    shutil.copytree(FORMAT_1 / kind, "old")
    expected = json.loads((FORMAT_1 / "backlogs.json").read_text())[kind]
    frames = frames_of("ppo:path=old/policy.npz", network="ring:5", slots=500, frame_length=50)
    assert [frame.mean_backlog for frame in frames] == expected
    assert agreement("old", network="ring:5") > 0.95
    assert wb.train("ring:5", policy=kind, steps=20_000, out="old", quiet=True).steps == 20_000


@pytest.mark.filterwarnings("default::wirelessbandit.InputNotice")
def test_the_models_reach_the_probe_and_the_command_that_compares(cli, no_report, no_workers):
    models = "--interference 2-hop --arrival-process on-off:burst=50 --rate-change 5000=0.4"
    status, out, err = cli(f"train --network ring --load 50% --steps 1 {models}")
    assert (status, "meets no later change" in err) == (0, True)
    # Without the bursts, a few packets would wait.
    assert float(re.search(r"mean backlog ([\d.]+)", err)[1]) > 20
    line = re.search(r"wirelessbandit (compare .*)", out)[1]
    assert cli(f"{line} --slots 100 --runs 1").status == 0
