"""What is measured of a frame and of a run. CONTRIBUTING.md says how to add a measure."""

import enum
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from ..support.arrays import Floats, Ints
from ..support.moved import moved_from

if not TYPE_CHECKING:  # mypy would take any name for one of this module's.
    __getattr__ = moved_from(__name__)


@dataclass(frozen=True)
class Frame:
    """The measures of one frame, from its start up to `slot`.

    Regret is eq. 5 of the paper, with a link's weight ``q/q* * mu`` taken at the frame's start. It
    starts from 0 in every frame. Where it is switched off, ``r*`` and all regrets are NaN.

    Attributes:
        index: The frame's number, from 0.
        slot: The slots played in the episode.
        length: The slots played in this frame (``t``).
        ended: Whether the frame is over. Only readings within a frame have False here.
        backlog: The packets in all queues now.
        largest_queue: The packets in the longest queue now.
        mean_backlog: The backlog after each slot, averaged over the frame.
        arrivals: The packets that arrived.
        departures: The packets that were delivered.
        collisions: The transmissions that were lost to interference.
        best_weight: The weight of the best schedule (``r*``). If the rates change within the
            frame, its mean over the slots.
        raw_regret: ``t * r*``, less the weights of the schedules that were played.
        alpha: The fraction of ``r*`` that alpha-regret is measured against.
        queues: Each link's packets now.
        regret_is_bound: Whether ``r*`` was out of reach, so that it and all regrets are upper
            bounds. That happens only on large networks without primary interference.
    """

    index: int
    slot: int
    length: int
    ended: bool
    backlog: int
    largest_queue: int
    mean_backlog: float
    arrivals: int
    departures: int
    collisions: int
    best_weight: float
    raw_regret: float
    alpha: float
    queues: Ints = field(repr=False, compare=False)
    regret_is_bound: bool = False

    @property
    def regret(self) -> float:
        """`raw_regret` divided by ``r*``: how many slots of the best schedule were lost."""
        return self._normalized(self.raw_regret)

    @property
    def raw_alpha_regret(self) -> float:
        """``t * alpha * r*``, less the weights of the schedules that were played."""
        return self.raw_regret - (1 - self.alpha) * self.length * self.best_weight

    @property
    def alpha_regret(self) -> float:
        """`raw_alpha_regret` divided by ``r*``."""
        return self._normalized(self.raw_alpha_regret)

    @property
    def throughput(self) -> float:
        """The packets delivered per slot."""
        return self.departures / self.length

    @property
    def mean_delay(self) -> float:
        """A packet's slots in its queue, by Little's law. NaN if none was delivered."""
        return littles_delay(self.mean_backlog, self.throughput)

    def _normalized(self, regret: float) -> float:
        return regret / self.best_weight if self.best_weight else 0.0


def littles_delay(mean_backlog: float, throughput: float) -> float:
    """Return the mean delay in slots, or NaN if nothing was delivered."""
    return mean_backlog / throughput if throughput else math.nan


class Rule(enum.Enum):
    """How the value of a run follows from the amounts of its frames."""

    AT_END = "the last amount"
    PER_SLOT = "the sum of the amounts, divided by the slots"
    PER_FRAME = "the mean of the amounts, where a short last frame counts only if it is alone"


@dataclass(frozen=True, eq=False)
class Measure:
    """A number that is kept of each run. Logs, stored runs, files and tables follow from this.

    Attributes:
        column: Its name in ``results.csv``, in ``results.json`` and for `Result.figure`.
        label: Its name in tables and plots.
        rule: A `Rule`, or a function of the run's earlier measures and of its queues' slopes.
        tag: The TensorBoard tag under which each frame's value is logged, if it has one.
        attribute: The attribute of `Frame` with that value, if its name is not the column's.
        amount: What the rule takes from a frame, if it is not that value.
        curve: The name under which its course over time is kept, if it is.
        paired: Whether ``results.json`` has its difference between each two agents.
        ranked_in: Where the ranked table has a further column for it.
        is_regret: Whether it is switched off with regret, and is a bound where regret is.
    """

    column: str
    label: str
    rule: Rule | Callable[[Mapping[str, float], Floats], float]
    tag: str = ""
    attribute: str = ""
    amount: Callable[[Frame], float] | None = None
    curve: str = ""
    paired: bool = False
    ranked_in: tuple[Literal["page", "terminal"], ...] = ()
    is_regret: bool = False

    def value_in(self, frame: Frame) -> float:
        """Return a frame's value."""
        return getattr(frame, self.attribute or self.column)

    def amount_in(self, frame: Frame) -> float:
        """Return what the rule takes from a frame."""
        return self.amount(frame) if self.amount else self.value_in(frame)


# fmt: off
_MEASURES = (
    Measure(
        "mean_backlog", "mean backlog", Rule.PER_SLOT, "backlog/mean",
        amount=lambda frame: frame.mean_backlog * frame.length, curve="backlog", paired=True,
    ),
    Measure(
        "final_backlog", "final backlog", Rule.AT_END, "backlog/total",
        attribute="backlog", paired=True, ranked_in=("page", "terminal"),
    ),
    Measure("largest_queue", "largest queue", Rule.AT_END, "backlog/largest_queue"),
    Measure("backlog_growth", "backlog growth", lambda _, slopes: math.fsum(slopes.tolist())),
    Measure(
        "throughput", "throughput", Rule.PER_SLOT, "traffic/throughput",
        amount=lambda frame: frame.departures, paired=True, ranked_in=("page", "terminal"),
    ),
    Measure(
        "mean_delay", "delay", lambda run, _: littles_delay(run["mean_backlog"], run["throughput"]),
        "traffic/mean_delay", ranked_in=("page",),
    ),
    Measure("collisions", "collisions", Rule.PER_SLOT, "traffic/collisions"),
    Measure(
        "regret", "regret", Rule.PER_FRAME, "regret/normalized",
        curve="regret", paired=True, ranked_in=("page", "terminal"), is_regret=True,
    ),
    Measure("raw_regret", "raw regret", Rule.PER_FRAME, "regret/raw", is_regret=True),
    Measure(
        "alpha_regret", "alpha-regret", Rule.PER_FRAME, "alpha_regret/normalized", is_regret=True,
    ),
    Measure(
        "raw_alpha_regret", "raw alpha-regret", Rule.PER_FRAME, "alpha_regret/raw", is_regret=True,
    ),
)
# fmt: on
MEASURES = {measure.column: measure for measure in _MEASURES}
