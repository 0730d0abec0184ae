"""`plot`: any plot of an experiment's report, on the user's own axes."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from ..errors import InputError, unknown
from ..experiments.analysis.result_set import ResultSet
from ..experiments.analysis.results import Result
from ..scheduling.capacity import capacity
from .network import draw_network
from .scenario_charts import PLOTS, Draw, can_draw
from .score_chart import draw_scores
from .style import Styles, styles_for
from .sweep_charts import draw_by_frame, draw_by_load, draw_edges


def _draw_network(axes: Axes, _: ResultSet, results: Sequence[Result], styles: Styles) -> None:
    instance = results[0].case.scenario.instance
    draw_network(axes, instance, capacity(instance) if instance.traffic.any() else None)


ALL_PLOTS: dict[str, tuple[Draw, set[str]]] = {
    **{name: (draw, set()) for name, draw in PLOTS.items()},
    "load": (draw_by_load, {"load"}),
    "frame_length": (draw_by_frame, {"frame_length"}),
    "scores": (draw_scores, {"network"}),
    "edges": (draw_edges, {"network", "load", "frame_length"}),
    "network": (_draw_network, {"load", "frame_length"}),
}
"""What draws each plot, and the settings that may differ among its results."""


def plot(
    found: ResultSet,
    name: str = "ranking",
    ax: Axes | None = None,
    *,
    agents: Sequence[str] | None = None,
    labels: Mapping[str, str] | None = None,
    **settings: Any,
) -> Axes:
    """Draw a plot of an experiment's report, without a title, and return its axes.

    Your own style applies. A title and axis labels that the axes already have are kept.

    Args:
        found: What `compare` or `load_results` returned.
        name: Of one scenario: ``"ranking"``, ``"live_regret"``, ``"backlog"``, ``"queue_regret"``,
            ``"delay_tail"`` or ``"frame_regret"``. Across scenarios: ``"load"``,
            ``"frame_length"``, ``"edges"`` or ``"scores"``. Or ``"network"``.
        ax: Where to draw. By default it is pyplot's current axes.
        agents: The agents to show, in place of all.
        labels: What to call some of the agents.
        **settings: Pick the scenario as in `Comparison.select`, if the experiment has several.
    """
    if not isinstance(found, ResultSet):
        raise InputError(f"plot takes the result of wb.compare, not {found!r:.80}.")
    if name not in ALL_PLOTS:
        raise unknown("plot", name, ALL_PLOTS)
    known = {agent.name: agent.label for agent in found.plan.agents}
    agents = [agents] if isinstance(agents, str) else list(known if agents is None else agents)
    for agent in {*agents, *(labels or ())} - known.keys():
        raise unknown("agent", agent, known)
    styles = styles_for(known | dict(labels or {}))
    styles = {agent: style for agent, style in styles.items() if agent in agents}
    results = [result for result in found.select(**settings) if result.agent in agents]
    draw, varying = ALL_PLOTS[name]
    _check(name, found, results, set(varying))
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.gca()
    own, earlier = {"xlabel": ax.get_xlabel(), "ylabel": ax.get_ylabel()}, len(ax.get_lines())
    draw(ax, found, results, styles)
    ax.set(**{key: text for key, text in own.items() if text})
    named = [line for line in ax.get_lines()[earlier:] if line.get_gid()]
    for line in named:
        line.set_label(line.get_gid())
    if named:
        ax.legend(frameon=False, fontsize="small")
    return ax


def _check(name: str, found: ResultSet, results: Sequence[Result], free: set[str]) -> None:
    if not results:
        raise InputError(
            "no finished result has these agents and settings. Print the results to see which do."
        )
    if name == "load" and len({result.agent for result in results}) == 1:
        free.add("frame_length")  # Each is a line.
    if not (found.plan.spec.loads or found.plan.spec.arrivals):
        free.add("load")  # Each network has its own traffic, and only that.
    for key in (each for each in ("network", "load", "frame_length") if each not in free):
        key = "arrival_rate" if key == "load" and found.plan.spec.arrivals else key
        values = list(dict.fromkeys(getattr(result, key) for result in results))
        if len(values) > 1:
            raise InputError(
                f"the plot {name} shows one {key}. Pick one, as in {key}={values[0]!r}."
            )
    needs = {
        "edges": (found.edges, "several loads"),
        "scores": (len(found.scores) > 1, "a baseline, and all runs of it and of another agent"),
        "queue_regret": (found.reference, "finished runs of a baseline, mwm or sp-bp"),
    }
    holds, need = needs.get(name, (True, "a measure that these runs lack"))
    if not holds or (name in PLOTS and not can_draw(name, found, results)):
        need = "a frame-based agent, with regret measured" if name == "frame_regret" else need
        raise InputError(f"the plot {name} needs {need}.")
