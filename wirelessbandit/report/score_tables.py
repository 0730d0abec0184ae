"""Tables of backlog relative to a baseline."""

import math

from ..experiments.analysis.result_set import ResultSet
from ..experiments.analysis.results import Result, grouped
from ..experiments.analysis.stability import THRESHOLD, is_clearly_unstable
from ..measures.bound import is_level
from ..support.formatting import count
from .tables import Table


def score_tables(comparison: ResultSet) -> list[Table]:
    """Make a table for each network, with a column for each traffic, and one of the scores."""
    plan = comparison.plan
    if plan.spec.baseline is None:
        return []
    results = {(each.agent, each.case.scenario): each for each in comparison.results}
    agents = {agent.name: agent.label for agent in plan.agents}
    order = list(dict.fromkeys([plan.spec.baseline, *comparison.scores, *agents]))
    tables = []
    groups = grouped(plan.scenarios, lambda each: (each.instance.name, each.frame_length))
    for (network, length), scenarios in groups.items():
        title = network + (f", frames of {length:,}" if len(plan.spec.frame_lengths) > 1 else "")
        rows = [
            [agents[agent], *(_cell(comparison, results.get((agent, each))) for each in scenarios)]
            for agent in order
        ]
        bounds = [_bound(results.get((plan.spec.baseline, each))) for each in scenarios]
        rows += [["lower bound", *bounds]] if set(bounds) != {"-"} else []
        tables.append(Table(title, ["agent", *(each.traffic_label() for each in scenarios)], rows))
    rows = [[agents[agent], str(comparison.scores.get(agent, "-"))] for agent in order[1:]]
    title = f"{plan.name}: the geometric mean over {count(len(plan.scenarios), 'scenario')}"
    return [*tables, Table(title, ["agent", "score"], rows, _note(comparison))]


def _cell(comparison: ResultSet, result: Result | None) -> str:
    if result is None or not result.complete:
        return "-"
    mark = "* " if is_clearly_unstable(result) else ""
    if result.agent == comparison.plan.spec.baseline:
        return f"{mark}{result.figure('mean_backlog').mean:,.1f} packets"
    relative = comparison.relative_backlog(result)
    return "-" if math.isnan(relative.mean) else f"{mark}{relative}"


def _bound(baseline: Result | None) -> str:
    if baseline is None or not baseline.complete or not is_level(baseline.backlog_bound):
        return "-"
    backlog = baseline.figure("mean_backlog").mean
    return f"{baseline.backlog_bound / backlog:.2f}" if backlog > 0 else "-"


def _note(comparison: ResultSet) -> str:
    spec = comparison.plan.spec
    each = comparison.plan.networks[0].sources.name
    return (
        f"Mean backlog divided by that of {spec.baseline}, so lower is better. Each is from "
        f"{comparison.plan.runs_label} of {count(spec.slots, 'slot')}, paired by seed, with a 95% "
        f"interval. A * means that clearly more than {THRESHOLD:.0%} of some {each}'s packets "
        "pile up in the second half of a run, so the number depends on the run's length. An "
        "oracle knows the true rates. In the long run, no scheduler is below the lower bound. "
        "For some models, no lower bound is available."
    )
