"""Flows as plain values, not yet checked against a network. Specs hold them in this form."""

import math
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ..errors import InputError, unknown

FlowSpec: TypeAlias = str | os.PathLike[str] | Iterable[Any]
"""A name, the path of a file, a list of flows, or a square matrix."""

KEYS = ("source", "destination", "share", "arrival")
EXAMPLE = "[(source, destination), ...], perhaps with a share as the third item"


def plain_flows(spec: Any) -> str | list[Any]:
    """Return a name or a path as text, and anything else as a list with an item for each flow."""
    if isinstance(spec, str | os.PathLike):
        return os.fspath(spec)
    if hasattr(spec, "to_dict") and hasattr(spec, "columns"):  # A DataFrame of pandas.
        is_square = set(spec.columns) == set(spec.index)
        spec = _cells(spec.stack().items()) if is_square else spec.to_dict("records")
    elif isinstance(spec, Mapping):
        spec = [(*pair, share) if isinstance(pair, tuple) else pair for pair, share in spec.items()]
    elif _is_matrix(spec):
        spec = _cells(np.ndenumerate(np.asarray(spec)))
    if isinstance(spec, bytes) or not isinstance(spec, Iterable):
        raise InputError(f"flows must be a name, a file, or a list {EXAMPLE}, not {spec!r:.60}.")
    return [_flow(item) for item in spec]


def _is_matrix(spec: Any) -> bool:
    """Detect a traffic matrix. A list with rows of 2 or 3 items is flows, even if it is square."""
    if isinstance(spec, np.ndarray) and spec.ndim == 2 and spec.dtype.kind in "fiub":
        if spec.shape[0] != spec.shape[1] or len(spec) > 3:
            return spec.shape[0] == spec.shape[1]
        ends = spec[:, :2].astype(float)
        are_pairs = not (ends % 1).any() and (ends[:, 0] != ends[:, -1]).all()
        if are_pairs and not spec.diagonal().any() and spec.tolist() != [[0, 1], [1, 0]]:
            raise InputError(
                f"the array {spec.tolist()} could be a list of flows, or a traffic matrix. Give "
                "array.tolist() for a list, or pandas.DataFrame(array) for a matrix."
            )
        return not are_pairs
    if not isinstance(spec, list | tuple) or len(spec) <= 3:
        return False
    return all(isinstance(row, list | tuple) and len(row) == len(spec) for row in spec)


def _cells(cells: Iterable[tuple[Any, Any]]) -> list[Any]:
    return [(*pair, value) for pair, value in cells if value != 0 and value == value]  # Not NaN.


def _flow(item: Any) -> Any:
    if isinstance(item, Mapping):
        for key in item.keys() - set(KEYS):
            raise unknown("key of a flow", key, KEYS)
        if item.keys() >= set(KEYS[:2]) and len(item) < len(KEYS):
            return {key: _plain(item[key], key in KEYS[:2]) for key in KEYS if key in item}
    elif isinstance(item, list | tuple | np.ndarray) and len(item) in (2, 3):
        return [_plain(value, place < 2) for place, value in enumerate(item)]
    raise InputError(
        f"a flow has a source, a destination, and perhaps a share or an arrival rate, but one is "
        f"{item!r:.60}. Write {EXAMPLE}."
    )


def _plain(value: Any, is_node: bool) -> int | float | str:
    """Return what JSON and TOML can hold. A node is found again by its text."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return int(value) if is_node and value % 1 == 0 else float(value)  # type: ignore[call-overload]
    return str(tuple(value) if isinstance(value, list) else value)
