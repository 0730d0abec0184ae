"""A choice among models, with its parameters: ``"markov:memory=0.99"``, or the same as a dict."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from ..errors import InputError, unknown
from ..support.options import choice
from ..support.spec_grammar import split_spec

ModelSpec: TypeAlias = str | Mapping[str, Any]
REQUIRED = object()

read_traffic = choice("traffic", ("equal", "proportional"))


class Model(NamedTuple):
    """A model's name, and all its parameters. ``str`` turns it back into a spec."""

    name: str
    parameters: dict[str, Any]

    def __str__(self) -> str:
        pairs = (f"{key}={json.dumps(value)}" for key, value in self.parameters.items())
        return f"{self.name}:{','.join(pairs)}".replace(" ", "").removesuffix(":")

    @property
    def label(self) -> str:
        """The spec if it is short, and else the name."""
        return str(self) if len(str(self)) <= 30 else self.name


def read_model(kind: str, spec: ModelSpec, known: Mapping[str, Mapping[str, Any]]) -> Model:
    """Read a spec. ``known`` has each model's parameters, with a default or `REQUIRED`."""
    if isinstance(spec, str):
        name, given = split_spec(spec, takes_text=False)
    elif isinstance(spec, Mapping) and isinstance(spec.get("model"), str):
        name, given = spec["model"], {key: spec[key] for key in spec if key != "model"}
    else:
        raise InputError(
            f"name the {kind} with a string, or a dict with the key 'model', not {spec!r:.80}."
        )
    name, colon, rest = (part.strip() for part in name.lower().partition(":"))
    if colon:
        raise InputError(f"cannot read the {kind}'s parameters {rest!r:.80}. Write name=value.")
    if name not in known:
        raise unknown(kind, name, known)
    for key in given.keys() - known[name].keys():
        raise unknown(f"parameter of {name}", key, known[name])
    parameters = {**known[name], **given}
    if missing := [key for key, value in parameters.items() if value is REQUIRED]:
        raise InputError(f"the {kind} {name} needs {' and '.join(missing)}.")
    return Model(name, parameters)
