"""Where renting pays, and the table of every scenario."""

from collections.abc import Iterator

from twowh.report.labels import percent
from twowh.report.phrases import of_those_with_a_lot
from twowh.report.tables.sheet import Sheet, plain_sheet, result_columns
from twowh.report.view import View
from twowh.study.design import Study
from twowh.study.options import OPTION

RESULTS_SHOWN = ["order_quantity", "cycle_years", "annual_profit", "rents", "case", "status"]
MOST_INPUTS_PRINTED = 7


def say_no_lots(study: Study) -> str:
    return f"None of the {study.size:,} scenarios has a best lot."


def say_renting(study: Study, renting: int, solved: int) -> str:
    if solved == 1 and not renting:
        return f"Renting does not pay {of_those_with_a_lot(study, 1, 1)}."
    share = f" ({percent(renting / solved)})" if 0 < renting < solved else ""
    return f"Renting pays {of_those_with_a_lot(study, renting, solved)}{share}."


def sheets(view: View) -> Iterator[Sheet]:
    study, rows = view.whole, view.every_row
    if rows is not None and study.kind == "grid":
        inputs = [name for axis in view.study.swept for name in axis.varying] + [OPTION] * bool(
            study.choice
        )
        computed = [
            name for name in study.recipe.formulas if name in rows and rows[name].nunique() > 1
        ]
        extra = [name for name in study.subjects if name not in RESULTS_SHOWN]
        extra += ["binding_rule"] * study.has_terms
        printed = [*inputs[:MOST_INPUTS_PRINTED], *RESULTS_SHOWN]
        columns = result_columns(study, rows, [*inputs, *computed, *RESULTS_SHOWN, *extra], printed)
        title = f"{study.title}: every scenario" if study.tables else study.title
        yield Sheet("main", title, rows, columns, max(len(inputs[:MOST_INPUTS_PRINTED]) - 1, 0))
    yield plain_sheet("shares", "Scenarios by status and case", view.tables["shares"], "folded")
