"""The plots of one scenario. Each function draws on the axes that it is given."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FixedLocator, NullFormatter

from ..experiments.analysis.result_set import ResultSet
from ..experiments.analysis.results import Result, ranked
from ..experiments.analysis.statistics import Estimate, estimate
from ..experiments.plan import has_few_frames
from ..measures.bound import is_level
from ..support.arrays import Floats
from ..support.formatting import with_interval
from .lines import (
    BOUND,
    BOUND_LABEL,
    WIDEST_BAND,
    Line,
    draw_backlogs,
    draw_lines,
    mark_bound,
    plain_ticks,
)
from .style import HEIGHT, Style, Styles, add_legend, new_figure, shown, shown_apart

SMOOTH_POINTS = 25
RANKING_ROW = 0.24
FEWEST_IN_THE_TAIL = 1e-4

Draw: TypeAlias = Callable[[Axes, ResultSet, Sequence[Result], Styles], None]


def draw_ranking(axes: Axes, _: ResultSet, results: Sequence[Result], styles: Styles) -> None:
    """Draw each agent's mean backlog in its interval, from the best down, beside the bound."""
    rows = [each.result for each in ranked(results) if each.rank]
    backlogs = [result.figure("mean_backlog") for result in rows]
    bound = results[0].backlog_bound
    levels = [each.mean for each in backlogs] + [bound] * is_level(bound)
    is_wide = min(levels, default=0) > 0 and max(levels) > 10 * min(levels)
    for row, (result, backlog) in enumerate(zip(rows, backlogs, strict=True)):
        style: Style = styles[result.agent] | {"gid": None, "markersize": 4.5, "linestyle": ""}
        low = max(backlog.low, (1 - WIDEST_BAND) * backlog.mean if is_wide else 0)
        cut: Style = {"marker": "<", "markevery": [0]} if is_wide and low > backlog.low else {}
        axes.plot([low, backlog.high], [row, row], color=style["color"], linewidth=1.4, **cut)
        axes.plot(backlog.mean, row, **style)
        ratio = backlog.mean / backlogs[0].mean if row and backlogs[0].mean else math.nan
        text = f"{backlog}" + (
            "" if math.isnan(ratio) else f"  (\u00d7{ratio:,.{2 if ratio < 10 else 0}f})"
        )
        place = axes.get_yaxis_transform()
        axes.text(1.02, row, text, transform=place, va="center", fontsize="small")
    if is_level(bound):
        axes.axvline(bound, **BOUND)
        text, place = f" {BOUND_LABEL}: {with_interval(bound, 0)}", axes.get_xaxis_transform()
        axes.text(bound, 1, text, transform=place, va="top", fontsize="small", color=BOUND["color"])
    axes.set_yticks(range(len(rows)), shown_apart([styles[each.agent]["gid"] for each in rows], 24))
    axes.set(ylim=(len(rows) - 0.5, -0.9), xlabel="mean backlog (packets)")
    if is_wide:
        axes.set_xscale("log")
        plain_ticks(axes.xaxis, sparse=True)
    else:
        axes.set_xlim(0, 1.05 * max(axes.dataLim.xmax, 1e-9))
        axes.locator_params("x", nbins=4)


def draw_backlog(axes: Axes, _: ResultSet, results: Sequence[Result], styles: Styles) -> None:
    """Draw the backlog over time, smoothed."""
    draw_backlogs(axes, [Line(*_smoothed(each), styles[each.agent]) for each in results])
    mark_bound(axes, results[0].backlog_bound)
    label_slots(axes, results[0].case.scenario.slots, "backlog (packets)")


def draw_live_regret(axes: Axes, _: ResultSet, results: Sequence[Result], styles: Styles) -> None:
    """Draw the running sum of live regret. On these axes, a steady loss is a line of slope 1."""
    lines = [Line(*each.curve("live_regret"), styles[each.agent]) for each in results]
    draw_lines(axes, lines, "symlog", linthresh=1, linscale=0.5)
    _label_log_slots(axes, "live regret, summed (slots)")
    axes.set_ylim(-0.2, 2 * max(1.0, axes.dataLim.ymax))


def draw_queue_regret(
    axes: Axes, found: ResultSet, results: Sequence[Result], styles: Styles
) -> None:
    """Draw the running sum of the backlog minus the reference agent's."""
    lines = [Line(*found.queue_regret_curve(each), styles[each.agent]) for each in results]
    ends = [abs(line.y.mean[-1]) for line in lines if line.y.mean[-1:].any()]
    label = "queue regret (packet-slots)"
    if ends and max(ends) > 30 * min(ends):
        # Linear up to the smallest regret, and logarithmic for up to four decades beyond.
        least = math.floor(math.log10(max(min(ends), max(ends) / 1e4)))
        draw_lines(axes, lines, "symlog", linthresh=10.0**least)
        decades = 10.0 ** np.arange(least, least + 6)
        axes.yaxis.set_major_locator(FixedLocator([*-decades, 0, *decades]))
        _label_log_slots(axes, label)  # Or a steady loss would seem to level off.
    else:
        draw_lines(axes, lines)
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))
        label_slots(axes, results[0].case.scenario.slots, label)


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
    "backlog": draw_backlog,
    "queue_regret": draw_queue_regret,
    "delay_tail": draw_delay_tail,
    "frame_regret": draw_frame_regret,
}


def can_draw(name: str, found: ResultSet, results: Sequence[Result]) -> bool:
    """Say whether these results have anything to show in one of the `PLOTS`."""
    if name == "ranking":
        return any(each.rank for each in ranked(results))
    if name == "queue_regret":
        others = (each for each in results if each.agent != found.reference)
        return any(len(found.queue_regret_curve(each)[0]) for each in others)
    if name == "frame_regret":
        return any(len(_frame_regret(each)[0]) for each in results if each.frame_based)
    curves = (each.curve(name)[1].mean for each in results)
    return any(curve.any() if name == "delay_tail" else len(curve) for curve in curves)


def scenario_figure(
    names: Sequence[str], found: ResultSet, results: Sequence[Result], styles: Styles
) -> Figure:
    """Draw one or two of the `PLOTS` side by side, under the scenario's title."""
    rows = len(results) * ("ranking" in names)
    figure, panels = new_figure(len(names), height=max(HEIGHT, 0.7 + RANKING_ROW * min(rows, 60)))
    title = shown(results[0].case.scenario.title(), 100)
    figure.suptitle(textwrap.fill(title, 50 * len(names)), fontsize=9)
    for axes, name in zip(panels, names, strict=True):
        PLOTS[name](axes, found, results, styles)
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


def _smoothed(result: Result) -> tuple[Floats, Estimate]:
    """Average each run's backlog over stretches of time, and place each mean at its middle."""
    slots, mean = result.curve("backlog")
    if len(slots) <= SMOOTH_POINTS:
        return slots, mean
    starts = np.arange(SMOOTH_POINTS) * len(slots) // SMOOTH_POINTS
    widths = np.diff(slots, prepend=0)
    spans = np.add.reduceat(widths, starts)
    sums = (
        np.add.reduceat(run.curves["backlog"].values * widths, starts)
        for run in result.runs.values()
    )
    return spans.cumsum() - spans / 2, estimate([each / spans for each in sums])
