"""What the two-warehouse model adds to reports and to `twowh solve`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from twowh.analyses.analysis import Answers, first_row, ranking_of
from twowh.analyses.baseline import Solution
from twowh.inventory.decisions import best_dispatch, dispatch_columns, is_worth_saying
from twowh.inventory.lot_size import advice, answer_sentences
from twowh.inventory.solver.terms import has_terms
from twowh.inventory.warehouse.plans import warehouse_of
from twowh.inventory.wording import adds_up, is_of_a_business, is_of_costs, may_rent
from twowh.models.columns import Columns, Index, take
from twowh.models.quantities import PERCENT, Quantity
from twowh.report.extension import ReportExtension, Review
from twowh.report.wording import money, shortened
from twowh.study.study import Study

if TYPE_CHECKING:
    from twowh.analyses.analysis import Analysis, Drawing, View


_SPACE = "<space>"
"""As a unit: that of the study's warehouse."""
_TABLE_COLUMNS = (
    Quantity("share_renting", "", "Renting", PERCENT),
    Quantity("products", "", "Products with a lot"),
    Quantity("stock_value", "", "Mean stock at cost", "$"),
    Quantity("orders_per_year", "", "Orders a year"),
    Quantity("decay_loss", "", "Lost to decay at cost", "$/year"),
    Quantity("compared", "", "Products compared"),
    Quantity("change_in_profit", "", "Change in profit", "$/year"),
    Quantity("capacity", "", "Capacity", _SPACE, rounding="as given"),
    Quantity("owned_space", "", "Owned space", _SPACE),
    Quantity("rented_space", "", "Rented space", _SPACE),
    Quantity("mean_space", "", "Mean in use", _SPACE),
    Quantity("usual_peak_space", "", "Usual peak", _SPACE),
    Quantity("staggered_rents", "", "Rents if staggered"),
    Quantity("staggered_annual_profit", "", "Profit if staggered", "$/year"),
    Quantity("upper_bound", "", "Bound on profit", "$/year"),
    Quantity("profit_with_renting", "", "Profit with renting", "$/year"),
    Quantity("break_even_rent", "", "Highest rent that pays", "$/year"),
    Quantity("space_price", "", "Worth of one more unit of space", "$/year"),
    Quantity("gap", "", "Gap", PERCENT),
    Quantity("expected_profit", "", "Mean profit", "$/year"),
    Quantity("value_of_information", "", "Value of information", "$/year"),
    Quantity("share_allowed", "", "Draws that allow it", PERCENT, rounding="chance"),
)


class InventoryReports(ReportExtension):
    """The two-warehouse model's part in the words, tables and plots of a study."""

    table_columns: Sequence[Quantity] = _TABLE_COLUMNS
    tex = MappingProxyType(
        {
            **{symbol: symbol for symbol in "DxwpkcsvdMyT"},
            **{
                symbol: "_".join(symbol)
                for symbol in ("hr", "ho", "Ie", "Ip", "tr", "ts", "tw", "t1")
            },
            **dict(zip("αβδ", (r"\alpha", r"\beta", r"\delta"), strict=True)),
            "TPU": r"\mathrm{TPU}",
        }
    )
    index_title = "Two-warehouse studies"
    about = (
        "the model of Jaggi, Cárdenas-Barrón, Tiwari and Shafi (2017), Scientia Iranica E 24(1),\n"
        "390–412. It assumes constant demand, no shortages and no lead time."
    )

    def analyses(self, study: Study) -> Sequence["Analysis"]:
        from twowh.inventory.catalogue import ANALYSES, WITH_A_WAREHOUSE

        return WITH_A_WAREHOUSE if study.joint else ANALYSES

    def drawings(self) -> Mapping[str, "Drawing"]:
        from twowh.inventory.catalogue import DRAWINGS

        return DRAWINGS

    def as_shown(self, study: Study, quantity: Quantity) -> Quantity:
        """A quantity as it is shown. Without any selling price, each profit is shown as a cost."""
        shown = super().as_shown(study, quantity)
        if is_of_a_business(study):
            shown = replace(shown, symbol="")
        if study.joint and _SPACE in shown.unit:
            shown = replace(shown, unit=shown.unit.replace(_SPACE, warehouse_of(study).unit))
        if "profit" not in shown.label.lower() or not is_of_costs(study):
            return shown
        label = shown.label.replace("Profit", "Cost").replace("profit", "cost")
        return replace(shown, label=label, symbol="", sign=-1)

    def row_noun(self, study: Study) -> str:
        return "product" if adds_up(study) else "row"

    def shows_regions(self, study: Study) -> bool:
        return not is_of_a_business(study)

    def results_shown(self, study: Study) -> tuple[list[str], list[str]]:
        printed = ["order_quantity", "cycle_years", "annual_profit", "rents", "case", "status"]
        if is_of_a_business(study):
            printed.remove("case")
        return printed, ["binding_rule"] if has_terms(study.sources) else []

    def results_at_a_terminal(self) -> list[str]:
        return ["order_quantity", "annual_profit", "rents", "switching_gain", "status"]

    def shown_scenario(self, view: "View") -> tuple[Solution | None, str]:
        """The baseline; or of a file, whose baseline is none of its rows, the largest product."""

        if not view.study.design.file:
            return super().shown_scenario(view)
        if "largest" not in view.tables:
            return None, ""
        best = first_row(view.tables["largest"])
        return best, f"The largest: {shortened(str(best.pop('name')), 80)}"

    def answer_lines(self, study: Study, best: Solution) -> Iterator[str]:
        to_order = advice(study, best)
        yield from answer_sentences(to_order, study.presentation.within)
        if "case" in to_order and not is_of_a_business(study):
            yield f"This is case {to_order['case']}."

    def review(self, study: Study, rows: Columns, winners: Index) -> Review:
        from twowh.analyses.file_rows import winners_table
        from twowh.inventory import exceptions
        from twowh.inventory.exceptions import describe

        results = ["whole_order_quantity", "annual_profit", "rents", "current_order_quantity"]
        results += ["switching_gain", "binding_rule", "order_quantity", "status"]
        if not may_rent(study):
            results.remove("rents")
        table = winners_table(study, take(rows, winners), results)
        rules = rows["binding_rule"][winners, None] if "binding_rule" in rows else None
        answers = Answers()
        describe(study, rows["status"][winners, None], rules, answers)
        named = [exceptions.ACTIONS.say(study, finding) for finding in answers.findings]
        return Review([*named, *self._on_dispatch(study, rows)], [table])

    def _on_dispatch(self, study: Study, rows: Columns) -> Iterator[str]:
        """A note if another dispatch order would do better, unless the rows' columns say so."""
        if "dispatch_gain" in rows:
            return
        profit = rows["annual_profit"]
        by_row = dispatch_columns(self.model.scenarios_in(rows), profit)
        ranking = ranking_of(study, profit)
        gain = best_dispatch(by_row, profit, ranking)["dispatch_gain"]
        if count := int(is_worth_saying(gain, profit[ranking.winner]).sum()):
            yield (
                f"Another dispatch order would do better for {count:,} of the rows, by up to "
                f"{money(np.nanmax(gain))} a year. For each row's, add: dispatch=rented_first"
            )
