"""All that differs between one kind of traffic and another, in one record."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from gymnasium import Space
from numpy.typing import ArrayLike, NDArray

from ..network.instance import Instance
from ..scheduling.capacity import Capacity
from ..support.arrays import Floats
from .slot import SlotReport

if TYPE_CHECKING:
    from .scenario import Scenario


@dataclass(frozen=True, eq=False)
class Dynamics:
    """How packets move. The loop, the batches, the workers and the store know only this.

    A state is a NamedTuple with the ``queues``, ``schedule``, ``outcomes``, ``links`` and ``tally``
    of a `Simulation`. Its queues are a flat array of any length. An action has an entry for each
    link, which is 0 where the link stays silent.

    Attributes:
        name: What the ``made_for`` of an agent says if it can play these.
        environment: The id under which agents play them.
        capacity: The largest multiple of a network's traffic that can be carried.
        offered: Each queue's traffic, in packets a slot.
        make_state: Sets up an episode, from the keys of its arrivals and of its channel.
        play_slot: The kernel that plays an action on a state.
        member: The kernel that cuts one state out of a batch.
        spaces: The action space and the observation space.
        observe: Copies what an agent sees out of a state or a batch, at a slot of the frame.
        action_type: The type of an action's entries in kernels.
        check_action: Returns a user's action of a given shape, if it is valid.
        make_probe: Starts to measure delays and live regret on a state. Without it they are NaN.
            What it returns has the members of a `Probe`.
        watch: The kernel that adds the last slot of a state to a probe's notes.
        shares_seed: Whether agents get the environment's own seed.
        piles: Turns a value for each queue into one for each set of queues whose growth is judged.
        has_regret: Whether the paper's regret is defined.
        reference: The oracle that queue regret is measured against, unless there is a baseline.
    """

    name: str
    environment: str
    capacity: Callable[[Instance], Capacity]
    offered: Callable[["Scenario"], Floats]
    make_state: Callable[["Scenario", int, int], Any]
    play_slot: Callable[[Any, Any], SlotReport]
    member: Callable[[Any, int], Any]
    spaces: Callable[["Scenario"], tuple[Space[Any], Space[Any]]]
    observe: Callable[[Any, Any], dict[str, Any]]
    action_type: type
    check_action: Callable[["Scenario", ArrayLike, tuple[int, ...]], NDArray[Any]]
    make_probe: Callable[["Scenario", Any, bool], Any] | None = None
    watch: Any = None
    shares_seed: bool = False
    piles: Callable[["Scenario", Floats], Floats] = lambda scenario, by_queue: by_queue
    has_regret: bool = True
    reference: str = "mwm"

    def agent_seed(self, seed: int | None) -> int | None:
        """Return a run's seed for its agent: a hash of the seed, unless `shares_seed`."""
        if seed is None or self.shares_seed:
            return seed
        return int.from_bytes(hashlib.sha256(f"agent {seed}".encode()).digest()[:4])


class Shapes(NamedTuple):
    """What an agent may know of a scenario's dynamics."""

    links: int
    queues: int
    action_type: type = np.bool_
    dynamics: str = "links"
