"""The plots of one scenario. Each function draws on the axes that it is given."""

import functools
import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FixedLocator, NullFormatter

from ..experiments.analysis.result_set import ResultSet
from ..experiments.analysis.results import LIVE_RATE, Result, ranked
from ..experiments.analysis.stability import queues_grow
from ..experiments.analysis.statistics import Estimate, estimate
from ..experiments.plan import Ranking, has_few_frames
from ..measures.bound import is_level
from ..measures.declarations import RELATIVE_MEASURES
from ..support.arrays import Floats
from ..support.formatting import with_interval
from .lines import (
    BOUND,
    BOUND_LABEL,
    GROWING,
    WIDEST_BAND,
    Line,
    axis_label,
    draw_levels,
    draw_lines,
    mark_bound,
    plain_ticks,
)
from .style import HEIGHT, Style, Styles, add_legend, new_figure, shown, shown_apart

SMOOTH_POINTS = 25
RANKING_ROW = 0.24
PANELS_IN_A_ROW, PANEL_HEIGHT = 3, 1.7
FEWEST_IN_THE_TAIL = SMALLEST_LIVE_REGRET = 1e-4
EXCESSES = {
    "excess_backlog": "excess backlog (packets)",
    "learning_cost": "time-averaged excess (packets)",
    "queue_regret": "queue regret (packet-slots)",
}

Draw: TypeAlias = Callable[[Axes, ResultSet, Sequence[Result], Styles], None]


def draw_ranking(
    axes: Axes, found: ResultSet, results: Sequence[Result], styles: Styles, name: str = ""
) -> None:
    """Draw each agent's value in its interval: of the ranking's measure, or of the named one."""
    by = _ranking(found, name)
    rows = [each.result for each in ranked(results, by) if each.rank]
    values = [result.figure(by.measure.column) for result in rows]
    bound = results[0].backlog_bound if by.measure.column == "mean_backlog" else math.nan
    levels = [each.mean for each in values] + [bound] * is_level(bound)
    is_signed = min(levels, default=0) < 0
    is_wide = min(levels, default=0) > 0 and max(levels) > 10 * min(levels)
    for row, (result, value) in enumerate(zip(rows, values, strict=True)):
        style: Style = styles[result.agent] | {"gid": None, "markersize": 4.5, "linestyle": ""}
        low = max(value.low, (1 - WIDEST_BAND) * value.mean if is_wide else 0)
        low = value.low if is_signed else low
        cut: Style = {"marker": "<", "markevery": [0]} if is_wide and low > value.low else {}
        axes.plot([low, value.high], [row, row], color=style["color"], linewidth=1.4, **cut)
        axes.plot(value.mean, row, **style)
        has_ratio = row and values[0].mean and not is_signed
        ratio = value.mean / values[0].mean if has_ratio else math.nan
        text = f"{value}" + (
            "" if math.isnan(ratio) else f"  (\u00d7{ratio:,.{2 if ratio < 10 else 0}f})"
        )
        text += f"\n{GROWING}" * queues_grow(result)
        place = axes.get_yaxis_transform()
        axes.text(1.02, row, text, transform=place, va="center", fontsize="small", linespacing=1)
    if is_level(bound):
        axes.axvline(bound, **BOUND)
        text, place = f" {BOUND_LABEL}: {with_interval(bound, 0)}", axes.get_xaxis_transform()
        axes.text(bound, 1, text, transform=place, va="top", fontsize="small", color=BOUND["color"])
    axes.set_yticks(range(len(rows)), shown_apart([styles[each.agent]["gid"] for each in rows], 24))
    axes.set(
        ylim=(len(rows) - 0.5, -0.9),
        xlabel=axis_label(by.measure) + ", the highest first" * by.is_higher_better,
    )
    if is_wide:
        axes.set_xscale("log")
        plain_ticks(axes.xaxis, sparse=True)
    else:
        if not is_signed:
            axes.set_xlim(0, 1.05 * max(axes.dataLim.xmax, 1e-9))
        axes.locator_params("x", nbins=4)


def _ranking(found: ResultSet, name: str) -> Ranking:
    own = found.plan.ranking
    return (
        own
        if name in ("", own.measure.column)
        else Ranking((RELATIVE_MEASURES | found.plan.measures)[name])
    )


