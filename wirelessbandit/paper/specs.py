"""The paper's experiments. Each is a TOML file in this folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import unknown, whole_number
from ..experiments.spec import Spec, load_spec

TITLES = {
    "regret": "Regret within a frame",
    "frames": "The frame length",
    "grid": "Stability on the grid",
    "random": "The random network",
    "ring": "The ring",
}

QUICK: dict[str, dict[str, Any]] = {
    "regret": {"frame_lengths": [100_000], "slots": 400_000, "resolution": 1_000},
    "frames": {
        "arrivals": [0.06, 0.08, 0.088, 0.094],
        "frame_lengths": [500, 5_000, 20_000, 200_000],
        "slots": 200_000,
    },
    "grid": {"arrivals": [0.07, 0.084, 0.088, 0.094], "slots": 200_000},
    "random": {"loads": [0.3, 0.5, 1.05], "slots": 50_000},
    "ring": {},
}
"""What a quick reproduction changes, besides having `QUICK_RUNS` runs."""

QUICK_RUNS = 3


def chosen(names: Sequence[str]) -> list[str]:
    """Check the names of experiments, and put them in the paper's order. No names means all."""
    for name in names:
        if name not in TITLES:
            raise unknown("experiment", name, TITLES)
    return [name for name in TITLES if name in names or not names]


def paper_spec(name: str, quick: bool = False, runs: int | None = None) -> Spec:
    """Load one of the experiments."""
    changes = {"runs": QUICK_RUNS, **QUICK[name]} if quick else {}
    changes |= {} if runs is None else {"runs": whole_number("runs", runs, 2)}  # For intervals.
    return load_spec(Path(__file__).with_name(f"{name}.toml"), **changes)
