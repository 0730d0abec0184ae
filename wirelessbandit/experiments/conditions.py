"""Declared options as the keys of a TOML table, and the conditions that all networks share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, TypeVar

import networkx as nx
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, create_model

from ..network.model_specs import Model
from ..simulation.options import CONDITIONS, DROPPING
from ..support.options import Option


def listed(value: Any) -> list[Any]:
    """Let one value stand for a list of one."""
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping | nx.Graph)
    return list(value) if several else [value]


Item = TypeVar("Item")
Several = Annotated[list[Item], BeforeValidator(listed), Field(min_length=1)]


class StrictTable(BaseModel):
    """A TOML table in which every key must be known, and nothing is converted silently."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A table that an earlier release has pickled lacks the keys that are newer."""
        defaults = {key: each.default for key, each in type(self).model_fields.items()}
        private = {key: each.get_default() for key, each in self.__private_attributes__.items()}
        private |= state["__pydantic_private__"] or {}
        values = defaults | state["__dict__"]
        super().__setstate__(state | {"__dict__": values, "__pydantic_private__": private or None})


def field_type(option: Option) -> Any:
    """Return the type of an option's key. It holds what JSON and TOML can: a model, as text."""

    def parse(value: Any) -> Any:
        parsed = option.parse(value)
        return str(parsed) if isinstance(parsed, Model) else parsed

    one: Any = Annotated[Any, PlainValidator(parse)]
    return Several[one] if option.list_key else one


def default_of(option: Option) -> Any:
    """Return the value of an option's key if it is not given."""
    if option.list_key:
        return [] if option.default is None else [option.default]
    return None if option in CONDITIONS else option.default


def with_keys(base: type[StrictTable], options: Iterable[Option]) -> Any:
    """Derive a table that has a key for each of these options too."""
    fields: dict[str, Any] = {each.key: (field_type(each), default_of(each)) for each in options}
    return create_model(base.__name__, __base__=base, **fields)


class Conditions(with_keys(StrictTable, CONDITIONS)):  # type: ignore[misc]
    """What holds for all networks of an experiment or a training. None leaves the default."""

    def given(self, options: Sequence[Option]) -> dict[str, Any]:
        """Return these options' values by key, without unset ones and defaults that are omitted."""
        values = {}
        for option in options:
            value = getattr(self, option.key)
            is_implied = option.omit_default and value == default_of(option)
            if not (value is None or is_implied or (option.list_key and not value)):
                values[option.key] = value
        return values

    @property
    def can_drop(self) -> bool:
        """Whether packets can be lost."""
        return any(getattr(self, name) is not None for name in DROPPING)

    def has_plain_options(self) -> bool:
        """Say whether all options can be written as text, for a command line or a manifest."""
        return isinstance(self.interference, str | None) and isinstance(self.flows, str | None)

    def as_words(self, options: Sequence[Option]) -> list[str]:
        """Spell these options for a command line."""
        values = self.given(options)
        if not isinstance(self.interference, str | None):
            values["interference"] = "<conflicts>"
        spelt = (each.spell(values[each.key]) for each in options if each.key in values)
        return [word for words in spelt for word in words]
