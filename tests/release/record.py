"""Record what a release offers and what it pickles, for `test_release.py` to hold later code to.

With that release installed, and from the root of a checkout, run:

    python -P tests/release/record.py COMMIT

It adds the folder `tests/release/COMMIT`, and never writes over one.
"""

import dataclasses
import hashlib
import importlib.metadata
import inspect
import json
import pickle
import sys
import tempfile
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import typer
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import wirelessbandit as wb
from wirelessbandit.cli.app import app

MODULES = (
    *("wirelessbandit", "wirelessbandit.toolkit"),
    *("wirelessbandit.rl", "wirelessbandit_agents.protocol"),
)
SCHEDULE, WEIGHTS, FRAME = (f"WirelessBandit{face}-v0" for face in ("", "Weights", "Frame"))
SMALL = {"network": "ring:5", "frame_length": 40, "slots": 400}
MODELS = {
    "interference": "2-hop",
    "channel": "markov:memory=0.8",
    "rate_changes": {90: 0.3, 150: 0.9},
    "arrival_process": "on-off:burst=5",
    "feedback": "nonempty",
}
# Relative paths, since an agent's pickle holds them.
POLICIES = "tests/rl/format-1"
STEPS = 130


def parameters_of(function):
    """List each parameter's name, its kind, and any default."""
    function = getattr(function, "py_func", function)
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [each.name, each.kind.name, *([] if each.default is each.empty else [repr(each.default)])]
        for each in parameters
    ]


def is_ours(value):
    return getattr(value, "__module__", "").startswith("wirelessbandit")


def members_of(owner):
    """Yield the public members of one of our classes, less those that are marked internal."""
    fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
    yield from ((field.name, None) for field in fields)
    for name in {name for base in filter(is_ours, owner.__mro__) for name in vars(base)}:
        member = getattr(owner, name)
        is_internal = callable(member) and "Internal" in (member.__doc__ or "")
        if not name.startswith("_") and not is_internal:
            yield name, parameters_of(member) if inspect.isroutine(member) else None


def public_names():
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            found[f"{module.__name__}:{name}"] = parameters_of(value) if is_ours(value) else None
            if isinstance(value, type) and is_ours(value):
                found |= {f"{module.__name__}:{name}.{key}": v for key, v in members_of(value)}
    for name, point in entry_points().items():
        module, _, attribute = point.partition(":")
        found[name] = parameters_of(getattr(importlib.import_module(module), attribute))
    return found


def entry_points():
    found = {
        f"agent {point.name}": point.value
        for point in importlib.metadata.entry_points(group="wirelessbandit.agents")
    }
    for name, spec in gym.registry.items():
        if name.startswith("WirelessBandit"):
            found[name] = spec.entry_point
            found |= {f"{name} vector": spec.vector_entry_point} if spec.vector_entry_point else {}
    wrapper = wb.TensorBoardWrapper
    return found | {"wrapper": f"{wrapper.__module__}:{wrapper.__name__}"}


def flags():
    """Map each command's flags and arguments to how they are given."""
    group, found = typer.main.get_command(app), {}
    for name, command in {"": group, **group.commands}.items():
        for each in command.params:
            for flag in [*each.opts, *each.secondary_opts]:
                form = "flag" if getattr(each, "is_flag", False) else each.param_type_name
                found[f"{name} {flag}".strip()] = [form, each.multiple, each.nargs, each.required]
    return found


def keys_in(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_in(item, path)}
    items = value.items() if isinstance(value, dict) else ()
    return {path} | {key for name, item in items for key in keys_in(item, f"{path}/{name}")}


def outputs(folder):
    """Play a small experiment with every key of a spec, and list what its files call things."""
    spec = {
        **{"name": "all", "networks": ["ring:5"], "agents": ["gmm", "ucb-gmm"], "baseline": "gmm"},
        **{"loads": [0.5, 0.9], "frame_lengths": [40], "slots": 1000, "initial_queues": 1},
        **{"runs": 2, "seed": 3, "resolution": 20, "regret": True, "logged_runs": 1},
        **{"rates": 0.6, "rate_column": "rate", "rate_kind": "probability", "min_rate": 0.1},
        **{"largest_component": True, "traffic": "equal", **MODELS},
    }
    assert wb.compare(spec, out=folder, quiet=True).missing == 0
    log = EventAccumulator(str(min(folder.glob("tensorboard/gmm*/*/seed-*")))).Reload().Tags()
    header, *rows = (line.split(",") for line in (folder / "results.csv").read_text().splitlines())
    return {
        "columns": {name: [row[index] for row in rows] for index, name in enumerate(header)},
        "json keys": sorted(keys_in(json.loads((folder / "results.json").read_text()))),
        "tags": sorted(log["scalars"] + log["histograms"] + log["tensors"]),
    }


