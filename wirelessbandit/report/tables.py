"""The tables across scenarios: edges of stability, and backlog relative to a baseline."""

import math
from collections.abc import Sequence

from ..experiments.agent_info import agent_label
from ..experiments.analysis.result_set import ResultSet
from ..experiments.analysis.results import Result, by_sweep, grouped
from ..experiments.analysis.stability import (
    THRESHOLD,
    TRUSTED_FRAMES,
    StabilityEdge,
    growth,
    is_clearly_unstable,
    is_stable,
)
from ..experiments.plan import Plan
from ..measures.bound import is_level
from ..support.formatting import count
from .text import Table

UNITS = (
    "Edge and guarantee are loads. Traffic and capacity are arrival rates. If the links have "
    "unequal traffic, both are factors that multiply each link's share of the traffic."
)
FEW_FRAMES_NOTE = (
    f" A * marks runs of fewer than {TRUSTED_FRAMES} frames, in which a slow oscillation of the "
    "queues can look like growth."
)
FORGIVING_NOTE = (
    "A forgiving radio helps an agent: it silences a node that has not heard that its partner has "
    "left. confirm-ucb needs no such help."
)
BACKLOGS = {"mean_backlog": "mean backlog", "final_backlog": "final backlog"}
GROWTH = "worst link's growth (%)"
ROUTED_GROWTH = "worst growth (%)"


def assumptions(plan: Plan) -> list[str]:
    """Say what the figures rest on, where a user's part may break their model."""
    return list(dict.fromkeys(text for each in plan.scenarios for text in each.assumptions()))


def has_own_channel(plan: Plan) -> bool:
    """Say whether an oracle may be wrong about the rates."""
    return any("channel" in each.own_parts for each in plan.scenarios)


def edge_table(edges: Sequence[StabilityEdge]) -> Table:
    """Set each edge beside the capacity and the agent's guarantee."""
    rows = [
        [
            edge_label(edge, edges, agent_label(edge.agent, edge.oracle)),
            f"{edge}{' *' if edge.few_frames else ''}",
            "-" if edge.guarantee is None else f"{edge.guarantee:.3f}",
            "-" if edge.load is None else f"{edge.load * edge.capacity:#.3g}",
            f"{edge.capacity:.6g}",
        ]
        for edge in edges
    ]
    headers = ["agent", "edge", "guarantee", "edge in traffic", "capacity"]
    note = UNITS + (FEW_FRAMES_NOTE if any(edge.few_frames for edge in edges) else "")
    return Table("The edge of stability, with its range", headers, rows, note)


def edge_label(edge: StabilityEdge, edges: Sequence[StabilityEdge], agent: str) -> str:
    """Name an edge by its agent, and by whatever else differs among ``edges``."""
    parts = [agent]
    parts += [edge.network] if len({each.network for each in edges}) > 1 else []
    several = len({each.frame_length for each in edges}) > 1
    return ", ".join([*parts, f"T = {edge.frame_length:,}"] if several else parts)


def search_tables(comparison: ResultSet) -> list[Table]:
    """List the loads that a search tried, for each agent, network and frame length."""
    return [
        Table(
            f"{sweep[0].case.agent.label} on {sweep[0].network}, "
            f"frames of {sweep[0].frame_length:,}",
            ["load", growth_label(sweep[0]), "queues", *BACKLOGS.values()],
            [
                [
                    f"{result.load:g}",
                    growth_percent(result),
                    "stable" if is_stable(result) else "grow",
                    *(str(result.figure(name)) for name in BACKLOGS),
                ]
                for result in sweep
            ],
        )
        for sweep in by_sweep(comparison.results)
    ]


