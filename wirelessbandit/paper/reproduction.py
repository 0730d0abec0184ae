"""A reproduction's folder: a folder for each experiment, and the verdicts on all of them."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ..experiments.store.exports import number_or_none
from ..experiments.store.folder import OWN_NAMES, Folder
from ..report.comparison import Comparison
from ..storage.files import json_text, reading, stamped, write_view
from ..storage.folders import MANIFEST, REPRODUCTION, Job, holds, refusal
from .claims import claims_of
from .specs import TITLES
from .verdicts import Check, Claim

CLAIMS_JSON, CLAIMS_TABLE = "claims.json", "claims.md"
REDUCED = (
    "This reproduction is reduced: it has fewer and shorter runs than the paper, at fewer "
    "settings. Its verdicts are no evidence about the paper."
)


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction:
    """The paper's experiments, as far as a folder holds them.

    Attributes:
        path: The output folder.
        quick: Whether the experiments are reduced.
        experiments: Each one's results, by name.
    """

    path: Path
    quick: bool
    experiments: dict[str, Comparison]

    def __repr__(self) -> str:
        return f"<Reproduction of {', '.join(self.experiments)} in {self.path}>"

    @cached_property
    def claims(self) -> list[Claim]:
        """The paper's statements about the experiments that have finished, with verdicts."""
        return [
            claim
            for name, comparison in self.experiments.items()
            if not comparison.missing
            for claim in claims_of(name, comparison)
        ]


def reproduction_job(quick: bool) -> Job[None]:
    """Describe a reproduction's claim to a folder, which must be of the same size."""

    def examine(path: Path) -> None:
        if _is_quick(path) != quick:
            size = "full" if quick else "quick"
            raise refusal(f"{path} holds a different experiment: a {size} reproduction")

    return Job(REPRODUCTION, (*OWN_NAMES, CLAIMS_JSON, CLAIMS_TABLE), examine)


def load_reproduction(path: Path, known: dict[str, Comparison]) -> Reproduction:
    """Read the experiments in a folder, other than those that are ``known`` already."""
    names = [name for name in TITLES if holds(path / name, MANIFEST)]
    experiments = {
        name: known.get(name) or Comparison.of(Folder.at(path / name).load()) for name in names
    }
    return Reproduction(path, _is_quick(path), experiments)


def save_claims(reproduction: Reproduction) -> None:
    """Write the verdicts as JSON and as a Markdown table."""
    write_view(reproduction.path / CLAIMS_JSON, json_text(claims_document(reproduction), indent=2))
    lines = [REDUCED, ""] if reproduction.quick else []
    lines += ["| The paper says | Measured | Verdict |", "|---|---|---|"]
    for claim in reproduction.claims:
        measured = "<br>".join(
            f"*{check.quantity}; needs {check.wanted}.* {check.measured}." for check in claim.checks
        )
        folded = f"<details><summary>{claim.finding}</summary>{measured}</details>"
        lines.append(f"| {claim.statement} | {folded} | **{claim.verdict}** |")
    write_view(reproduction.path / CLAIMS_TABLE, "\n".join(lines) + "\n")


def claims_document(reproduction: Reproduction) -> dict[str, Any]:
    """Gather what ``claims.json`` holds and ``--json`` prints."""
    claims = [
        {
            "experiment": claim.experiment,
            "statement": claim.statement,
            "verdict": claim.verdict,
            "finding": claim.finding,
            "checks": list(map(_check_item, claim.checks)),
        }
        for claim in reproduction.claims
    ]
    edges = {
        name: list(map(dataclasses.asdict, comparison.edges))
        for name, comparison in reproduction.experiments.items()
    }
    return stamped({"quick": reproduction.quick, "claims": claims, "edges": edges})


def _check_item(check: Check) -> dict[str, Any]:
    readings = [
        {
            "label": reading.label,
            **{key: number_or_none(getattr(reading, key)) for key in ("value", "low", "high")},
            "outcome": check.outcome(reading),
        }
        for reading in check.readings
    ]
    limits = {key: number_or_none(getattr(check, key)) for key in ("at_least", "at_most")}
    return {"quantity": check.quantity, **limits, "readings": readings}


def _is_quick(path: Path) -> bool:
    with reading(path / REPRODUCTION) as marker:
        return bool(marker["quick"])
