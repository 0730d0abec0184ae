"""A policy trained on the backlog with evolution strategies (Salimans et al., 2017)."""

import os
from pathlib import Path

from .stored_policy import StoredPolicy

SHIPPED = Path(__file__).with_name("es.npz")


class Es(StoredPolicy):
    """ES: a weight for each waiting link, learned from the backlog, and the heaviest schedule.

    Args:
        path: A ``policy.npz`` from ``wirelessbandit train``, in place of the shipped policy.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        super().__init__(SHIPPED if path is None else path)