def score_tables(comparison: ResultSet) -> list[Table]:
    """Make a table for each network, with a column for each traffic, and one of the scores."""
    plan = comparison.plan
    if plan.spec.baseline is None or plan.can_drop:
        return []
    results = {(each.agent, each.case.scenario): each for each in comparison.results}
    agents = {agent.name: agent.label for agent in plan.agents}
    order = list(dict.fromkeys([plan.spec.baseline, *comparison.scores, *agents]))
    tables = []
    groups = grouped(plan.scenarios, lambda each: (each.instance.name, each.frame_length))
    for (network, length), scenarios in groups.items():
        title = network + (f", frames of {length:,}" if len(plan.spec.frame_lengths) > 1 else "")
        rows = [
            [
                agents[agent],
                *(_score_cell(comparison, results.get((agent, each))) for each in scenarios),
            ]
            for agent in order
        ]
        bounds = [_relative_bound(results.get((plan.spec.baseline, each))) for each in scenarios]
        rows += [["lower bound", *bounds]] if set(bounds) != {"-"} else []
        tables.append(Table(title, ["agent", *(each.traffic_label() for each in scenarios)], rows))
    rows = [[agents[agent], str(comparison.scores.get(agent, "-"))] for agent in order[1:]]
    title = f"{plan.name}: the geometric mean over {count(len(plan.scenarios), 'scenario')}"
    return [*tables, Table(title, ["agent", "score"], rows, _score_note(comparison))]


def _score_cell(comparison: ResultSet, result: Result | None) -> str:
    if result is None or not result.complete:
        return "-"
    mark = "* " if is_clearly_unstable(result) else ""
    if result.agent == comparison.plan.spec.baseline:
        return f"{mark}{result.figure('mean_backlog').mean:,.1f} packets"
    relative = comparison.relative_backlog(result)
    return "-" if math.isnan(relative.mean) else f"{mark}{relative}"


def _relative_bound(baseline: Result | None) -> str:
    if baseline is None or not baseline.complete or not is_level(baseline.backlog_bound):
        return "-"
    backlog = baseline.figure("mean_backlog").mean
    return f"{baseline.backlog_bound / backlog:.2f}" if backlog > 0 else "-"


def _score_note(comparison: ResultSet) -> str:
    spec, agents = comparison.plan.spec, comparison.plan.agents
    is_seen = comparison.plan.name.startswith("benchmark-v1") and "es" in (e.spec for e in agents)
    each = comparison.plan.networks[0].sources.name
    return (
        f"Mean backlog divided by that of {spec.baseline}, so lower is better. Each is from "
        f"{comparison.plan.runs_label} of {count(spec.slots, 'slot')}, paired by seed, with a 95% "
        f"interval. A * means that clearly more than {THRESHOLD:.0%} of some {each}'s packets "
        "pile up in the second half of a run, so the number depends on the run's length. "
        + "An oracle knows the true rates. "
        * (not has_own_channel(comparison.plan))
        + "In the long run, no scheduler is below the lower bound. For some models, no lower bound "
        "is available."
        + f"\n{FORGIVING_NOTE}" * any(agent.is_forgiven for agent in agents)
        + "\nes was chosen with sight of this suite, so its score is not a blind test." * is_seen
    )


def failure_reports(comparison: ResultSet) -> list[tuple[str, str]]:
    """Sum up each failing agent in a line, with the error of its first failed run."""
    reports = []
    for agent, failures in grouped(comparison.failures, lambda failure: failure.agent).items():
        first = failures[0]
        where = f"the first on {first.scenario}, with seed {first.seed}"
        reports.append((f"{agent} failed in {count(len(failures), 'run')}, {where}:", first.error))
    return reports


def growth_label(result: Result) -> str:
    """Return the heading of `growth_percent`."""
    return GROWTH if result.case.scenario.instance.flows is None else ROUTED_GROWTH


def growth_percent(result: Result) -> str:
    """Write the share of the worst link's packets that pile up."""
    mean, half_width = growth(result)
    if math.isnan(mean):
        return "-"
    return f"{100 * mean:z.2f}" + ("" if math.isnan(half_width) else f" ± {100 * half_width:.2f}")
