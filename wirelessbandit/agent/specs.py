"""The text that names an agent and its parameters, such as ``mine.py:Mine:rate=0.5``."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from ..errors import InputError

# One parameter with the comma after it. Within quotes a comma is text, and "" is a quote.
_PARAMETER = re.compile(r'([^,=]*=\s*"(?:[^"]|"")*"\s*|[^,]*),')


def split_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """Split at the first colon that a ``name=`` follows: paths and values may hold colons too."""
    for colon in (index for index, letter in enumerate(spec) if letter == ":"):
        key, equals, _ = spec[colon + 1 :].partition("=")
        if equals and not set(key) & set(":/\\"):
            return spec[:colon], _parse_parameters(spec, spec[colon + 1 :])
    return spec, {}


def split_file(spec: str) -> tuple[str, str]:
    """Split a spec into the file that it names, which may be none, and all that follows."""
    source, _ = source_and_class(split_spec(spec)[0])
    return (source, spec[len(source) :]) if source.endswith(".py") else ("", spec)


def with_parameters(spec: str, changes: Mapping[str, str]) -> str:
    """Return a spec in which these parameters have these values. The rest stays as it is written.

    >>> with_parameters("sb3:path=a.zip,deterministic=false", {"path": "b.zip"})
    'sb3:path=b.zip,deterministic=false'
    >>> with_parameters("ppo", {"path": "lr=1,seed=0/policy.npz"})
    'ppo:path="lr=1,seed=0/policy.npz"'
    """
    if not changes:
        return spec
    name, _ = split_spec(spec)
    written = {item.partition("=")[0].strip(): item for item in _items(spec[len(name) + 1 :])}
    written |= {key: f"{key}={_spelt(value)}" for key, value in changes.items()}
    return f"{name}:{','.join(filter(None, written.values()))}"


def with_paths(spec: str, move: Callable[[str], str]) -> str:
    """Rewrite a spec's paths: its class's file, and parameters called ``path`` or ``*_path``."""
    file, rest = split_file(spec)
    moved = {
        key: move(value)
        for key, value in split_spec(spec)[1].items()
        if isinstance(value, str) and f"_{key}".endswith("_path")
    }
    return with_parameters(move(file) + rest if file else spec, moved)


def source_and_class(name: str) -> tuple[str, str]:
    """Split a spec without parameters into its file or module, and any class."""
    source, _, class_name = name.rpartition(":")
    return (source, class_name) if source and class_name.isidentifier() else (name, "")


def _parse_parameters(spec: str, text: str) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for item in _items(text):
        key, _, value = (part.strip() for part in item.partition("="))
        if not key or not value or value.count('"') % 2:
            raise InputError(
                f"write each parameter in {spec!r} as name=value, not {item!r}. "
                "A value with a comma goes in double quotes."
            )
        if key in parameters:
            raise InputError(f"{spec!r} sets {key} twice. Keep one.")
        parameters[key] = _parse_value(value)
    return parameters


def _items(text: str) -> list[str]:
    return _PARAMETER.findall(f"{text},")


def _spelt(text: str) -> str:
    """Write a text so that it is read back as it is."""
    is_plain = text and not set(text) & set(',"') and _parse_value(text.strip()) == text
    return text if is_plain else '"' + text.replace('"', '""') + '"'


def _parse_value(text: str) -> Any:
    if len(text) > 1 and text[0] == text[-1] == '"':
        return text[1:-1].replace('""', '"')
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)
