"""Where a worker loads agents, so that a run does not depend on what ran there before it."""

import contextlib
import functools
import importlib
import random
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import TypeAlias

import numpy as np

from ...errors import InputError
from ...playing.contract import Agent, CompiledAgent
from ...playing.registry import class_of, make_agent
from ...playing.specs import split_file
from ...support.own_code import is_library
from ...support.paths import user_path
from ...support.spec_grammar import with_parameters
from .agent_code import AgentCode, is_own, read_code
from .data_files import copies_of

Build: TypeAlias = Callable[[], Agent]


def seed_global_generators(seed: int | None) -> None:
    """Seed the generators that an agent can reach without making its own."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002


class IsolatedLoader:
    """Imports the user's own modules afresh for each task.

    So their variables start over, and two agents can each have a module called ``utils``.

    Args:
        scratch: A folder for copies of code and data, which is made if it is needed.
    """

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._kept: dict[tuple[str, str], dict[str, ModuleType]] = {}
        self._checked: set[str] = set()

    @contextlib.contextmanager
    def loaded(self, code: AgentCode) -> Iterator[Build]:
        """Load an agent, and yield a function that builds it in this block."""
        spec, path = self._locate(code)
        path_before, modules_before = list(sys.path), set(sys.modules)
        sys.path[:] = path
        sys.modules.update(self._kept.get((spec, code.fingerprint), {}))
        importlib.invalidate_caches()
        compiled = False
        try:
            seed_global_generators(0)  # For what a module draws as it is imported.
            copies = copies_of(spec, code.data, self._scratch)
            if code.pickled:
                yield functools.partial(code.pickled.build, **copies)
            else:
                compiled = issubclass(class_of(spec), CompiledAgent)
                self._check_installed(code)
                yield functools.partial(make_agent, with_parameters(spec, copies))
        finally:
            homes = [Path.cwd(), self._scratch, *_folders(code)]
            new = {name: sys.modules[name] for name in sys.modules.keys() - modules_before}
            own = {name: module for name, module in new.items() if _is_own(name, module, homes)}
            for name in own:
                del sys.modules[name]
            # Loading kernels takes long, and they keep their state in the agent.
            if compiled and code.fingerprint:
                self._kept[spec, code.fingerprint] = own
            sys.path[:] = path_before

    def _locate(self, code: AgentCode) -> tuple[str, list[str]]:
        """Return the spec to load, and the ``sys.path`` to load it with."""
        if not code.is_in_place():  # This is another machine, or a file has been edited since.
            spec, root = code.copy_to(self._scratch)
            return spec, [str(root), *sys.path]
        folders = list(map(str, _folders(code)))
        if not split_file(code.spec)[0]:
            return code.spec, [*folders, *sys.path]
        # The modules beside a file come before the working directory's, but after the libraries.
        libraries = [each for each in sys.path if is_library(Path(each).resolve())]
        return code.spec, [*libraries, *folders, *sys.path]

    def _check_installed(self, code: AgentCode) -> None:
        if code.fingerprint and not code.sources and code.spec not in self._checked:
            if read_code(code.spec).fingerprint != code.fingerprint:
                raise InputError(
                    "the installed agent is not the one that the experiment began with. "
                    "Install the same version wherever it runs."
                )
            self._checked.add(code.spec)


def _folders(code: AgentCode) -> list[Path]:
    file, _ = split_file(code.spec)
    folders = [Path(source.root) for source in code.sources.values()]
    folders += [user_path(file).resolve().parent] if file else []
    return list(dict.fromkeys(folders))


def _is_own(name: str, module: ModuleType, homes: list[Path]) -> bool:
    facts = getattr(module, "__dict__", {})
    file = facts.get("__file__")
    if file is None and facts.get("__spec__") is not None:  # Perhaps a namespace package.
        with contextlib.suppress(KeyError):
            places = list(facts.get("__path__", ()))
            return any(is_own(name, Path(place).resolve(), homes) for place in places)
    # An extension module cannot be loaded twice.
    return str(file).endswith(".py") and is_own(name, Path(str(file)).resolve(), homes)
