"""The picture of backlog relative to a baseline."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..experiments.analysis.comparison import Comparison
from ..experiments.analysis.results import Result
from ..experiments.analysis.stability import is_clearly_unstable
from ..support.arrays import Floats
from .style import COLOURS, GUIDE, Style, add_legend, new_figure, shown, shown_apart, styles_for

MOST_PANELS, MOST_ROWS = 4, 40
ROW = 0.27
TICKS = (0.01, 0.1, 0.5, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, 5, 10, 100)
# The axis is logarithmic within about this share of 1, and ever more squeezed beyond.
CLOSE = 0.2


def fits_score_figure(comparison: Comparison) -> bool:
    """Say whether there are scores, and few enough of everything for one picture."""
    plan = comparison.plan
    return (
        1 < len(comparison.scores) <= MOST_ROWS
        and all(score.mean > 0 for score in comparison.scores.values())
        and len(plan.networks) <= len(COLOURS)
        and len(plan.scenarios) <= MOST_PANELS * len(plan.networks)
    )


def score_figure(comparison: Comparison) -> Figure:
    """Draw a row for each agent, a panel for each traffic, and a mark for each network."""
    plan = comparison.plan
    agents = [name for name in comparison.scores if name != plan.spec.baseline]
    per_network = len(plan.scenarios) // len(plan.networks)
    figure, panels = new_figure(per_network, height=0.9 + ROW * len(agents))
    styles = styles_for(instance.name for instance in plan.networks)
    for result in (each for each in comparison.results if each.agent in agents):
        network, panel = divmod(plan.scenarios.index(result.case.scenario), per_network)
        row = agents.index(result.agent) + 0.8 * ((network + 0.5) / len(styles) - 0.5)
        _draw_mark(panels[panel], comparison, result, row, styles[result.network])
    for axes, scenario in zip(panels, plan.scenarios, strict=False):
        title = scenario.traffic_label() if plan.spec.loads else ""
        title = title or (f"arrival rate {scenario.arrivals[0]:g}" if plan.spec.arrivals else "")
        frames = f" T = {scenario.frame_length:,}" if len(plan.spec.frame_lengths) > 1 else ""
        _label(axes, title + frames, len(agents))
    labels = {agent.name: agent.label for agent in plan.agents}
    panels[0].set_yticks(range(len(agents)), shown_apart([labels[name] for name in agents], 24))
    panels[len(panels) // 2].set_xlabel(
        f"mean backlog over that of {shown(plan.spec.baseline or '', 24)}"
    )
    for name, style in styles.items():
        panels[0].plot([], [], gid=name, **style)[0].set_linestyle("")
    if any(map(is_clearly_unstable, comparison.results)):
        panels[0].plot([], [], "o", color="#555555", fillstyle="none", gid="hollow: a queue grows")
    return add_legend(figure)


def _draw_mark(
    axes: Axes, comparison: Comparison, result: Result, row: float, style: Style
) -> None:
    relative = comparison.relative_backlog(result)
    face = "white" if is_clearly_unstable(result) else style["color"]
    # Few runs give wide intervals, which must not stretch the axis.
    limits = axes.dataLim.frozen()
    axes.plot([relative.low, relative.high], [row, row], color=style["color"], linewidth=0.7)
    axes.dataLim.set(limits)
    axes.plot(relative.mean, row, markerfacecolor=face, markeredgewidth=0.7, **style)


def _label(axes: Axes, title: str, rows: int) -> None:
    low, high = axes.dataLim.intervalx
    axes.set_title(title)
    axes.set_xscale("function", functions=(_stretched, _unstretched))
    ticks = [tick for tick in TICKS if tick not in (0.9, 1.1, 1.5, 5) or high < 4 * low]
    axes.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
    left, right = _stretched([min(low, 0.9), max(high, 1.1)])
    axes.set_xlim(*_unstretched([left - 0.4, right + 0.2]))
    axes.set(yticks=[], ylim=(rows - 0.5, -0.5))
    axes.axvline(1, **GUIDE)
    axes.grid(False, axis="y")
    for row in range(0, rows, 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", zorder=0)


def _stretched(ratios: ArrayLike) -> Floats:
    return np.arcsinh(np.log(np.maximum(ratios, 1e-9)) / CLOSE)


def _unstretched(places: ArrayLike) -> Floats:
    return np.exp(CLOSE * np.sinh(np.clip(places, -8, 8)))
