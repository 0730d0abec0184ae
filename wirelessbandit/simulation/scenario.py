"""A scenario: all that an episode depends on, but for the seed and the actions."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MAX_COUNT, InputError, notice, real_number, unknown, whole_number
from ..network.files.loading import NetworkOptions, load_instance
from ..network.files.sources import NetworkSource, is_file
from ..network.graph import PRIMARY
from ..network.instance import Instance, per_link, refuse_dead_links, require
from ..network.model_specs import Model, ModelSpec
from ..scheduling.capacity import capacity
from ..scheduling.weak_link import weak_link_advice
from ..support.arrays import Floats, Ints
from ..support.defaults import DEFAULT_FRAME_LENGTH, DEFAULT_LOAD, DEFAULT_SLOTS
from ..support.formatting import count
from .arrivals import read_process

FEEDBACKS = ("always", "nonempty")


@dataclass(frozen=True, eq=False)
class Scenario:
    """Checked settings of an episode. `make_scenario` builds one.

    Attributes:
        instance: The network and its true rates.
        arrivals: Each link's arrival rate (``lambda``).
        initial_queues: Each link's packets at the start.
        frame_length: The slots in a frame (``T``).
        slots: The slots in an episode.
        requested_load: The load that set ``arrivals``, or None if they were given.
        arrival_process: How the arrivals scatter around their rates.
        feedback: Which scheduled links reveal their outcome: one of `FEEDBACKS`.
    """

    instance: Instance
    arrivals: Floats
    initial_queues: Ints
    frame_length: int
    slots: int
    requested_load: float | None
    arrival_process: Model
    feedback: str

    @cached_property
    def load(self) -> float:
        """The arrival rates as a fraction of the capacity in their direction."""
        if self.requested_load is not None:
            return self.requested_load
        return 1 / capacity(self.instance) if self.arrivals.any() else 0.0

    def with_frame_length(self, frame_length: int) -> "Scenario":
        """Return a copy with frames of another length. It keeps the load, if that is known."""
        other = copy.copy(self)
        object.__setattr__(other, "frame_length", frame_length)
        return other

    def title(self) -> str:
        """Name the scenario above a table or a plot."""
        parts = [self.instance.name, self.traffic_label(), f"frames of {self.frame_length:,}"]
        return ", ".join([*parts, *self.departures_from_the_paper()])

    def departures_from_the_paper(self) -> list[str]:
        """Name the models that are not the default ones."""
        instance, interference = self.instance, self.instance.network.interference
        unusual = {
            interference.replace("-hop", "-hop interference"): interference != PRIMARY,
            f"{instance.channel.name} channel": instance.channel.name != "bernoulli",
            count(len(instance.rate_changes), "rate change"): bool(instance.rate_changes),
            f"{self.arrival_process.name} arrivals": self.arrival_process.name != "bernoulli",
            "no feedback from empty queues": self.feedback != "always",
        }
        return [text for text, holds in unusual.items() if holds]

    def traffic_label(self) -> str:
        """Name the traffic as it was given."""
        load = f"load {self.load:.{4 if self.requested_load is None else 12}g}"
        if self.requested_load is None and np.ptp(self.arrivals) == 0:
            return f"arrival rate {self.arrivals[0]:g} ({load})"
        return load

    def summary(self) -> dict[str, Any]:
        """Describe the scenario in a few plain values, for logs and results."""
        return {
            "network": self.instance.name,
            "links": self.instance.network.num_links,
            "load": self.load,
            "mean_arrival_rate": float(f"{self.arrivals.mean():.15g}"),
            "frame_length": self.frame_length,
            "slots": self.slots,
            "interference": self.instance.network.interference,
            "channel": self.instance.channel.label,
            "rate_changes": len(self.instance.rate_changes),
            "arrival_process": self.arrival_process.label,
            "feedback": self.feedback,
        }


def make_scenario(
    network: NetworkSource = "grid",
    *,
    rates: ArrayLike | None = None,
    arrivals: ArrayLike | None = None,
    load: float | None = None,
    initial_queues: ArrayLike = 0,
    frame_length: int = DEFAULT_FRAME_LENGTH,
    slots: int = DEFAULT_SLOTS,
    arrival_process: ModelSpec = "bernoulli",
    feedback: str = "always",
    **options: Unpack[NetworkOptions],
) -> Scenario:
    """Check the environment's arguments, and resolve them into a scenario."""
    if arrivals is not None and load is not None:
        raise InputError("give either arrivals (absolute) or load (a share of capacity), not both.")
    if not isinstance(feedback, str) or feedback not in FEEDBACKS:
        raise unknown("feedback", feedback, FEEDBACKS)
    models = read_process(arrival_process), feedback
    frame_length = whole_number("frame_length", frame_length, 1)
    slots = whole_number("slots", slots, 1)
    instance = load_instance(network, rates, arrivals, **options)
    queues = _initial_queues(instance, initial_queues)
    if load is None and instance.traffic_is_absolute:
        return Scenario(instance, instance.traffic, queues, frame_length, slots, None, *models)
    load = DEFAULT_LOAD if load is None else real_number("load", load)
    arrivals = _arrivals_at(load, instance)
    mention_weak_link(network, instance)
    return Scenario(instance, arrivals, queues, frame_length, slots, load, *models)


def mention_weak_link(source: object, instance: Instance) -> None:
    """Give a notice if a load means little on a network from a file, whose links few have read."""
    if is_file(source) and (advice := weak_link_advice(instance)):
        notice(advice)


def _arrivals_at(load: float, instance: Instance) -> Floats:
    if load < 0:
        raise InputError(f"load must not be negative, but is {load:g}.")
    arrivals = load * capacity(instance) * instance.traffic
    if arrivals.max() > 1:
        raise InputError(
            f"load {load:g} needs more than one arrival per slot on a link. It is a fraction of "
            f"capacity, such as 0.9, and can be at most {load / arrivals.max():.4g} here."
        )
    return arrivals


def _initial_queues(instance: Instance, values: ArrayLike) -> Ints:
    queues = per_link("initial queue", values, instance.network)
    valid = (queues >= 0) & (queues == np.floor(queues)) & (queues <= MAX_COUNT / len(queues))
    rule = f"a whole number of packets, from 0 to {MAX_COUNT / len(queues):.0e}"
    require(valid, "initial queue", queues, instance.network, rule)
    refuse_dead_links(instance, queues > 0, "packets at the start", "initial queue")
    return queues.astype(np.int64)
