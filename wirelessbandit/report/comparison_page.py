"""The report on one experiment."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
from matplotlib.figure import Figure

from ..experiments.analysis.comparison import Comparison
from ..experiments.analysis.results import by_scenario, grouped
from ..experiments.store.folder import PICTURE, scenario_names
from ..experiments.store.rerun import SPEC_FILE, command, verb
from ..storage.files import write_whole
from ..support.paths import file_names
from .charts import Styles, course_figure, edge_figure, frame_figure, load_figure
from .page import Picture, describe_network, save_page, save_picture, saved_spec, troubles
from .score_chart import fits_score_figure, score_figure
from .score_tables import score_tables
from .style import house_style, styles_for
from .tables import BACKLOGS, edge_table, ranked_tables, search_tables, table_notes

# Drawing takes about a second a figure, and a page with hundreds is of no use.
MOST_FIGURES_OF_A_KIND = 12
MOST_DRAWN_EDGES = 60

Item = TypeVar("Item")


def write_comparison_page(comparison: Comparison) -> Path:
    """Save an experiment's figures and its page."""
    plan, folder = comparison.plan, comparison.path
    styles = styles_for(agent.name for agent in plan.agents)
    with house_style():
        names = file_names(instance.name for instance in plan.networks)
        # With the traffic that was played, which arrival rates replace.
        played = {each.instance.name: each.instance for each in reversed(plan.scenarios)}
        networks = [
            describe_network(folder, f"network_{name}", played[instance.name])
            for name, instance in zip(names, plan.networks, strict=True)
        ]
        scores = []
        if fits_score_figure(comparison):
            caption = "Mean backlog relative to the baseline's, with 95% intervals."
            scores = [save_picture(folder, "scores", caption, score_figure(comparison))]
        sweeps = _save_all(folder, list(_sweep_figures(comparison, styles)))
        courses = _save_courses(comparison, styles)
        if 0 < len(comparison.edges) <= MOST_DRAWN_EDGES:
            figure = edge_figure(comparison.edges, styles)
            edges = [save_picture(folder, "edges", "The edge of each stability region.", figure)]
        else:
            edges = []
    for picture in [*scores, *sweeps, *courses.values()][:1]:
        write_whole(folder / PICTURE, picture.png)
    return save_page(
        folder,
        "comparison.html",
        title=plan.name,
        plan=plan,
        **troubles(comparison),
        networks=networks,
        score_pictures=scores,
        scores=score_tables(comparison),
        sweeps=sweeps,
        edge_pictures=edges,
        edges=edge_table(comparison.edges),
        tables=search_tables(comparison) if plan.search else ranked_tables(comparison, "page"),
        notes=table_notes(comparison),
        courses=courses,
        command=command(plan),
        spec_command=f"wirelessbandit {verb(plan)} {SPEC_FILE} --out again",
        spec=saved_spec(comparison),
    )


def _sweep_figures(comparison: Comparison, styles: Styles) -> Iterator[tuple[str, str, Figure]]:
    """Draw backlog against whichever of traffic and frame length varies."""
    spec, results = comparison.plan.spec, comparison.results
    if len(spec.loads or spec.arrivals) > 1:
        alone = len(spec.agents) == 1
        groups = grouped(results, lambda each: (each.network, 0 if alone else each.frame_length))
        for (network, length), group in _spread(list(groups.items())):
            name = f"backlog-by-load_{network}" + ("" if alone else f"_frame-{length}")
            figure = load_figure(group, styles, BACKLOGS, by_rate=bool(spec.arrivals))
            yield name, "Backlog against traffic, averaged over the run and at its end.", figure
    elif len(spec.frame_lengths) > 1:
        for network, group in _spread(list(grouped(results, lambda each: each.network).items())):
            caption = "Backlog against frame length, averaged over the run and at its end."
            yield f"backlog-by-frame_{network}", caption, frame_figure(group, styles, BACKLOGS)


def _save_all(folder: Path, figures: Sequence[tuple[str, str, Figure]]) -> list[Picture]:
    names = file_names(name for name, _, _ in figures)
    return [
        save_picture(folder, name, *each[1:]) for name, each in zip(names, figures, strict=True)
    ]


def _save_courses(comparison: Comparison, styles: Styles) -> dict[str, Picture]:
    """Draw the scenarios' backlog and regret over time, and return the pictures by title."""
    plan, groups = comparison.plan, by_scenario(comparison.results)
    names = dict(zip(plan.scenarios, file_names(scenario_names(plan)), strict=True))
    return {
        scenario.title(): save_picture(
            comparison.path,
            f"course_{names[scenario]}",
            "Backlog and regret over time." if plan.spec.regret else "Backlog over time.",
            course_figure(groups[scenario], styles, plan.spec.regret),
        )
        for scenario in _spread([each for each in plan.scenarios if each in groups])
        if not plan.search
    }


def _spread(items: Sequence[Item]) -> list[Item]:
    """Take all items or, of too many, some at even steps from the first to the last."""
    steps = np.linspace(0, len(items) - 1, min(len(items), MOST_FIGURES_OF_A_KIND))
    return [items[round(step)] for step in steps]
