"""k-hop interference: links conflict if fewer than k links lie between them."""

import numpy as np
from scipy.sparse import csr_array

from ..errors import InputError
from ..support.arrays import Ints

MOST_HOPS = 100
MOST_STEPS = 100_000_000  # Multiplications in the sparse products. This also limits memory.


def hop_groups(ends: Ints, hops: int) -> csr_array:
    """Mark each link's groups, in a matrix with a row for each link.

    The shortest path between two links that conflict has a node in its middle, or a link. So for
    odd ``hops`` there is a group around each node, and for even ones around each link.
    """
    links = len(ends)
    touches = csr_array((np.ones(2 * links, np.bool_), ends.flatten(), 2 * np.arange(links + 1)))
    near, steps = touches, 0
    for hop in range(1, hops):
        onward = csr_array(touches.T) if hop % 2 else touches
        steps += np.diff(onward.indptr)[near.indices].sum(dtype=np.int64)
        if steps > MOST_STEPS:
            raise InputError(
                f"{hops}-hop interference gives this network too many conflicts to hold. "
                "Take fewer hops, or a smaller network."
            )
        near = near @ onward
    return near
