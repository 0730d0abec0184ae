"""The reward that `train` uses: how much a schedule outweighs the greedy one.

The noise of the arrivals and the channel hides the effect of one schedule on the backlog. This
reward has no such noise. It is computed from the observation, so it never uses the true rates.
"""

from typing import NamedTuple

import numpy as np

from ...network.graph import Network
from ...policies.neighbourhood import Neighbourhood, make_neighbourhood, weigh
from ...scheduling.greedy import Greedy, make_greedy, priority_schedule
from ...support.arrays import Bools, Floats, Ints, Singles
from ...support.jit import kernel


class Judge(NamedTuple):
    """Working memory for `judge_all`."""

    around: Neighbourhood
    greedy: Greedy
    waits: Ints
    schedule: Bools


def make_judge(network: Network) -> Judge:
    """Allocate the memory for a network."""
    waits = np.zeros(network.num_links, dtype=np.int64)
    return Judge(make_neighbourhood(network), make_greedy(network), waits, waits.astype(np.bool_))


@kernel
def judge_all(judge: Judge, tables: Singles, priorities: Floats, gains: Floats) -> None:
    """Write the gain of each environment's priorities, given its `Knowledge.table`.

    The weights are those of `weigh`. The unit is the mean weight in their greedy schedule.
    """
    for index in range(len(gains)):
        weigh(judge.around, tables[index])
        for link in range(len(judge.waits)):
            judge.waits[link] = judge.around.weights[link] > 0
        own, _ = _weight_and_size(judge, priorities[index])
        baseline, size = _weight_and_size(judge, judge.around.weights)
        gains[index] = (own - baseline) * size / baseline if size else 0.0


@kernel
def _weight_and_size(judge: Judge, priorities: Floats) -> tuple[float, int]:
    priority_schedule(judge.greedy, priorities, judge.waits, judge.schedule)
    weight, size = 0.0, 0
    for link in range(len(priorities)):
        weight += judge.around.weights[link] * judge.schedule[link]
        size += judge.schedule[link]
    return weight, size
