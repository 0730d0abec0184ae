"""Find out by a short trial how each of a user's agents acts today."""

import dataclasses
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from ...errors import notice
from ...simulation.scenario import Scenario
from ..agent_info import AgentInfo
from ..plan import Plan
from ..store.contents import Contents
from ..versions import FAILED, OTHER_ACTIONS, TRIAL_FRAME_LENGTH, TRIAL_LOAD, TRIAL_SLOTS, VARIES
from .agent_code import AgentCode
from .tasks import Done, Failed, Task, Trial

Do: TypeAlias = Callable[[Sequence[Task]], list[Done | Failed]]


def play_trials(
    plan: Plan,
    code: dict[str, AgentCode],
    stored: Contents | None,
    do: Do,
    restart: Callable[[], None],
) -> None:
    """Enter what the trials show into the agents' versions, and what they load into ``code``.

    ``do`` does tasks, and ``restart`` gives it new processes.
    """
    versions = {agent: agent.version for agent in plan.agents if agent.version}
    trials = {
        agent: Trial(code[agent.name], _scenarios(agent, plan, stored), TRIAL_SLOTS)
        for agent in versions
    }
    for agent, end in zip(trials, do(list(trials.values())), strict=True):
        versions[agent].trials = _digests(trials[agent], end)
        if isinstance(end, Done):
            versions[agent].modules |= code[agent.name].modules_among(end.loaded)
            code[agent.name] = code[agent.name].having(end.loaded)

    # An agent that has repeated a stored trial needs no second one.
    earlier = [each for each in (stored.versions if stored else ()) if each.version]
    found = {a: [each.difference(a) for each in earlier if each.name == a.name] for a in versions}
    again = {
        # Without its fingerprint, even a compiled agent is imported again.
        agent: dataclasses.replace(trial, code=dataclasses.replace(trial.code, fingerprint=""))
        for agent, trial in trials.items()
        if None not in found[agent]
    }
    if any(OTHER_ACTIONS in found[agent] for agent in again):
        # A seed from the clock or the process's number must change between the two trials as well.
        restart()
        time.sleep(1)
    for agent, end in zip(again, do(list(again.values())), strict=True):
        if _digests(again[agent], end) != versions[agent].trials:
            ended = (title for title, end in versions[agent].trials.items() if end != FAILED)
            versions[agent].trials |= dict.fromkeys(ended, VARIES)
            notice(
                f"{agent.name} acted differently in two trials on one seed. So its runs cannot be "
                "repeated, and only a change to its code or parameters is noticed. Seed all its "
                "random numbers in reset(), or use --replay (replay=True) after any other change."
            )


def heaviest(scenarios: Iterable[Scenario], kind: Callable[[Scenario], object]) -> list[Scenario]:
    """Choose the scenario with the most traffic of each kind."""
    by_traffic = sorted(scenarios, key=lambda each: each.arrivals.sum())
    return list({kind(each): each for each in by_traffic}.values())


def _scenarios(agent: AgentInfo, asked: Plan, stored: Contents | None) -> list[list[Scenario]]:
    """List what a `Trial` tries on each network that is asked for, or that the agent has played.

    It repeats the trials of all stored versions, since only the same scenario can be compared.
    """
    versions = [e.version for e in stored.versions if e.name == agent.name] if stored else []
    tried = {title for e in versions if e for title, end in e.trials.items() if end != FAILED}
    cases, held = (stored.plan.cases, stored.plan.scenarios) if stored else ((), ())
    played = [_plain(case.scenario) for case in cases if case.agent.name == agent.name]
    played += [each for each in map(_plain, held) if tried and _standard(each).title() in tried]
    chosen = heaviest([*played, *map(_plain, asked.scenarios)], lambda each: each.instance.name)
    # An agent may insist on the settings that it was made for.
    own = [each for each in played if each.title() in tried]
    return [
        [_standard(each), *(old for old in own if old.instance.name == each.instance.name), each]
        for each in chosen
    ]


def _plain(scenario: Scenario) -> Scenario:
    """The user's parts have versions of their own, and a stored scenario lacks their code."""
    return scenario.with_parts(lambda part: None)


def _standard(scenario: Scenario) -> Scenario:
    return scenario.with_load(TRIAL_LOAD).with_frame_length(TRIAL_FRAME_LENGTH)


def _digests(trial: Trial, end: Done | Failed) -> dict[str, str]:
    titles = (first.title() for first, *_ in trial.scenarios)
    return dict(end.value) if isinstance(end, Done) else dict.fromkeys(titles, FAILED)
