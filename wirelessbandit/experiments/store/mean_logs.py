"""What TensorBoard shows of an agent's mean over its seeds."""

from collections import defaultdict

import numpy as np

from ...measures.declarations import MEASURES
from ...tracking import events
from ..analysis.result_set import ResultSet
from ..analysis.results import Result

# TensorBoard opens the first two groups of tags in the alphabet. Only the means have these.
BACKLOG, LIVE_REGRET, QUEUE_REGRET = "1_backlog/mean", "2_regret/live_sum", "2_regret/queue"
MEANINGS = {
    BACKLOG: "The packets in all queues, averaged over the seeds. Lower is better.",
    LIVE_REGRET: "Live regret, summed over the slots so far. It stays 0 for mwm.",
    QUEUE_REGRET: "The backlog minus that of the reference agent, summed over the slots so far.",
}


def mean_log(comparison: ResultSet, result: Result) -> bytes:
    """Return the log of a result's mean curves."""
    curves = {each.tag: result.curve(each.curve) for each in MEASURES.values() if each.curve}
    curves |= {
        BACKLOG: result.curve("backlog"),
        QUEUE_REGRET: comparison.queue_regret_curve(result),
    }
    steps: dict[int, dict[str, float]] = defaultdict(dict)
    for tag, (slots, values) in curves.items():
        for slot, value in zip(slots.tolist(), values.mean.tolist(), strict=True):
            steps[int(slot)][tag] = value
    # Interpolated at the even steps of the other curves, since TensorBoard smooths point by point.
    slots, sums = result.curve("live_regret")
    for step in steps if len(slots) else ():
        steps[step][LIVE_REGRET] = float(np.interp(step, slots, sums.mean))
    log, unexplained = [events.opening_event()], dict(MEANINGS)
    for step in sorted(steps):
        log.append(events.scalar_event(steps[step], step))
        for value in log[-1].summary.value:
            if value.tag in unexplained:
                value.metadata.summary_description = unexplained.pop(value.tag)
                value.metadata.plugin_data.plugin_name = "scalars"
    return events.encoded(log)
