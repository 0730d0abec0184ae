"""An experiment's output folder. A finished run in it is never overwritten."""

import collections
import contextlib
import dataclasses
import itertools
import shutil
import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...simulation.measures import CURVES, MEASURES, Curve
from ...storage.files import (
    DamagedFileError,
    json_text,
    reading,
    write_json,
    write_view,
    write_whole,
    writing,
)
from ...storage.folders import MANIFEST, Job, holds, refusal
from ...support.paths import file_names, on_disk
from ...tracking.logs import LOG_FILE, LOGS
from ..analysis.comparison import Comparison, Failure, RunKey, make_comparison
from ..analysis.recorder import Run
from ..plan import Case, Entrant, Plan
from .exports import number_or_none, results_csv, results_document
from .manifest import differences, manifest_of, plan_of
from .rerun import SPEC_FILE, spec_text

RUNS, FAILURES = "runs", "failures.json"
JSON_FILE, CSV_FILE = "results.json", "results.csv"
PAGE, FIGURES_FOLDER, PICTURE = "report.html", "figures", "comparison.png"
OWN_NAMES = (SPEC_FILE, RUNS, LOGS, FAILURES, JSON_FILE, CSV_FILE, PAGE, FIGURES_FOLDER, PICTURE)


def experiment_job(plan: Plan) -> Job[Plan]:
    """Describe an experiment's claim to a folder. What the folder holds is its stored plan."""

    def examine(path: Path) -> Plan:
        stored = Folder.at(path)
        for difference in differences(stored.plan, plan, stored.runs_of):
            raise refusal(f"{path} holds a different experiment: {difference}")
        return stored.plan

    return Job(MANIFEST, OWN_NAMES, examine)


