"""A network together with what a scheduler does not know: its rates and its traffic."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..support.arrays import Bools, Floats
from .channel import BERNOULLI
from .graph import Network
from .model_specs import Model


@dataclass(frozen=True, eq=False)
class Instance:
    """A checked problem instance. `make_instance` builds one.

    Attributes:
        name: What results call it.
        network: The graph.
        rates: Each link's mean success rate (``mu``). Capacity and load refer to these.
        traffic: The direction of the arrival rates, which ``load`` scales.
        traffic_is_absolute: Whether ``traffic`` holds arrival rates that the user gave.
        rate_changes: The rates that take over at later slots, by rising slot.
        channel: How outcomes scatter around the rates.
        left_out: Counts of what the source had besides. ``{s}`` marks a plural's ending.
    """

    name: str
    network: Network
    rates: Floats
    traffic: Floats
    traffic_is_absolute: bool
    rate_changes: Mapping[int, Floats] = field(default_factory=dict)
    channel: Model = BERNOULLI
    left_out: Mapping[str, int] = field(default_factory=dict)

    @property
    def airtimes(self) -> Floats:
        """The share of slots that each link needs for its traffic."""
        return self.traffic / np.where(self.traffic > 0, self.rates, 1.0)


def make_instance(
    name: str, network: Network, rates: ArrayLike, arrivals: ArrayLike | None = None
) -> Instance:
    """Check the rates and arrival rates. Without the latter, all links have equal traffic."""
    return Instance(
        name,
        network,
        rates=probabilities("rate", rates, network),
        traffic=probabilities("arrival rate", 1.0 if arrivals is None else arrivals, network),
        traffic_is_absolute=arrivals is not None,
    )


def per_link(quantity: str, values: Any, network: Network) -> Floats:
    """Turn one number, or one for each link, into a new array with an entry per link."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{quantity}s must be a number or a list of numbers, one per link ({error})."
        ) from None
    if array.ndim == 0:
        return np.full(network.num_links, array)
    if array.shape != (network.num_links,):
        given = len(array) if array.ndim == 1 else f"an array of shape {array.shape}"
        raise InputError(
            f"the network has {network.num_links} links, so give one {quantity} for all "
            f"or {network.num_links} of them, not {given}."
        )
    return array


def require(valid: Bools, quantity: str, values: Floats, network: Network, rule: str) -> None:
    """Raise for the first link whose value is not ``valid``."""
    if not valid.all():
        link = int(np.argmin(valid))
        raise InputError(
            f"the {quantity} of {network.describe(link)} is {values[link]:g}. It must be {rule}."
        )


def probabilities(quantity: str, values: ArrayLike, network: Network) -> Floats:
    """Return a probability for each link."""
    array = per_link(quantity, values, network)
    require((array >= 0) & (array <= 1), quantity, array, network, "a probability in [0, 1]")
    return array


def refuse_dead_links(instance: Instance, needed: Bools, burden: str, quantity: str) -> None:
    """Raise if a link that can never deliver a packet is ``needed`` to."""
    dead = needed & (instance.rates == 0)
    if dead.any():
        raise InputError(
            f"{instance.network.describe(int(np.argmax(dead)))} has rate 0 but has {burden}, "
            f"which it could never deliver. Remove the link, or set its {quantity} to 0."
        )
