"""An experiment as its author writes it, in a TOML file or as arguments."""

import contextlib
import itertools
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import PlainValidator, ValidationError

from ..errors import InputError, error_at, unknown
from ..network.builtin import is_builtin
from ..network.flow_sources import is_flow_file
from ..network.loading import is_hop_model
from ..playing.contract import is_agent
from ..playing.objects import check_buildable, equal_spec, name_of
from ..support import defaults
from ..support.code_specs import class_behind, object_spec, with_paths
from ..support.paths import user_path
from ..support.text_files import read_text
from .conditions import Conditions, Several, StrictTable, with_keys
from .network_table import NetworkTable
from .options import RUN_OPTIONS

SpecSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]


class AgentTable(StrictTable):
    """An agent's spec, and what results call it: by default, the spec."""

    agent: str
    name: str = ""

    _object: Any = None

    @property
    def given(self) -> Any:
        """The class or the instance that was given, if no spec builds it."""
        return self._object


def _agent(value: Any) -> AgentTable:
    if isinstance(value, AgentTable):
        return value
    table = value if isinstance(value, dict) else {"agent": value}
    given = table.get("agent")
    if is_agent(given):
        check_buildable(given)
        spec = equal_spec(given)
        named = {"agent": spec or object_spec(class_behind(given).__name__)}
        found = AgentTable.model_validate({"name": spec or name_of(given)} | table | named)
        found._object = None if spec else given
        return found
    if isinstance(given, os.PathLike):
        table = table | {"agent": os.fspath(given)}
    elif not isinstance(value, str | dict):
        raise InputError(
            "an agent is a name such as 'ak-ucb' or 'mine.py:Mine', or a class or an instance with "
            f"the methods reset(env, seed) and act(observation), not {value!r}."
        )
    found = AgentTable.model_validate(table)
    return AgentTable(agent=found.agent, name=found.name or found.agent)


def _network(value: Any) -> Any:
    return NetworkTable.model_validate(value) if isinstance(value, dict) else value


class Spec(with_keys(Conditions, RUN_OPTIONS)):  # type: ignore[misc]
    """Every agent plays every network, at every load and frame length, on the same seeds.

    Its other keys are the `SPEC_OPTIONS`. All are described in ``docs/reference/spec.md``.
    """

    name: str = ""
    networks: Several[Annotated[Any, PlainValidator(_network)]] = ["grid"]
    agents: Several[Annotated[AgentTable, PlainValidator(_agent)]] = [
        _agent(name) for name in defaults.DEFAULT_AGENTS
    ]

    _files: dict[str, Path] = {}  # Where each key was read, if not from an argument.

    def place(self, key: str, index: int | None = None) -> str:
        """Say where a value stands in the spec's file, or nothing if it is not from one."""
        return _place(self._files, (key,) if index is None else (key, index))


TABLES: dict[object, type[StrictTable]] = {"agents": AgentTable, "networks": NetworkTable}


def load_spec(file: SpecSource | None = None, /, **settings: Any) -> Spec:
    """Read a spec's file, if there is one, and lay over it the ``settings`` that are not None."""
    settings = {key: value for key, value in settings.items() if value is not None}
    if isinstance(file, Mapping):
        return load_spec(**{**file, **settings})
    if not isinstance(file, str | os.PathLike | None):
        raise InputError(f"a spec is the path of a TOML file, or a dict, not {file!r}.")
    path = user_path(file or "")
    written = {} if file is None else {"name": path.stem} | _read_toml(path)
    replaced = {"loads", "arrivals"} if settings.keys() & {"loads", "arrivals"} else set()
    written = {key: written[key] for key in written if key not in {*settings, *replaced}}
    files = dict.fromkeys(written, path)
    try:
        spec = Spec.model_validate(_parts_beside(path.parent, written) | settings)
    except ValidationError as error:
        raise _explained(error, files) from None
    if spec.loads and spec.arrivals:
        message = "give either arrivals (absolute) or loads (of capacity), not both."
        raise error_at(_place(files, ("arrivals",)), message)
    if spec.traffic and spec.arrivals:
        message = "give either arrivals (absolute) or traffic (with loads), not both."
        raise error_at(_place(files, ("arrivals",)), message)
    for whole, rest in itertools.pairwise(spec.loads):
        if whole == 0 and rest > 1 and rest.is_integer():
            message = f"the loads 0 and {rest:g} look like a decimal comma. Use a decimal point."
            raise error_at(_place(files, ("loads",)), message)
    beside = {
        **_files_beside(path.parent, spec),
        "networks": [_network_beside(path.parent, network) for network in spec.networks],
        "agents": [_agent_beside(path.parent, agent) for agent in spec.agents],
    }
    spec = spec.model_copy(update={key: beside[key] for key in beside if key in files})
    spec._files = files
    return spec


