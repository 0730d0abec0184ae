"""A network together with what a scheduler does not know: its rates and its traffic."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..support.arrays import Bools, Floats
from ..support.parts import Part
from .channel import BERNOULLI
from .flows import Flows, Sources, sources_of
from .graph import Network
from .model_specs import Model

MOST_RATE = 10**6


@dataclass(frozen=True, eq=False)
class Instance:
    """A checked problem instance. `make_instance` builds one.

    Attributes:
        name: What results call it.
        network: The graph.
        rates: Each link's mean success rate (``mu``). Capacity and load refer to these.
        traffic: The arrival rates up to a common factor, which ``load`` sets. It has an entry for
            each flow if there are any, and else for each link.
        traffic_is_absolute: Whether ``traffic`` holds arrival rates that the user gave.
        rate_changes: The rates that take over at later slots, by rising slot.
        channel: The random process that draws the outcomes.
        left_out: Counts of what was removed while loading. ``{s}`` marks a plural's ending.
        flows: The ends of routed traffic. Without them, each packet crosses one link.
    """

    name: str
    network: Network
    rates: Floats
    traffic: Floats
    traffic_is_absolute: bool
    rate_changes: Mapping[int, Floats] = field(default_factory=dict)
    channel: Model | Part = BERNOULLI
    left_out: Mapping[str, int] = field(default_factory=dict)
    flows: Flows | None = None

    @property
    def sources(self) -> Sources:
        """Where its packets arrive. ``traffic`` has an entry for each source."""
        return sources_of(self.network, self.flows)

    @cached_property
    def num_queues(self) -> int:
        """The number of its queues."""
        return math.prod(self.sources.shape)

    def at_queues(self, values: NDArray[Any]) -> NDArray[Any]:
        """Put each source's value at its first queue, and 0 at all other queues."""
        return np.bincount(self.sources.first_queues, values, self.num_queues).astype(values.dtype)

    @property
    def airtimes(self) -> Floats:
        """The share of slots that each link needs for its traffic, if there are no flows."""
        return self.traffic / np.where(self.traffic > 0, self.rates, 1.0)


def make_instance(
    name: str, network: Network, rates: ArrayLike, arrivals: ArrayLike | None = None
) -> Instance:
    """Check the rates and arrival rates. Without the latter, all links have equal traffic."""
    return Instance(
        name,
        network,
        rates=packet_rates("rate", rates, network),
        traffic=packet_rates("arrival rate", 1.0 if arrivals is None else arrivals, network),
        traffic_is_absolute=arrivals is not None,
    )


def per_link(quantity: str, values: Any, network: Network, flows: Flows | None = None) -> Floats:
    """Turn one number, or one for each link or for each of these flows, into a new array."""
    each, first_queues, *_ = sources_of(network, flows)
    size = len(first_queues)
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{quantity}s must be a number or a list of numbers, one per {each} ({error})."
        ) from None
    if array.ndim == 0:
        return np.full(size, array)
    if array.shape != (size,):
        given = len(array) if array.ndim == 1 else f"an array of shape {array.shape}"
        raise InputError(
            f"the network has {size} {each}s, so give one {quantity} for all "
            f"or {size} of them, not {given}."
        )
    return array


def require(
    valid: Bools,
    quantity: str,
    values: NDArray[Any],
    network: Network,
    rule: str,
    flows: Flows | None = None,
) -> None:
    """Raise for the first link, or the first of these flows, whose value is not ``valid``."""
    if not valid.all():
        index = int(np.argmin(valid))
        whose = sources_of(network, flows).describe(index)
        raise InputError(f"the {quantity} of {whose} is {values[index]:g}. It must be {rule}.")


def packet_rates(
    quantity: str, values: ArrayLike, network: Network, flows: Flows | None = None
) -> Floats:
    """Return a mean number of packets a slot for each link, or for each of these flows."""
    array = per_link(quantity, values, network, flows)
    rule = f"a probability in [0, 1], or a mean number of packets of up to {MOST_RATE:,}"
    require((array >= 0) & (array <= MOST_RATE), quantity, array, network, rule, flows)
    return array


def require_probabilities(
    quantity: str, values: Floats, network: Network, advice: str, flows: Flows | None = None
) -> None:
    """Raise if a rate is above 1, under a model that moves at most one packet a slot."""
    rule = f"a probability in [0, 1]. For several packets a slot, {advice}"
    require(values <= 1, quantity, values, network, rule, flows)


def refuse_dead_links(instance: Instance, needed: Bools, burden: str, quantity: str) -> None:
    """Raise if a link has the success rate 0, but is ``needed`` to deliver packets."""
    if instance.flows is not None:
        return  # Flows can take another path.
    dead = needed & (instance.rates == 0)
    if dead.any():
        raise InputError(
            f"{instance.network.describe(int(np.argmax(dead)))} has rate 0 but has {burden}, "
            f"which it could never deliver. Remove the link, or set its {quantity} to 0."
        )
