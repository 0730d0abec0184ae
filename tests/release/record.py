"""Record what a release offers, pickles and stores, for `test_release.py` to hold later code to.

With that release installed, and from the root of a checkout, run:

    python -P tests/release/record.py COMMIT

It adds the folder `tests/release/COMMIT`, and never writes over one.
"""

import contextlib
import dataclasses
import hashlib
import importlib.metadata
import inspect
import json
import pickle
import pkgutil
import shutil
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
from wirelessbandit.playing.registry import find_agent_class
from wirelessbandit.support.object_fingerprint import ObjectFingerprint
from wirelessbandit.toolkit import load_policy

MODULES = (
    *("wirelessbandit", "wirelessbandit.toolkit"),
    *("wirelessbandit.rl", "wirelessbandit_agents.protocol"),
)
SCHEDULE, WEIGHTS, FRAME = (f"WirelessBandit{face}-v0" for face in ("", "Weights", "Frame"))
ROUTING, BIASES = (f"WirelessBanditRouting{face}-v0" for face in ("", "Weights"))
WEIGHTS_V1, MASKED = "WirelessBanditWeights-v1", "WirelessBanditMasked-v0"
FLOWS = [(0, 2), (4, 2), (3, 1)]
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
STORED = (".json", ".toml", ".csv", ".npz", ".zip")  # Reports and logs can be written again.
ES_STEPS = 500_000  # One update.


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


def classes():
    """Name each class by its module, as a pickle would."""
    found = []
    for package in map(importlib.import_module, ("wirelessbandit", "wirelessbandit_agents")):
        for info in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            members = inspect.getmembers(importlib.import_module(info.name), inspect.isclass)
            found += [f"{info.name}:{name}" for name, c in members if c.__module__ == info.name]
    return [name for name in found if ":_" not in name]


def hashes():
    """Hash each public name and agent class, as the version of an agent that uses it does."""
    found = {f"agent {name}": find_agent_class(name) for name in wb.agent_names()}
    for module in map(importlib.import_module, MODULES):
        found |= {f"{module.__name__}:{name}": getattr(module, name) for name in module.__all__}
    return {name: ObjectFingerprint(each).digest for name, each in found.items() if is_ours(each)}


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
    if callable(space):
        return play_in_parallel(env, steps)
    for step in range(steps):
        counts = np.arange(np.prod(space.shape, dtype=int)).reshape(space.shape)
        scripted = (counts * counts + step) % 3 == 0
        observation, reward, _, truncated, info = env.step(
            scripted.astype(space.dtype) if agent is None else agent.act(observation)
        )
        digest.update(repr(np.round([reward, truncated, info["backlog"]], 9).tolist()).encode())
    return observation, digest.hexdigest()[:32]


def play_in_parallel(env, steps):
    """Do the same for PettingZoo."""
    digest = hashlib.sha256()
    for step in range(steps):
        actions = {name: int((link**2 + step) % 3 == 0) for link, name in enumerate(env.agents)}
        rewards = list(env.step(actions)[1].values())
        digest.update(repr(np.round(np.append(env.state(), rewards), 4).tolist()).encode())
    return None, digest.hexdigest()[:32]


def sequel(env, agent, observation):
    """Digest how an episode goes on, and a new one after it."""
    _, rest = play_on(env, agent, observation, STEPS)
    observation, _ = env.reset(seed=2)
    if agent is not None:
        agent.reset(env, seed=2)
    return [rest, play_on(env, agent, observation, STEPS)[1]]


def cases():
    """Map names to an environment, and to its agent's spec, its agent, or None."""
    specs = {name: name for name in wb.agent_names() if name not in ("ppo", "sb3")}
    for name in ("protocol:NodeAkUcb", "protocol:NodeDakUcb", "contend:ContendNode"):
        specs[name.partition(":")[2]] = f"wirelessbandit_agents.{name}"
    for kind in ("shared", "mlp"):
        specs[f"ppo {kind}"] = f"ppo:path={POLICIES}/{kind}/policy.npz"
        specs[f"sb3 {kind}"] = f"sb3:path={POLICIES}/{kind}/model.zip"
    found = {}
    for name, spec in specs.items():
        is_routed = getattr(wb.make_agent(spec), "made_for", "") == "flows"
        env = gym.make(ROUTING, flows=FLOWS, **SMALL) if is_routed else gym.make(SCHEDULE, **SMALL)
        found[name] = env, spec
    found["optimal"] = gym.make(SCHEDULE, **SMALL | {"network": "ring:3", "load": 0.5}), "optimal"
    found["other models"] = gym.make(SCHEDULE, **SMALL, **MODELS), "gmm"
    found["routed models"] = gym.make(ROUTING, flows=FLOWS, **SMALL, **MODELS), "sp-bp-ucb"
    finite = "finite:values=[0,0.5,1],probabilities=[0.2,0.3,0.5]"
    found["finite channel"] = gym.make(SCHEDULE, **SMALL, channel=finite), "mwm"
    for name in (WEIGHTS, WEIGHTS_V1, MASKED, FRAME, BIASES):
        found[name] = gym.make(name, **SMALL), None
    for name in (SCHEDULE, WEIGHTS, WEIGHTS_V1, ROUTING, BIASES):
        found[f"{name} vector"] = gym.make_vec(name, 3, **SMALL | {"slots": 200}), None
    bursty = SMALL | {"slots": 200, "arrival_process": "on-off:burst=5"}
    found["bursty vector"] = gym.make_vec(SCHEDULE, 3, **bursty), None
    local = {"neighbours": True, "reward": "throughput", "reward_scope": "local"}
    found["parallel"] = wb.parallel_env(**SMALL, **local), None
    return found


