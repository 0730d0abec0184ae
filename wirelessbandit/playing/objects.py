"""Agents that an experiment is given as classes or instances, in place of specs."""

import contextlib
import copy
import inspect
from typing import Any

from ..errors import InputError
from ..support.annotations import signature
from ..support.code_specs import changed_parameters, class_behind
from ..support.object_fingerprint import ObjectFingerprint
from ..support.own_code import is_ours
from ..support.spec_grammar import with_parameters
from .contract import CompiledAgent, data_files_of
from .node_agent import NodeAgent
from .registry import installed_name, make_agent


def unplayed(agent: Any) -> Any:
    """Return the agent without the attributes that the ``reset`` of our base classes has set."""
    mark = "_env_shapes" if isinstance(agent, CompiledAgent | NodeAgent) else "_stand_in"
    if not hasattr(type(agent), "_set_by_reset") or not hasattr(agent, mark):
        return agent
    fresh = copy.copy(agent)
    for name in agent._set_by_reset:
        vars(fresh).pop(name, None)
    return fresh


def name_of(agent: Any) -> str:
    """Name an agent by its class, and by the simple parameters that are not the defaults."""
    return with_parameters(class_behind(agent).__name__, changed_parameters(unplayed(agent)))


def equal_spec(agent: Any) -> str | None:
    """Return a spec that builds an equal agent, if the agent is built in and such a spec exists."""
    agent_class = class_behind(agent)
    name = installed_name(agent_class) if is_ours(agent_class.__module__) else None
    if name is None or agent is agent_class:
        return name
    given = changed_parameters(agent)
    files = {key: str(path) for key, path in data_files_of(agent).items()}
    for spec in dict.fromkeys([with_parameters(name, given), with_parameters(name, given | files)]):
        with contextlib.suppress(InputError, TypeError):  # A TypeError: it cannot be pickled.
            built, own = (ObjectFingerprint(each) for each in (make_agent(spec), unplayed(agent)))
            if built.digest == own.digest:
                return spec
    return None


def check_buildable(agent: Any) -> None:
    """Raise if a class cannot be called without arguments."""
    if not isinstance(agent, type):
        return
    name = agent.__name__
    if inspect.isabstract(agent):
        lacking = " and ".join(sorted(agent.__abstractmethods__))  # type: ignore[attr-defined]
        raise InputError(f"{name} lacks {lacking}. Add what is missing to the class.")
    try:
        signature(agent).bind()
    except TypeError as error:
        raise InputError(f"cannot build {name}: {error}. Pass an instance: {name}(...).") from None
