"""Learn to schedule a multi-hop wireless network. Importing this registers the environments."""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from .support.moved import install_aliases

if TYPE_CHECKING:
    from .agent.contract import Agent, CompiledAgent
    from .agent.frame_env import WirelessBanditFrameEnv
    from .agent.loop import play
    from .agent.registry import agent_names, make_agent
    from .envs.schedule_env import WirelessBanditEnv
    from .envs.view import EnvView
    from .envs.weights_env import WirelessBanditWeightsEnv
    from .errors import FailedRunsWarning, InputError, InputNotice, InterruptedRunError
    from .experiments.analysis.comparison import Comparison
    from .experiments.analysis.results import Result
    from .experiments.analysis.stability import StabilityEdge
    from .experiments.analysis.statistics import Estimate
    from .experiments.paper.reproduction import Reproduction
    from .network.graph import Network
    from .rl.training import Training, train
    from .scheduling.capacity import Capacity, InexactCapacityWarning, capacity
    from .simulation.measures import Frame
    from .tracking.tensorboard import TensorBoardLogger, TensorBoardWrapper
    from .workflows import (
        benchmark,
        compare,
        load_results,
        reproduce,
        stability,
        write_report,
    )

__version__ = "0.1.0"

__all__ = [
    "Agent",
    "Capacity",
    "Comparison",
    "CompiledAgent",
    "EnvView",
    "Estimate",
    "FailedRunsWarning",
    "Frame",
    "InexactCapacityWarning",
    "InputError",
    "InputNotice",
    "InterruptedRunError",
    "Network",
    "Reproduction",
    "Result",
    "StabilityEdge",
    "TensorBoardLogger",
    "TensorBoardWrapper",
    "Training",
    "WirelessBanditEnv",
    "WirelessBanditFrameEnv",
    "WirelessBanditWeightsEnv",
    "agent_names",
    "benchmark",
    "capacity",
    "compare",
    "load_results",
    "make_agent",
    "play",
    "reproduce",
    "stability",
    "train",
    "write_report",
]

# Each name is imported on first use, so that `--help` waits for neither numba nor TensorBoard.
_HOMES = {
    ".agent.contract": ("Agent", "CompiledAgent"),
    ".envs.schedule_env": ("WirelessBanditEnv",),
    ".envs.view": ("EnvView",),
    ".envs.weights_env": ("WirelessBanditWeightsEnv",),
    ".errors": ("InputError", "InputNotice", "InterruptedRunError", "FailedRunsWarning"),
    ".experiments.analysis.comparison": ("Comparison",),
    ".experiments.paper.reproduction": ("Reproduction",),
    ".experiments.analysis.results": ("Result",),
    ".experiments.analysis.stability": ("StabilityEdge",),
    ".experiments.analysis.statistics": ("Estimate",),
    ".tracking.tensorboard": ("TensorBoardLogger", "TensorBoardWrapper"),
    ".agent.frame_env": ("WirelessBanditFrameEnv",),
    ".agent.loop": ("play",),
    ".network.graph": ("Network",),
    ".agent.registry": ("agent_names", "make_agent"),
    ".rl.training": ("Training", "train"),
    ".scheduling.capacity": ("Capacity", "InexactCapacityWarning", "capacity"),
    ".simulation.measures": ("Frame",),
    ".workflows": (
        *("compare", "stability", "benchmark", "reproduce"),
        *("load_results", "write_report"),
    ),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


install_aliases()

# The passive checker is off, because it fails every later step once a first reset has been refused.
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
    "WirelessBanditFrame-v0",
    "wirelessbandit.agent.frame_env:WirelessBanditFrameEnv",
    disable_env_checker=True,
)
