"""The options of a scenario, each declared once. CONTRIBUTING.md says how to add one."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError, real_number, whole_number
from ..network.channel import read_channel
from ..network.cleaning.read_options import roles_in
from ..network.flow_lists import plain_flows
from ..network.model_specs import Model, ModelSpec, read_model, read_traffic
from ..network.shared_queues import UNSHARED, read_sharing
from ..support.defaults import DEFAULT_FRAME_LENGTH, DEFAULT_LOAD, DEFAULT_SLOTS
from ..support.formatting import count
from ..support.options import Option, Parser, choice, number, real, typed, whole
from ..support.parts import Part

PROCESSES: dict[str, dict[str, Any]] = {"bernoulli": {}, "poisson": {}, "on-off": {"burst": 10}}
OBSERVABLE = ("channel", "ages")


def _process(spec: ModelSpec) -> Model | Part:
    if isinstance(model := read_model("arrival process", spec, PROCESSES), Part):
        return model
    given = {key: real_number(key, value) for key, value in model.parameters.items()}
    if given.get("burst", 1) < 1:
        raise InputError(f"burst is a mean number of packets, at least 1, not {given['burst']:g}.")
    return Model(model.name, given)


def _rates(value: Any) -> Any:
    rates = np.asarray(value, dtype=object)
    if rates.ndim > 2:
        raise InputError("rates must be a number, a list with one per link, or a matrix.")
    return np.reshape([real_number("a rate", rate) for rate in rates.flat], rates.shape).tolist()


def _arrival_rate(value: Any) -> float:
    if isinstance(value, list | tuple):
        raise InputError(
            "each item of arrivals is a scenario, with one rate for all queues. For unequal rates, "
            "give them to the network: networks={'network': 'ring:3', 'arrivals': [0.2, 0.1, 0.1]}."
        )
    return real("arrival rate")(value)


def _numbers_from_text(flag: str, text: str) -> Any:
    """Read ``1``, ``1,2``, or the rows of a matrix: ``[1,2],[3,4]``."""
    if len(rows := re.findall(r"\[([^][]*)\]", text)) > 1 or text.startswith("[["):
        return [[number(flag, part) for part in row.split(",")] for row in rows]
    numbers = [number(flag, part) for part in text.removeprefix("[").removesuffix("]").split(",")]
    return numbers[0] if len(numbers) == 1 else numbers


def _limit(name: str) -> Parser:
    def parse(value: Any) -> int | list[int]:
        limits = np.asarray(value, dtype=object)
        checked = [whole_number(f"a {name}", each, 1) for each in limits.flat]
        if limits.ndim > 1 or not checked:
            raise InputError(f"{name} must be a whole number, or a list of them.")
        return checked if limits.ndim else checked[0]

    return parse


def _observed(value: Any) -> list[str] | None:
    names = value.split(",") if isinstance(value, str) else np.ravel(value).tolist()
    names = [choice("key to observe", OBSERVABLE)(name) for name in names]
    return [name for name in OBSERVABLE if name in names] or None


def _amount(limit: int | list[int]) -> str:
    low, high = np.min(limit), np.max(limit)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _roles(value: Any) -> str:
    return ",".join(f"{role}={column}" for role, column in roles_in(value).items())


def _changes(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError("rate_changes maps a slot to the rates from then on: {50000 = 0.3}.")
    return {str(slot): _rates(rates) for slot, rates in value.items()}


def _changes_from_text(flag: str, texts: list[str]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for text in texts:
        slot, equals, rates = text.partition("=")
        if not equals or slot in changes:
            raise InputError(
                f"{flag} needs a slot of its own and rates, as in 50000=0.3, not {text!r}."
            )
        changes[slot] = _numbers_from_text(flag, rates)
    return changes


# fmt: off
NETWORK_OPTIONS = (
    Option(
        "rates", None, _rates, "X[,X...]",
        "Success rates in place of the network's: one, one per link, or for shared queues a "
        "matrix such as [0.6,0.3],[0.2,0.5].", _numbers_from_text,
    ),
    Option(
        "rate_column", None, typed("rate_column", str | int, "a column's name or number"), "NAME",
        "The file's column or attribute with the link quality.",
    ),
    Option(
        "rate_kind", None, typed("rate_kind", str, "a word"),
        "probability|percent|etx|loss|packets",
        "What the link quality column holds, if the file does not say.",
    ),
    Option(
        "columns", None, _roles, "ROLE=COLUMN[,...]",
        "What a table's columns hold, by heading or number, as in source=2,target=4,rate=pdr.",
    ),
    Option(
        "keep_one_way", False, typed("keep_one_way", bool, "true or false"), "",
        "Keep the pairs of nodes that a file has heard in one direction only.",
    ),
    Option(
        "directed", False, typed("directed", bool, "true or false"), "",
        "Let flows cross each link of a file from its source to its target only.",
    ),
    Option("min_rate", None, real("min_rate"), "X", "Leave out links with a lower rate.", number),
    Option(
        "largest_component", False, typed("largest_component", bool, "true or false"), "",
        "Keep only the largest connected component.",
    ),
    Option(
        "traffic", None, read_traffic, "equal|proportional",
        "Equal arrivals, or in proportion to the rates.",
    ),
    Option(
        "interference", None,
        lambda value: os.fspath(value) if isinstance(value, os.PathLike) else value, "MODEL|FILE",
        "primary, 2-hop, 3-hop and so on, or a file of conflicts: link numbers, or a matrix.",
        usual="primary", in_effect=lambda scenario: scenario.instance.network.interference,
        label=lambda model: model.replace("-hop", "-hop interference"),
    ),
    Option(
        "channel", None, read_channel, "MODEL",
        "bernoulli, poisson for rates above 1, markov:memory=0.9, "
        "finite:values=[0,0.5,1],probabilities=[0.2,0.3,0.5], "
        "trace to replay a k7 file, recorded:path=FILE, or your own as mine.py:fading.",
        usual="bernoulli", in_effect=lambda scenario: scenario.instance.channel,
        label=lambda model: f"{model.heading} channel",
    ),
    Option(
        "rate_changes", None, _changes, "SLOT=X[,X...]",
        "The rates from that slot on. Repeat it for more.", _changes_from_text,
        repeated_flag="--rate-change",
        usual=0, in_effect=lambda scenario: len(scenario.instance.rate_changes),
        label=lambda changes: count(changes, "rate change"),
    ),
    Option(
        "flows", None, plain_flows, "NAME|FILE",
        "Routed traffic: gateway:NODE, random:COUNT, all-pairs, or a file with the columns "
        "source,destination.",
        usual=0, in_effect=lambda scenario: len(scenario.instance.flows or ()),
        label=lambda flows: count(flows, "flow"),
    ),
    Option(
        "shared_queues", None, read_sharing, "source|pair|none",
        "Let the links from one node, or between two nodes, serve one queue. With pair, each "
        "radio channel in a file is a link.",
        usual=UNSHARED, in_effect=lambda scenario: scenario.instance.shared_queues,
        label=lambda sharing: f"queues shared by {sharing}",
    ),
)
"""Those that `load_instance` checks against the network, and that end up in its `Instance`."""

SLOT_OPTIONS = (
    Option(
        "arrival_process", "bernoulli", _process, "MODEL",
        "bernoulli, poisson, on-off:burst=10, recorded:path=FILE, or your own as mine.py:bursts.",
        label=lambda model: f"{model.heading} arrivals",
    ),
    Option(
        "feedback", "always", choice("feedback", ("always", "nonempty")), "always|nonempty",
        "Which scheduled links reveal their outcome.",
        label=lambda _: "no feedback from empty queues",
    ),
    Option(
        "buffer", None, _limit("buffer"), "N[,N...]",
        "The most packets in a queue. More are dropped.", _numbers_from_text,
        label=lambda packets: f"buffer {_amount(packets)}",
    ),
    Option(
        "deadline", None, _limit("deadline"), "N[,N...]",
        "The slots within which a packet must be delivered, or it is dropped.", _numbers_from_text,
        label=lambda slots: f"deadline {_amount(slots)}",
    ),
    Option(
        "order", "fifo", choice("order", ("fifo", "lifo")), "fifo|lifo",
        "Whether a queue sends its oldest packets first, or its newest.",
        label=lambda _: "newest first",
    ),
    Option(
        "observe", None, _observed, "channel,ages",
        "What agents see too: the coming slot's channel, and how long packets have waited.",
        label=lambda names: f"{' and '.join(names)} observed",
    ),
)
"""Those that act in each slot. They end up in `Scenario.options`."""
DROPPING = ("buffer", "deadline")
"""Those among them that make packets drop, unless they are None."""

EPISODE_OPTIONS = (
    Option(
        "load", None, real("load"), "X", "Traffic as a fraction of capacity.", number,
        usual=f"the file's arrival column, or else {DEFAULT_LOAD}", list_key="loads",
    ),
    Option(
        "arrivals", None, _arrival_rate, "X",
        "Packets per slot at every link, shared queue or flow, in place of --load.", number,
        list_key="arrivals",
    ),
    Option(
        "frame_length", DEFAULT_FRAME_LENGTH, whole("frame_length", 1), "T", "Slots in a frame.",
        number, list_key="frame_lengths",
    ),
    Option("slots", DEFAULT_SLOTS, whole("slots", 1), "N", "Slots in a run.", number),
    Option(
        "initial_queues", 0, whole("an initial queue", 0), "N",
        "Packets at the start: one number, or one per link.", number,
        list_key="initial_queues", omit_default=True,
    ),
)
"""Those that an experiment sweeps or sets for its runs, and that a training sets by itself."""
# fmt: on

CONDITIONS = (*NETWORK_OPTIONS, *SLOT_OPTIONS)
MODEL_OPTIONS = tuple(each for each in CONDITIONS if each.in_effect or each in SLOT_OPTIONS)
"""Those that have a column in the results, and a label in titles."""

OPTIONS = {option.name: option for option in (*EPISODE_OPTIONS, *CONDITIONS)}
