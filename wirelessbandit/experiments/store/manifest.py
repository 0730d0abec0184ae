"""A folder's contents as its manifest. Reading one needs no network file and runs no agent."""

import dataclasses
import math
import operator
import os
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ...simulation.options import NETWORK_OPTIONS
from ..agent_info import AgentInfo
from ..network_table import NetworkTable, builtin_behind, instance_of, written_out
from ..plan import Case, Plan, ScenarioKey, make_plan
from ..spec import Spec
from .contents import STORED_OPTIONS, Contents

GROWN_FORMAT = 2
"""The format of a folder whose layout does not follow from its plan, or that has flows."""
PARTS_FORMAT = 3
"""The same, with settings that earlier releases would take for damage."""
# The first release did not store which agents are frame-based. Of its built-in agents, these are.
OLD_FRAME_BASED = ("ak-ucb", "dak-ucb", "ucb-gmm")


def manifest_of(contents: Contents) -> dict[str, Any]:
    """Write a folder's contents out."""
    plan, layout = contents.plan, _layout(contents)
    spec = plan.spec
    sizes = map(len, (plan.networks, spec.loads or spec.arrivals or [None], spec.frame_lengths))
    is_plain = not plan.fewer and len(plan.scenarios) == math.prod(sizes)
    is_plain &= not any(each.flows for each in plan.networks)
    is_new = any(
        getattr(spec, key) for key in ("rank_by", "buffer", "deadline", "order", "observe")
    )
    is_new |= any(each.shapes.has_counts or each.arrivals.max() > 1 for each in plan.scenarios)
    if is_new or plan.parts or any(agent.parts for agent in contents.versions):
        return {"format": PARTS_FORMAT, **_written_plan(plan), **layout}
    if is_plain and layout == _layout(Contents.of(plan)):
        return _written_plan(plan)
    return {"format": GROWN_FORMAT, **_written_plan(plan), **layout}


def contents_of(manifest: dict[str, Any]) -> Contents:
    """Read a folder's contents back."""
    plan = _read_plan(manifest)
    if manifest["format"] < GROWN_FORMAT:
        return Contents.of(plan)
    known = {plan.key_of(each): each for each in plan.scenarios}
    scenarios = {name: known[ScenarioKey(**key)] for name, key in manifest["scenarios"].items()}
    agents = dict(zip(manifest["agent_folders"], plan.agents, strict=True))
    earlier = TypeAdapter(dict[str, AgentInfo]).validate_python(manifest["earlier"])
    fewer = {
        Case(agents[agent], scenarios[scenario]): operator.index(runs)
        for agent, counts in manifest["fewer_runs"].items()
        for scenario, runs in counts.items()
    }
    names = {item: name for each in (agents, earlier, scenarios) for name, item in each.items()}
    if any(Path(name).name != name or name.startswith(".") for name in names.values()):
        raise ValueError("a folder's name is a path")
    plan = dataclasses.replace(plan, scenarios=tuple(scenarios.values()), fewer=fewer)
    return Contents(plan, tuple(earlier.values()), names)


def _layout(contents: Contents) -> dict[str, Any]:
    plan, names = contents.plan, contents.names
    fewer: dict[str, dict[str, int]] = {}
    for case, runs in plan.fewer.items():
        fewer.setdefault(names[case.agent], {})[names[case.scenario]] = runs
    return {
        "agent_folders": [names[agent] for agent in plan.agents],
        "scenarios": {names[each]: plan.key_of(each)._asdict() for each in plan.scenarios},
        "fewer_runs": fewer,
        "earlier": {names[agent]: _written_agent(agent) for agent in contents.earlier},
    }


def _written_plan(plan: Plan) -> dict[str, Any]:
    """Write a plan out. Its networks are written with the network options already applied."""
    is_plain = plan.spec.has_plain_options()
    networks = [
        {
            "source": source_name(source) if is_plain else "",
            "positions": instance.network.layout().tolist() if builtin_behind(source) else [],
            **written_out(instance),
        }
        for source, instance in zip(plan.spec.networks, plan.networks, strict=True)
    ]
    return {
        "environment": plan.scenarios[0].environment,
        "search": plan.search,
        "settings": settings_of(plan) | (plan.spec.given(NETWORK_OPTIONS) if is_plain else {}),
        "seeds": list(plan.seeds),
        "agents": [_written_agent(agent) for agent in plan.agents],
        "networks": networks,
    }


def _written_agent(agent: AgentInfo) -> dict[str, Any]:
    left_out = {"released_code", *(key for key in ("version", "parts") if not getattr(agent, key))}
    return {key: value for key, value in dataclasses.asdict(agent).items() if key not in left_out}


def _read_plan(manifest: dict[str, Any]) -> Plan:
    agents = TypeAdapter(tuple[AgentInfo, ...]).validate_python(
        [{"frame_based": each.get("code") in OLD_FRAME_BASED} | each for each in manifest["agents"]]
    )
    sources, networks = [], []
    for network in map(dict, manifest["networks"]):
        source, positions = network.pop("source"), network.pop("positions")
        sources.append(source or network)
        networks.append(instance_of(NetworkTable.model_validate(network), positions))
    tables = [{"name": agent.name, "agent": agent.spec} for agent in agents]
    spec = Spec.model_validate({**manifest["settings"], "networks": sources, "agents": tables})
    plan = make_plan(spec, networks, search=bool(manifest["search"]))
    return dataclasses.replace(plan, agents=agents)


def settings_of(plan: Plan) -> dict[str, Any]:
    """Return the keys of a plan's spec, except its agents, its networks and their options."""
    return {"name": plan.name} | plan.spec.given(STORED_OPTIONS)


def source_name(network: Any) -> str:
    """Return the name or the path that a network was given by, if it has one."""
    return os.fspath(network) if isinstance(network, str | os.PathLike) else ""
