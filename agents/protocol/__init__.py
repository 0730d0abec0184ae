"""Algorithms 2 to 5 and section V, node by node, in plain Python.

A `Node` holds only its own state, and learns all else from its neighbours' messages. This package
shares its random draws and its warm-up with the compiled agents, but no code for augmentations,
gains or indices, so each checks the other. Start reading at `node.py`.
"""

from .agent import NodeAkUcb, NodeDakUcb
from .choices import Choices, draw_choices
from .mesh import Mesh, MiniSlot
from .messages import Ack, Augmentation, Back, Drop, Gain, Message, Req
from .node import Node, State
from .weighing import GivenWeights, GlobalUcb, LocalUcb, Weigher

__all__ = [
    "Ack",
    "Augmentation",
    "Back",
    "Choices",
    "Drop",
    "Gain",
    "GivenWeights",
    "GlobalUcb",
    "LocalUcb",
    "Mesh",
    "Message",
    "MiniSlot",
    "Node",
    "NodeAkUcb",
    "NodeDakUcb",
    "Req",
    "State",
    "Weigher",
    "draw_choices",
]
