"""The environment of a stored case."""

import copy
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from ...support.parts import Part
from ..plan import Case, part_key
from ..versions import part_file


def rebuilt_env(case: Case, folder: Path, env_id: str | None, settings: dict[str, Any]) -> Any:
    """Make a case's environment, with the versions of the user's parts that its runs had."""

    def stored(part: Part) -> Part:
        other = copy.copy(part)
        version = case.agent.parts[part_key(part, case.scenario.instance)]
        other.replace_source(part_file(folder, version).absolute())
        return other

    scenario = case.scenario.with_parts(stored)
    own = {name: getattr(scenario, name) for name in ("initial_queues", "frame_length", "slots")}
    own |= scenario.slot_arguments()
    load = scenario.requested_load
    # An earlier release may have had another capacity for the same load.
    if load is not None and np.array_equal(scenario.with_load(load).arrivals, scenario.arrivals):
        traffic: dict[str, Any] = {"load": load}
    else:
        traffic = {"arrivals": scenario.arrivals}
    own |= {} if settings.keys() & {"load", "arrivals"} else traffic
    return gym.make(env_id or scenario.environment, network=scenario.instance, **own | settings)
