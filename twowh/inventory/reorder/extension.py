"""What the model `reorder` adds to study files and reports: more headers, notes and analyses."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from twowh.analyses.analysis import Answers, View
from twowh.analyses.baseline import Solution
from twowh.inventory.importing.assignment import Assignment
from twowh.inventory.importing.claims import UNKNOWN_FACTOR, Claim, mapped_claim
from twowh.inventory.importing.product_table import ProductColumns, term_claim
from twowh.inventory.importing.proposals import Found
from twowh.inventory.importing.vocabulary import (
    DEVIATION,
    HINT,
    SPELLED,
    SURE,
    added_input_in,
    order_rule_in,
)
from twowh.inventory.quantities import PAPER
from twowh.inventory.reorder import backtest, order_list
from twowh.inventory.reorder.model import ADDED_INPUTS
from twowh.inventory.reorder.order_list import say_timing, timing
from twowh.inventory.report_extension import InventoryReports
from twowh.inventory.study_extension import InventoryStudies
from twowh.models.columns import Columns, Index
from twowh.models.quantities import PERCENT, Quantity
from twowh.reading.table import has_periods, has_text, numbers_in
from twowh.reading.units import UNIT, YEAR, misfits, unit_in, words_of
from twowh.report.extension import Review
from twowh.study.presentation import PlotKind
from twowh.study.scenario_file import ColumnChoice, FileRequest
from twowh.study.study import Study

if TYPE_CHECKING:
    from twowh.analyses.analysis import Analysis, Drawing


LEAD_TIME, LEAD_DEVIATION = "lead_time_days", "lead_time_sd_days"
LEAST_USUAL_SERVICE = 0.5


def hint_on_name(text: str) -> str:
    """What to say of a key that is a near miss of one of this model's own inputs, or nothing."""
    name = added_input_in(text)
    if not name:
        return ""
    if ADDED_INPUTS[name].is_reference:
        return f"{text!r} is not a parameter. Give {name} as a column of the scenario file."
    return f"{text!r} is not a parameter. Did you mean {name}?"


class ReorderAssignment(Assignment):
    """Also takes lead times, deviations, stocks and the order rules, by their words."""

    def claims_at(self, at: int) -> Sequence[Claim]:
        header = self.table.headers[at]
        if header in ADDED_INPUTS:
            return [Claim(ADDED_INPUTS[header], SPELLED)]
        if self.is_export and header in self.model.outputs:
            return []
        if name := added_input_in(header):
            return [self._claim(at, name)]
        if not PAPER.spelled_input(header) and (name := order_rule_in(header)):
            claim = term_claim(self, at, name)
            if name == "order_multiple" and re.search("(?i)pack ?_?size", header):
                claim = claim._replace(remark="its numbers were taken as the units in a case")
            return [claim]
        return super().claims_at(at)

    def _claim(self, at: int, name: str) -> Claim:
        header, before = self.table.headers[at], self.table.headers[max(at - 1, 0)]
        parameter, unit = ADDED_INPUTS[name], unit_in(words_of(header))
        if name == "min_safety_stock" and unit.days:
            in_units = f"{{0}} * {float(unit.days):g} * D / {YEAR}"
            return Claim(parameter, SURE).doubted("it is a time, and not units", in_units)
        claim = mapped_claim(parameter, header)
        if misfits(parameter, unit):
            return claim.doubted("its unit is not understood", UNKNOWN_FACTOR)
        if name == LEAD_DEVIATION and unit.rest[:2] == ("std", "lead"):
            return claim.unsure("it may be the standard lead time")
        is_bare = not {"demand", "sales", "usage", "consumption", "sold"} & set(unit.rest)
        if name == DEVIATION and is_bare and added_input_in(before) == LEAD_TIME:
            return claim.unsure(f"it may be the deviation of {before!r}")
        return claim

    def judged(self, at: int, claim: Claim) -> Found:
        name = claim.parameter.name
        if name == "service_level":
            return Found(at, self._as_share(at, claim))
        is_guessed_multiple = name == "order_multiple" and claim.remark
        if is_guessed_multiple and has_text(self.table, at, "[a-zA-Z]"):  # as in 500 g
            claim = claim._replace(certainty=HINT, is_named=False)
        return super().judged(at, claim)

    def _as_share(self, at: int, claim: Claim) -> Claim:
        """A service level is 0.95 or 95, whatever its header says. Nobody means 0.95%."""
        levels = numbers_in(self.table, at)
        levels = levels[levels > 0]
        if has_text(self.table, at, "%") or (claim.certainty == SPELLED and self.is_export):
            return claim
        if np.all(levels <= 1) or np.all(levels >= 100 * LEAST_USUAL_SERVICE):
            return claim._replace(unit=claim.unit._replace(percent=bool(np.any(levels > 1))))
        return claim.doubted("it is neither all fractions nor all percentages", UNKNOWN_FACTOR)

    def check_periods(self) -> None:
        super().check_periods()
        for name in (LEAD_TIME, "review_days"):
            if self._names_no_period(name):
                header = self.table.headers[self.taken[name].at]
                self.notes.append(
                    f"{header!r} was taken to be in days. If it is not, say so in its header."
                )
        self._borrow_period(LEAD_DEVIATION, LEAD_TIME)
        self._borrow_period(DEVIATION, "demand_rate")
        self._leave_cases_of_cases()

    def _leave_cases_of_cases(self) -> None:
        """Leave a case's size unread, and so to a hint, where demand is not counted in units."""
        name = "order_multiple"
        is_guessed = name in self.taken and not (
            name in self.wishes.mapped or self._is_spelled(name)
        )
        if is_guessed and self.counted not in ("", UNIT):
            del self.taken[name]

    def _is_spelled(self, name: str) -> bool:
        return self.taken[name].claim.certainty == SPELLED

    def _names_no_period(self, name: str) -> bool:
        """Whether an input is read from a column whose header and cells leave its period open."""
        if name not in self.taken or self._is_spelled(name):
            return False
        at, claim = self.taken[name]
        return not claim.unit.days and not has_periods(self.table, at)

    def _borrow_period(self, name: str, mean: str) -> None:
        """Give a deviation with no period that of the mean beside it."""
        if not self._names_no_period(name):
            return
        at, claim = self.taken[name]
        beside = self.taken.get(mean)
        if beside is None or has_periods(self.table, beside.at):
            # The user has said which column is the daily one, or a lead time is in days anyway.
            if name == DEVIATION and name not in self.wishes.mapped:
                self.doubt(name, "it names no period", "{0} / sqrt(<days in its period>)")
            return
        days = beside.claim.unit.days or (YEAR if name == DEVIATION else None)
        borrowed = claim._replace(
            unit=claim.unit._replace(days=days), period_from=self.table.headers[beside.at]
        )
        self.taken[name] = Found(at, borrowed)


