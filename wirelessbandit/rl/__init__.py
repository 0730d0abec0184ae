"""Training, and all code that uses Stable-Baselines3 or torch. The extra ``rl`` installs both."""

from typing import TYPE_CHECKING, Any

from ..errors import needing_extra
from ..support.lazy_names import lazy_names

if TYPE_CHECKING:
    from .adapter import VecEnvAdapter as VecEnvAdapter
    from .callback import BacklogCallback as BacklogCallback
    from .policy_agent import PolicyAgent as PolicyAgent
    from .shared_policy import SharedPolicy as SharedPolicy
    from .training.env import TrainingEnv as TrainingEnv

__all__, _find = lazy_names(__name__)


def __getattr__(name: str) -> Any:
    with needing_extra("rl", name):
        return _find(name)
