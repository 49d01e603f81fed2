"""Sheets as Markdown and as LaTeX. Whatever a user wrote stays text."""

import re
import textwrap
from collections.abc import Iterable

from twowh.report.sheet import Column, Sheet

MOST_ROWS = 1000
ROWS_ON_A_PAGE = 40
_LINE_CHARACTERS = 72
_PARAGRAPH_FROM = 36

_TO_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After \\ these would be read as its options.
    "[": "{[}",
    "*": "{*}",
    **{
        character: f"${command}$"
        for character, command in (
            *zip("αβδ", (r"\alpha", r"\beta", r"\delta"), strict=True),
            *zip(
                "−±×·∞≥≤",
                ("-", r"\pm", r"\times", r"\cdot", r"\infty", r"\geq", r"\leq"),
                strict=True,
            ),
        )
    },
}


def _one_line(text: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())


def markdown(sheet: Sheet) -> str:
    def escaped(text: str) -> str:
        text = re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", _one_line(text))
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    headings = [f"{c.group}: {c.heading}" if c.group else c.heading for c in sheet.columns]
    rows = [list(map(escaped, row)) for row in (headings, *sheet.rows(MOST_ROWS))]
    widths = [max(3, *map(len, cells)) for cells in zip(*rows, strict=True)]
    layout = list(zip(sheet.columns, widths, strict=True))
    rows.insert(1, ["-" * (n - 1) + (":" if column.is_numeric else "-") for column, n in layout])
    lines = [
        "| "
        + " | ".join(
            cell.rjust(n) if column.is_numeric else cell.ljust(n)
            for cell, (column, n) in zip(row, layout, strict=True)
        )
        + " |"
        for row in rows
    ]
    parts = [f"**{escaped(sheet.title)}**", "\n".join(lines), escaped(sheet.cut_note(MOST_ROWS))]
    return "\n\n".join(filter(None, parts)) + "\n"


def latex_text(text: str) -> str:
    return _one_line(text).translate(str.maketrans(_TO_LATEX))


def latex(sheet: Sheet) -> str:
    """A float for \\input, or a longtable if the rows would not fit a page."""
    rows = sheet.rows(MOST_ROWS)
    lengths = [max((len(row[at]) for row in rows), default=0) for at in range(len(sheet.columns))]
    specs = "".join(
        "p{13em}" if length > _PARAGRAPH_FROM else "r" if column.is_numeric else "l"
        for column, length in zip(sheet.columns, lengths, strict=True)
    )
    head = [
        r"\toprule",
        *_latex_groups(sheet),
        _latex_row(map(_latex_heading, sheet.columns)),
        r"\midrule",
    ]
    body = []
    for number, row in enumerate(rows):
        if number and sheet.nested and row[0] and not rows[number - 1][0]:
            body.append(r"\addlinespace")
        body.append(_latex_row(map(latex_text, row)))
    caption = rf"\caption{{{latex_text(f'{sheet.title} {sheet.cut_note(MOST_ROWS)}')}}}"
    width = sum(min(max(length, 7), 26) + 2 for length in lengths)
    size = r"\small" if width <= _LINE_CHARACTERS else r"\scriptsize"
    setup = rf"{size}\setlength{{\tabcolsep}}{{{4 if width <= _LINE_CHARACTERS else 2.5}pt}}"
    if len(rows) > ROWS_ON_A_PAGE:
        lines = [r"% Needs \usepackage{booktabs,longtable}", rf"\begingroup{setup}"]
        lines += [rf"\begin{{longtable}}{{{specs}}}", caption + r"\\", *head, r"\endfirsthead"]
        lines += [*head, r"\endhead", *body, r"\bottomrule", r"\end{longtable}", r"\endgroup"]
    else:
        lines = [
            r"% Needs \usepackage{booktabs}",
            r"\begin{table}[htbp]",
            rf"\centering{setup}",
            caption,
        ]
        # A box of no width centres a table that is wider than the text.
        lines += [rf"\makebox[0pt]{{\begin{{tabular}}{{{specs}}}", *head, *body]
        lines += [r"\bottomrule", r"\end{tabular}}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _latex_heading(column: Column) -> str:
    lines = textwrap.wrap(column.heading, 11, break_long_words=False, break_on_hyphens=False)
    stacked = r"\\".join(map(latex_text, lines))
    side = "r" if column.is_numeric else "l"
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


def _latex_groups(sheet: Sheet) -> list[str]:
    cells, rules, first = [], [], 1
    for group, span in sheet.groups:
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{latex_text(group)}}}")
        rules += [rf"\cmidrule(lr){{{first}-{first + span - 1}}}"] * bool(group)
        first += span
    return [_latex_row(cells), "".join(rules)] if cells else []
