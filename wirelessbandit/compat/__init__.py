"""The names of earlier releases, which pickles, saved environment specs and imports still use.

Names are relative to the package, and ``agents`` stands for ``wirelessbandit_agents``. This module
imports no other, so that any may use it. `pickles` brings old objects up to date.
"""

import functools
import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _moved(old: str, new: str, modules: str) -> dict[str, str]:
    return {f"{old}{name}": f"{new}{name}" for name in modules.split()}


# fmt: off
MOVED_SINCE_0_2 = {
    "agent": "playing",
    **_moved("agent.", "playing.", "contract frame_env kernel_mistakes loop node_agent objects"),
    **_moved("agent.", "playing.", "radio registry"),
    "agent.specs": "support.code_specs",
    "agent.rehearsal": "playing.kernel_check",
    **_moved("agents.", "agents.paper.", "ak_ucb augmentation augmenting_agent dak_ucb frame_ucb"),
    **_moved("agents.", "agents.paper.", "oracles ucb_gmm"),
    **_moved("agents.", "agents.baselines.", "maxweight optimal random_maximal"),
    **_moved("agents.", "agents.distributed.", "aloha live_dak_ucb q_csma contend contend.node"),
    **_moved("agents.contend.", "agents.distributed.contend.", "compiled rules"),
    "envs.link_sight": "envs.link_observation",
    "experiments.analysis.comparison": "experiments.analysis.result_set",
    "experiments.execution.parcel": "support.packing",
    **_moved("experiments.", "", "paper paper.claims paper.reproduction paper.specs"),
    "experiments.paper.verdicts": "paper.verdicts",
    "network.files": "network.formats",
    **_moved("network.files.", "network.", "flow_sources loading sources"),
    **_moved(
        "network.files.", "network.cleaning.",
        "aliases babel headings link_types merging pruning quality quality_columns raw_links",
    ),
    **_moved(
        "network.files.", "network.formats.",
        "conflicts export flow_table graph_files header json_files k7 matrix "
        "matrix_shapes olsr rows workbook",
    ),
    "network.files.json_text": "network.formats.parsing",
    "network.files.nesting": "network.formats.parsing",
    "network.files.advice": "network.cleaning.quality",
    "network.files.link_table": "network.formats.table",
    "network.files.cleaning": "network.cleaning.links",
    "report.paper_page": "paper.page",
    "rl.random_networks": "rl.training.random_networks",
    "rl.relay": "rl.wrapper_thread",
    **_moved("rl.", "rl.training.", "es_episodes es_trainer folder ppo_trainer"),
    **_moved("rl.training_", "rl.training.", "env setup"),
    **_moved("simulation.", "measures.", "live_regret meter regret"),
    **_moved("simulation.", "simulation.decoders.", "biases choices priorities"),
    "simulation.compiled_loop": "simulation.loop",
    "simulation.limit": "measures.bound",
    "simulation.measures": "measures.declarations",
    "simulation.transition": "simulation.slot",
    "simulation.delays": "measures.delay",
    "support.kernel_cache": "support.jit.cache",
    "support.vector_sums": "support.jit.vector_sums",
}
MODULES = MOVED_SINCE_0_2 | {
    **_moved("", "playing.", "frame_env loop registry"),
    **_moved("experiments.", "experiments.analysis.", "recorder results stability statistics"),
    "experiments.comparison": "experiments.analysis.result_set",
    "experiments.execution.data_files": "experiments.execution.agent_code",
    "experiments.tensorboard": "tracking.tensorboard",
    "jit": "support.jit",
    "network.models": "network.model_specs",
    "report.flow_tables": "report.ranked_tables",
    "report.score_tables": "report.tables",
    "report.table_files": "report.text",
    "rl.models": "rl.model_loading",
    "rl.training_reward": "rl.training.env",
    "rl.players": "rl.policy_adapters",
    "agents.protocol.radio": "playing.radio",
}
# fmt: on
"""The modules that are gone, each with the one that has its names now."""

