"""The rewards that an environment can give."""

from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from ..measures.trace import Trace
from ..support.parts import Part

RewardSpec: TypeAlias = str | Callable[[Trace], ArrayLike]
REWARDS = ("weighted", "backlog", "throughput", "loss")
KERNEL_REWARDS = ("weighted", "shortfall")  # The kernel of a slot returns these.


class _Default(str):
    """A reward that the user has not chosen."""


BACKLOG_OR_LOSS = _Default("backlog")
"""A default that becomes ``loss`` where packets can be dropped, since it would pay for that."""


def reward_of(kind: str | Part, service: Any, backlog: Any, departures: Any, drops: Any) -> Any:
    """Pick the reward, for one environment or a batch.

    ``service`` is the value of one of the `KERNEL_REWARDS`, or of the user's own.
    """
    if kind == "backlog":
        return 0.0 - backlog
    if kind == "loss":
        return 0.0 - drops
    return 0.0 + departures if kind == "throughput" else service
