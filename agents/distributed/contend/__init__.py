"""``contend-ucb``: a distributed auction for partners. It is measured, not proved.

``confirm-ucb`` ends the auction with a roll call, so that it needs no forgiving radio.

`rules` has what both forms share. `node` is the protocol as one node's program, and the place to
start reading. `compiled` plays the same episodes for all nodes at once.
"""

from .compiled import ConfirmUcb, ContendUcb
from .node import ConfirmNode, ContendNode

__all__ = ["ConfirmNode", "ConfirmUcb", "ContendNode", "ContendUcb"]
