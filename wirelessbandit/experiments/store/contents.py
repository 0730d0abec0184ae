"""What an output folder holds, and what it holds once another request has been added to it.

No run's file is ever moved. Each version of an agent, and each scenario, keeps the folder name that
it first got. So a folder grows by one atomic write of its manifest.
"""

import dataclasses
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ...simulation.options import NETWORK_OPTIONS, SLOT_OPTIONS
from ...simulation.scenario import Scenario
from ...support.paths import file_name, file_names
from ..agent_info import AgentInfo
from ..conditions import default_of
from ..network_table import table_of
from ..options import RUN_OPTIONS
from ..plan import Case, Plan, make_plan
from ..spec import AgentTable

# The network's options are not among these: the networks that result from them are compared.
STORED_OPTIONS = (*RUN_OPTIONS, *SLOT_OPTIONS)
AXES = ("loads", "arrivals", "frame_lengths")


@dataclass(frozen=True, eq=False)
class Contents:
    """A folder's table of contents.

    Attributes:
        plan: All the cases that its results show.
        earlier: The versions of agents that an edit has replaced. Their runs are kept.
        names: The folder name of each agent, earlier or not, and of each scenario.
    """

    plan: Plan
    earlier: tuple[AgentInfo, ...]
    names: Mapping[AgentInfo | Scenario, str]

    @classmethod
    def of(cls, plan: Plan) -> "Contents":
        """Lay out a new folder. Format 1 has no other layout."""
        return cls(plan, (), _folder_names(plan, {}, ()))

    @property
    def versions(self) -> tuple[AgentInfo, ...]:
        """The agents, and then their earlier versions."""
        return (*self.plan.agents, *self.earlier)

    def version_of(self, agent: AgentInfo) -> AgentInfo | None:
        """Find the latest stored version that an agent does not differ from."""
        namesakes = (each for each in self.versions if each.name == agent.name)
        # An agent that cannot be loaded today is still the one that made its runs.
        differs = AgentInfo.difference if agent.code else AgentInfo.changed_part
        return next((each for each in namesakes if not differs(each, agent)), None)

    def version_name(self, agent: AgentInfo) -> str:
        """Name an earlier version by the number of its folder."""
        number = self.names[agent].removeprefix(file_name(agent.name)).lstrip("-")
        return f"{agent.name} (version {number or 1})"


def scenario_names(plan: Plan) -> list[str]:
    """Name each scenario for use in paths."""
    names = []
    for name, load, rate, frame_length in map(plan.key_of, plan.scenarios):
        network = f"{name}_" if len(plan.networks) > 1 else ""
        traffic = "own-traffic" if load is None else f"load-{load:.12g}"
        traffic = traffic if rate is None else f"arrivals-{rate:.12g}"
        names.append(f"{network}{traffic}_frame-{frame_length}")
    return names


def extended(
    stored: Contents, asked: Plan, ended: Mapping[Case, int], taken: Collection[str]
) -> Contents:
    """Add a request to a folder. A stored case stays if it is asked for or has a finished run.

    Args:
        stored: What the folder holds.
        asked: The request. The result holds the request's own `Scenario` objects.
        ended: How many runs have ended, of each stored case that has a finished one.
        taken: The agents' folder names that hold runs.

    Raises:
        InputError: With the reason why the two do not fit into one folder.
    """
    for difference in _differences(stored.plan, asked):
        raise InputError(difference)
    played = {case.agent for case in ended}
    successors = {
        old: old.continued_by(agent)
        for agent in asked.agents
        if (old := stored.version_of(agent)) in played and old
        if not (asked.replay and agent.code)
    }
    by_name = {each.name: each for each in (*asked.agents, *successors.values())}
    left = [each for each in stored.versions if each in played and each not in successors]
    others = {e.name: e for e in left if e in stored.plan.agents and e.name not in by_name}
    # An edit of the channel, say, outdates the runs of the agents that are not asked for too.
    others = {name: e for name, e in others.items() if not e.changed_part(asked.agents[0])}
    order = [each.name for each in stored.plan.agents if each.name in {*others, *by_name}]
    agents = [(by_name | others)[name] for name in _joined(order, list(by_name))]

    plan = _with_scenarios(asked, stored.plan, {case.scenario for case in ended}, agents)
    now = {plan.key_of(each): each for each in plan.scenarios}
    same = {each: now.get(stored.plan.key_of(each)) for each in stored.plan.scenarios}
    counts = {
        Case(successors.get(case.agent, case.agent), same[case.scenario] or case.scenario): count
        for case, count in ended.items()
    }
    wanted = plan.part(asked).cases
    # A stored case keeps showing more runs than are asked for, but only as many as all stored cases
    # of the request have. An interrupted sweep may have left some cases with more.
    rounds = min((counts[case] for case in wanted if case in counts), default=0)
    counts |= {case: max(asked.spec.runs, rounds * (case in counts)) for case in wanted}

    names: dict[Any, str] = {successors.get(each, each): stored.names[each] for each in played}
    names |= {new: stored.names[old] for old, new in same.items() if new}
    earlier = tuple(each for each in left if each not in agents)
    return Contents(plan.with_counts(counts), earlier, _folder_names(plan, names, taken))


