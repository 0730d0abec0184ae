"""A package's public names, each imported on first use, so that ``--help`` waits for no library."""

import ast
import importlib
import inspect
import sys
from collections.abc import Callable
from typing import Any


def lazy_names(package: str) -> tuple[list[str], Callable[[str], Any]]:
    """Return its ``__all__`` and ``__getattr__``, for what it imports under ``TYPE_CHECKING``."""
    tree = ast.parse(inspect.getsource(sys.modules[package]))
    block = next(node.body for node in tree.body if isinstance(node, ast.If))
    imports = (node for node in block if isinstance(node, ast.ImportFrom))
    homes = {each.name: f"{package}.{node.module}" for node in imports for each in node.names}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(homes[name]), name)

    return sorted(homes), find
