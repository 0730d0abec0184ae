"""Any measure against any setting, with a line for each agent."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ..experiments.analysis.result_set import ResultSet
from ..experiments.analysis.results import Result, grouped
from ..experiments.analysis.stability import queues_grow
from ..experiments.analysis.statistics import Estimate
from ..experiments.sweep_values import Cell, label_of, text_of
from ..measures.bound import is_level
from ..measures.declarations import RELATIVE_MEASURES
from ..simulation.options import DROPPING
from .lines import BOUND, BOUND_LABEL, GROWING, Line, axis_label, draw_levels, plain_ticks
from .style import GUIDE, MARKERS, Style, Styles, add_legend, new_figure, shown, shown_apart
from .tables import assumptions

MEAN = "mean_backlog"
MOST_TICKS, DODGE = 9, 0.5
RING: Style = {"linestyle": "", "marker": "o", "markersize": 8, "fillstyle": "none", "color": "k"}
LABELS = {
    "load": "load (share of capacity)",
    "arrivals": "arrival rate (packets a slot)",
    "frame_length": "frame length (slots)",
    "buffer": "buffer size (packets)",
    "deadline": "deadline (slots)",
}


def point_of(found: ResultSet, result: Result) -> dict[str, Cell]:
    """Return a result's value of each setting that can be an axis. One stands for the traffic."""
    by_rate = bool(found.plan.spec.arrivals)
    point = {"arrivals": result.arrival_rate} if by_rate else {"load": result.load}
    point |= {"frame_length": result.frame_length}
    return {"network": result.case.network_family, **point, **found.plan.point(result.case)}


def axes_of(found: ResultSet, results: Sequence[Result]) -> dict[str, list[Cell]]:
    """Return the settings that differ among some results, with their values in the spec's order."""
    seen: dict[str, dict[Cell, None]] = {}
    for key, cell in (item for each in results for item in point_of(found, each).items()):
        seen.setdefault(key, {})[cell] = None
    # A network's own load or frame length goes with that network, and is no axis.
    return {
        k: list(v) for k, v in seen.items() if len(v) > 1 and k in ("network", *found.plan.sweep)
    }


def draw_against(
    axes: Axes,
    found: ResultSet,
    results: Sequence[Result],
    styles: Styles,
    x: str,
    name: str = MEAN,
) -> None:
    """Draw a measure against a setting. What lacks that setting, such as another agent, is level.

    If the results are those of one agent, each value of their other settings has a line.
    """
    cells = {each: point[x] for each in results if x in (point := point_of(found, each))}
    values = list(dict.fromkeys(cells.values()))
    is_number = all(type(each) is not bool and isinstance(each, int | float) for each in values)
    if is_limit := x in DROPPING and all(type(each) is int for each in values if each is not None):
        values.sort(key=lambda each: each or math.inf)  # No limit comes after the largest.
    groups = _groups(found, results, styles, x)
    places: dict[Cell, Any] = {each: each if is_number else at for at, each in enumerate(values)}
    lines, growing = [], []
    for index, (style, own) in enumerate(groups):
        if own[0] in cells:
            own.sort(key=lambda each: places[cells[each]])
            at = np.array([places[cells[each]] for each in own], dtype=float)
        else:
            own, style = own[:1] * len(values), style | {"marker": ""}
            at = np.sort(np.array(list(places.values()), dtype=float))
        if not (is_number or is_limit) and own[0] in cells:  # Nothing lies between two such values.
            at += DODGE * ((index + 0.5) / len(groups) - 0.5)
            style = style | {"linestyle": "", "markersize": 4}
        lines.append(Line(at, Estimate(*np.transpose([e.figure(name) for e in own])), style))
        if not found.plan.search:
            points = zip(own, at, lines[-1].y.mean, strict=True)
            growing += [point for each, *point in points if queues_grow(each)]
    draw_levels(axes, lines, bars=True)
    if growing:
        axes.plot(*np.transpose(growing), gid=GROWING, **RING)
    if name == MEAN and is_number and not found.plan.search:
        _draw_bound(axes, {cell: each.backlog_bound for each, cell in cells.items()})
    if x in ("load", "arrivals") and (top := max(results, key=lambda e: e.load)).load >= 0.9:
        mark_capacity(axes, found, places[cells[top]] / top.load)
    _label_values(axes, values, is_number, x)
    axes.set_xlabel(LABELS.get(x, shown(x.replace("_", " "))))
    axes.set_ylabel(axis_label({**RELATIVE_MEASURES, **found.plan.measures}[name]))


