"""Learn to schedule a multi-hop wireless network. Importing this registers the environment."""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

if TYPE_CHECKING:
    from .agent import Agent, CompiledAgent
    from .envs.schedule_env import WirelessBanditEnv
    from .envs.view import EnvView
    from .errors import InputError
    from .experiments.tensorboard import TensorBoardLogger, TensorBoardWrapper
    from .loop import play
    from .network.graph import Network
    from .registry import agent_names, make_agent
    from .scheduling.capacity import Capacity, InexactCapacityWarning, capacity
    from .simulation.measures import Frame

__version__ = "0.1.0"

__all__ = [
    "Agent",
    "Capacity",
    "CompiledAgent",
    "EnvView",
    "Frame",
    "InexactCapacityWarning",
    "InputError",
    "Network",
    "TensorBoardLogger",
    "TensorBoardWrapper",
    "WirelessBanditEnv",
    "agent_names",
    "capacity",
    "make_agent",
    "play",
]

# Each name is imported on first use, so that `--help` waits for neither numba nor TensorBoard.
_HOMES = {
    ".agent": ("Agent", "CompiledAgent"),
    ".envs.schedule_env": ("WirelessBanditEnv",),
    ".envs.view": ("EnvView",),
    ".errors": ("InputError",),
    ".experiments.tensorboard": ("TensorBoardLogger", "TensorBoardWrapper"),
    ".loop": ("play",),
    ".network.graph": ("Network",),
    ".registry": ("agent_names", "make_agent"),
    ".scheduling.capacity": ("Capacity", "InexactCapacityWarning", "capacity"),
    ".simulation.measures": ("Frame",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


gymnasium.register(
    "WirelessBandit-v0",
    "wirelessbandit.envs.schedule_env:WirelessBanditEnv",
    # The passive checker fails every later step once a first reset has been refused.
    disable_env_checker=True,
)
