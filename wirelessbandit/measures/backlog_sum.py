"""The backlog summed over the slots so far. It is kept at chosen slots, so no frame hides them."""

from typing import NamedTuple

import numpy as np

from ..simulation.state import SLOT, Simulation
from ..support.arrays import Floats, Ints, Records, record_type
from ..support.jit import kernel
from .declarations import Curve

PROGRESS = record_type(total=np.float64, kept=np.int64)


class BacklogSum(NamedTuple):
    """The sum up to now, and up to each of ``slots`` that has passed."""

    progress: Records  # one record
    slots: Ints  # with a last one that never comes
    sums: Floats

    def curve(self) -> Curve:
        """Return the sums so far. There are none if the first slot was not watched."""
        kept = self.progress[0]["kept"]
        return Curve(self.slots[:kept].astype(float), self.sums[:kept].copy())


def make_backlog_sum(slots: Ints) -> BacklogSum:
    """Start a sum that is kept at these rising slots."""
    return BacklogSum(np.zeros(1, PROGRESS), np.append(slots, -1), np.zeros(len(slots)))


@kernel
def add_backlog(backlog: BacklogSum, simulation: Simulation) -> None:
    """Add the backlog after the slot just played."""
    progress = backlog.progress[0]
    progress.total += simulation.counts[SLOT].backlog
    if simulation.tally[0].slot == backlog.slots[progress.kept]:
        backlog.sums[progress.kept] = progress.total
        progress.kept += 1