_REPLAY = PlotKind(
    "replay", "a history", lambda study: study.attachment, has_values=False, suits_joint=True
)


class ReorderStudies(InventoryStudies):
    """Reads more headers, and says where a default leaves stock unprotected."""

    plot_kinds = (*InventoryStudies.plot_kinds, _REPLAY)

    def column_choice(self, request: FileRequest) -> ColumnChoice:
        return ProductColumns(request, self.header_words(), ReorderAssignment)

    def notes(self, study: Study) -> list[str]:
        return [*super().notes(study), *_unprotected(study)]


def _unprotected(study: Study) -> Iterator[str]:
    """Notes on the inputs that were left out, and without which a reorder point is too low."""

    def is_left_out(name: str) -> bool:
        return study.sources[name] == "default"

    if is_left_out("lead_time_days"):
        yield "No lead time is given, so orders are taken to arrive at once. Set lead_time_days."
    if is_left_out("service_level"):
        if is_left_out("min_safety_stock"):
            yield (
                "No service level is given, so there is no safety stock, and about half of all "
                "cycles run short. Set service_level, to 95% for one."
            )
        return
    if is_left_out("daily_demand_sd"):
        yield (
            "No deviation of demand is given, so every day is taken to sell the same, and the "
            "safety stock is too small for the service level. Give daily_demand_sd, or a history."
        )
    levels = study.distinct("service_level")
    levels = levels[levels > 0]
    # A move halves a level on purpose.
    if len(levels) and levels[0] < LEAST_USUAL_SERVICE and not study.design.one_at_a_time:
        yield (
            f"A service level of {levels[0]:.3g} means that most cycles run short. "
            "It is the share that should not, such as 95%."
        )
    if study.design.file and "column" in study.sources["service_level"]:
        without = int((study.design.file_axis.only(["service_level"]).rows == 0).sum())
        if without:
            yield f"The service level is 0 in {without:,} of the rows: they get no safety stock."


FIRST = (order_list.ANALYSIS, backtest.ANALYSIS)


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

    def analyses(self, study: Study) -> Sequence["Analysis"]:
        from twowh.inventory.reorder.order_list import LAST

        if study.joint:  # whose question is the one that the study asks
            return (*super().analyses(study), *FIRST)
        return (*FIRST, *super().analyses(study), *LAST)

    def drawings(self) -> Mapping[str, "Drawing"]:
        from twowh.inventory.reorder.backtest import REPLAY

        return {**super().drawings(), "replay": REPLAY}

    def results_shown(self, study: Study) -> tuple[list[str], list[str]]:
        printed, more = super().results_shown(study)
        return [printed[0], "safety_stock", "reorder_point", *printed[1:]], ["fill_rate", *more]

    def results_at_a_terminal(self) -> list[str]:
        return ["order_quantity", "safety_stock", "reorder_point", "order_now", "status"]

    def answer_lines(self, study: Study, best: Solution) -> Iterator[str]:
        yield from super().answer_lines(study, best)
        if best["order_quantity"] is not None:
            yield say_timing(study, **timing(study, best))

    def review(self, study: Study, rows: Columns, winners: Index) -> Review:
        """The findings and tables of the order list and the replay, as a report has them."""
        from twowh.inventory.reorder import backtest, order_list
        from twowh.inventory.reorder.order_list import Products
        from twowh.report.tables import ReportTable

        products, usual = Products.at_rows(study, winners), super().review(study, rows, winners)
        notes, report_tables = list[str](), list[ReportTable]()
        for analysis, describe in (
            (order_list.ANALYSIS, order_list.describe),
            (backtest.ANALYSIS, backtest.describe),
        ):
            if analysis.is_asked(study):
                answers = Answers()
                describe(products, answers)
                notes += [analysis.say(study, finding) for finding in answers.findings]
                report_tables += analysis.report_tables(View(study, answers, None))
        return Review([*usual.notes, *notes], [*report_tables, *usual.report_tables])
