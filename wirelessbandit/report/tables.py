"""The tables that both the terminal and the page show."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ..experiments.analysis.comparison import Comparison
from ..experiments.analysis.results import Result, Standing, by_sweep, grouped
from ..experiments.analysis.stability import TRUSTED_FRAMES, StabilityEdge, growth, is_stable
from ..experiments.plan import agent_label
from ..simulation.measures import MEASURES, Measure
from ..simulation.scenario import capacity_of
from ..support.formatting import count

UNITS = (
    "Edge and guarantee are loads. Traffic and capacity are arrival rates or, where the links' "
    "traffic differs, multiples of it."
)
FEW_FRAMES_NOTE = (
    f" A star: in runs of under {TRUSTED_FRAMES} frames, a slow swing can pass for growth."
)
BACKLOGS = ("mean_backlog", "final_backlog")
GROWTH = "worst link's growth (%)"


class Table(NamedTuple):
    """Cells of text. The first column names the rows."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


def ranked_tables(comparison: Comparison, place: Literal["page", "terminal"]) -> list[Table]:
    """Rank the agents of each scenario by mean backlog."""
    measures = [
        measure
        for measure in MEASURES.values()
        if place in measure.ranked_in and (comparison.plan.spec.regret or not measure.is_regret)
    ]
    tables = []
    for scenario, standings in comparison.standings().items():
        rows = [_cells(each, len(comparison.seeds), measures) for each in standings]
        headers = [each for each in rows[0] if place == "page" or each not in ("rank", GROWTH)]
        cells = [[row[header] for header in headers] for row in rows]
        tables.append(Table(scenario.title(), headers, cells))
    return tables


def table_notes(comparison: Comparison) -> list[str]:
    """Say how to read the ranked tables."""
    runs = len(comparison.seeds)
    notes = [
        f"Means of {runs} runs, with 95% intervals. A gap pairs the runs by seed."
        if runs > 1
        else "One run, so there are no intervals.",
        "Backlog is in packets, and throughput in packets a slot.",
    ]
    if comparison.plan.spec.regret:
        notes.append("Regret is per frame, divided by r*, with the queues of the frame's start.")
    if any(result.regret_is_bound for result in comparison.results):
        notes.append("A regret with ≤ is an upper bound: the exact r* was out of reach.")
    for instance in comparison.plan.networks:
        if instance.traffic.any() and not capacity_of(instance).exact:
            notes.append(
                f"Loads on {instance.name} are fractions of a lower bound on its capacity."
            )
    oracles = any(agent.oracle for agent in comparison.plan.agents)
    return [*notes, "An oracle knows the true rates."] if oracles else notes


def edge_table(edges: Sequence[StabilityEdge]) -> Table:
    """Set each edge beside the capacity and the agent's guarantee."""
    rows = [
        [
            edge_label(edge, edges),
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


def edge_label(edge: StabilityEdge, edges: Sequence[StabilityEdge]) -> str:
    """Name an edge by its agent, and by whatever else differs among ``edges``."""
    parts = [agent_label(edge.agent, edge.oracle)]
    parts += [edge.network] if len({each.network for each in edges}) > 1 else []
    several = len({each.frame_length for each in edges}) > 1
    return ", ".join([*parts, f"T = {edge.frame_length:,}"] if several else parts)


def search_tables(comparison: Comparison) -> list[Table]:
    """List the loads that a search tried, for each agent, network and frame length."""
    return [
        Table(
            f"{sweep[0].case.agent.label} on {sweep[0].network}, "
            f"frames of {sweep[0].frame_length:,}",
            ["load", GROWTH, "queues", *(MEASURES[name].label for name in BACKLOGS)],
            [
                [
                    f"{result.load:g}",
                    _percent(result),
                    "stable" if is_stable(result) else "grow",
                    *(str(result.figure(name)) for name in BACKLOGS),
                ]
                for result in sweep
            ],
        )
        for sweep in by_sweep(comparison.results)
    ]


def failure_reports(comparison: Comparison) -> list[tuple[str, str]]:
    """Sum up each failing agent in a line, with the error of its first failed run."""
    reports = []
    for agent, failures in grouped(comparison.failures, lambda failure: failure.agent).items():
        first = failures[0]
        where = f"the first on {first.scenario}, with seed {first.seed}"
        reports.append((f"{agent} failed in {count(len(failures), 'run')}, {where}:", first.error))
    return reports


def _cells(standing: Standing, runs: int, measures: Sequence[Measure]) -> dict[str, str]:
    result, rank, gap = standing
    label, bound = result.case.agent.label, "≤ " * result.regret_is_bound
    return {
        "agent": label if result.complete else f"{label} [{len(result.runs)} of {runs} runs]",
        "rank": str(rank or "-"),
        MEASURES["mean_backlog"].label: str(result.figure("mean_backlog")),
        "gap to the above": "" if gap is None else f"+{gap}",
        **{
            each.label: f"{bound * each.is_regret}{result.figure(each.column)}" for each in measures
        },
        GROWTH: _percent(result),
    }


def _percent(result: Result) -> str:
    mean, half_width = growth(result)
    if math.isnan(mean):
        return "-"
    return f"{100 * mean:z.2f}" + ("" if math.isnan(half_width) else f" ± {100 * half_width:.2f}")
