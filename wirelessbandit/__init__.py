"""Learn to schedule a multi-hop wireless network.

Importing this package registers its environments with Gymnasium.
"""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from .envs.parallel_ids import register_with_pettingzoo
from .support.moved import install_aliases

if TYPE_CHECKING:
    from .agent.contract import Agent as Agent
    from .agent.contract import CompiledAgent as CompiledAgent
    from .agent.frame_env import WirelessBanditFrameEnv as WirelessBanditFrameEnv
    from .agent.loop import play as play
    from .agent.node_agent import LocalObservation as LocalObservation
    from .agent.node_agent import NodeAgent as NodeAgent
    from .agent.radio import Exchange as Exchange
    from .agent.radio import Message as Message
    from .agent.radio import Note as Note
    from .agent.radio import Radio as Radio
    from .agent.radio import Transceiver as Transceiver
    from .agent.registry import agent_names as agent_names
    from .agent.registry import make_agent as make_agent
    from .envs.graph_observation import GraphObservation as GraphObservation
    from .envs.masked_env import WirelessBanditMaskedEnv as WirelessBanditMaskedEnv
    from .envs.pettingzoo_env import WirelessBanditParallelEnv as WirelessBanditParallelEnv
    from .envs.pettingzoo_env import parallel_env as parallel_env
    from .envs.routing_envs import WirelessBanditRoutingEnv as WirelessBanditRoutingEnv
    from .envs.routing_envs import (
        WirelessBanditRoutingWeightsEnv as WirelessBanditRoutingWeightsEnv,
    )
    from .envs.schedule_env import WirelessBanditEnv as WirelessBanditEnv
    from .envs.vector import RoutingVectorEnv as RoutingVectorEnv
    from .envs.vector import RoutingWeightsVectorEnv as RoutingWeightsVectorEnv
    from .envs.vector import ScheduleVectorEnv as ScheduleVectorEnv
    from .envs.vector import WeightsV1VectorEnv as WeightsV1VectorEnv
    from .envs.vector import WeightsVectorEnv as WeightsVectorEnv
    from .envs.view import EnvView as EnvView
    from .envs.weights_env import WirelessBanditWeightsEnv as WirelessBanditWeightsEnv
    from .envs.weights_env import WirelessBanditWeightsV1Env as WirelessBanditWeightsV1Env
    from .errors import FailedRunsWarning as FailedRunsWarning
    from .errors import InputError as InputError
    from .errors import InputNotice as InputNotice
    from .errors import InterruptedRunError as InterruptedRunError
    from .experiments.analysis.comparison import Comparison as Comparison
    from .experiments.analysis.comparison import Failure as Failure
    from .experiments.analysis.results import Result as Result
    from .experiments.analysis.stability import StabilityEdge as StabilityEdge
    from .experiments.analysis.statistics import Estimate as Estimate
    from .experiments.paper.reproduction import Reproduction as Reproduction
    from .experiments.paper.verdicts import Check as Check
    from .experiments.paper.verdicts import Claim as Claim
    from .experiments.paper.verdicts import Reading as Reading
    from .network.flows import Flows as Flows
    from .network.graph import Network as Network
    from .report.plotting import plot as plot
    from .rl.training import Training as Training
    from .rl.training import train as train
    from .scheduling.capacity import Bottleneck as Bottleneck
    from .scheduling.capacity import Capacity as Capacity
    from .scheduling.capacity import InexactCapacityWarning as InexactCapacityWarning
    from .scheduling.capacity import capacity as capacity
    from .simulation.frames import Frames as Frames
    from .simulation.limit import backlog_bound as backlog_bound
    from .simulation.measures import Frame as Frame
    from .tracking.tensorboard import TensorBoardLogger as TensorBoardLogger
    from .tracking.tensorboard import TensorBoardWrapper as TensorBoardWrapper
    from .workflows import benchmark as benchmark
    from .workflows import compare as compare
    from .workflows import load_results as load_results
    from .workflows import reproduce as reproduce
    from .workflows import stability as stability
    from .workflows import write_report as write_report

__version__ = "0.2.0"