def draw_course(
    axes: Axes, _: ResultSet, results: Sequence[Result], styles: Styles, name: str = "backlog"
) -> None:
    """Draw the backlog over time, or a measure of the user's, smoothed."""
    lines = [Line(*_smoothed(each, name), styles[each.agent]) for each in results]
    draw_levels(axes, lines)
    if name == "backlog":
        mark_bound(axes, results[0].backlog_bound)
    label_slots(axes, results[0].case.scenario.slots, name + " (packets)" * (name == "backlog"))


def draw_live_regret(axes: Axes, _: ResultSet, results: Sequence[Result], styles: Styles) -> None:
    """Draw the running sum of live regret. On these axes, a steady loss is a line of slope 1."""
    lines = [Line(*each.curve("live_regret"), styles[each.agent]) for each in results]
    draw_lines(axes, lines, "symlog", linthresh=1, linscale=0.5)
    _label_log_slots(axes, "live regret, summed (slots)")
    axes.set_ylim(-0.2, 2 * max(1.0, axes.dataLim.ymax))


def draw_live_rate(axes: Axes, _: ResultSet, results: Sequence[Result], styles: Styles) -> None:
    """Draw the live regret of a slot over time. It falls as an agent learns the rates."""
    lines = [Line(*each.curve(LIVE_RATE), styles[each.agent]) for each in results]
    if results[0].case.scenario.slots > 100:  # The queues of the first slots are mostly empty.
        lines = [line.where(line.x >= 10) for line in lines]
    draw_lines(axes, lines, "symlog", linthresh=SMALLEST_LIVE_REGRET, linscale=0.4)
    _label_log_slots(axes, "live regret per slot")
    axes.set_ylim(-SMALLEST_LIVE_REGRET / 4, 1.2)
    axes.yaxis.set_major_formatter("{x:g}")


def draw_excess(
    axes: Axes,
    found: ResultSet,
    results: Sequence[Result],
    styles: Styles,
    name: str = "excess_backlog",
) -> None:
    """Draw one of the `EXCESSES`: the backlog minus the reference's, on paired seeds."""
    lines = [Line(*_excess(found, each, name), styles[each.agent]) for each in results]
    sizes = [size for line in lines if (size := np.abs(line.y.mean).max(initial=0))]
    if sizes and max(sizes) > 10 * min(sizes):
        # Linear up to the smallest line's height, and logarithmic for up to four decades beyond.
        least = math.ceil(math.log10(max(min(sizes), max(sizes) / 1e4)))
        draw_lines(axes, lines, "symlog", linthresh=10.0**least, linscale=1.5)
        decades = 10.0 ** np.arange(least, least + 6)
        axes.yaxis.set_major_locator(FixedLocator([*-decades, 0, *decades]))
    else:
        draw_lines(axes, lines)
    if max(sizes, default=0) >= 10_000:
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    else:
        axes.yaxis.set_major_formatter("{x:,g}")
    _label_log_slots(axes, EXCESSES[name])


def _excess(found: ResultSet, result: Result, name: str) -> tuple[Floats, Estimate]:
    return found.queue_regret_curve(result) if name == "queue_regret" else result.curve(name)


def draw_frame_regret(axes: Axes, _: ResultSet, results: Sequence[Result], styles: Styles) -> None:
    """Draw the paper's regret as it grows within a frame, for the frame-based agents."""
    scenario, own = results[0].case.scenario, [each for each in results if each.frame_based]
    whole = has_few_frames(scenario)
    lines = [Line(*_frame_regret(each), styles[each.agent]) for each in own]
    draw_lines(axes, lines)
    what = "bound on frame regret" if any(each.regret_is_bound for each in own) else "frame regret"
    label_slots(axes, scenario.slots if whole else scenario.frame_length, f"{what} / r*")
    axes.set_xlabel("slot" if whole else "slot within a frame")


def draw_delay_tail(axes: Axes, _: ResultSet, results: Sequence[Result], styles: Styles) -> None:
    """Draw the share of the delivered packets that waited longer than each delay."""
    lines = [Line(*each.curve("delay_tail"), styles[each.agent]) for each in results]
    draw_lines(axes, [line.where(line.y.mean >= FEWEST_IN_THE_TAIL / 10) for line in lines], "log")
    axes.set(xscale="log", xlabel="delay (slots)", ylim=(FEWEST_IN_THE_TAIL, 1.3))
    axes.set_ylabel("share that waited longer")
    plain_ticks(axes.xaxis, sparse=True)