def sweep_figure(
    found: ResultSet, results: Sequence[Result], styles: Styles, x: str, names: Sequence[str]
) -> Figure:
    """Draw each of ``names`` in a panel, under a title that says what the results share."""
    figure, panels = new_figure(len(names))
    for axes, name in zip(panels, names, strict=True):
        draw_against(axes, found, results, styles, x, name)
    titles = [each.case.scenario.title().split(", ") for each in results]
    shared = [part for part in titles[0] if all(part in each for each in titles)]
    if not any(each.frame_based for each in results):
        shared = [part for part in shared if not part.startswith("frames of")]
    is_one = len({each.agent for each in results}) == 1
    title = ", ".join(shown(each, 60) for each in [results[0].case.agent.label] * is_one + shared)
    figure.suptitle(textwrap.fill(title, 50 * len(names)), fontsize=9)
    return add_legend(figure)


def mark_capacity(axes: Axes, found: ResultSet, x: float) -> None:
    """Draw a line at the traffic that is the capacity."""
    axes.axvline(x, **GUIDE)
    place = axes.get_xaxis_transform()
    label = "nominal capacity" if assumptions(found.plan) else "capacity"
    axes.text(x, 1.01, label, transform=place, ha="center", va="bottom", fontsize=6.5)


def _groups(
    found: ResultSet, results: Sequence[Result], styles: Styles, x: str
) -> list[tuple[Style, list[Result]]]:
    """Split results into lines, each with its look."""
    others = [key for key in axes_of(found, results) if key != x]
    points = {each: point_of(found, each) for each in results}

    def rest(result: Result) -> tuple[tuple[str, Any], ...]:
        return tuple((key, points[result][key]) for key in others if key in points[result])

    groups = grouped(results, lambda each: (each.case.agent.family, rest(each)))
    if set(others) - set(found.plan.agent_keys):
        order = sorted(groups, key=lambda key: [(isinstance(e, str), e or 0) for _, e in key[1]])
        return [
            (_shade(at / max(1, len(order) - 1), at, dict(key[1])), groups[key])
            for at, key in enumerate(order)
        ]
    lines = []
    for (_, settings), own in groups.items():
        agent, style = own[0].case.agent, styles[own[0].agent]
        if x in agent.swept:
            label = ":".join(filter(None, [agent.family, label_of(dict(settings))]))
            style = (
                style | {"gid": label + " (oracle)" * agent.oracle}
                if style["gid"] == agent.label
                else style
            )
        lines.append((style, own))
    return lines


def _shade(depth: float, index: int, settings: dict[str, Cell]) -> Style:
    label = label_of(settings)
    if list(settings) == ["frame_length"]:
        label = f"T = {settings['frame_length']:,}"
    colour = mpl.colormaps["viridis"](0.9 * depth)
    return {"gid": label, "color": colour, "marker": MARKERS[index % len(MARKERS)]}


def _draw_bound(axes: Axes, bounds: dict[Any, float]) -> None:
    if points := sorted(point for point in bounds.items() if is_level(point[1])):
        axes.plot(*np.transpose(points), gid=BOUND_LABEL, marker="_", **BOUND)


def _label_values(axes: Axes, values: Sequence[Any], is_number: bool, x: str) -> None:
    if not is_number:
        texts = ["no limit" if e is None and x in DROPPING else text_of(e) for e in values]
        labels = shown_apart(texts, 24)
        slant: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(range(len(values)), labels, **slant if len("".join(labels)) > 36 else {})
        axes.set_xlim(-0.5, len(values) - 0.5)
        return
    ordered = np.sort(np.array(values, dtype=float))
    if x == "frame_length" or _is_geometric(ordered):
        axes.set_xscale("log")
        plain_ticks(axes.xaxis)
        if len(values) <= MOST_TICKS and x != "frame_length":
            axes.set_xticks(ordered)
            axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.locator_params("x", nbins=5, integer=all(type(each) is int for each in values))


def _is_geometric(values: Any) -> bool:
    """Say whether rising values lie more evenly on a logarithmic axis."""
    if len(values) < 3 or values[0] <= 0:
        return False
    plain, logarithmic = (np.diff(each) / np.ptp(each) for each in (values, np.log(values)))
    return bool(logarithmic.std() < plain.std() / 2)
