"""A reproduction's folder: a folder for each experiment, and the verdicts on all of them."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...storage.files import reading, stamped, write_json, write_whole
from ..analysis.comparison import Comparison
from ..store.exports import number_or_none
from ..store.folder import MANIFEST, Folder, holds, refuse_strangers
from .claims import claims_of
from .specs import TITLES
from .verdicts import Check, Claim

MARKER, CLAIMS_JSON, CLAIMS_TABLE = "reproduction.json", "claims.json", "claims.md"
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


def check_reproduction(path: Path, quick: bool) -> None:
    """Raise unless the folder is free, or holds a reproduction of the same size."""
    if not holds(path, MARKER):
        refuse_strangers(path, MANIFEST, CLAIMS_JSON, CLAIMS_TABLE)
    elif _is_quick(path) != quick:
        raise InputError(
            f"{path} holds a different experiment: a {'full' if quick else 'quick'} reproduction. "
            "It is left as it is. Choose another folder with --out."
        )


def mark_reproduction(path: Path, quick: bool) -> None:
    """Make a folder, whose lock the caller holds, a reproduction's."""
    check_reproduction(path, quick)
    write_json(path / MARKER, {"quick": quick})


def load_reproduction(path: Path, known: dict[str, Comparison]) -> Reproduction:
    """Read the experiments in a folder, other than those that are ``known`` already."""
    names = [name for name in TITLES if holds(path / name, MANIFEST)]
    experiments = {name: known.get(name) or Folder.at(path / name).load() for name in names}
    return Reproduction(path, _is_quick(path), experiments)


def save_claims(reproduction: Reproduction) -> None:
    """Write the verdicts as JSON and as a Markdown table."""
    write_json(reproduction.path / CLAIMS_JSON, claims_document(reproduction), indent=2)
    lines = [REDUCED, ""] if reproduction.quick else []
    lines += ["| The paper says | Measured | Verdict |", "|---|---|---|"]
    for claim in reproduction.claims:
        measured = "<br>".join(
            f"*{check.quantity}; needs {check.wanted}.* {check.measured}." for check in claim.checks
        )
        lines.append(f"| {claim.statement} | {measured} | **{claim.verdict}** |")
    write_whole(reproduction.path / CLAIMS_TABLE, "\n".join(lines) + "\n")


def claims_document(reproduction: Reproduction) -> dict[str, Any]:
    """Gather what ``claims.json`` holds and ``--json`` prints."""
    claims = [
        {
            "experiment": claim.experiment,
            "statement": claim.statement,
            "verdict": claim.verdict,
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
    with reading(path / MARKER) as marker:
        return bool(marker["quick"])