def _read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, "a TOML file")
    try:
        written = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path} is not valid TOML: {error}. Write one key a line, as in agents = ["mwm"].'
        ) from None
    if not written:
        raise InputError(f'{path} sets nothing. Write one key a line, as in agents = ["mwm"].')
    return written


def _explained(error: ValidationError, files: Mapping[str, Path]) -> InputError:
    """Describe one mistake. An unknown key goes first, since it may be a misspelt missing key."""
    found = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    location = found["loc"]
    if found["type"] == "extra_forbidden":
        table = TABLES[location[0]] if len(location) > 1 else Spec
        advice = "Parameters follow the agent, as in ak-ucb:k=4." if table is AgentTable else ""
        message = str(unknown("key", location[-1], table.model_fields, advice))
        if table is Spec and location[-1] in ("out", "workers", "scheduler"):
            message = f"{location[-1]} is not a key of a spec. Give it as --{location[-1]}."
        place = _place(files, location[:-1]) or str(files.get(str(location[0]), ""))
        return error_at(place, message)
    place = _place(files, location)
    if found["type"] == "value_error":
        return error_at(place, found["ctx"]["error"])
    wording = {"missing": "it is missing. Add it.", "too_short": "the list is too short."}
    message = wording.get(found["type"], f"{found['msg'].lower()}, not {found['input']!r}.")
    return error_at(place or _key(location), message)


def _place(files: Mapping[str, Path], location: tuple[str | int, ...]) -> str:
    file = files.get(str(location[0])) if location else None
    return f"{file}, key {_key(location)}" if file else ""


def _key(location: tuple[str | int, ...]) -> str:
    """Write ``agents[1].name``, without the types that pydantic adds to a location."""
    keys = {*Spec.model_fields, *AgentTable.model_fields, *NetworkTable.model_fields}
    parts = [part for part in location if isinstance(part, int) or part in keys]
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts)[1:]


def _network_beside(folder: Path, network: Any) -> Any:
    """Resolve a path from the spec's folder. A bare word that is not a file is a misspelt name."""
    if isinstance(network, NetworkTable):
        beside = {"network": _network_beside(folder, network.network)}
        return network.model_copy(update=beside | _files_beside(folder, network))
    if not isinstance(network, str) or is_builtin(network):
        return network
    path = _path_beside(folder, network)
    return network if network == Path(network).stem and not os.path.exists(path) else path  # noqa: PTH110


def _parts_beside(folder: Path, value: Any, key: str = "") -> Any:
    """Resolve the paths of the user's parts. A recording is read as soon as its key is checked."""
    if isinstance(value, list) and key in ("networks", "measures"):
        return [_parts_beside(folder, each, key) for each in value]
    if isinstance(value, dict):
        return {
            k: _parts_beside(folder, v, key if key == "measures" else k) for k, v in value.items()
        }
    if isinstance(value, str) and key == "path":
        return _path_beside(folder, value)
    with contextlib.suppress(InputError):  # Reading the part reports it, with its key.
        if isinstance(value, str) and key in ("channel", "arrival_process", "measures"):
            return with_paths(value, lambda path: _path_beside(folder, path))
    return value


def _files_beside(folder: Path, table: Spec | NetworkTable) -> dict[str, str]:
    """Resolve the files of conflicts and of flows, where a table names such."""
    conflicts = isinstance(table.interference, str) and not is_hop_model(table.interference)
    is_file = {"interference": conflicts, "flows": is_flow_file(table.flows)}
    return {key: _path_beside(folder, getattr(table, key)) for key in is_file if is_file[key]}


def _agent_beside(folder: Path, table: AgentTable) -> AgentTable:
    with contextlib.suppress(InputError):  # Building the agent reports it, with its key.
        agent = with_paths(table.agent, lambda path: _path_beside(folder, path))
        return AgentTable(agent=agent, name=table.name)
    return table


def _path_beside(folder: Path, path: str) -> str:
    return path if path.startswith("~") or folder == Path() else str(folder / path)
