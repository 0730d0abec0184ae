"""Means over runs as lines, in bands that are their 95% intervals."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, NullFormatter

from ..experiments.analysis.statistics import Estimate
from ..measures.bound import is_level
from ..measures.declarations import Measure
from ..support.arrays import Bools
from .style import Style

BOUND: dict[str, Any] = {"color": "#555555", "linewidth": 0.8, "linestyle": (0, (1, 1))}
BOUND_LABEL, GROWING = "lower bound", "queues still grow"
# On a logarithmic axis, a band would fill the plot as its lower end nears 0.
WIDEST_BAND = 0.8
MARKERS_PER_LINE = 5
UNITS = dict.fromkeys(("mean_backlog", "final_backlog", "learning_cost"), "packets") | {
    "loss": "share of packets",
    "throughput": "packets a slot",
}
DELAYS = ("delay_mean", "delay_p", "delay_worst")


class Line(NamedTuple):
    """One agent's curve."""

    x: Any
    y: Estimate
    style: Style

    def where(self, kept: Bools) -> "Line":
        """Return the marked points."""
        return Line(self.x[kept], Estimate(self.y.mean[kept], self.y.half_width[kept]), self.style)


def draw_lines(
    axes: Axes, lines: Sequence[Line], scale: str = "linear", bars: bool = False, **options: Any
) -> None:
    """Draw lines on one of matplotlib's scales, which takes the ``options``.

    With ``bars``, a point that no band reaches has its interval as a bar.
    """
    lines = [line for line in lines if len(line.x)]
    axes.set_yscale(scale, **options)
    for index, (x, y, style) in enumerate(lines):
        # Each line has its markers in other places, so that lines which coincide all show.
        every = len(x) // MARKERS_PER_LINE
        spread: Style = {"markevery": (index * every // len(lines), every)} if every > 2 else {}
        axes.plot(x, y.mean, **style | spread)
        widest = np.maximum(WIDEST_BAND * abs(y.mean), options.get("linthresh", 0))
        fits = np.asarray(y.half_width <= widest) | (scale == "linear")
        # Few runs give wide bands, which must not squeeze the curves flat.
        limits = axes.dataLim.frozen()
        banded = _longest_stretch(fits & (style.get("linestyle") != "") & (len(x) > 1))
        axes.fill_between(x, y.low, y.high, banded, color=style["color"], alpha=0.2, lw=0)
        if bars and (alone := ~np.array(banded) | (sum(banded) == 1)).any():
            axes.vlines(x[alone], y.low[alone], y.high[alone], style["color"], lw=0.8)
        axes.dataLim.set(limits)
    if scale == "log" and lines:
        plain_ticks(axes.yaxis)
    else:
        axes.yaxis.set_major_formatter(EngFormatter(sep="") if scale == "symlog" else "{x:,.10g}")


def axis_label(measure: Measure) -> str:
    """Name a measure on an axis."""
    unit = "slots" if measure.column.startswith(DELAYS) else UNITS.get(measure.column)
    return f"{measure.label} ({unit})" if unit else measure.label


def draw_levels(axes: Axes, lines: Sequence[Line], bars: bool = False) -> None:
    """Draw from 0 up, or on a logarithmic axis if the values span over a factor of 10.

    Such an axis gets a place for 0 at its foot, if a value with ``bars`` is 0.
    """
    means = [float(mean) for line in lines for mean in line.y.mean if not math.isnan(mean)]
    least = min((each for each in means if each), default=0)
    if least > 0 and max(means) > 10 * least and 0 not in means:
        draw_lines(axes, lines, "log", bars)
    elif least > 0 and max(means) > 30 * least and bars:
        foot = 10.0 ** math.floor(math.log10(least))
        draw_lines(axes, lines, "symlog", bars, linthresh=foot, linscale=0.5)
        axes.yaxis.set_major_formatter(FuncFormatter(_plain))
        axes.set_ylim(-foot / 4, 2 * max(means))
    else:
        draw_lines(axes, lines, bars=bars)
        if min(means, default=0) >= 0:
            axes.set_ylim(0, 1.15 * max(means, default=0) or 1)


def _longest_stretch(marks: Bools) -> list[bool]:
    """Keep the longest stretch of marks, so that a band is in one piece."""
    stretches = np.cumsum(~marks)
    return (marks & (stretches == np.bincount(stretches, marks).argmax())).tolist()


def mark_bound(axes: Axes, bound: float) -> None:
    """Draw the lower bound on the backlog, if there is one."""
    if is_level(bound):
        axes.axhline(bound, gid=BOUND_LABEL, **BOUND)
        axes.set_ylim(top=max(axes.get_ylim()[1], 1.1 * bound))


def plain_ticks(axis: Axis, sparse: bool = False) -> None:
    """Label a logarithmic axis with plain numbers. A ``sparse`` one has room for fewer."""
    low, high = axis.get_data_interval()
    if high < (100 if sparse else 300) * low:
        axis.set_major_locator(LogLocator(subs=(1, 3) if sparse else (1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(_plain))
    axis.set_minor_formatter(NullFormatter())


def _plain(tick: float, _place: object) -> str:
    """Write a tick in plain digits, and a very small one as a power of ten."""
    if not 0 < tick < 1e-5:
        return f"{tick:,.10f}".rstrip("0").rstrip(".")
    digits, power = f"{tick:.0e}".split("e")
    raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{digits}\u00d710{raised}".removeprefix("1\u00d7")
