"""The channel models: the random processes that draw a link's outcomes, given its rate."""

from typing import Any

import numpy as np

from ..errors import InputError, real_number, whole_number
from ..support.arrays import Bools, Floats
from ..support.parts import Part
from .model_specs import REQUIRED, Model, ModelSpec, read_model

CHANNELS: dict[str, dict[str, Any]] = {
    "bernoulli": {},
    "poisson": {},
    "markov": {"memory": 0.9},
    "finite": {"values": REQUIRED, "probabilities": REQUIRED},
    "trace": {"windows": 20, "window_slots": 50_000},
}
BERNOULLI = Model("bernoulli", {})
MOST_VALUES, MOST_WINDOWS = 1_000, 100_000
TOLERANCE = 1e-6
MOST_OUTCOME = 10**6


def read_channel(spec: ModelSpec) -> Model | Part:
    """Check a channel's spec."""
    if isinstance(model := read_model("channel", spec, CHANNELS), Part):
        return model
    name, given = model
    if name == "markov":
        given = {"memory": real_number("memory", given["memory"])}
        if not 0 <= given["memory"] < 1:
            raise InputError(f"memory must be in [0, 1), such as 0.9, not {given['memory']:g}.")
    elif name == "finite":
        given = _distribution(**given)
    elif name == "trace":
        most = {"windows": MOST_WINDOWS, "window_slots": 10**10}
        given = {key: whole_number(key, value, 1, most[key]) for key, value in given.items()}
    return Model(name, given)


def has_counts(channel: Model | Part) -> bool:
    """Say whether an outcome can be above 1."""
    if isinstance(channel, Part):
        return True
    return channel.name == "poisson" or max(channel.parameters.get("values", [0])) > 1


def finite_table(channel: Model | Part) -> tuple[Floats, Floats]:
    """Return a finite channel's values, and its rows of probabilities: one, or one per link."""
    rows = np.atleast_2d(channel.parameters["probabilities"])
    return np.array(channel.parameters["values"]), rows / rows.sum(axis=1, keepdims=True)


def finite_means(channel: Model | Part) -> Floats:
    """Return a finite channel's rate: one for all links, or one for each."""
    values, rows = finite_table(channel)
    means = np.minimum((rows * values).sum(axis=1), max(1, values.max()))
    return means[0] if len(means) == 1 else means


def on_links(channel: Model | Part, kept: Bools) -> Model | Part:
    """Restrict a channel's parameters to the links that are ``kept``."""
    rows = np.array(channel.parameters.get("probabilities", ()))
    if rows.ndim < 2 or len(rows) == 1:
        return channel
    return Model(channel.name, {**channel.parameters, "probabilities": rows[kept].tolist()})


def _distribution(values: Any, probabilities: Any) -> dict[str, Any]:
    values, rows = (
        _numbers("values", values, MOST_OUTCOME),
        _numbers("probabilities", probabilities, 1),
    )
    if values.ndim != 1 or not 1 <= len(values) <= MOST_VALUES:
        raise InputError(f"values must be a list of 1 to {MOST_VALUES:,} numbers.")
    if rows.ndim not in (1, 2) or rows.shape[-1] != len(values) or not len(rows):
        raise InputError(
            f"there are {len(values)} values, so probabilities must be a list of {len(values)}, "
            "or one such list per link."
        )
    for row, total in enumerate(np.atleast_2d(rows).sum(axis=1)):
        if abs(total - 1) > TOLERANCE:
            whose = f" of link {row}" if rows.ndim == 2 else ""
            raise InputError(f"the probabilities{whose} sum to {total:.7g}. They must sum to 1.")
    return {"values": values.tolist(), "probabilities": rows.tolist()}


def _numbers(name: str, numbers: Any, most: int) -> Floats:
    try:
        array = np.array(numbers, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        array = np.array(np.nan)
    if not ((array >= 0) & (array <= most)).all():
        raise InputError(f"{name} must be numbers in [0, {most}], not {numbers!r:.80}.")
    return array