PLOTS: dict[str, Draw] = {
    "ranking": draw_ranking,
    "live_regret": draw_live_regret,
    "backlog": draw_course,
    LIVE_RATE: draw_live_rate,
    **{name: functools.partial(draw_excess, name=name) for name in EXCESSES},
    "delay_tail": draw_delay_tail,
    "frame_regret": draw_frame_regret,
}


def drawing(name: str) -> Draw:
    """Return what draws one of the `PLOTS`, ``ranking:MEASURE``, or a user's measure over time."""
    kind, _, measure = name.partition(":")
    if measure or kind not in PLOTS:
        return functools.partial(draw_ranking if measure else draw_course, name=measure or kind)
    return PLOTS[kind]


def can_draw(name: str, found: ResultSet, results: Sequence[Result]) -> bool:
    """Say whether these results have anything to show in a `drawing`."""
    kind, _, measure = name.partition(":")
    if kind == "ranking":
        return any(each.rank for each in ranked(results, _ranking(found, measure)))
    if name in EXCESSES:
        theirs = results[0].reference if name == "queue_regret" else results[0].reference_oracle
        return any(len(_excess(found, each, name)[0]) for each in results if each is not theirs)
    if name == "frame_regret":
        return any(len(_frame_regret(each)[0]) for each in results if each.frame_based)
    curves = (each.curve(name)[1].mean for each in results)
    return any(curve.any() if name == "delay_tail" else len(curve) for curve in curves)


def scenario_figure(
    names: Sequence[str], found: ResultSet, results: Sequence[Result], styles: Styles
) -> Figure:
    """Draw one or two plots side by side, under the scenario's title."""
    rows = len(results) * names[0].startswith("ranking")
    figure, panels = new_figure(len(names), height=max(HEIGHT, 0.7 + RANKING_ROW * min(rows, 60)))
    title = shown(results[0].case.scenario.title(), 100)
    figure.suptitle(textwrap.fill(title, 50 * len(names)), fontsize=9)
    for axes, name in zip(panels, names, strict=True):
        drawing(name)(axes, found, results, styles)
    return add_legend(figure)


def panels_figure(
    name: str, found: ResultSet, groups: Mapping[str, Sequence[Result]], styles: Styles
) -> Figure:
    """Draw the same plot of several scenarios, each in a small panel under its label."""
    rows, columns = -(-len(groups) // PANELS_IN_A_ROW), min(len(groups), PANELS_IN_A_ROW)
    figure, panels = new_figure(columns, 0.4 + PANEL_HEIGHT * rows, rows)
    for axes, (label, results) in zip(panels, groups.items(), strict=False):
        drawing(name)(axes, found, results, styles)
        figure.supylabel(axes.get_ylabel(), fontsize=8)
        axes.set(ylabel="", title=shown(label, 36))
    for axes in panels[len(groups) :]:
        axes.remove()
    return add_legend(figure)


def label_slots(axes: Axes, last: int, quantity: str) -> None:
    """Label a plot of some quantity against the slots."""
    axes.set(xlabel="slot", xlim=(0, last), ylabel=quantity)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def _label_log_slots(axes: Axes, quantity: str) -> None:
    axes.set(xscale="log", xlabel="slot", ylabel=quantity)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _frame_regret(result: Result) -> tuple[Floats, Estimate]:
    return result.curve("regret" if has_few_frames(result.case.scenario) else "frame_regret")


def _smoothed(result: Result, name: str) -> tuple[Floats, Estimate]:
    """Average each run's curve over stretches of time, and place each mean at its middle."""
    slots, mean = result.curve(name)
    if len(slots) <= SMOOTH_POINTS:
        return slots, mean
    starts = np.arange(SMOOTH_POINTS) * len(slots) // SMOOTH_POINTS
    widths = np.diff(slots, prepend=0)
    spans = np.add.reduceat(widths, starts)
    sums = (
        np.add.reduceat(run.curves[name].values * widths, starts) for run in result.runs.values()
    )
    return spans.cumsum() - spans / 2, estimate([each / spans for each in sums])