def episodes():
    """Yield environments and agents in the middle of an episode, each with a name."""
    for name, (env, spec) in cases().items():
        agent = None if spec is None else wb.make_agent(spec)
        observation, _ = env.reset(seed=1)
        if agent is not None:
            agent.reset(env, seed=1)
        yield name, (env, agent, play_on(env, agent, observation, 3 if name == FRAME else 101)[0])

    for name, env_id, spec in [("", SCHEDULE, "ak-ucb"), (" with flows", ROUTING, "sp-bp")]:
        env, agent = gym.make(env_id, **SMALL), wb.make_agent(spec)
        frames = wb.play(env, agent, seed=1, resolution=7)
        next(frames)
        yield f"within play{name}", (env, agent, env.step(np.zeros(5))[0])


def results(folder):
    """Play the experiments of the stored folders. Both are of format 2."""
    small = {"frame_lengths": 200, "slots": 1000, "runs": 2, "initial_queues": 2, "quiet": True}
    small |= {"networks": "ring:5", "loads": [0.7, 1.3], "logged_runs": 0}
    routed = {"agents": ["sp-bp", "sp-bp-ucb"], "flows": FLOWS, "arrival_process": "poisson"}
    wb.compare(out=folder / "links", **small | {"agents": "gmm", "loads": 0.7})
    return {
        "links": wb.compare(out=folder / "links", agents=["gmm", "contend-ucb"], **small),
        "flows": wb.compare(out=folder / "flows", **routed, **small),
    }


def train_es(folder, objective, updates):
    """Train, or resume a training, and return the policy's first weights."""
    steps = updates * ES_STEPS
    found = wb.train(
        "ring:4", method="es", objective=objective, steps=steps, out=folder, quiet=True
    )
    return load_policy(found.policy_path).layers[0].weights[0].tolist()


def store(folder):
    """Write result folders and trainings, and return the weights that one more update gives."""
    results(folder)
    weights = {}
    for objective in ("backlog", "delay_p95"):
        train_es(folder / f"es-{objective}", objective, 1)
        with tempfile.TemporaryDirectory() as out:
            resumed = shutil.copytree(folder / f"es-{objective}", Path(out, "es"))
            weights[objective] = train_es(resumed, objective, 2)
    return weights


def values():
    """Return what public functions give a user to keep."""
    frame = next(wb.play(gym.make(SCHEDULE, **SMALL), wb.make_agent("mwm"), seed=1))
    return [frame, wb.capacity("ring:5").bottleneck, wb.capacity("ring:5"), wb.Estimate(2.0, 0.5)]


def without_paths(data):
    """Blank out the checkout's path, which the bytecode of a pickled kernel holds."""
    root = bytes(Path.cwd())
    return data.replace(root, b"." * len(root))


def record(folder):
    folder.mkdir()
    with tempfile.TemporaryDirectory() as out:
        interface = {"names": public_names(), "entry points": entry_points(), "flags": flags()}
        interface |= outputs(Path(out)) | {"classes": classes(), "hashes": hashes()}
    with tempfile.TemporaryDirectory() as out, contextlib.chdir(out):
        interface["es"] = store(Path())
        kept = {"values": values(), "comparison": wb.load_results("flows")}
        with zipfile.ZipFile(folder / "stored.zip", "x", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(Path().rglob("*.*")):
                if path.suffix in STORED and "tensorboard" not in path.parts:
                    archive.write(path)
    pickles = {name: pickle.dumps(case) for name, case in episodes()}
    interface["sequels"] = {name: sequel(*pickle.loads(data)) for name, data in pickles.items()}
    with zipfile.ZipFile(folder / "pickles.zip", "x", zipfile.ZIP_DEFLATED) as archive:
        for name, data in (pickles | {k: pickle.dumps(v) for k, v in kept.items()}).items():
            archive.writestr(name, without_paths(data))
    sections = []
    for title, section in interface.items():
        items = section.items() if isinstance(section, dict) else [(key, True) for key in section]
        lines = sorted(f"    {json.dumps(key)}: {json.dumps(value)}" for key, value in items)
        sections.append(f"  {json.dumps(title)}: {{\n" + ",\n".join(lines) + "\n  }")
    (folder / "interface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    record(Path(__file__).resolve().with_name(sys.argv[1]))
