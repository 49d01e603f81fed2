"""What the model `reorder` adds to reports and to `twowh solve`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from twowh.analysis.scenario import Answer
from twowh.inventory.ordering.timing import say_timing, timing
from twowh.inventory.report_extension import InventoryReports
from twowh.models.columns import Columns, Index
from twowh.models.quantities import PERCENT, Quantity
from twowh.report.extension import Review
from twowh.study.study import Study

if TYPE_CHECKING:
    from twowh.report.plots.drawings import Drawing
    from twowh.report.question import Question

_TABLE_COLUMNS = (
    Quantity("units_to_order", "", "Order now", "units", rounding="as given"),
    Quantity("cases_to_order", "", "Order now", "cases", rounding="as given"),
    Quantity("value_to_order", "", "Order value", "$"),
    Quantity("min_level", "", "Minimum level", "units", rounding="as given"),
    Quantity("max_level", "", "Maximum level", "units", rounding="as given"),
    Quantity("textbook_safety_stock", "", "Textbook safety stock", "units"),
    Quantity("target", "", "Target", PERCENT, rounding="as given"),
    Quantity("cycle_service", "", "Cycles served", PERCENT),
    Quantity("first_half_demand", "", "Demand, first half", "units/year"),
    Quantity("second_half_demand", "", "Demand, second half", "units/year"),
)


class ReorderReports(InventoryReports):
    """Puts the order list and the replay before the two-warehouse model's answers."""

    table_columns = (*InventoryReports.table_columns, *_TABLE_COLUMNS)
    about = (
        "the model of Jaggi, Cárdenas-Barrón, Tiwari and Shafi (2017), with reorder points and\n"
        "safety stock added. It assumes that demand keeps its mean, and makes no forecast."
    )

    def questions(self, study: Study) -> Sequence["Question"]:
        from twowh.inventory.ordering.catalogue import FIRST, LAST

        if study.joint:  # whose question is the one that the study asks
            return (*super().questions(study), *FIRST)
        return (*FIRST, *super().questions(study), *LAST)

    def drawings(self) -> Mapping[str, "Drawing"]:
        from twowh.inventory.ordering.plots import REPLAY

        return {**super().drawings(), "replay": REPLAY}

    def results_shown(self, study: Study) -> tuple[list[str], list[str]]:
        printed, more = super().results_shown(study)
        return [printed[0], "safety_stock", "reorder_point", *printed[1:]], ["fill_rate", *more]

    def results_at_a_terminal(self) -> list[str]:
        return ["order_quantity", "safety_stock", "reorder_point", "order_now", "status"]

    def answer_lines(self, study: Study, best: Answer) -> Iterator[str]:
        yield from super().answer_lines(study, best)
        if best["order_quantity"] is not None:
            yield say_timing(study, **timing(study, best))

    def review(self, study: Study, rows: Columns, winners: Index) -> Review:
        """The findings and tables of the order list and the replay, as a report has them."""
        from twowh.analysis.evidence import Analysis
        from twowh.inventory.advice.products import Products
        from twowh.inventory.ordering import order_text, orders, replay, replay_text
        from twowh.report.tables.sheet import Sheet
        from twowh.report.view import View

        products, usual = Products.at_rows(study, winners), super().review(study, rows, winners)
        notes, sheets = list[str](), list[Sheet]()
        for question, describe in (
            (order_text.QUESTION, orders.describe),
            (replay_text.QUESTION, replay.describe),
        ):
            if question.is_asked(study):
                analysis = Analysis()
                describe(products, analysis)
                notes += [question.say(study, finding) for finding in analysis.findings]
                sheets += question.sheets(View(study, analysis, None))
        return Review([*usual.notes, *notes], [*sheets, *usual.sheets])
