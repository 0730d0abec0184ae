"""The settings that hold for all networks of an experiment or a training."""

import os
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypeVar

import networkx as nx
import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from ..errors import InputError, real_number
from ..network.channel import read_channel
from ..simulation.arrivals import read_process
from ..support.number_parsing import from_percent, read_number

MODEL_KEYS = ("arrival_process", "feedback")
"""Those that belong to a scenario. The others end up in its network."""


def listed(value: Any) -> list[Any]:
    """Let one value stand for a list of one."""
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping | nx.Graph)
    return list(value) if several else [value]


Item = TypeVar("Item")
Several = Annotated[list[Item], BeforeValidator(listed), Field(min_length=1)]


class StrictTable(BaseModel):
    """A TOML table in which every key must be known, and nothing is converted silently."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


def real(name: str) -> PlainValidator:
    """Accept a finite number, or a percentage such as ``"85%"``."""

    def check(value: Any) -> float:
        number, is_percentage = read_number(value)
        return real_number(name, from_percent(number) if is_percentage else value)

    return PlainValidator(check)


def _rates(value: Any) -> Any:
    rates = np.asarray(value, dtype=object)
    if rates.ndim > 1:
        raise InputError("rates must be a number, or a list with one per link.")
    checked = [real_number("a rate", rate) for rate in rates.flat]
    return checked if rates.ndim else checked[0]


def _changes(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError("rate_changes maps a slot to the rates from then on: {50000 = 0.3}.")
    return {str(slot): _rates(rates) for slot, rates in value.items()}


def _interference(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


Rates = Annotated[Any, PlainValidator(_rates)]
Changes = Annotated[Any, PlainValidator(_changes)]
Channel = Annotated[Any, PlainValidator(lambda value: str(read_channel(value)))]
Interference = Annotated[Any, PlainValidator(_interference)]


class Conditions(StrictTable):
    """The environment's arguments of these names, as plain values. None leaves the default."""

    rates: Rates = None
    rate_column: str | int | None = None
    rate_kind: str | None = None
    min_rate: Annotated[Any, real("min_rate")] = None
    largest_component: bool | None = None
    traffic: str | None = None
    interference: Interference = None
    channel: Channel = None
    rate_changes: Changes = None
    arrival_process: Annotated[Any, PlainValidator(lambda value: str(read_process(value)))] = None
    feedback: str | None = None

    def network_options(self) -> dict[str, Any]:
        """Return those that are given and that `load_instance` takes."""
        return self._given(*(key for key in Conditions.model_fields if key not in MODEL_KEYS))

    def models(self) -> dict[str, Any]:
        """Return the others that are given."""
        return self._given(*MODEL_KEYS)

    def has_plain_options(self) -> bool:
        """Say whether a command line or a manifest can hold them all."""
        return isinstance(self.interference, str | None)

    def as_options(self) -> list[str]:
        """Spell them for a command line."""
        words = []
        for key, value in (self.network_options() | self.models()).items():
            option = f"--{key.replace('_', '-')}"
            if key == "rate_changes":
                for slot, rates in value.items():
                    words += ["--rate-change", f"{slot}={_spelt(rates)}"]
            elif key == "interference" and not self.has_plain_options():
                words += [option, "<conflicts>"]
            elif value is not False:
                words += [option] if value is True else [option, _spelt(value)]
        return words

    def _given(self, *keys: str) -> dict[str, Any]:
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}


def _spelt(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)