# Each name is imported on first use, so that `--help` waits for neither numba nor TensorBoard.
_NAMES_BY_MODULE = {
    ".agent.contract": ["Agent", "CompiledAgent"],
    ".agent.frame_env": ["WirelessBanditFrameEnv"],
    ".agent.loop": ["play"],
    ".agent.node_agent": ["LocalObservation", "NodeAgent"],
    ".agent.radio": ["Exchange", "Message", "Note", "Radio", "Transceiver"],
    ".agent.registry": ["agent_names", "make_agent"],
    ".envs.graph_observation": ["GraphObservation"],
    ".envs.masked_env": ["WirelessBanditMaskedEnv"],
    ".envs.pettingzoo_env": ["WirelessBanditParallelEnv", "parallel_env"],
    ".envs.routing_envs": ["WirelessBanditRoutingEnv", "WirelessBanditRoutingWeightsEnv"],
    ".envs.schedule_env": ["WirelessBanditEnv"],
    ".envs.vector": [
        "RoutingVectorEnv",
        "RoutingWeightsVectorEnv",
        "ScheduleVectorEnv",
        "WeightsV1VectorEnv",
        "WeightsVectorEnv",
    ],
    ".envs.view": ["EnvView"],
    ".envs.weights_env": ["WirelessBanditWeightsEnv", "WirelessBanditWeightsV1Env"],
    ".errors": ["FailedRunsWarning", "InputError", "InputNotice", "InterruptedRunError"],
    ".experiments.analysis.comparison": ["Comparison", "Failure"],
    ".experiments.analysis.results": ["Result"],
    ".experiments.analysis.stability": ["StabilityEdge"],
    ".experiments.analysis.statistics": ["Estimate"],
    ".experiments.paper.reproduction": ["Reproduction"],
    ".experiments.paper.verdicts": ["Check", "Claim", "Reading"],
    ".network.flows": ["Flows"],
    ".network.graph": ["Network"],
    ".report.plotting": ["plot"],
    ".rl.training": ["Training", "train"],
    ".scheduling.capacity": ["Bottleneck", "Capacity", "InexactCapacityWarning", "capacity"],
    ".simulation.frames": ["Frames"],
    ".simulation.limit": ["backlog_bound"],
    ".simulation.measures": ["Frame"],
    ".tracking.tensorboard": ["TensorBoardLogger", "TensorBoardWrapper"],
    ".workflows": [
        "benchmark",
        "compare",
        "load_results",
        "reproduce",
        "stability",
        "write_report",
    ],
}
__all__ = sorted(name for names in _NAMES_BY_MODULE.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


install_aliases()
register_with_pettingzoo()

# Gymnasium's passive checker is off: if the first reset raises, the checker fails every later step.
gymnasium.register(
    "WirelessBandit-v0",
    "wirelessbandit.envs.schedule_env:WirelessBanditEnv",
    vector_entry_point="wirelessbandit.envs.vector:ScheduleVectorEnv",
    disable_env_checker=True,
)
gymnasium.register(
    "WirelessBanditWeights-v0",
    "wirelessbandit.envs.weights_env:WirelessBanditWeightsEnv",
    vector_entry_point="wirelessbandit.envs.vector:WeightsVectorEnv",
    disable_env_checker=True,
)
gymnasium.register(
    "WirelessBanditWeights-v1",
    "wirelessbandit.envs.weights_env:WirelessBanditWeightsV1Env",
    vector_entry_point="wirelessbandit.envs.vector:WeightsV1VectorEnv",
    disable_env_checker=True,
)
gymnasium.register(
    "WirelessBanditMasked-v0",
    "wirelessbandit.envs.masked_env:WirelessBanditMaskedEnv",
    disable_env_checker=True,
)
gymnasium.register(
    "WirelessBanditFrame-v0",
    "wirelessbandit.agent.frame_env:WirelessBanditFrameEnv",
    disable_env_checker=True,
)
gymnasium.register(
    "WirelessBanditRouting-v0",
    "wirelessbandit.envs.routing_envs:WirelessBanditRoutingEnv",
    vector_entry_point="wirelessbandit.envs.vector:RoutingVectorEnv",
    disable_env_checker=True,
)
gymnasium.register(
    "WirelessBanditRoutingWeights-v0",
    "wirelessbandit.envs.routing_envs:WirelessBanditRoutingWeightsEnv",
    vector_entry_point="wirelessbandit.envs.vector:RoutingWeightsVectorEnv",
    disable_env_checker=True,
)
