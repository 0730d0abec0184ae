"""What ``compare``, ``stability`` and ``reproduce`` print when they are done."""

import sys
import textwrap

from ..experiments.analysis.comparison import Comparison
from ..experiments.analysis.stability import RULE
from ..experiments.paper.reproduction import CLAIMS_JSON, REDUCED, Reproduction, claims_document
from ..experiments.store.exports import results_document
from ..experiments.store.folder import CSV_FILE, FIGURES_FOLDER, JSON_FILE, PAGE, PICTURE
from ..report import tables
from ..report.ranked_tables import meanings, ranked_tables, table_notes
from ..report.score_tables import score_tables
from ..support.formatting import count
from ..tracking.logs import tensorboard_command
from .output import aside, note, print_json, print_table

WIDTH, HEADER_WIDTH = 80, 10


def show_comparison(comparison: Comparison, as_json: bool) -> int:
    """Print the results, and return the exit status."""
    path, plan = comparison.path, comparison.plan
    with aside(as_json):
        if plan.search:
            _print_tables(tables.search_tables(comparison))
        elif comparison.results and (len(plan.scenarios) == 1 or not plan.spec.baseline):
            ranked = ranked_tables(comparison, "terminal")
            _print_tables(ranked)
            print(f"\n{textwrap.fill(' '.join(table_notes(comparison)), WIDTH)}\n")
            for heading, meaning in meanings(comparison, ranked).items():
                print(_indented(meaning, heading, 18))
        if not plan.search:
            _print_tables(score_tables(comparison))
        if comparison.edges and not plan.spec.baseline:
            _print_tables([tables.edge_table(comparison.edges)])
            print(f"\n{textwrap.fill(RULE, WIDTH)}")
        print(f"\nReport:  {path / PAGE}")
        if comparison.results:
            print(f"Picture: {path / PICTURE}\nNumbers: {path / CSV_FILE}, {path / JSON_FILE}")
            print(f"Curves:  {tensorboard_command(path)}")
    if as_json:
        print_json(results_document(comparison))
    return _show_failures(comparison)


def show_reproduction(reproduction: Reproduction, as_json: bool) -> int:
    """Print the verdicts, and return the exit status."""
    path = reproduction.path
    with aside(as_json):
        for claim in reproduction.claims:
            print(f"\n{_indented(claim.statement, claim.verdict.upper())}")
            print(_indented(claim.finding))
        for name, comparison in reproduction.experiments.items():
            if comparison.edges:
                table = tables.edge_table(comparison.edges)
                _print_tables([table._replace(title=f"{table.title} ({name})")])
        if reproduction.quick:
            print(f"\n{textwrap.fill(REDUCED, WIDTH)}")
        print(f"\nReport:  {path / PAGE}\nFigures: {path / FIGURES_FOLDER}")
        print(f"Numbers: {path / CLAIMS_JSON}, {path / '*' / CSV_FILE}")
    if as_json:
        print_json(claims_document(reproduction))
    return max(map(_show_failures, reproduction.experiments.values()))


def _indented(text: str, tag: str = "", indent: int = 14) -> str:
    first, later = f"{tag} ".ljust(indent), " " * indent
    return textwrap.fill(
        text, WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )


def _print_tables(contents: list[tables.Table]) -> None:
    for table in contents:
        print(f"\n{table.title}\n")
        headers = [textwrap.fill(header, HEADER_WIDTH) for header in table.headers]
        print_table(headers, table.rows, numeric=True)
        if table.note:
            print(f"\n{textwrap.fill(table.note, WIDTH)}")


def _show_failures(comparison: Comparison) -> int:
    if not comparison.failures:
        return 0
    sys.stdout.flush()
    for summary, error in tables.failure_reports(comparison):
        note(f"\n{summary}\n{error.rstrip()}")
    failed = count(len(comparison.failures), "run")
    note(f"\nError: {failed} failed. The others are kept, and the same command tries these again.")
    return 1
