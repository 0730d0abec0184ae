"""The measures of each flow."""

import math

from ..experiments.analysis.result_set import ResultSet
from ..experiments.analysis.results import Standing
from ..measures.declarations import MEASURES
from .tables import Table

MOST_FLOWS = 8
SHOWN = ("throughput", "delay_p50", "delay_p95", "delay_p99", "mean_hops")


def flow_tables(comparison: ResultSet) -> dict[str, Table]:
    """Make a table for each scenario with flows, by the scenario's title."""
    return {
        scenario.title(): _table(flows.names(scenario.instance.network), standings)
        for scenario, standings in comparison.standings().items()
        if (flows := scenario.instance.flows) is not None
    }


def _table(names: list[str], standings: list[Standing]) -> Table:
    rows = []
    for result, *_ in standings:
        each = {name: result.per_flow(name) for name in SHOWN}
        offered = result.case.scenario.arrivals
        # A flow with traffic of which nothing is delivered is the worst of all.
        delays = [
            math.inf if math.isnan(own.mean) and rate else own.mean if rate else 0.0
            for own, rate in zip(each["delay_p95"], offered, strict=True)
        ]
        worst = sorted(range(len(names)), key=delays.__getitem__)[-MOST_FLOWS:]
        rows += [
            [
                f"{result.case.agent.label}: {names[flow]}",
                f"{offered[flow]:.3g}",
                *(str(each[name][flow]) for name in SHOWN),
            ]
            for flow in sorted(worst)
        ]
    note = ""
    if len(names) > MOST_FLOWS:
        note = (
            f"For each agent, these are the {MOST_FLOWS} of the {len(names):,} flows with the "
            "highest delay p95. results.json has all flows."
        )
    headers = ["agent and flow", "arrival rate", *(MEASURES[name].label for name in SHOWN)]
    return Table("Each flow, from end to end", headers, rows, note)
