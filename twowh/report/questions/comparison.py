"""Published figures beside computed ones."""

from collections.abc import Iterator
from dataclasses import replace

from twowh.analysis.questions.comparison import AGREES, CASE_DIFFERS, DIFFERS, NOT_IN_STUDY
from twowh.inventory.maths.outputs import OUTPUTS
from twowh.inventory.spelling import HEADLINES
from twowh.report.labels import counted, with_unit
from twowh.report.questions.overview import MOST_INPUTS_PRINTED
from twowh.report.tables.sheet import Sheet, columns_of, result_columns
from twowh.report.view import View
from twowh.study.design import Study


def say_comparison(_: Study, verdicts: dict[str, int]) -> str:
    agreeing = verdicts.get(AGREES, 0) + verdicts.get(CASE_DIFFERS, 0)
    rows = counted(sum(verdicts.values()), "published row")
    parts = [f"The results agree with {agreeing:,} of the {rows}"]
    for verdict, words in (
        (CASE_DIFFERS, "of those, the case label differs in {}"),
        (DIFFERS, "the figures differ in {}"),
        (NOT_IN_STUDY, "the study has no scenario for {}"),
    ):
        if verdict in verdicts:
            parts.append(words.format(counted(verdicts[verdict], "row")))
    return "; ".join(parts) + "."


def sheets(view: View) -> Iterator[Sheet]:
    """The headline figures side by side. The note names any other that differs."""
    table = view.tables["published"]
    figures = [name for name in OUTPUTS if f"published_{name}" in table]
    keys = list(table.columns[: table.columns.get_loc(f"published_{figures[0]}")])
    varying = [name for name in keys if table[name].nunique() > 1] or keys[:1]
    columns = result_columns(view.study, table, varying[:MOST_INPUTS_PRINTED])
    for name in [name for name in figures if name in (*HEADLINES[:2], "case")] or figures:
        for source in ("published", "computed", "difference"):
            if f"{source}_{name}" in table:
                (column,) = columns_of(table, [f"{source}_{name}"])
                columns.append(replace(column, group=with_unit(name), label=source.capitalize()))
    columns += columns_of(table, ["verdict"])
    sheet = Sheet("published", "Published and computed figures", table, columns)
    yield sheet.with_footnotes(table["note"])
