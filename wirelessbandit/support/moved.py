"""Names from earlier releases that pickles, saved environment specs and imports still use."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

PACKAGE = "wirelessbandit"
MOVED = {
    "experiments.tensorboard": "tracking.tensorboard",
    "jit": "support.jit",
    "network.models": "network.model_specs",
    "rl.models": "rl.model_loading",
    "rl.players": "rl.policy_adapters",
    "simulation.measures": "simulation.meter",
    **{name: f"agent.{name}" for name in ("frame_env", "loop", "registry")},
    **{
        f"experiments.{name}": f"experiments.analysis.{name}"
        for name in ("comparison", "recorder", "results", "stability", "statistics")
    },
}
RENAMED = {
    "rl.models.Model": "LoadedModel",
    **{f"rl.players.{kind}Player": f"{kind}Adapter" for kind in ("Frame", "Shared", "Weights")},
}


def moved_from(module: str) -> Callable[[str], Any]:
    """Return a module's ``__getattr__``, which finds what has moved out of it."""
    old = module.removeprefix(f"{PACKAGE}.")

    def find(name: str) -> Any:
        if name.startswith("__"):  # Tools ask every module for these, and must import nothing.
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home = importlib.import_module(f"{PACKAGE}.{MOVED[old]}")
        return getattr(home, RENAMED.get(f"{old}.{name}", name))

    return find


class _Aliases:
    """The finder and loader of the modules that no longer have a file."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        return ModuleSpec(name, self) if package == PACKAGE and old in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        pass

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = moved_from(module.__name__)


def install_aliases() -> None:
    """Let the old modules be imported. This finder comes last, so it hides no file."""
    sys.meta_path.append(_Aliases())
