"""The paper's dynamics: each link has a queue, and a packet leaves when it has crossed its link."""

from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces

from ..scheduling.capacity import capacity
from .actions import checked_schedule
from .dynamics import Dynamics
from .probe import Probe, watch
from .slot import Simulation, make_simulation, member_of, play_slot

if TYPE_CHECKING:
    from .scenario import Scenario

# Queues have no limit, but a Box needs one. No episode gets near this.
QUEUE_BOUND = 2**62


def observe(simulation: Simulation, frame_slot: Any) -> dict[str, Any]:
    """Copy out what a scheduler sees of one simulation, or of a batch."""
    return {
        "queues": simulation.queues.copy(),
        "schedule": simulation.schedule.astype(np.int8),
        "outcomes": simulation.outcomes.copy(),
        "frame_slot": frame_slot,
    }


def observation_space(scenario: "Scenario") -> spaces.Dict:
    """Return the space of what `observe` gives."""
    links = scenario.instance.network.num_links
    return spaces.Dict(
        queues=spaces.Box(0, QUEUE_BOUND, scenario.offered.shape, np.int64),
        schedule=spaces.MultiBinary(links),
        outcomes=spaces.Box(0.0, 1.0, (links,), np.float64),
        frame_slot=spaces.Discrete(scenario.frame_length),
    )


def _spaces(scenario: "Scenario") -> tuple[spaces.MultiBinary, spaces.Dict]:
    return spaces.MultiBinary(scenario.instance.network.num_links), observation_space(scenario)


LINKS = Dynamics(
    name="links",
    environment="WirelessBandit-v0",
    capacity=capacity,
    offered=lambda scenario: scenario.arrivals,
    make_state=make_simulation,
    play_slot=play_slot,
    member=member_of,
    spaces=_spaces,
    observe=observe,
    action_type=np.bool_,
    check_action=lambda _, action, shape: checked_schedule(action, shape),
    make_probe=Probe,
    watch=watch,
    shares_seed=True,  # The trajectories of -v0 depend on it.
)
