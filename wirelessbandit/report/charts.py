"""Plots of results. A line is a mean over runs, and its band the 95% interval."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import ArrayLike

from ..experiments.analysis.results import Result, grouped
from ..experiments.analysis.stability import StabilityEdge
from ..experiments.analysis.statistics import Estimate
from ..experiments.plan import has_few_frames
from ..simulation.measures import MEASURES
from .style import GUIDE, MARKERS, Style, add_legend, new_figure, shown, shown_apart
from .tables import edge_label

Styles = Mapping[str, Style]

EDGE_ROW = 0.19


def draw_band(axes: Axes, x: ArrayLike, y: Estimate, label: str, style: Style) -> None:
    """Draw a mean in its band, and enter it in the legend."""
    axes.plot(x, y.mean, gid=label, **style)
    # Few runs give wide bands, which must not squeeze the curves flat.
    limits = axes.dataLim.frozen()
    axes.fill_between(x, y.low, y.high, color=style["color"], alpha=0.2, linewidth=0)
    axes.dataLim.set(limits)


def draw_course(
    axes: Axes,
    results: Sequence[Result],
    styles: Styles,
    curve: Callable[[Result], tuple[Any, Estimate]],
) -> None:
    """Draw a curve over time for each of one scenario's agents."""
    for index, result in enumerate(results):
        slots, values = curve(result)
        # Each curve has its markers in other places, so that curves which coincide all show.
        every = max(1, len(slots) // 5)
        style = styles[result.agent] | {"markevery": (index * every // len(results), every)}
        draw_band(axes, slots, values, result.case.agent.label, style)
    axes.set_xlabel("slot")
    axes.set_xlim(0, results[0].case.scenario.slots)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))


def course_figure(results: Sequence[Result], styles: Styles, with_regret: bool = True) -> Figure:
    """Draw one scenario's backlog over time, and its regret beside it."""
    figure, (backlog, *others) = new_figure(1 + with_regret)
    scenario = results[0].case.scenario
    title = textwrap.fill(shown(scenario.title(), 100), 100 if with_regret else 50)
    figure.suptitle(title, fontsize=9)
    draw_course(backlog, results, styles, lambda result: result.curve("backlog"))
    backlog.set_ylabel("backlog (packets)")
    _spread_out(backlog)
    for regret in others:
        draw_course(regret, results, styles, lambda result: result.curve("regret"))
        within = has_few_frames(scenario)
        what = "bound on regret" if any(each.regret_is_bound for each in results) else "regret"
        span = "\nsince the frame began" if within else " per frame"
        regret.set_ylabel(f"{what} / r*,{span}")
        regret.set_ylim(0, max(1.0, 1.08 * regret.dataLim.ymax))
    return add_legend(figure)


def load_figure(
    results: Sequence[Result], styles: Styles, figures: Sequence[str], by_rate: bool
) -> Figure:
    """Draw backlog against the load or the arrival rate, in a panel for each of ``figures``.

    There is a line for each agent or, where one agent has several, for each frame length.
    """
    lengths = sorted({result.frame_length for result in results})
    lines = grouped(results, lambda result: (result.agent, result.frame_length))
    figure, panels = new_figure(len(figures))
    for axes, name in zip(panels, figures, strict=True):
        for (agent, length), line in lines.items():
            line.sort(key=lambda result: result.load)
            label, style = line[0].case.agent.label, styles[agent]
            if len(lengths) > 1:
                label, style = f"T = {length:,}", _shade(lengths.index(length), len(lengths))
            x = [result.arrival_rate if by_rate else result.load for result in line]
            draw_band(axes, x, _stacked(line, name), label, style)
        heaviest = max(results, key=lambda result: result.load)
        if heaviest.load >= 0.9:
            _mark_capacity(axes, heaviest.arrival_rate / heaviest.load if by_rate else 1)
        axes.set_xlabel("arrival rate (packets a slot)" if by_rate else "load (share of capacity)")
        axes.locator_params("x", nbins=5)
        _label_backlog(axes, name)
    subject = results[0].case.agent.label if len(lengths) > 1 else f"frames of {lengths[0]:,}"
    figure.suptitle(f"{shown(results[0].network, 30)}, {shown(subject, 30)}", fontsize=9)
    return add_legend(figure)


def frame_figure(results: Sequence[Result], styles: Styles, figures: Sequence[str]) -> Figure:
    """Draw backlog against the frame length, for one network and traffic."""
    figure, panels = new_figure(len(figures))
    for axes, name in zip(panels, figures, strict=True):
        for agent, line in grouped(results, lambda result: result.agent).items():
            line.sort(key=lambda result: result.frame_length)
            x = [result.frame_length for result in line]
            draw_band(axes, x, _stacked(line, name), line[0].case.agent.label, styles[agent])
        axes.set_xlabel("frame length (slots)")
        axes.set_xscale("log")
        plain_ticks(axes.xaxis)
        _label_backlog(axes, name)
    figure.suptitle(f"{shown(results[0].network, 30)}, load {results[0].load:.4g}", fontsize=9)
    return add_legend(figure)


def edge_figure(edges: Sequence[StabilityEdge], styles: Styles) -> Figure:
    """Draw each edge in its range, beside the agent's guarantee and the capacity."""
    figure, (axes,) = new_figure(height=0.8 + EDGE_ROW * len(edges))
    right = max(1.1, *(1.05 * (edge.high or edge.low or 0) for edge in edges))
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
    _mark_capacity(axes, 1)
    axes.set_yticks(range(len(edges)), shown_apart([edge_label(e, edges) for e in edges], 30))
    axes.set(xlim=(0, right), ylim=(len(edges) - 0.4, -0.6), xlabel="load (share of capacity)")
    return add_legend(figure)


def plain_ticks(axis: Axis, sparse: bool = False) -> None:
    """Label a logarithmic axis with plain numbers: if ``sparse``, the powers of ten alone."""
    low, high = axis.get_data_interval()
    if high < 300 * low and not sparse:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def _stacked(results: Sequence[Result], name: str) -> Estimate:
    return Estimate(*np.transpose([result.figure(name) for result in results]))


def _shade(index: int, count: int) -> Style:
    colour = mpl.colormaps["viridis"](0.9 * index / (count - 1))
    return {"color": colour, "marker": MARKERS[index % len(MARKERS)]}


def _mark_capacity(axes: Axes, x: float) -> None:
    axes.axvline(x, **GUIDE)
    place = axes.get_xaxis_transform()
    axes.text(x, 1.01, "capacity", transform=place, ha="center", va="bottom", fontsize=6.5)


def _label_backlog(axes: Axes, name: str) -> None:
    axes.set_ylabel(f"{MEASURES[name].label} (packets)")
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    _spread_out(axes)


def _spread_out(axes: Axes) -> None:
    """Take logarithms where one agent holds tens of packets and another thousands."""
    values = np.concatenate([line.get_ydata() for line in axes.get_lines() if line.get_gid()])
    if len(values) and values.min() > 0 and values.max() > 10 * values.min():
        axes.set_yscale("log")
        plain_ticks(axes.yaxis)
