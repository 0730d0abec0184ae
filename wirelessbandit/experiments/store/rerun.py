"""The spec, and the command line, that repeat an experiment."""

import json
import os
import re
import shlex
from pathlib import Path
from typing import Any

from ...network.builtin import is_builtin
from ...network.flow_sources import is_flow_file
from ...network.loading import is_hop_model
from ...simulation.options import NETWORK_OPTIONS
from ...support.code_specs import is_object_spec, with_paths
from ...support.parts import Part
from ..network_table import written_out
from ..options import SEARCH_OPTIONS, SPEC_OPTIONS
from ..plan import Plan
from .manifest import settings_of, source_name

SPEC_FILE = "spec.toml"


def spec_text(plan: Plan, folder: Path) -> str:
    """Write a spec that repeats the experiment from ``folder``, with its own networks in it."""
    # A table has the options in it already, so they go either with all networks or with none.
    options = plan.spec.given(NETWORK_OPTIONS)
    needs_no_file = is_hop_model(options.get("interference", "primary"))
    needs_no_file &= not is_flow_file(options.get("flows"))
    by_name = not options or (needs_no_file and all(map(is_builtin, plan.spec.networks)))
    networks = [
        source if by_name and is_builtin(source) else written_out(instance)
        for source, instance in zip(plan.spec.networks, plan.networks, strict=True)
    ]
    agents = []
    for agent in plan.agents:
        spec = with_paths(agent.spec, lambda file: _seen_from(folder, file))
        agents.append(spec if spec == agent.name else {"name": agent.name, "agent": spec})
    settings = settings_of(plan) | (options if by_name else {})
    settings |= {"agents": agents, "networks": networks}
    if plan.search:
        del settings["loads"]
    header = "# Written anew with the results. To change the experiment, edit a copy.\n"
    return header + "".join(f"{key} = {_toml(value, folder)}\n" for key, value in settings.items())


def command(plan: Plan) -> str | None:
    """Spell the command that repeats the experiment, if options can say all of it."""
    spec, sources = plan.spec, [source_name(source) for source in plan.spec.networks]
    if not all(sources) or not spec.has_plain_options():
        return None
    if any(agent.name != agent.spec for agent in plan.agents) or unnamed_parts(plan):
        return None
    words = [word for source in sources for word in ("--network", source)]
    words += [word for agent in plan.agents for word in ("--agent", agent.spec)]
    words += spec.as_words(SEARCH_OPTIONS if plan.search else SPEC_OPTIONS)
    return shlex.join(["wirelessbandit", verb(plan), *words])


def unnamed_parts(plan: Plan) -> list[Part]:
    """List the user's parts that were passed in Python, so that no text can name them."""
    return list(dict.fromkeys(part for part in plan.parts.values() if is_object_spec(part.spec)))


def verb(plan: Plan) -> str:
    """Name the command that plays a plan."""
    return "stability" if plan.search else "compare"


def _seen_from(folder: Path, file: str) -> str:
    if file.startswith("~") or Path(file).is_absolute():
        return file
    return Path(os.path.relpath(Path(file).resolve(), folder.resolve())).as_posix()


def _toml(value: Any, folder: Path) -> str:
    """Write a value on one line. TOML libraries give each number of a list a line of its own."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_bare(key)} = {_toml(value[key], folder)}" for key in value) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_toml(each, folder) for each in value) + "]"
    if isinstance(value, Part):
        value = with_paths(value.spec, lambda file: _seen_from(folder, file))
    # JSON's numbers and strings are TOML's, except for one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _bare(key: str) -> str:
    return key if re.fullmatch(r"\w+", key, re.ASCII) else json.dumps(key)
