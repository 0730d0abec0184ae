"""The output folder of a comparison. Nothing in it is ever overwritten."""

import contextlib
import itertools
import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .. import __version__
from ..errors import InputError
from .plan import Case, Plan
from .results import Result

FORMAT_VERSION = 1


class OutputFolder:
    """Where a comparison's logs, figures and picture go.

    Attributes:
        path: The folder.
        logs: TensorBoard's ``--logdir``.
        results: The JSON file of the figures.
        picture: The picture of backlog and regret.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.logs = path / "tensorboard"
        self.results = path / "results.json"
        self.picture = path / "comparison.png"

    @classmethod
    def unused(cls, parent: Path, name: str) -> "OutputFolder":
        """Pick ``parent/name``, or else the first of ``name-2``, ``name-3``, ... that is free."""
        names = (parent / numbered for numbered in _numbered(_safe(name)))
        return cls(next(path for path in names if not path.exists()))

    def check_free(self) -> None:
        """Raise if the folder holds another comparison."""
        with self._writing():
            if any(path.exists() for path in (self.logs, self.results, self.picture)):
                raise InputError(
                    f"{self.path} already holds results or logs, which would be lost. "
                    "Choose another folder with --out, or delete this one."
                )

    def claim(self) -> None:
        """Create the folder. Of two processes that try at once, one fails."""
        self.check_free()
        with self._writing():
            self.logs.mkdir(parents=True)

    def log_dirs(self, plan: Plan) -> dict[Case, Path]:
        """Name a folder for each case's runs: the agent's, and in a sweep the scenario's below."""
        agents = _distinct_names(list(dict.fromkeys(case.label for case in plan.cases)))
        titles = {
            scenario: f"load-{scenario.load:.12g}_frame-{scenario.frame_length}"
            for scenario in plan.scenarios
        }
        return {
            case: self.logs
            / agents[case.label]
            / (titles[case.scenario] if len(titles) > 1 else "")
            for case in plan.cases
        }

    def save_results(self, document: dict[str, Any]) -> None:
        """Write the figures, whole or not at all."""
        with self._writing():
            draft = self.results.with_suffix(".json.part")
            draft.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")
            draft.replace(self.results)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot write to {self.path}: {error.strerror}. Choose another folder with --out."
            ) from None


def results_document(plan: Plan, results: Sequence[Result]) -> dict[str, Any]:
    """Gather what ``results.json`` holds and ``--json`` prints."""
    return {
        "format": FORMAT_VERSION,
        "version": __version__,
        "seeds": list(plan.seeds),
        "results": [result.as_json() for result in results],
    }


def _safe(name: str) -> str:
    """Turn a user's name into one folder name that every system takes."""
    return re.sub(r"[^\w.,=-]+", "_", name)[-60:].strip("._") or "unnamed"


def _numbered(name: str) -> Iterator[str]:
    return itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))


def _distinct_names(names: Sequence[str]) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for name in names:
        taken = {other.lower() for other in chosen.values()}
        chosen[name] = next(each for each in _numbered(_safe(name)) if each.lower() not in taken)
    return chosen
