"""A policy trained with PPO (Schulman et al., 2017), run from its exported arrays."""

import os
from pathlib import Path

from .stored_policy import StoredPolicy

SHIPPED = Path(__file__).with_name("ppo.npz")


class Ppo(StoredPolicy):
    """PPO: a learned priority for each waiting link, decoded greedily.

    Args:
        path: A ``policy.npz`` from ``wirelessbandit train``, in place of the shipped policy.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        super().__init__(SHIPPED if path is None else path)
