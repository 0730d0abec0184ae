"""The environment of a stored case."""

import copy
import sys
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from ...errors import InputError, notice
from ...network.recordings import is_recorded
from ...simulation.options import OPTIONS
from ...support.parts import Part
from ..agent_info import part_key
from ..part_trials import trial_of
from ..plan import Case
from ..versions import VARIES, part_file


def rebuilt_env(case: Case, folder: Path, env_id: str | None, settings: dict[str, Any]) -> Any:
    """Make a case's environment, with the versions of the user's parts that its runs had."""

    if "network" in settings:
        raise InputError("a stored case has its network. For another one, use gym.make.")
    overridden = {case.scenario.own_parts.get(name) for name in settings}
    scenario = case.scenario.with_parts(
        lambda part: None if part in overridden else _stored(part, case, folder)
    )
    own = {name: getattr(scenario, name) for name in ("initial_queues", "frame_length", "slots")}
    own |= scenario.slot_arguments()
    load = scenario.requested_load
    # An earlier release may have had another capacity for the same load.
    if load is not None and np.array_equal(scenario.with_load(load).arrivals, scenario.arrivals):
        traffic: dict[str, Any] = {"load": load}
    else:
        traffic = {"arrivals": scenario.arrivals}
    process = settings.get("arrival_process")
    is_set = process is not None and is_recorded(OPTIONS["arrival_process"].parse(process))
    own |= {} if is_set or settings.keys() & {"load", "arrivals"} else traffic
    return gym.make(env_id or scenario.environment, network=scenario.instance, **own | settings)


def _stored(part: Part, case: Case, folder: Path) -> Part:
    """Take a part from the folder. What it imports or reads when it is called is not stored."""
    instance, stored = case.scenario.instance, copy.copy(part)
    version = case.agent.parts[part_key(part, instance)]
    stored.replace_source(part_file(folder, version).absolute())
    stored.fresh()
    for module, path in version.modules.items():
        root = str(Path(path.removesuffix(module.rpartition(" ")[0])).resolve())
        sys.path += [root] * (Path(path).is_file() and root not in sys.path)
    scenario = case.scenario.with_parts(lambda own: stored if own is part else None)
    then = version.trials.get(instance.name, VARIES)
    if then != VARIES and trial_of(stored, scenario) != then:
        notice(
            f"{part!r} gives other numbers than when these runs were played, so they will not be "
            "repeated. A module or a file that it reads has changed, or is not found from here."
        )
    return stored
