"""Training, and all code that uses Stable-Baselines3 or torch. The extra ``rl`` installs both."""

import importlib
from typing import TYPE_CHECKING, Any

from ..errors import needing_extra

if TYPE_CHECKING:
    from .adapter import VecEnvAdapter
    from .callback import BacklogCallback
    from .policy_agent import PolicyAgent
    from .shared_policy import SharedPolicy
    from .training.env import TrainingEnv

__all__ = ["BacklogCallback", "PolicyAgent", "SharedPolicy", "TrainingEnv", "VecEnvAdapter"]

# Each name is imported on first use, so that the agents can be listed without torch.
_MODULE_BY_NAME = {
    "BacklogCallback": ".callback",
    "PolicyAgent": ".policy_agent",
    "SharedPolicy": ".shared_policy",
    "TrainingEnv": ".training.env",
    "VecEnvAdapter": ".adapter",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_BY_NAME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with needing_extra("rl", name):
        return getattr(importlib.import_module(_MODULE_BY_NAME[name], __name__), name)
