"""The files, classes and paths in an agent's spec, such as ``mine.py:Mine:path=model.zip``."""

from collections.abc import Callable
from pathlib import Path

from ..support.paths import user_path
from ..support.spec_grammar import split_spec, with_parameters


def object_spec(class_name: str) -> str:
    """Return the placeholder that is stored in place of a spec, for a class or an instance."""
    return f"<{class_name}>"


def is_object_spec(spec: str) -> bool:
    """Say whether a spec is an `object_spec`, which builds nothing."""
    return spec.startswith("<") and spec.endswith(">")


def split_file(spec: str) -> tuple[str, str]:
    """Split a spec into the file that it names, which may be none, and all that follows."""
    source, _ = source_and_class(split_spec(spec)[0])
    return (source, spec[len(source) :]) if source.endswith(".py") else ("", spec)


def home_of(spec: str) -> Path:
    """Return the folder of the file that a spec names, or else the working directory."""
    file, _ = split_file(spec)
    return user_path(file).resolve().parent if file else Path.cwd()


def with_paths(spec: str, move: Callable[[str], str]) -> str:
    """Rewrite a spec's paths: its class's file, ``path``, ``*_path`` and any ``FILE.py:NAME``."""
    file, rest = split_file(spec)
    moved = {
        key: move(value.removesuffix(name_in_file(value))) + name_in_file(value)
        for key, value in split_spec(spec)[1].items()
        if isinstance(value, str) and (f"_{key}".endswith("_path") or name_in_file(value))
    }
    return with_parameters(move(file) + rest if file else spec, moved)


def name_in_file(value: object) -> str:
    """Return the ``:NAME`` of a value such as ``FILE.py:NAME``, and ``""`` for any other value."""
    source, name = source_and_class(str(value))
    return f":{name}" if name and source.endswith(".py") else ""


def source_and_class(name: str) -> tuple[str, str]:
    """Split a spec without parameters into its file or module, and any class."""
    source, _, class_name = name.rpartition(":")
    return (source, class_name) if source and class_name.isidentifier() else (name, "")
