"""Find agents by name, by module or by file, and build them with checked parameters."""

import functools
import inspect
import os
import sys
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from ..errors import InputError, unknown
from ..support.code_specs import (
    check_parameters,
    is_object_spec,
    load_module,
    parameters_of,
    source_and_class,
)
from ..support.spec_grammar import split_spec
from .contract import Agent, CompiledAgent, is_agent

ENTRY_POINT_GROUP = "wirelessbandit.agents"


def agent_names() -> list[str]:
    """List the names of the installed agents."""
    return sorted(_installed())


def make_agent(spec: str, /, **parameters: Any) -> Agent:
    """Build an agent.

    >>> make_agent("ak-ucb:k=4", p=0.1)
    AkUcb(k=4, p=0.1)

    Args:
        spec: An installed agent's name, or a user's class as ``file.py:Class`` or ``module:Class``.
            The class can be left out if the file or module defines only one agent. Parameters may
            follow another colon: ``ak-ucb:k=4,p=0.1``. A value with a comma goes in double quotes.
        **parameters: Further parameters of the agent.
    """
    if not isinstance(spec, str):
        raise InputError(f"name the agent with a string, such as 'ak-ucb', not {spec!r}.")
    name, inline = split_spec(spec)
    agent_class = find_agent_class(name)
    parameters = inline | parameters
    check_parameters(name, agent_class, parameters)
    if CompiledAgent in getattr(agent_class, "__mro__", ()) and not is_built_in(name):
        # Among 0.5, 1 and 2, the whole numbers would be another type, and compile the kernel again.
        reals = [key for key, usual in parameters_of(agent_class).items() if type(usual) is float]
        parameters |= {
            key: float(parameters[key]) for key in reals if type(parameters.get(key)) is int
        }
    return agent_class(**parameters)


def find_agent_class(name: str) -> Any:
    """Return the class that a spec without parameters names."""
    installed = _installed()
    if name in installed:
        return installed[name].load()
    if is_object_spec(name):
        raise InputError(
            f"{name} stands for a class or an instance that was passed in Python, and is not "
            "stored. Pass it again in agents=[...], or name its file, as in mine.py:Mine."
        )
    known, _, rest = name.partition(":")
    if known in installed:
        raise InputError(f"write the parameters of {known} as name=value, not {rest!r}.")
    source, class_name = source_and_class(name)
    module = load_module(source)
    if module is None and "." in source and not class_name:
        source, _, class_name = source.rpartition(".")
        module = load_module(source)
    if module is None:
        advice = "Name your own as FILE.py:Class or MODULE:Class, and parameters as NAME:k=3."
        advice = "For several agents, repeat --agent." if "," in name else advice
        raise unknown("agent", name, installed, advice)
    return _pick_class(module, source, class_name)


def class_of(spec: str) -> Any:
    """Return the class that a spec names."""
    return find_agent_class(split_spec(spec)[0])


def is_installed(spec: str) -> bool:
    """Say whether a spec names an agent by its entry point."""
    return split_spec(spec)[0] in _installed()


def installed_name(agent_class: type) -> str | None:
    """Return the name under which a class is installed, if it is."""
    place = f"{agent_class.__module__}:{agent_class.__qualname__}"
    return next((name for name, point in _installed().items() if point.value == place), None)


def is_built_in(spec: str) -> bool:
    """Say whether a spec names one of the agents that come with this package."""
    point = _installed().get(split_spec(spec)[0])
    return point is not None and point.dist is not None and point.dist.name == "wirelessbandit"


def _installed() -> dict[str, EntryPoint]:
    # Reading all packages takes 10 ms, twice in each run. Installing one touches its folder.
    folders = [folder for folder in map(os.path.abspath, sys.path) if os.access(folder, os.R_OK)]
    return _installed_in(tuple((folder, Path(folder).stat().st_mtime_ns) for folder in folders))


@functools.lru_cache(maxsize=4)  # Loading a user's agent changes the path for a moment.
def _installed_in(_folders: object) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}


def _pick_class(module: ModuleType, source: str, class_name: str) -> Any:
    classes = {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and is_agent(value) and not inspect.isabstract(value)
    }
    own = [name for name, value in classes.items() if value.__module__ == module.__name__]
    if class_name in classes:
        return classes[class_name]
    if not class_name and len(own) == 1:
        return classes[own[0]]
    if not own:
        raise InputError(
            f"{source} defines no agent: a class with the methods reset(env, seed) and "
            f"act(observation). The installed agents are {', '.join(agent_names())}."
        )
    if class_name:
        raise unknown(f"agent class in {source}:", class_name, own)
    raise InputError(f"{source} defines {', '.join(own)}. Name one, as in {source}:{own[0]}.")
