"""A plan as the output folder holds it. Reading one needs no network file and runs no agent."""

import dataclasses
import json
import os
import re
import shlex
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ...network.builtin import is_builtin
from ...network.loading import is_hop_model
from ...registry import with_paths
from ..conditions import MODEL_KEYS
from ..plan import Entrant, Plan, instance_of, make_plan, table_of
from ..spec import NetworkTable, Spec

ENVIRONMENT = "WirelessBandit-v0"
SPEC_FILE = "spec.toml"

# `name`, `runs`, `logged_runs` and `baseline` are missing here: they change no run's numbers.
DEFINING_KEYS = (
    *("loads", "arrivals", "frame_lengths", "slots"),
    *("initial_queues", "seed", "resolution", "regret", *MODEL_KEYS),
)


def manifest_of(plan: Plan) -> dict[str, Any]:
    """Write a plan out. Its networks stand as the options have left them."""
    is_plain = plan.spec.has_plain_options()
    networks = [
        {
            "source": _source(source) if is_plain else "",
            "positions": instance.network.layout().tolist() if is_builtin(source) else [],
            **table_of(instance).model_dump(exclude_none=True),
        }
        for source, instance in zip(plan.spec.networks, plan.networks, strict=True)
    ]
    return {
        "environment": ENVIRONMENT,
        "search": plan.search,
        "settings": _settings(plan) | (plan.spec.network_options() if is_plain else {}),
        "seeds": list(plan.seeds),
        "agents": [dataclasses.asdict(agent) for agent in plan.agents],
        "networks": networks,
    }


def plan_of(manifest: dict[str, Any]) -> Plan:
    """Read a plan back."""
    agents = TypeAdapter(tuple[Entrant, ...]).validate_python(manifest["agents"])
    sources, networks = [], []
    for network in map(dict, manifest["networks"]):
        source, positions = network.pop("source"), network.pop("positions")
        sources.append(source or network)
        networks.append(instance_of(NetworkTable.model_validate(network), positions))
    tables = [{"name": agent.name, "agent": agent.spec} for agent in agents]
    spec = Spec.model_validate({**manifest["settings"], "networks": sources, "agents": tables})
    plan = make_plan(spec, networks, search=bool(manifest["search"]))
    return dataclasses.replace(plan, agents=agents)


def differences(
    stored: Plan, plan: Plan, runs_of: Callable[[Entrant], Path | None]
) -> Iterator[str]:
    """Say in what the stored experiment is another one.

    An agent that has no finished run may have changed: that is how a broken one gets mended.
    """
    if stored.search != plan.search:
        yield "it is a stability search" if stored.search else "it is no stability search"
    lists = {
        "networks": [[instance.name for instance in each.networks] for each in (stored, plan)],
        "agents": [[agent.name for agent in each.agents] for each in (stored, plan)],
        **{key: [getattr(each.spec, key) for each in (stored, plan)] for key in DEFINING_KEYS},
    }
    for key, (theirs, ours) in lists.items():
        if theirs != ours:
            yield f"it has {key} = {_shortened(theirs)}, not {_shortened(ours)}"
    for old, new in zip(stored.networks, plan.networks, strict=False):
        if table_of(old) != table_of(new):
            yield f"its network {old.name} has other links, rates, traffic or models"
    for before, now in zip(stored.agents, plan.agents, strict=False):
        changed = (before.code, before.parameters) != (now.code, now.parameters)
        if now.code and changed and (folder := runs_of(before)):
            yield (
                f"its runs of {before.name} were made with other code, files or parameters "
                f"(to play that agent anew, delete {folder})"
            )


def spec_text(plan: Plan, folder: Path) -> str:
    """Write a spec that repeats the experiment from ``folder``, with its own networks in it."""
    # A table has the options in it already, so they go either with all networks or with none.
    options = plan.spec.network_options()
    needs_no_file = is_hop_model(options.get("interference", "primary"))
    by_name = not options or (needs_no_file and all(map(is_builtin, plan.spec.networks)))
    networks = [
        source
        if by_name and is_builtin(source)
        else table_of(instance).model_dump(exclude_none=True)
        for source, instance in zip(plan.spec.networks, plan.networks, strict=True)
    ]
    agents = []
    for agent in plan.agents:
        spec = with_paths(agent.spec, lambda file: _seen_from(folder, file))
        agents.append(spec if spec == agent.name else {"name": agent.name, "agent": spec})
    settings = _settings(plan) | (options if by_name else {})
    settings |= {"agents": agents, "networks": networks}
    if plan.spec.initial_queues == [0]:
        del settings["initial_queues"]
    if plan.search:
        del settings["loads"]
    header = "# Written anew with the results. To change the experiment, edit a copy.\n"
    return header + "".join(f"{key} = {_toml(value)}\n" for key, value in settings.items())


def command(plan: Plan) -> str | None:
    """Spell the command that repeats the experiment, if options can say all of it."""
    spec, sources = plan.spec, [_source(source) for source in plan.spec.networks]
    if not all(sources) or spec.initial_queues != [0] or any(a.name != a.spec for a in plan.agents):
        return None
    if not spec.has_plain_options():
        return None
    options: list[tuple[str, Any]] = [
        *(("--network", source) for source in sources),
        *(("--agent", agent.spec) for agent in plan.agents),
        ("--baseline", spec.baseline or ""),
        ("--load", "" if plan.search else ",".join(map(str, spec.loads))),
        ("--arrivals", ",".join(map(str, spec.arrivals))),
        ("--frame-length", ",".join(map(str, spec.frame_lengths))),
        ("--slots", spec.slots),
        ("--runs", spec.runs),
        ("--seed", spec.seed),
        ("--resolution", spec.resolution or ""),
    ]
    words = [str(word) for option in options if option[1] != "" for word in option]
    words += [] if spec.regret else ["--no-regret"]
    return shlex.join(["wirelessbandit", verb(plan), *words, *spec.as_options()])


def verb(plan: Plan) -> str:
    """Name the command that plays a plan."""
    return "stability" if plan.search else "compare"


def _settings(plan: Plan) -> dict[str, Any]:
    settings = {"name": plan.name}
    for key in (*DEFINING_KEYS, "runs", "logged_runs", "baseline"):
        if getattr(plan.spec, key) not in (None, []):
            settings[key] = getattr(plan.spec, key)
    if plan.spec.regret:
        del settings["regret"]
    return settings


def _source(network: Any) -> str:
    return os.fspath(network) if isinstance(network, str | os.PathLike) else ""


def _seen_from(folder: Path, file: str) -> str:
    if file.startswith("~") or Path(file).is_absolute():
        return file
    return Path(os.path.relpath(Path(file).resolve(), folder.resolve())).as_posix()


def _toml(value: Any) -> str:
    """Write a value on one line. TOML libraries give each number of a list a line of its own."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_bare(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    # JSON's numbers and strings are TOML's, but for one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _bare(key: str) -> str:
    return key if re.fullmatch(r"\w+", key, re.ASCII) else json.dumps(key)


def _shortened(value: Any) -> str:
    text = "none" if value in (None, []) else str(value)
    return text if len(text) <= 80 else f"{text[:76]} ..."
