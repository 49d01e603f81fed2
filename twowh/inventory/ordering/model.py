"""The model `reorder`, as the workflow sees it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from twowh.inventory.fingerprints import reorder_fingerprint
from twowh.inventory.model import TWO_WAREHOUSE, TwoWarehouse
from twowh.inventory.ordering.due import due_columns
from twowh.inventory.ordering.quantities import QUANTITIES
from twowh.inventory.spelling import Spelling
from twowh.models.columns import Columns, Results
from twowh.models.quantities import Tolerance

if TYPE_CHECKING:
    from twowh.report.extension import ReportExtension
    from twowh.study.extension import StudyExtension


class Reorder(TwoWarehouse):
    """The two-warehouse model with a lead time, a reorder point and safety stock."""

    name = "reorder"
    spelling = Spelling(QUANTITIES)

    @property
    def main_outputs(self) -> tuple[str, ...]:
        return ("order_quantity", "safety_stock", "reorder_point", self.objective)

    def fingerprint(self) -> str:
        return reorder_fingerprint()

    def is_export(self, headers: Iterable[str]) -> bool:
        return TWO_WAREHOUSE.is_export(headers)

    def advice_on_name(self, text: str) -> str | None:
        from twowh.inventory.ordering.headers import advice_on_name

        return advice_on_name(text) or TWO_WAREHOUSE.advice_on_name(text)

    def derive(self, rows: Columns, within: Tolerance) -> Results:
        return self.in_table_order(super().derive(rows, within) | due_columns(rows))

    def study_extension(self) -> "StudyExtension":
        from twowh.inventory.ordering.study_extension import ReorderStudies

        return ReorderStudies(self)

    def report_extension(self) -> "ReportExtension":
        from twowh.inventory.ordering.report_extension import ReorderReports

        return ReorderReports(self)


REORDER = Reorder(QUANTITIES)
