"""Names for the array types that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Ints: TypeAlias = NDArray[np.int64]

Indices: TypeAlias = NDArray[np.uint32]
"""Numbers of links or nodes. Unsigned, so that a kernel need not test for a negative index."""

Records: TypeAlias = NDArray[Any]
"""A structured array. Kernels read its fields as attributes: ``nodes[v].dual``."""

Record: TypeAlias = Any
"""One element of `Records`. It is a view: writing to it writes to the array."""

NONE = 2**32 - 1
"""No node, no link. It fits in `Indices` and, unlike -1, fails a bounds check if it is used."""


def record_type(**fields: type) -> np.dtype[Any]:
    """Describe the fields of `Records`."""
    return np.dtype(list(fields.items()), align=True)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return a view of ``array`` that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view
