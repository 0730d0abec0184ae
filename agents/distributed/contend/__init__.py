"""``contend-ucb``: a distributed auction for partners. It is measured, not proved.

`rules` has what both forms share. `node` is the protocol as one node's program, and the place to
start reading. `compiled` plays the same episodes for all nodes at once.
"""

from .compiled import ContendUcb
from .node import ContendNode

__all__ = ["ContendNode", "ContendUcb"]
