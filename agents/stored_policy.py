"""Play a ``policy.npz`` of either kind: one that gives priorities, or one that gives weights.

Two are shipped. One was trained with PPO (Schulman et al., 2017), and one on the backlog with
evolution strategies (Salimans et al., 2017).
"""

import os
from pathlib import Path

from wirelessbandit import CompiledAgent, EnvView
from wirelessbandit.toolkit import (
    Actor,
    Weigher,
    follow_policy,
    follow_weights,
    load_policy,
    make_actor,
    make_weigher,
)

PPO_FILE, ES_FILE = (Path(__file__).with_name(name) for name in ("ppo.npz", "es.npz"))


class StoredPolicy(CompiledAgent):
    """The file says how it is played, whichever agent names it."""

    distributed = False
    steerable = False
    decide = staticmethod(follow_policy)  # type: ignore[assignment]

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.policy = load_policy(path)
        self.data_files = {"path": Path(path)}
        if self.policy.gives_weights:
            self.decide = follow_weights  # type: ignore[assignment]

    def initial_state(self, env: EnvView, seed: int | None) -> Actor | Weigher:
        if self.policy.gives_weights:
            return make_weigher(self.policy.layers, env.network)
        # A user's policy may have been trained on counts, and must see them as it did then.
        path = self.data_files["path"]
        return make_actor(self.policy, env.network, path.name, env.has_counts and path == PPO_FILE)


class Ppo(StoredPolicy):
    """PPO: a learned priority for each waiting link, decoded greedily.

    Args:
        path: A ``policy.npz`` from ``wirelessbandit train``, in place of the shipped policy.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        super().__init__(PPO_FILE if path is None else path)


class Es(StoredPolicy):
    """ES: a weight for each waiting link, learned from the backlog, and the heaviest schedule.

    Args:
        path: A ``policy.npz`` from ``wirelessbandit train``, in place of the shipped policy.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        super().__init__(ES_FILE if path is None else path)
