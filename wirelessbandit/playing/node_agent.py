"""An agent that is written as one node's program. A copy of it runs at each node."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ..envs.view import EnvView
from ..errors import InputError, checked_seed, whole_number
from ..network.interference import require_primary
from .contract import check_made_for, checked_observation
from .radio import Exchange, Note, Radio, Transceiver

MOST_MINI_SLOTS = 10_000


class LocalObservation(NamedTuple):
    """What a node sees at the start of a slot. Both ends of a link see the same values for it.

    Attributes:
        queues: The packets waiting at each of its links, by link number.
        outcomes: The outcome of its link that transmitted in the last slot, if one did.
        frame_slot: The slots played in this frame.
    """

    queues: dict[int, int]
    outcomes: dict[int, float]
    frame_slot: int


class NodeAgent(Transceiver, ABC):
    """Subclass it, and write what one node does. The subclass is then an ordinary agent.

    `reset` makes a copy of the agent for each node. In each slot, a copy gets `begin_slot`, and
    then ``send``, ``receive`` and ``end_mini_slot`` in each mini-slot. It is given nothing else, so
    it can learn about other nodes only from their messages. Python cannot keep the copies from
    sharing a global variable or a class attribute: do not write to those.

    Attributes:
        budget: The most mini-slots in a slot.
        strict_radio: Whether a node transmits over its ``scheduled`` link even if the other end
            does not hold that link. Otherwise the radio is forgiving, and silences such a node.
        number: In a copy, the number of its node.
        neighbours: In a copy, the node at the other end of each of its links, by link number.
        generator: In a copy, its own source of random numbers.
        nodes: In the agent, after `reset`: the copies, for you to look at.
        exchanges: In the agent: what was sent in each mini-slot of the last slot.
    """

    budget: int = 14
    strict_radio: bool | None = None
    distributed = True
    knows = "own links, messages"

    number: int
    neighbours: dict[int, int]
    generator: np.random.Generator
    _set_by_reset = ("nodes", "exchanges", "control_counts", "_radio", "_links", "_env_shapes")

    def set_up(self, seed: int) -> None:
        """Prepare a copy for an episode. All nodes get the same ``seed``, for common draws."""

    @abstractmethod
    def begin_slot(self, observation: LocalObservation) -> None:
        """Learn from the last slot, and prepare for this one. ``scheduled`` is as it was left."""

    def note(self, link: int, content: Any = None) -> Note:
        """Address a message to the other end of one of the node's links."""
        if link not in self.neighbours:
            raise InputError(
                f"node {self.number} has no link {link!r}. Its links are {list(self.neighbours)}."
            )
        return Note(self.number, self.neighbours[link], link, content)

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        """Start an episode with a new copy for each node. Do not override it: write `set_up`."""
        view = EnvView(env)
        check_made_for(self, view)
        require_primary(view.network, "a node-level agent")
        whole_number("budget", self.budget, 0, MOST_MINI_SLOTS)
        if self.strict_radio not in (True, False, None):
            raise InputError(f"strict_radio must be true or false, not {self.strict_radio!r}.")
        for name in self._set_by_reset:
            vars(self).pop(name, None)
        root = np.random.SeedSequence(checked_seed(seed))
        self.nodes = [
            self._copy_at(number, neighbours, root.entropy)
            for number, neighbours in enumerate(view.network.neighbours())
        ]
        self.exchanges: list[Exchange] = []
        self.control_counts = np.zeros(2, dtype=np.int64)
        self._radio, self._env_shapes = Radio(view.network), view.shapes
        # Not shared with the copies, which may change their own `neighbours`.
        self._links = view.network.neighbours()

    def act(self, observation: Mapping[str, Any]) -> NDArray[np.int8]:
        """Show each copy its own links, run the mini-slots, and return the links that transmit."""
        if not hasattr(self, "_radio"):
            raise InputError("call agent.reset(env) before agent.act(observation).")
        seen = checked_observation(observation, self._env_shapes)
        queues, played, outcomes = (each.tolist() for each in seen[:3])
        for node, links in zip(self.nodes, self._links, strict=True):
            own = {link: outcomes[link] for link in links if played[link]}
            node.begin_slot(LocalObservation({k: queues[k] for k in links}, own, seen.frame_slot))
        self.exchanges = list(self._radio.run_slot(self.nodes, int(self.budget)))
        self.control_counts += Radio.cost(self.exchanges)
        return self._radio.schedule(self.nodes, bool(self.strict_radio)).astype(np.int8)

    def _copy_at(self, number: int, neighbours: dict[int, int], seed: Any) -> Self:
        node = copy.deepcopy(self)
        node.number, node.neighbours, node.scheduled = number, neighbours, None
        node.generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1, number)))
        node.set_up(seed)
        return node
