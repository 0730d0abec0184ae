"""A^k-UCB and dA^k-UCB as plain agents, whose schedules come from a `Mesh` of nodes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from wirelessbandit import EnvView, InputError, Radio
from wirelessbandit.toolkit import (
    Ints,
    Key,
    below,
    make_greedy,
    make_stream,
    maximal_schedule,
    next_key,
    whole_number,
)

from ..paper.augmenting_agent import PapersAugmentation
from ..paper.frame_ucb import check_frame_length
from .mesh import Mesh, MiniSlot
from .weighing import GlobalUcb, LocalUcb, Ucb


class MeshAgent(PapersAugmentation, ABC):
    """Hands each node the observations of its own links, and plays what the nodes agree on.

    It is not a `NodeAgent`, because its warm-up is not distributed. The paper leaves the schedules
    of the warm-up open, and the nodes are given the ones that the compiled agents play.

    Attributes:
        mesh: The nodes, once the agent has been reset.
        mini_slots: The record of the last slot. It is empty in the warm-up.
    """

    frame_based = True
    control_counts: Ints | None = None  # The pickles of the first release have none.

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        """Forget the last episode, and create a `Node` for each node of the network."""
        view = EnvView(env)
        check_frame_length(view)
        self._stream = make_stream(seed)
        self._greedy = make_greedy(view.network)
        self.mesh = Mesh(view.network, self.k)
        self.mini_slots: list[MiniSlot] = []
        self.control_counts = np.zeros(2, dtype=np.int64)
        self._begin_frame([0] * view.network.num_links)

    def act(self, observation: Mapping[str, Any]) -> NDArray[np.int8]:
        """Let the nodes learn from the observation, and return the slot's schedule."""
        if not hasattr(self, "mesh"):
            raise InputError("call agent.reset(env) before agent.act(observation).")
        queues, played, outcomes = (
            self.mesh._per_link(key, observation[key]) for key in ("queues", "schedule", "outcomes")
        )
        frame_slot = whole_number("frame_slot", observation["frame_slot"], 0)
        if frame_slot == 0:
            self._begin_frame(queues)
        else:
            for node, ucb in zip(self.mesh.nodes, self._ucbs, strict=True):
                ucb.observe({link: outcomes[link] for link in node.neighbours if played[link]})

        key = np.uint64(next_key(self._stream))
        if frame_slot < self.mesh.network.num_links:
            self._warm_up(frame_slot, key)
        else:
            self.mini_slots = self.mesh.run_slot(self.mesh.draw(key, self.p))
        if self.control_counts is not None:
            self.control_counts += Radio.cost(self.mini_slots)
        return self.mesh.schedule().astype(np.int8)

    @abstractmethod
    def _make_ucb(self, own_queues: dict[int, int], all_queues: list[int]) -> Ucb:
        """Start a node's learning for a frame."""

    def _begin_frame(self, queues: list[int]) -> None:
        self._ucbs = []
        for node in self.mesh.nodes:
            node.weigher = self._make_ucb({link: queues[link] for link in node.neighbours}, queues)
            self._ucbs.append(node.weigher)

    def _warm_up(self, link: int, key: Key) -> None:
        schedule = np.zeros(self.mesh.network.num_links, dtype=np.bool_)
        maximal_schedule(self._greedy, link, below(key, 0, len(schedule)), schedule)
        self.mesh.give_schedule(schedule)
        self.mini_slots = []


class NodeAkUcb(MeshAgent):
    """A^k-UCB, node by node. At each frame's start, all are told the longest queue (``q*``)."""

    def _make_ucb(self, own_queues: dict[int, int], all_queues: list[int]) -> Ucb:
        return GlobalUcb(own_queues, len(all_queues), normalizer=max(all_queues))


class NodeDakUcb(MeshAgent):
    """dA^k-UCB, node by node. A node hears of other links' queues only through messages."""

    def _make_ucb(self, own_queues: dict[int, int], all_queues: list[int]) -> Ucb:
        return LocalUcb(own_queues, len(all_queues))
