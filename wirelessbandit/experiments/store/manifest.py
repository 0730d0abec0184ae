"""A plan as the output folder holds it. Reading one needs no network file and runs no agent."""

import dataclasses
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ...network.builtin import is_builtin
from ...simulation.options import NETWORK_OPTIONS, SLOT_OPTIONS
from ..network_table import NetworkTable, instance_of, table_of, written_out
from ..options import RUN_OPTIONS
from ..plan import Entrant, Plan, make_plan
from ..spec import Spec

# The network's options are not among these: they are compared by what they leave of the networks.
STORED_OPTIONS = (*RUN_OPTIONS, *SLOT_OPTIONS)
# The first release did not store which agents are frame-based. These of its own are.
OLD_FRAME_BASED = ("ak-ucb", "dak-ucb", "ucb-gmm")
# The defaults have gained this agent. A folder of the earlier defaults takes its runs too.
LATER_DEFAULT = "es"


def manifest_of(plan: Plan) -> dict[str, Any]:
    """Write a plan out. Its networks stand as the options have left them."""
    is_plain = plan.spec.has_plain_options()
    networks = [
        {
            "source": source_name(source) if is_plain else "",
            "positions": instance.network.layout().tolist() if is_builtin(source) else [],
            **written_out(instance),
        }
        for source, instance in zip(plan.spec.networks, plan.networks, strict=True)
    ]
    return {
        "environment": plan.scenarios[0].dynamics.environment,
        "search": plan.search,
        "settings": settings_of(plan) | (plan.spec.given(NETWORK_OPTIONS) if is_plain else {}),
        "seeds": list(plan.seeds),
        "agents": [dataclasses.asdict(agent) for agent in plan.agents],
        "networks": networks,
    }


def plan_of(manifest: dict[str, Any]) -> Plan:
    """Read a plan back."""
    agents = TypeAdapter(tuple[Entrant, ...]).validate_python(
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
    }
    if lists["agents"][1] == [*lists["agents"][0], LATER_DEFAULT]:
        del lists["agents"]
    for option in (each for each in STORED_OPTIONS if each.defining):
        lists[option.key] = [_in_effect(each, option.key) for each in (stored, plan)]
    for key, (theirs, ours) in lists.items():
        if theirs != ours:
            yield f"it has {key} = {_shortened(theirs)}, not {_shortened(ours)}"
    for old, new in zip(stored.networks, plan.networks, strict=False):
        if table_of(old) != table_of(new):
            yield f"its network {old.name} has other links, rates, traffic or models"
    for before, now in zip(stored.agents, plan.agents, strict=False):
        # A parameter that an agent has gained since is None unless it is given.
        changed = (before.code, dict.fromkeys(now.parameters) | before.parameters) != (
            now.code,
            now.parameters,
        )
        if now.code and changed and (folder := runs_of(before)):
            yield (
                f"its runs of {before.name} were made with other code, files or parameters "
                f"(to play that agent anew, delete {folder})"
            )


def _in_effect(plan: Plan, key: str) -> Any:
    """Return a setting, which is the same whether a default is spelt out or not."""
    if key in plan.scenarios[0].options:
        return str(plan.scenarios[0].options[key])
    if key == "loads" and all(each.requested_load is not None for each in plan.scenarios):
        return list(dict.fromkeys(each.requested_load for each in plan.scenarios))
    return getattr(plan.spec, key)


def settings_of(plan: Plan) -> dict[str, Any]:
    """Return the keys of a plan's spec, but for its agents, its networks and their options."""
    return {"name": plan.name} | plan.spec.given(STORED_OPTIONS)


def source_name(network: Any) -> str:
    """Return the name or the path that a network was given by, if it has one."""
    return os.fspath(network) if isinstance(network, str | os.PathLike) else ""


def _shortened(value: Any) -> str:
    text = "none" if value in (None, []) else str(value)
    return text if len(text) <= 80 else f"{text[:76]} ..."