def play_on(env, agent, observation, steps):
    """Step an environment, and return the last observation and a digest of all that happened."""
    digest, space = hashlib.sha256(), env.action_space
    for step in range(steps):
        counts = np.arange(np.prod(space.shape)).reshape(space.shape)
        scripted = (counts * counts + step) % 3 == 0
        observation, reward, _, truncated, info = env.step(
            scripted.astype(space.dtype) if agent is None else agent.act(observation)
        )
        digest.update(repr(np.round([reward, truncated, info["backlog"]], 9).tolist()).encode())
    return observation, digest.hexdigest()[:32]


def sequel(env, agent, observation):
    """Digest how an episode goes on, and a new one after it."""
    _, rest = play_on(env, agent, observation, STEPS)
    observation, _ = env.reset(seed=2)
    if agent is not None:
        agent.reset(env, seed=2)
    return [rest, play_on(env, agent, observation, STEPS)[1]]


def episodes():
    """Yield environments and agents in the middle of an episode, each with a name."""
    specs = {name: name for name in wb.agent_names()}
    specs |= {
        name: f"wirelessbandit_agents.protocol:{name}" for name in ("NodeAkUcb", "NodeDakUcb")
    }
    del specs["ppo"], specs["sb3"]
    for kind in ("shared", "mlp"):
        specs[f"ppo {kind}"] = f"ppo:path={POLICIES}/{kind}/policy.npz"
        specs[f"sb3 {kind}"] = f"sb3:path={POLICIES}/{kind}/model.zip"
    cases = {name: (gym.make(SCHEDULE, **SMALL), spec) for name, spec in specs.items()}
    cases["other models"] = gym.make(SCHEDULE, **SMALL, **MODELS), "gmm"
    finite = "finite:values=[0,0.5,1],probabilities=[0.2,0.3,0.5]"
    cases["finite channel"] = gym.make(SCHEDULE, **SMALL, channel=finite), "mwm"
    cases |= {name: (gym.make(name, **SMALL), None) for name in (WEIGHTS, FRAME)}
    for name in (SCHEDULE, WEIGHTS):
        cases[f"{name} vector"] = gym.make_vec(name, 3, **SMALL | {"slots": 200}), None
    for name, (env, spec) in cases.items():
        agent = None if spec is None else wb.make_agent(spec)
        observation, _ = env.reset(seed=1)
        if agent is not None:
            agent.reset(env, seed=1)
        yield name, (env, agent, play_on(env, agent, observation, 3 if name == FRAME else 101)[0])

    env, agent = gym.make(SCHEDULE, **SMALL), wb.make_agent("ak-ucb")
    frames = wb.play(env, agent, seed=1, resolution=7)
    next(frames)
    yield "within play", (env, agent, env.step(np.zeros(5))[0])


def values():
    """Return what public functions give a user to keep."""
    frame = next(wb.play(gym.make(SCHEDULE, **SMALL), wb.make_agent("mwm"), seed=1))
    return [frame, wb.capacity("ring:5").bottleneck, wb.capacity("ring:5"), wb.Estimate(2.0, 0.5)]


def record(folder):
    with tempfile.TemporaryDirectory() as out:
        interface = {"names": public_names(), "entry points": entry_points(), "flags": flags()}
        interface |= outputs(Path(out))
    pickles = {name: pickle.dumps(case) for name, case in episodes()}
    interface["sequels"] = {name: sequel(*pickle.loads(data)) for name, data in pickles.items()}
    folder.mkdir()
    with zipfile.ZipFile(folder / "pickles.zip", "x", zipfile.ZIP_DEFLATED) as archive:
        for name, data in (pickles | {"values": pickle.dumps(values())}).items():
            archive.writestr(name, data)
    sections = []
    for title, section in interface.items():
        items = section.items() if isinstance(section, dict) else [(key, True) for key in section]
        lines = sorted(f"    {json.dumps(key)}: {json.dumps(value)}" for key, value in items)
        sections.append(f"  {json.dumps(title)}: {{\n" + ",\n".join(lines) + "\n  }")
    (folder / "interface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    record(Path(__file__).with_name(sys.argv[1]))
