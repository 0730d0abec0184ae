"""Account for each line of a table: refuse it or mention it, if it may not be what it seems."""

import itertools
import re
from collections.abc import Sequence

from ...errors import notice
from ...support.number_parsing import is_number
from ..cleaning.headings import AMOUNT, meaning, names_quality, plain
from ..cleaning.raw_links import RawLinks, Row
from ..cleaning.read_options import LINKS, ReadOptions
from .header import Layout, names_both_ends
from .rows import SEVERAL, SPACES, cells_of, is_comment, refusal


def misfit_among(rows: Sequence[Row], layout: Layout) -> str | None:
    """Describe the first row that does not belong to the table."""
    width = len(layout.names)
    for above, row in zip([None, *rows], rows, strict=False):
        size, is_apart = len(row.cells), above is not None and row.number > above.number + 1
        if size > width or (size < width and (size == 1 or layout.delimiter == SPACES)):
            what = "spaces" if layout.delimiter == SPACES else repr(layout.delimiter)
            fix = SEVERAL if size == 1 or is_apart else f"Put quotes around cells that hold {what}."
            return f"{row.place}: the row has {size} cells but the table has {width}. {fix}"
        if above and not any(map(is_number, row.cells)):
            after_numbers = is_apart and any(map(is_number, above.cells))
            if after_numbers or names_both_ends(row.cells, surely=True):
                return f"{row.place}: the row looks like a header. {SEVERAL}"
    return None


def account_for_lines(
    raw: RawLinks, lines: Sequence[str], layout: Layout, ends: Sequence[int], options: ReadOptions
) -> None:
    """Refuse or mention the lines that may not be what they were taken for."""
    first, *rest = [{str(each.source), str(each.target)} for each in raw.entries] or [set()]
    others, noun = set[str]().union(*rest), options.subject.noun
    above = [cells_of(e, layout.delimiter) or [] for e in lines[: layout.start][:-1] if e.strip()]
    above = [cells for cells in above if len(cells) > 1 and not is_comment(cells[0])]
    _check_above_header(raw, above, first | others, options)
    # Words where all others have numbers, or a link that meets no other.
    is_numbered = sum(map(is_number, others)) > len(others) / 2
    stands_out = not all(map(is_number, first)) if is_numbered else first.isdisjoint(others)
    if rest and layout.start and {layout.names[end] for end in ends} & (first | others):
        notice(
            f"{raw.origin}, line {layout.start} is read as the header, though it names a node. If "
            f"it is a {noun}, put the header source,target above it."
        )
    elif rest and not layout.start and stands_out and options.subject == LINKS:
        place, source, target, _ = raw.entries[0]
        notice(
            f"{raw.origin}, {place} is read as the link {source} - {target}, which is unlike the "
            "others. If it is a title or a header, start it with #."
        )
    comments = ((n, e) for n, e in enumerate(lines, 1) if n > layout.start and is_comment(e))
    split = ((number, cells_of(line, layout.delimiter) or []) for number, line in comments)
    rows = [n for n, row in split if len(row) == len(layout.names) and any(map(is_number, row[1:]))]
    if rows:
        notice(
            f"{raw.origin}, line {rows[0]}: rows that start like a comment are skipped "
            f"({len(rows)} in all). If that is part of a node's name, put quotes around it."
        )


def _check_above_header(
    raw: RawLinks, above: Sequence[Sequence[str]], nodes: set[str], options: ReadOptions
) -> None:
    """Above the header may stand titles, facts such as ``date,2024``, and a list of the nodes."""
    rows = [
        cells
        for cells in above
        if (len(cells) > 2 and any(map(is_number, cells))) or (nodes & {*cells} and len(above) > 1)
    ]
    rows = [cells for cells in rows if sum(len(each) == len(cells) for each in above) > 1] or [
        cells for cells in rows if len(cells) == len(raw.headings)
    ]
    columns = [{*column} for column in zip(*rows, strict=False)]
    is_own = not any(AMOUNT.fullmatch(plain(name)) for name in raw.headings if name != "weight")
    lists_nodes = any(nodes <= column and len(column) == len(rows) for column in columns[:1])
    are_facts = len(columns) == 2 and not (columns[0] & columns[1] or nodes & columns[0])
    if rows and not are_facts and not (lists_nodes and is_own and options.subject == LINKS):
        problem = f"the row {' '.join(rows[0])!r:.60} stands above the header. {SEVERAL}"
        raise refusal(raw.origin, problem, raw.first_rows, options.subject)
    if rows and not are_facts:
        notice(f"{raw.origin}: skipped the list of {len(rows):,} nodes above the header.")


def mention_split_decimals(raw: RawLinks, names: Sequence[str]) -> None:
    """Between commas, ``1,9`` is two cells, and fills a column that was left empty."""
    for name, following in itertools.pairwise(names if raw.has_commas and raw.entries[1:] else ()):
        if names_quality(name) and not meaning(following).kind and "arriv" not in plain(following):
            cells = [f"{each.cells[name]},{each.cells[following]}" for each in raw.entries]
            split = [cell for cell in cells if not cell.endswith(",")]
            if split and all(re.fullmatch(r"\d,\d*", cell) for cell in cells):
                notice(
                    f"{raw.origin}: {split[0]} is read as the two cells {name!r} and "
                    f"{following!r}. If it is one number, write it with a point."
                )