class Folder:
    """The files of one experiment.

    Attributes:
        path: The folder.
        plan: The experiment.
    """

    def __init__(self, path: Path, plan: Plan) -> None:
        self.path, self.plan = path, plan
        self._agents = _names_for(plan.agents, [agent.name for agent in plan.agents])
        self._labels = _names_for(plan.agents, [agent.label for agent in plan.agents])
        self._scenarios = _names_for(plan.scenarios, scenario_names(plan))

    @classmethod
    def at(cls, path: Path) -> "Folder":
        """Open a folder for reading."""
        if not holds(path, MANIFEST):
            raise InputError(
                f"{path} holds no experiment, for it has no {MANIFEST}. Name an output folder."
            )
        with reading(path / MANIFEST) as manifest:
            return cls(path, plan_of(manifest))

    @classmethod
    @contextlib.contextmanager
    def claimed(cls, path: Path, plan: Plan) -> Iterator["Folder"]:
        """Open a folder for this experiment's runs, or refuse it without touching it.

        Its plan keeps any further runs that it has finished already.
        """
        with experiment_job(plan).claim(path) as stored:
            if stored is not None:
                # An agent that cannot be loaded today is still the one that made its runs.
                known = {agent.name: agent for agent in stored.agents}
                agents = tuple(now if now.code else known.get(now.name, now) for now in plan.agents)
                runs = plan.spec.runs
                if runs < stored.spec.runs:
                    runs = max(runs, cls(path, stored)._ended_rounds())
                plan = dataclasses.replace(plan, agents=agents).with_runs(runs)
            write_json(path / MANIFEST, manifest_of(plan))
            write_whole(path / SPEC_FILE, spec_text(plan, path))
            yield cls(path, plan)

    def runs_of(self, agent: Entrant) -> Path | None:
        """Return the folder of an agent's finished runs, if it has any."""
        folder = self.path / RUNS / on_disk(self._agents[agent])
        return folder if any(folder.rglob("seed-*.json")) else None

    def load_runs(self) -> dict[RunKey, Run]:
        """Read the finished runs. One that is damaged counts as not played."""
        runs = {}
        for key in itertools.product(self.plan.cases, self.plan.seeds):
            if self._run_file(key).exists():
                try:
                    runs[key] = self._load_run(key)
                except DamagedFileError:
                    message = f"{self._run_file(key)} is damaged, and counts as not played."
                    warnings.warn(message, stacklevel=1)
        return runs

    def save_run(self, key: RunKey, run: Run) -> None:
        """Keep a finished run."""
        document = self._heading(key) | {
            "figures": {name: number_or_none(value) for name, value in run.figures.items()},
            "curves": {
                name: {"slots": curve.slots.astype(int).tolist(), "values": curve.values.tolist()}
                for name, curve in run.curves.items()
            },
            "slopes": list(map(number_or_none, run.slopes)),
            "regret_is_bound": run.regret_is_bound,
        }
        write_json(self._run_file(key), document)

    def write_log(self, key: RunKey, data: bytes, afresh: bool) -> None:
        """Add to a run's TensorBoard log. ``afresh`` drops what a broken-off attempt left."""
        case, seed = key
        path = self._logs_of(case) / f"seed-{seed}" / LOG_FILE
        with writing(path):
            if afresh:
                shutil.rmtree(path.parent, ignore_errors=True)
                path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab") as file:
                file.write(data)

    def save_summaries(self, comparison: Comparison) -> None:
        """Write the results as JSON and as CSV, and each finished case's mean for TensorBoard."""
        write_view(self.path / JSON_FILE, json_text(results_document(comparison), indent=2))
        write_view(self.path / CSV_FILE, results_csv(comparison))
        for result in comparison.results if self.plan.spec.logged_runs != 0 else ():
            # TensorBoard reads no file twice, so other numbers need another name.
            numbers = result.values("mean_backlog"), comparison.queue_regrets(result)
            name = f"{LOG_FILE}.{zlib.crc32(repr(numbers).encode()):08x}"
            path = self._logs_of(result.case) / "mean" / name
            if result.complete and not path.exists():
                from .mean_logs import mean_log  # TensorBoard takes a while to import.

                shutil.rmtree(path.parent, ignore_errors=True)
                write_whole(path, mean_log(comparison, result))

    def save_failures(self, failures: Sequence[Failure]) -> None:
        """Keep the errors of the runs that failed, in place of any earlier ones."""
        if failures:
            items = [failure._asdict() for failure in failures]
            write_json(self.path / FAILURES, {"failures": items}, indent=2)
        else:
            with writing(self.path):
                (self.path / FAILURES).unlink(missing_ok=True)

    def load_failures(self) -> list[Failure]:
        """Read the errors of the runs that failed. Their loss costs no result."""
        with contextlib.suppress(InputError), reading(self.path / FAILURES) as document:
            return [Failure(**item) for item in document["failures"]]
        return []

    def load(self) -> Comparison:
        """Read all that the folder holds."""
        return make_comparison(self.plan, self.path, self.load_runs(), self.load_failures())

    def _ended_rounds(self) -> int:
        """Count the runs to go on showing: all, but for those that a broken-off sweep had begun."""
        found = self.load()
        if found.missing == len(found.failures):
            return len(found.seeds)
        ended = collections.Counter(seed for result in found.results for seed in result.runs)
        ended.update(failure.seed for failure in found.failures)
        most = max(ended.values(), default=1)
        return max((n for n, seed in enumerate(found.seeds, 1) if ended[seed] == most), default=0)

    def _logs_of(self, case: Case) -> Path:
        scenario = self._scenarios[case.scenario] if len(self._scenarios) > 1 else ""
        return self.path / LOGS / on_disk(self._labels[case.agent]) / on_disk(scenario)

    def _run_file(self, key: RunKey) -> Path:
        case, seed = key
        names = self._agents[case.agent], self._scenarios[case.scenario], f"seed-{seed}.json"
        return self.path.joinpath(RUNS, *map(on_disk, names))

    def _heading(self, key: RunKey) -> dict[str, object]:
        case, seed = key
        return {"agent": case.agent.name, "scenario": self._scenarios[case.scenario], "seed": seed}

    def _load_run(self, key: RunKey) -> Run:
        with reading(self._run_file(key)) as document:
            # As floats, JSON's nulls turn back into NaN. So does a measure newer than the run.
            figures = np.array([document["figures"].get(name) for name in MEASURES], dtype=float)
            slopes = np.array(document["slopes"], float).reshape(key[0].scenario.offered.shape)
            curves = {}
            for name in CURVES:
                curve = document["curves"].get(name, {"slots": [], "values": []})
                curves[name] = Curve(*np.array([curve["slots"], curve["values"]], dtype=float))
            if not self._heading(key).items() <= document.items():
                raise ValueError("it belongs to another run")
            named = dict(zip(MEASURES, figures.tolist(), strict=True))
            return Run(named, curves, slopes, bool(document.get("regret_is_bound")))


def scenario_names(plan: Plan) -> list[str]:
    """Name each scenario for use in paths."""
    names = []
    for scenario in plan.scenarios:
        network = f"{scenario.instance.name}_" if len(plan.networks) > 1 else ""
        traffic = f"arrivals-{scenario.arrivals[0]:.12g}" if plan.spec.arrivals else ""
        load = f"load-{scenario.requested_load:.12g}" if scenario.requested_load is not None else ""
        names.append(f"{network}{traffic or load or 'own-traffic'}_frame-{scenario.frame_length}")
    return names


def _names_for(items: Sequence[object], names: Sequence[str]) -> Mapping[object, str]:
    return dict(zip(items, file_names(names), strict=True))
