"""Bring an unpickled object up to date, whichever release has pickled it.

A class that needs this says ``__setstate__ = restore``. Its function here gets the pickled
attributes, and returns those that the class has today.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from ..measures.declarations import CURVES, MEASURES, Curve
from ..simulation.batch import make_batch
from ..simulation.feed import Feed
from ..simulation.ledger import Ledger, make_ledger
from ..simulation.options import SLOT_OPTIONS
from ..simulation.scenario import Shapes
from ..simulation.state import OWN_FIELDS, Simulation, make_simulation

State: TypeAlias = dict[str, Any]


class Discarded:
    """Stands in for the parts of a meter. Nobody can read the meter of an unpickled episode."""

    def __new__(cls, *_: Any) -> "Discarded":
        return super().__new__(cls)


class OldSimulation(tuple[Any, ...]):
    """The state of 0.1.0 and 0.2.0. With flows it had more fields at its end."""

    def __new__(cls, *fields: Any) -> "OldSimulation":
        return super().__new__(cls, fields)

    def by_name(self) -> State:
        """Return the arrays that have what each of today's `OWN_FIELDS` needs."""
        queues, schedule, outcomes, _, _, _, links, tally, *more = self
        sources = more[5] if len(more) > 2 else links
        arrays = queues, schedule, outcomes, links, sources, tally, tally
        return dict(zip(OWN_FIELDS, arrays, strict=False))


def _filled(fresh: Simulation, saved: State | OldSimulation, feed: Feed | None) -> Simulation:
    """Copy a saved state into a fresh one. A field that it lacks stays as the scenario sets it."""
    for name, old in (saved.by_name() if isinstance(saved, OldSimulation) else saved).items():
        new = getattr(fresh, name)
        for field in set(new.dtype.names) & set(old.dtype.names) if new.dtype.names else [...]:
            new[field] = old[field]
    return fresh._replace(blocks=feed.blocks) if feed else fresh


def _refilled(fresh: Any, saved: State) -> Ledger:
    for name, old in saved.items():
        getattr(fresh, name)[: len(old)] = old
    return fresh


def _env(state: State) -> State:
    saved = state["_simulation"]
    simulation = saved and _filled(make_simulation(state["scenario"]), saved, state.get("_feed"))
    if packets := state.pop("_ledger", None):
        _refilled(simulation.ledger, packets)
    return state | {"_simulation": simulation, "_meters": []}


def _vector_env(state: State) -> State:
    first = make_simulation(state["single"].scenario)
    batch = _filled(make_batch(first, state["num_envs"]), state["_batch"], state.get("_feed"))
    empty = state["single"].scenario, 0 * first.queues, 0
    ledgers = [_refilled(make_ledger(*empty), saved) for saved in state.get("_ledgers", ())]
    return {"_threads": None} | state | {"_batch": batch, "_ledgers": ledgers}


def _scenario(state: State) -> State:
    """An earlier release may have lacked an option, or held it as an attribute."""
    older = {each.name: state.pop(each.name, each.checked(each.default)) for each in SLOT_OPTIONS}
    return state | {"options": older | state.get("options", {})}


def _run(state: State) -> State:
    figures = dict.fromkeys(MEASURES, math.nan) | state["figures"]
    curves = dict.fromkeys(CURVES, Curve(np.zeros(0), np.zeros(0))) | state["curves"]
    return state | {"figures": figures, "curves": curves}


def _view(state: State) -> State:
    links = state["network"].num_links
    return {"shapes": Shapes(links, links), "is_memoryless": False} | state


def _renamed(state: State, **names: str) -> State:
    return {names.get(name, name): value for name, value in state.items()}


UPGRADES = {
    "AgentInfo": lambda state: {"parts": {}, "swept": {}} | state,
    "EnvView": _view,
    "Network": lambda state: {"_one_way": None} | state,
    "NetworkEnv": _env,
    "NetworkVectorEnv": _vector_env,
    "Result": lambda state: {"measures": MEASURES} | state,
    "Run": _run,
    "Sb3Agent": lambda state: (
        {"_wrapper": None, "_given_id": None} | _renamed(state, _inner="inner")
    ),
    "Scenario": _scenario,
    "WirelessBanditParallelEnv": lambda state: _renamed(state, _sight="_observer"),
}
