"""A scenario: all that an episode depends on, but for the seed and the actions."""

import copy
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..compat import old_names, restore
from ..errors import InputError
from ..network.channel import BERNOULLI, has_counts
from ..network.instance import (
    MOST_RATE,
    Instance,
    one_for_each,
)
from ..network.model_specs import Model
from ..network.recordings import is_recorded
from ..scheduling.capacity import capacity
from ..support.arrays import Floats, Ints
from ..support.options import Option
from ..support.parts import Part
from .options import DROPPING, MODEL_OPTIONS, SLOT_OPTIONS

if not TYPE_CHECKING:  # mypy would take any name for one of this module's.
    __getattr__ = old_names(__name__)

POISSON = Model("poisson", {})


class Shapes(NamedTuple):
    """What an agent's kernel works with. ``kind`` is what its ``made_for`` must say."""

    links: int
    queues: int  # the entries of an observation: with shared queues, one for each link
    action_type: type = np.bool_
    kind: str = "links"
    has_counts: bool = False  # whether an outcome can be above 1
    observed: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Scenario:
    """Checked settings of an episode. `make_scenario` builds one.

    Attributes:
        instance: The network and its true rates.
        arrivals: The arrival rate of each link, shared queue or flow (``lambda``).
        initial_queues: The packets of each of those at the start.
        frame_length: The slots in a frame (``T``).
        slots: The slots in an episode.
        requested_load: The load that set ``arrivals``, or None if they were given.
        options: The values of the `SLOT_OPTIONS`, by name.
    """

    instance: Instance
    arrivals: Floats
    initial_queues: Ints
    frame_length: int
    slots: int
    requested_load: float | None
    options: Mapping[str, Any]

    __setstate__ = restore

    @property
    def is_routed(self) -> bool:
        """Whether it has flows. If not, each packet crosses one link, as in the paper."""
        return self.instance.flows is not None

    @cached_property
    def own_parts(self) -> dict[str, Part]:
        """The channel and the arrival process, by their options, if they are the user's own."""
        both = {
            "channel": self.instance.channel,
            "arrival_process": self.options["arrival_process"],
        }
        return {name: part for name, part in both.items() if isinstance(part, Part)}

    @cached_property
    def change_slots(self) -> list[int]:
        """The slots at which the rates change."""
        return list(self.instance.rate_changes)

    @cached_property
    def shapes(self) -> Shapes:
        """The sizes and the type that an agent's kernel works with."""
        links = self.instance.network.num_links
        sizes = links, self.instance.num_queues if self.is_routed else links
        kind = (np.int64, "flows") if self.is_routed else (np.bool_, "links")
        return Shapes(*sizes, *kind, has_counts(self.instance.channel), self.observed)

    @cached_property
    def observed(self) -> tuple[str, ...]:
        """The further keys of an observation."""
        return tuple(self.options["observe"] or ())

    @cached_property
    def can_drop(self) -> bool:
        """Whether packets can be lost. Short queues then do not show that an agent is good."""
        return any(self.options[name] is not None for name in DROPPING)

    @cached_property
    def buffers(self) -> Ints | None:
        """The most packets in each queue, if there is a limit."""
        given = self.options["buffer"]
        return None if given is None else _buffers(self.instance, given)

    @cached_property
    def deadlines(self) -> Ints | None:
        """The deadline of each source's packets, if they have one."""
        if (given := self.options["deadline"]) is None:
            return None
        return one_for_each("deadline", given, self.instance.sources).astype(np.int64)

    @property
    def most_arrivals(self) -> float:
        """The highest arrival rate that its arrival process can have."""
        return 1 if self.options["arrival_process"].name in ("bernoulli", "on-off") else MOST_RATE

    @property
    def environment(self) -> str:
        """The id under which agents play it."""
        return "WirelessBanditRouting-v0" if self.is_routed else "WirelessBandit-v0"

    @property
    def reference(self) -> str:
        """The oracle that queue regret is measured against, unless there is a baseline."""
        if self.channel_memory and "channel" not in self.observed:
            return "belief-mwm"
        return "sp-bp" if self.is_routed else "mwm"

    @property
    def channel_memory(self) -> float:
        """The chance that a Markov channel keeps its state from one slot to the next, or else 0."""
        channel = self.instance.channel
        return channel.parameters["memory"] if channel.name == "markov" else 0.0

    @property
    def has_regret(self) -> bool:
        """Whether regret is defined. It needs one queue for a link to serve."""
        return not self.is_routed

    def agent_seed(self, seed: int | None) -> int | None:
        """Return a run's seed for its agent: a hash, from which it cannot compute the future.

        Without flows it is the seed itself, because the trajectories of ``-v0`` depend on that.
        """
        if seed is None or not self.is_routed:
            return seed
        return int.from_bytes(hashlib.sha256(f"agent {seed}".encode()).digest()[:4])

    def in_groups(self, by_queue: Floats) -> Floats:
        """Sum a value over each group of queues whose growth is judged. Each first queue is one.

        So are all queues of a destination. Back-pressure spreads an overload over many nodes, which
        hides it from any one queue. But one flow can be next to nothing of a destination's traffic.
        """
        _, firsts, shape, *_ = self.instance.sources
        totals = by_queue.reshape(shape).sum(axis=0) if self.is_routed else []
        return np.concatenate([totals, by_queue[firsts]])

    @property
    def is_memoryless(self) -> bool:
        """Whether packets come and leave by Bernoulli draws, at rates that stay put."""
        instance = self.instance
        is_fresh = instance.channel.name in ("bernoulli", "finite") and not instance.rate_changes
        is_fresh &= not self.shapes.has_counts and "channel" not in self.observed
        # Any other rule of the slot counts against it, until it is known to be harmless.
        rules = (each for each in SLOT_OPTIONS if each.name not in ("feedback", "order", "observe"))
        return is_fresh and all(str(self.options[each.name]) == str(each.default) for each in rules)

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

    def with_load(self, load: float) -> "Scenario":
        """Return a copy at another load, or as near to it as its traffic can be scaled."""
        if not self.instance.traffic.any():
            return self
        arrivals = load * capacity(self.instance) * self.instance.traffic
        return replace(self, arrivals=np.minimum(arrivals, self.most_arrivals), requested_load=load)

    def with_parts(self, change: Callable[[Part], Part | None]) -> "Scenario":
        """Return a copy with each of the `own_parts` replaced. None stands for a plain model."""
        plain = POISSON if self.instance.rates.max() > 1 else BERNOULLI
        parts: dict[str, Any] = {n: change(part) or plain for n, part in self.own_parts.items()}
        if not parts:
            return self
        instance = replace(self.instance, channel=parts.pop("channel", self.instance.channel))
        return replace(self, instance=instance, options={**self.options, **parts})

    def assumptions(self) -> list[str]:
        """Say what the figures rest on, where the models are not those that they assume."""
        sentences = []
        if channel := self.own_parts.get("channel"):
            means = f"the network's rates, which need not be the means of {channel!r}"
            means = "the means of the recording's columns" if is_recorded(channel) else means
            sentences.append(
                f"Capacity, load and regret rest on {means}. An oracle knows only those rates, so "
                "an agent that follows the channel over time can do better."
            )
        if (process := self.own_parts.get("arrival_process")) and not is_recorded(process):
            sentences.append(f"The load holds only if {process!r} keeps to the means that it gets.")
        if "channel" in self.observed:
            sentences.append(
                "Capacity and load are those of schedulers that do not see the channel. These "
                "agents can see it, so a load above 1 can be stable."
            )
        elif self.channel_memory:
            sentences.append(
                "On a Markov channel, capacity and load ignore the channel's memory: they hold "
                "for a fixed mix of schedules. belief-mwm uses the memory, and can be stable at a "
                "load above 1. mwm keeps trying a link in a bad burst, and can be unstable far "
                "below 1."
            )
        return sentences

    def slot_arguments(self) -> dict[str, Any]:
        """Return its `options` as an environment takes them."""
        return {
            k: str(each) if isinstance(each, Model) else each for k, each in self.options.items()
        }

    def title(self) -> str:
        """Name the scenario above a table or a plot."""
        parts = [self.instance.name, self.traffic_label(), f"frames of {self.frame_length:,}"]
        return ", ".join([*parts, *self.departures_from_the_paper()])

    def departures_from_the_paper(self) -> list[str]:
        """Name the models that are not the default ones."""
        return [
            option.label(value) if option.label else f"{option.name} {value}"
            for option, value in self._models().items()
            if str(value) != str(option.usual_value)
        ]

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
            **{each.name: _cell(value) for each, value in self._models().items()},
        }

    def _models(self) -> dict[Option, Any]:
        return {
            option: option.in_effect(self) if option.in_effect else self.options[option.name]
            for option in MODEL_OPTIONS
        }


def _cell(value: Any) -> Any:
    """Return an option's value as results show it."""
    if isinstance(value, list):
        text = ",".join(map(str, value))
        return text if len(text) <= 30 else "varied"
    return getattr(value, "label", value)


def _buffers(instance: Instance, given: int | list[int]) -> Ints:
    """Turn one buffer, or one for each queue, or one for each flow, into one for each queue."""
    sources, queues = instance.sources, instance.num_queues
    limits = np.array(given, dtype=np.int64)
    if limits.shape in ((), (queues,)):
        return np.full(queues, limits)
    if instance.flows is not None and len(limits) == len(instance.flows):
        # All queues of a flow's destination get its buffer.
        places, by_destination = (
            sources.first_queues % sources.shape[1],
            np.zeros(sources.shape[1], np.int64),
        )
        by_destination[places] = limits
        if (by_destination[places] == limits).all():
            return np.tile(by_destination, sources.shape[0])
    more = ", or one for each flow that is the same for flows to one node" * bool(instance.flows)
    raise InputError(
        f"give one buffer for all queues, or one for each of the {queues:,}{more}. "
        f"These are {len(limits):,}. To compare several sizes, sweep them: --sweep buffer=2,4,8."
    )