def _differences(stored: Plan, asked: Plan) -> Iterator[str]:
    if stored.search != asked.search:
        yield "it is a stability search" if stored.search else "it is not a stability search"
    for key in (each.key for each in STORED_OPTIONS if each.defining):
        theirs, ours = (_in_effect(each, key) for each in (stored, asked))
        is_axis = key == "frame_lengths" or (key in AXES and theirs and ours and not asked.search)
        # Networks that bring their own traffic may stand beside others at the default load.
        is_default = key == "loads" and not (stored.spec.loads or asked.spec.loads)
        if theirs != ours and not is_axis and not is_default:
            yield f"it has {key} = {_shortened(theirs)}, not {_shortened(ours)}"
    tables = {each.name: table_of(each) for each in stored.networks}
    for instance in asked.networks:
        if instance.name in tables and tables[instance.name] != table_of(instance):
            yield f"its network {instance.name} has other links, rates, traffic or models"


def _with_scenarios(
    asked: Plan, stored: Plan, played: Collection[Scenario], agents: Sequence[AgentInfo]
) -> Plan:
    """Return a plan of these agents, with the scenarios that are asked for or have been played."""
    own = {asked.key_of(each): each for each in asked.scenarios}
    keys = [stored.key_of(each) for each in stored.scenarios if each in played]
    changes: dict[str, Any] = {"agents": [AgentTable(agent=e.spec, name=e.name) for e in agents]}
    if own.keys() >= set(keys):
        spec = asked.spec.model_copy(update=changes)
        return dataclasses.replace(asked, spec=spec, agents=tuple(agents))

    for place, axis in enumerate(AXES, 1):
        if getattr(stored.spec, axis) or getattr(asked.spec, axis):
            changes[axis] = sorted({key[place] for key in (*keys, *own)})
    known = {
        instance.name: (source, instance)
        for plan in (stored, asked)
        for source, instance in zip(plan.spec.networks, plan.networks, strict=True)
    }
    names = _joined([key.network for key in keys], [key.network for key in own])
    sources, networks = zip(*(known[name] for name in names), strict=True)
    options = [each.spec.given(NETWORK_OPTIONS) for each in (stored, asked)]
    if not asked.spec.has_plain_options() or options[0] != options[1]:
        sources = tuple(map(table_of, networks))  # A table has its options in it.
        changes |= {option.key: default_of(option) for option in NETWORK_OPTIONS}
    changes |= {"name": stored.name, "networks": list(sources)}
    whole = make_plan(asked.spec.model_copy(update=changes), networks, search=asked.search)
    wanted = {*keys, *own}
    scenarios = [
        own.get(k, each) for each in whole.scenarios if (k := whole.key_of(each)) in wanted
    ]
    return dataclasses.replace(whole, scenarios=tuple(scenarios), agents=tuple(agents))


def _joined(stored: Sequence[str], asked: Sequence[str]) -> list[str]:
    """Join two lists. A request that has all the items sets their order."""
    return list(dict.fromkeys(asked if set(stored) <= set(asked) else [*stored, *asked]))


def _folder_names(plan: Plan, named: dict[Any, str], taken: Collection[str]) -> dict[Any, str]:
    """Add names for the agents and scenarios that have none. No agent gets one that is taken."""
    agents = {each: each.name for each in plan.agents if each not in named}
    wishes = zip(plan.scenarios, scenario_names(plan), strict=True)
    scenarios = {each: wish for each, wish in wishes if each not in named}
    kept = (named[each] for each in plan.scenarios if each in named)
    names = [*file_names(agents.values(), taken), *file_names(scenarios.values(), kept)]
    return named | dict(zip((*agents, *scenarios), names, strict=True))


def _in_effect(plan: Plan, key: str) -> Any:
    """Return a setting, which is the same whether a default is spelt out or not."""
    if key in plan.scenarios[0].options:
        return str(plan.scenarios[0].options[key])
    if key == "loads" and all(each.requested_load is not None for each in plan.scenarios):
        return list(dict.fromkeys(each.requested_load for each in plan.scenarios))
    return getattr(plan.spec, key)


def _shortened(value: Any) -> str:
    text = "none" if value in (None, []) else str(value)
    return text if len(text) <= 80 else f"{text[:76]} ..."


def fit(stored: Contents, asked: Plan) -> int:
    """Score a folder for a request that names no output folder. 0 means that it does not suit.

    A folder suits if the request includes all its agents and scenarios, or if both have the same
    baseline and the same scenarios. The score rises with the number of cases that can be reused.
    """
    plan = stored.plan
    theirs, ours = (set(map(each.key_of, each.scenarios)) for each in (plan, asked))
    names = {agent.name for agent in asked.agents}
    is_covered = theirs <= ours and all(agent.name in names for agent in plan.agents)
    is_scored_alike = theirs == ours and plan.spec.baseline == asked.spec.baseline is not None
    if not (is_covered or is_scored_alike):
        return 0
    versions = set(map(stored.version_of, asked.agents))
    return 1 + sum(case.agent in versions for case in plan.cases)
