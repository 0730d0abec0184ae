"""``numpy.flatnonzero(values > 0)`` for kernels, which cannot allocate."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Indices
from .jit import kernel


@kernel
def list_positive(values: NDArray[Any], listed: Indices) -> int:
    """Write the indices of the positive values to the start of ``listed``, and count them."""
    count = np.uint64(0)
    for index in range(len(values)):
        # The next index overwrites this one if it is not wanted. A branch would be mispredicted.
        listed[count] = index
        count += np.uint64(values[index] > 0)
    return int(np.int64(count))
