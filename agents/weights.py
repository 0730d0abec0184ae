"""What the MaxWeight and back-pressure agents share in making their weights."""

from dataclasses import dataclass, field

from wirelessbandit import EnvView, InputError
from wirelessbandit.toolkit import Floats, Ints, kernel, real_number

MOST_POWER = 4


@dataclass(eq=False)
class PowerParameter:
    """The exponent of a MaxWeight agent.

    Attributes:
        power: A link weighs its rate times its queue to this power. None stands for 1.
    """

    power: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.power is None:
            del self.power  # Stored instances lack it, and must still count as the same agent.
            return
        self.power = real_number("power", self.power)
        if not 0 < self.power <= MOST_POWER:
            raise InputError(
                f"power must be above 0 and at most {MOST_POWER}, such as 0.5, not {self.power:g}."
            )


@kernel
def apply_power(weights: Floats, queues: Ints, power: float) -> None:
    """Turn weights of ``q * rate`` into ``q**power * rate``."""
    if power != 1:
        for link, queue in enumerate(queues):
            if queue > 1:
                weights[link] *= float(queue) ** (power - 1)


@kernel
def coming_rates(channel: Floats, means: Floats) -> Floats:
    """Return the `seen_channel` if it is observed, and else the ``means``."""
    if len(channel):
        return channel
    return means


def require_ages(env: EnvView, name: str) -> None:
    """Raise unless the agent of this name will be shown how long packets have waited."""
    if "ages" not in env.observed:
        raise InputError(
            f"{name} needs to see how long packets have waited. "
            'Add --observe ages, or observe=["ages"] in Python.'
        )