NAMES = {
    "agent.objects:parameters_of": "support.code_specs:parameters_of",
    "agent.registry:find_object": "support.code_specs:find_object",
    "agents.es:Es": "agents.stored_policy:Es",
    "agents.es:SHIPPED": "agents.stored_policy:ES_FILE",
    "agents.ppo:SHIPPED": "agents.stored_policy:PPO_FILE",
    "agents.ppo:Ppo": "agents.stored_policy:Ppo",
    "envs.link_sight:LinkSight": "envs.link_observation:LinkObserver",
    "experiments.analysis.comparison:Comparison": "report.comparison:Comparison",
    "experiments.comparison:Comparison": "report.comparison:Comparison",
    "experiments.execution.agent_code:Source": "experiments.execution.sources:Source",
    "experiments.execution.parcel:Parcel": "support.packing:Packed",
    "experiments.plan:Entrant": "experiments.agent_info:AgentInfo",
    "network.files.flow_table:ListedFlow": "network.cleaning.raw_links:Entry",
    "experiments.plan:agent_label": "experiments.agent_info:agent_label",
    "network.files.k7:Trace": "network.formats.k7:K7Trace",
    "network.files.raw_links:ReadOptions": "network.cleaning.read_options:ReadOptions",
    "rl.models:Model": "rl.model_loading:LoadedModel",
    "rl.players:FramePlayer": "rl.policy_adapters:FrameAdapter",
    "rl.players:SharedPlayer": "rl.policy_adapters:SharedAdapter",
    "rl.players:WeightsPlayer": "rl.policy_adapters:WeightsAdapter",
    "rl.relay:Relay": "rl.wrapper_thread:WrapperThread",
    "simulation.biases:Steering": "simulation.decoders.biases:BiasDecoder",
    "simulation.compiled_loop:Observation": "simulation.sight:Observation",
    "simulation.dynamics:Shapes": "simulation.scenario:Shapes",
    "simulation.frames:Frames": "measures.declarations:Frames",
    "simulation.measures:Meter": "measures.meter:Meter",
    "simulation.measures:MeterSettings": "measures.meter:MeterSettings",
    "simulation.scenario:make_scenario": "simulation.arguments:make_scenario",
    "simulation.shortfall:Referee": "simulation.decoders.priorities:ShortfallDecoder",
    "simulation.routing:RoutedSimulation": "compat.pickles:OldSimulation",
    "simulation.transition:Simulation": "compat.pickles:OldSimulation",
    **_moved("simulation.transition:", "simulation.state:", "LINK TALLY make_simulation member_of"),
    "simulation.arrival_times:ArrivalTimes": "compat.pickles:Discarded",
    "simulation.delays:Delays": "compat.pickles:Discarded",
    "simulation.journeys:JourneyProbe": "compat.pickles:Discarded",
    "simulation.journeys:Journeys": "compat.pickles:Discarded",
    "simulation.probe:Notes": "compat.pickles:Discarded",
    "simulation.probe:Probe": "compat.pickles:Discarded",
}
"""The names that have changed, or that did not move with their module."""


def old_names(module: str) -> Callable[[str], Any]:
    """Return a module's ``__getattr__``, which finds the names that it used to have."""
    old = _short(module)

    def find(name: str) -> Any:
        if f"{old}:{name}" not in NAMES:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, name = NAMES[f"{old}:{name}"].partition(":")
        return getattr(importlib.import_module(_full(home)), name)

    return find


def restore(self: object, state: dict[str, Any]) -> None:
    """Serve as a class's ``__setstate__``, and apply the upgrades that `pickles` has for it."""
    upgrades = importlib.import_module(f"{__name__}.pickles").UPGRADES
    for base in type(self).__mro__:
        if vars(base).get("__setstate__") is restore:
            state = upgrades[base.__name__](dict(state))
    vars(self).update(state)


def released_name(module: str, name: str) -> tuple[str, str]:
    """Return what 0.2.0 called a class or a function. Stored hashes of agents hold such names."""
    olds = [old for old, new in NAMES.items() if new == f"{_short(module)}:{name}"]
    olds += [f"{old}:{name}" for old, new in MOVED_SINCE_0_2.items() if new == _short(module)]
    home, _, old = olds[0].partition(":") if olds else ("", "", "")
    return (_full(home), old) if olds else (module, name)


def install_aliases() -> None:
    """Let the old modules be imported. This finder comes last, so it hides no file."""
    sys.meta_path.append(_Aliases())


class _Aliases:
    """The finder and loader of the modules that no longer have a file."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _gone() else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        pass

    def exec_module(self, module: ModuleType) -> None:
        old, find = _short(module.__name__), old_names(module.__name__)
        members = vars(importlib.import_module(_full(MODULES[old]))) if old in MODULES else {}
        for name, value in members.items():
            if f"{old}:{name}" not in NAMES and name not in ("__path__", "__spec__"):
                setattr(module, name, value)
        vars(module)["__getattr__"] = find


@functools.cache
def _gone() -> set[str]:
    return {_full(old.partition(":")[0]) for old in (*MODULES, *NAMES)}


def _full(module: str) -> str:
    return f"wirelessbandit{'_' if module.startswith('agents') else '.'}{module}"


def _short(module: str) -> str:
    return module[len("wirelessbandit.") :] if module.startswith("wirelessbandit") else ""
