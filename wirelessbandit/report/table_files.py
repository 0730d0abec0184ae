"""Tables as Markdown and as LaTeX, for a paper."""

import re
from collections.abc import Sequence

from .tables import Table

LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "*": "{*}", "±": r"$\pm$", "≤": r"$\le$"},
}


def as_markdown(tables: Sequence[Table], notes: Sequence[str]) -> str:
    """Write tables under their titles, and the notes below them."""

    def text(cell: str) -> str:
        return re.sub(r"([\\|*_`<>\[\]$&~])", r"\\\1", " ".join(cell.split()))

    lines = []
    for table in tables:
        rows = [f"| {' | '.join(map(text, row))} |" for row in (table.headers, *table.rows)]
        rule = "|---|" + "--:|" * (len(table.headers) - 1)
        lines += [f"**{text(table.title)}**", "", rows[0], rule, *rows[1:], ""]
    return "\n".join([*lines, *(f"- {text(note)}" for note in notes), ""])


def as_latex(tables: Sequence[Table], notes: Sequence[str]) -> str:
    """Write a ``tabular`` for each table. Titles and notes are comments, for the user's caption."""

    def row(cells: Sequence[str]) -> str:
        texts = (" ".join(cell.split()).translate(str.maketrans(LATEX)) for cell in cells)
        return " & ".join(texts) + r" \\"

    def comment(text: str) -> str:
        return f"% {' '.join(text.split())}"

    lines = [r"% Needs \usepackage{booktabs}.", *map(comment, notes)]
    for table in tables:
        lines += [
            "",
            comment(table.title),
            rf"\begin{{tabular}}{{l{'r' * (len(table.headers) - 1)}}}",
        ]
        lines += [r"\toprule", row(table.headers), r"\midrule", *map(row, table.rows)]
        lines += [r"\bottomrule", r"\end{tabular}"]
    return "\n".join([*lines, ""])
