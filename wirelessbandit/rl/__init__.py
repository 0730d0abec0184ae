"""Training, and all that touches Stable-Baselines3 or torch, which the extra ``rl`` installs."""

import importlib
from typing import TYPE_CHECKING, Any

from ..errors import needing_extra

if TYPE_CHECKING:
    from .adapter import VecEnvAdapter
    from .callback import BacklogCallback
    from .policy_agent import PolicyAgent
    from .shared_policy import SharedPolicy
    from .training_env import TrainingEnv

__all__ = ["BacklogCallback", "PolicyAgent", "SharedPolicy", "TrainingEnv", "VecEnvAdapter"]

# Each name is imported on first use, so that the agents can be listed without torch.
_HOMES = {
    "BacklogCallback": ".callback",
    "PolicyAgent": ".policy_agent",
    "SharedPolicy": ".shared_policy",
    "TrainingEnv": ".training_env",
    "VecEnvAdapter": ".adapter",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with needing_extra("rl", name):
        return getattr(importlib.import_module(_HOMES[name], __name__), name)
