"""A sheet as a booktabs table. Whatever a user wrote stays text."""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import replace

from twowh.report.labels import with_math
from twowh.report.number_text import one_line
from twowh.report.tables.sheet import Column, Sheet

MOST_ROWS = 1000
ROWS_ON_A_PAGE = 40
_HEADING_CHARACTERS = 10
_PARAGRAPH_FROM = 36
# The type size and column padding for tables up to so many characters wide.
_FITS = ((85, r"\small", 5), (105, r"\footnotesize", 3.5), (10**9, r"\scriptsize", 2.5))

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
    # pdfLaTeX has no glyphs for these currencies.
    **dict(zip("₹₩₽₺₪₫₱₦฿", "INR KRW RUB TRY ILS VND PHP NGN THB".split(), strict=True)),  # noqa: SIM905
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
_TRANSLATION = str.maketrans(_TO_LATEX)


def _escaped(text: str) -> str:
    return with_math(one_line(text), lambda part: part.translate(_TRANSLATION))


def latex(sheet: Sheet, study_name: str) -> str:
    """A float for \\input, or a longtable if the rows would not fit a page."""
    sheet = replace(sheet, columns=[column for column in sheet.columns if column.is_printed])
    rows = sheet.rows(MOST_ROWS)
    lengths = [max((len(row[at]) for row in rows), default=0) for at in range(len(sheet.columns))]
    specs = "".join(
        "p{16em}" if length > _PARAGRAPH_FROM else "r" if column.is_numeric else "l"
        for column, length in zip(sheet.columns, lengths, strict=True)
    )
    width = sum(
        min(max(length, _HEADING_CHARACTERS - 1), _PARAGRAPH_FROM) + 2 for length in lengths
    )
    size, padding = next((size, padding) for most, size, padding in _FITS if width <= most)
    setup = rf"\centering{size}\setlength{{\tabcolsep}}{{{padding}pt}}"
    label = ":".join(map(_as_label, ("tab", study_name, sheet.name)))
    caption = rf"\caption{{{_escaped(sheet.title)}}}\label{{{label}}}"
    head = [r"\toprule", *_groups(sheet), _row(map(_heading, sheet.columns)), r"\midrule"]
    body = []
    for number, row in enumerate(rows):
        if number and sheet.nested and row[0] and not rows[number - 1][0]:
            body.append(r"\addlinespace")
        body.append(_row(map(_escaped, row)))
    notes = [rf"\par\smallskip {_escaped(note)}" for note in sheet.notes_below(MOST_ROWS)]

    if len(rows) > ROWS_ON_A_PAGE:
        lines = [r"% Needs \usepackage{booktabs,longtable}", rf"\begingroup{setup}"]
        lines += [rf"\begin{{longtable}}{{{specs}}}", caption + r"\\", *head, r"\endfirsthead"]
        lines += [*head, r"\endhead", *body, r"\bottomrule", r"\end{longtable}"]
        lines += [*notes, r"\par\endgroup"]
    else:
        lines = [r"% Needs \usepackage{booktabs}", r"\begin{table}[htbp]", setup, caption]
        lines += [r"\smallskip", rf"\begin{{tabular}}{{{specs}}}", *head, *body]
        lines += [r"\bottomrule", r"\end{tabular}", *notes, r"\end{table}"]
    return "\n".join(lines) + "\n"


def _as_label(name: str) -> str:
    """Only what is safe in \\label, with distinct names kept distinct."""
    return re.sub(r"[^A-Za-z0-9_-]", lambda odd: f"-{ord(odd[0]):x}", name.replace(" ", "-"))


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _heading(column: Column) -> str:
    lines = textwrap.wrap(
        column.heading, _HEADING_CHARACTERS, break_long_words=False, break_on_hyphens=False
    )
    stacked = r"\\".join(map(_escaped, lines))
    side = "r" if column.is_numeric else "l"
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


def _groups(sheet: Sheet) -> list[str]:
    cells, rules, first = [], [], 1
    for group, span in sheet.groups:
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{_escaped(group)}}}")
        if group:
            rules.append(rf"\cmidrule(lr){{{first}-{first + span - 1}}}")
        first += span
    return [_row(cells), "".join(rules)] if cells else []
