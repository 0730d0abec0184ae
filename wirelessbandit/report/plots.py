"""The picture of a comparison: backlog and regret over time, a row for each scenario."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, StrMethodFormatter

from ..experiments.plan import has_few_frames
from ..experiments.results import Result, by_scenario
from ..simulation.scenario import Scenario

# The palette of Okabe and Ito, which colour-blind readers can tell apart, less its yellow.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
DASHES = ("-", "--", ":", "-.")
WIDTH, ROW_HEIGHT = 11.0, 3.6
DPI, MOST_PIXELS = 150, 30_000


def comparison_figure(results: Sequence[Result]) -> Figure:
    """Draw each agent's mean over runs, in a band that is its 95% interval."""
    groups = by_scenario(results)
    height = ROW_HEIGHT * len(groups) + 0.4
    figure = Figure((WIDTH, height), dpi=min(DPI, MOST_PIXELS / height), layout="constrained")
    rows = figure.subplots(len(groups), 2, squeeze=False)
    for (backlog, regret), (scenario, group) in zip(rows, groups.items(), strict=True):
        for position, result in enumerate(group):
            _draw(backlog, result, "backlog", position)
            _draw(regret, result, "regret", position)
        _label(backlog, regret, scenario)
    labels = [result.case.label for result in next(iter(groups.values()))]
    columns = max(1, min(len(labels), 110 // (max(map(len, labels)) + 8)))
    legend = figure.legend(
        rows[0, 0].get_lines(), labels, loc="outside lower center", ncols=columns, frameon=False
    )
    for text, line in zip(legend.get_texts(), legend.get_lines(), strict=True):
        text.set_parse_math(False)
        line.set_linewidth(2.5)
    return figure


def _draw(axes: Axes, result: Result, measure: str, position: int) -> None:
    slots, (mean, half_width) = result.curve(measure)
    cycle, colour = divmod(position, len(COLOURS))
    style: dict[str, Any] = {"color": COLOURS[colour], "linestyle": DASHES[cycle % len(DASHES)]}
    axes.plot(slots, mean, linewidth=1.2, marker="o" if len(slots) == 1 else "", **style)
    # Few runs give wide bands, which must not squeeze the curves flat.
    limits = axes.dataLim.frozen()
    axes.fill_between(
        slots, mean - half_width, mean + half_width, color=style["color"], alpha=0.2, linewidth=0
    )
    axes.dataLim.set(limits)


def _label(backlog: Axes, regret: Axes, scenario: Scenario) -> None:
    backlog.set_title(f"Backlog: {scenario.title()}", loc="left", fontsize=11, parse_math=False)
    backlog.set_ylabel("packets in all queues")
    values = np.concatenate([line.get_ydata() for line in backlog.get_lines()])
    # MWM holds tens of packets where the learners hold thousands.
    if values.min() > 0 and values.max() > 10 * values.min():
        backlog.set_yscale("log")
        if values.max() < 1000 * values.min():
            backlog.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        backlog.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        backlog.yaxis.set_minor_formatter(NullFormatter())
    within = has_few_frames(scenario)
    title = "Regret since the frame's start" if within else "Regret of each frame"
    regret.set_title(title, loc="left", fontsize=11)
    regret.set_ylabel("regret / $r^*$")
    regret.set_ylim(0, max(1.0, 1.08 * regret.dataLim.ymax))
    for axes in (backlog, regret):
        axes.set_xlabel("slot")
        axes.set_xlim(0, scenario.slots)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
