"""The plots across scenarios: backlog against traffic or frame length, and edges of stability."""

import textwrap
from collections.abc import Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..experiments.analysis.result_set import ResultSet
from ..experiments.analysis.results import Result, grouped
from ..experiments.analysis.statistics import Estimate
from ..measures.bound import is_level
from .lines import BOUND, BOUND_LABEL, Line, axis_label, draw_levels, mark_bound, plain_ticks
from .style import GUIDE, MARKERS, Style, Styles, add_legend, new_figure, shown, shown_apart
from .tables import assumptions, edge_label

EDGE_ROW = 0.19
MEAN = "mean_backlog"


def draw_by_load(
    axes: Axes, found: ResultSet, results: Sequence[Result], styles: Styles, name: str = MEAN
) -> None:
    """Draw a measure against the load or the arrival rate.

    There is a line for each agent or, where one agent has several, for each frame length.
    """
    results, by_rate = sorted(results, key=lambda each: each.load), bool(found.plan.spec.arrivals)
    lengths, lines = sorted({result.frame_length for result in results}), []
    traffic = {result: result.arrival_rate if by_rate else result.load for result in results}
    groups = grouped(
        results, lambda result: (list(styles).index(result.agent), result.frame_length)
    )
    for (_, length), group in sorted(groups.items()):
        style = styles[group[0].agent] if len(lengths) == 1 else _shade(lengths, length)
        lines.append(Line([traffic[each] for each in group], _stacked(group, name), style))
    draw_levels(axes, lines)
    if name == MEAN and not found.plan.search:
        bounds = {traffic[each]: each.backlog_bound for each in results}
        if points := [point for point in bounds.items() if is_level(point[1])]:
            axes.plot(*np.transpose(points), gid=BOUND_LABEL, marker="_", **BOUND)
    if results[-1].load >= 0.9:
        _mark_capacity(axes, found, traffic[results[-1]] / results[-1].load)
    axes.set_xlabel("arrival rate (packets a slot)" if by_rate else "load (share of capacity)")
    axes.set_ylabel(axis_label(results[0].measures[name]))
    axes.locator_params("x", nbins=5)


def draw_by_frame(
    axes: Axes, _: ResultSet, results: Sequence[Result], styles: Styles, name: str = MEAN
) -> None:
    """Draw a measure against the frame length, for one network and traffic."""
    lines = []
    for agent, group in grouped(results, lambda result: result.agent).items():
        group.sort(key=lambda result: result.frame_length)
        lines.append(
            Line([each.frame_length for each in group], _stacked(group, name), styles[agent])
        )
    draw_levels(axes, lines)
    if name == MEAN:
        mark_bound(axes, results[0].backlog_bound)
    axes.set(
        xlabel="frame length (slots)", xscale="log", ylabel=axis_label(results[0].measures[name])
    )
    plain_ticks(axes.xaxis)


def sweeps_traffic(found: ResultSet) -> bool:
    """Say whether an experiment has several loads or arrival rates."""
    return len(found.plan.spec.loads or found.plan.spec.arrivals) > 1


def sweep_figure(
    found: ResultSet, results: Sequence[Result], styles: Styles, names: Sequence[str]
) -> Figure:
    """Draw each of ``names`` in a panel: against the traffic, or else against the frame length."""
    figure, panels = new_figure(len(names))
    draw, first = draw_by_load if sweeps_traffic(found) else draw_by_frame, results[0]
    for axes, name in zip(panels, names, strict=True):
        draw(axes, found, results, styles, name)
    is_one = len({result.frame_length for result in results}) == 1
    subject = f"frames of {first.frame_length:,}" if is_one else first.case.agent.label
    subject = subject if sweeps_traffic(found) else f"load {first.load:.4g}"
    models = first.case.scenario.departures_from_the_paper()
    title = ", ".join(shown(each, 40) for each in (first.network, subject, *models))
    figure.suptitle(textwrap.fill(title, 50 * len(names)), fontsize=9)
    return add_legend(figure)


def draw_edges(axes: Axes, found: ResultSet, results: Sequence[Result], styles: Styles) -> None:
    """Draw each edge in its range, beside the agent's guarantee and the capacity."""
    chosen = {(each.agent, each.network, each.frame_length) for each in results}
    edges = [e for e in found.edges if (e.agent, e.network, e.frame_length) in chosen]
    right = max([1.1, *(1.05 * (edge.high or edge.low or 0) for edge in edges)])
    for row, edge in enumerate(edges):
        style = styles[edge.agent]
        ends = [edge.low or 0, edge.high or right]
        axes.plot(ends, [row, row], color=style["color"], alpha=0.35, lw=4, solid_capstyle="butt")
        if edge.load is not None:
            axes.plot(edge.load, row, color=style["color"], marker=style["marker"], markersize=4)
    rows = [row for row, edge in enumerate(edges) if edge.guarantee is not None]
    ticks = [edges[row].guarantee or 0 for row in rows]
    axes.plot([], [], "o-", color="#888888", gid="edge and its range")
    axes.plot(ticks, rows, "k|", markersize=7, gid="guarantee" if rows else None)
    _mark_capacity(axes, found, 1)
    labels = [edge_label(edge, edges, styles[edge.agent]["gid"]) for edge in edges]
    axes.set_yticks(range(len(edges)), shown_apart(labels, 30))
    axes.set(xlim=(0, right), ylim=(len(edges) - 0.4, -0.6), xlabel="load (share of capacity)")


def edge_figure(found: ResultSet, styles: Styles) -> Figure:
    """`draw_edges` in a figure that has room for them."""
    figure, (axes,) = new_figure(height=0.8 + EDGE_ROW * len(found.edges))
    draw_edges(axes, found, found.results, styles)
    return add_legend(figure)


def _stacked(results: Sequence[Result], name: str) -> Estimate:
    return Estimate(*np.transpose([result.figure(name) for result in results]))


def _shade(lengths: Sequence[int], length: int) -> Style:
    index = lengths.index(length)
    colour = mpl.colormaps["viridis"](0.9 * index / (len(lengths) - 1))
    return {"gid": f"T = {length:,}", "color": colour, "marker": MARKERS[index % len(MARKERS)]}


def _mark_capacity(axes: Axes, found: ResultSet, x: float) -> None:
    axes.axvline(x, **GUIDE)
    place = axes.get_xaxis_transform()
    label = "nominal capacity" if assumptions(found.plan) else "capacity"
    axes.text(x, 1.01, label, transform=place, ha="center", va="bottom", fontsize=6.5)
