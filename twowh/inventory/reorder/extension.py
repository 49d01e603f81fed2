"""What the model `reorder` adds to study files and reports: more headers, notes and analyses.

Start at `reorder_extension`, which builds on the two-warehouse model's extension.
`ReorderAssignment` recognises the further columns of a product table, such as lead times and
stocks. The analyses that are added come from `order_list` and `backtest`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from twowh.analyses.analysis import Answers, View
from twowh.analyses.baseline import Solution
from twowh.analyses.file_rows import Review
from twowh.extension import Extension
from twowh.inventory import lot_size
from twowh.inventory.extension import (
    WAREHOUSE_SOLVER,
    check_products,
    paper_extension,
    paper_style,
    review_products,
)
from twowh.inventory.importing.assignment import Assignment
from twowh.inventory.importing.claims import UNKNOWN_FACTOR, Claim, hint_on_name
from twowh.inventory.importing.product_table import read_products
from twowh.inventory.importing.proposals import Found
from twowh.inventory.importing.vocabulary import (
    DEVIATION,
    HINT,
    SPELLED,
    Match,
    optional_input_in,
)
from twowh.inventory.quantities import PAPER
from twowh.inventory.reorder import backtest, order_list
from twowh.inventory.reorder.model import ADDED_INPUTS
from twowh.inventory.reorder.replay import fitted_to_history
from twowh.models.columns import Columns, Index
from twowh.models.protocol import Model
from twowh.models.quantities import PERCENT, Quantity
from twowh.reading.table import has_periods, has_text, numbers_in
from twowh.reading.units import NO_UNIT, UNIT, YEAR, misfits, unit_in, words_of
from twowh.reading.yaml_file import Document
from twowh.report.tables import ReportTable
from twowh.report.wording import Style, Wording
from twowh.study.baseline import Definitions
from twowh.study.scenario_file import ScenarioFile
from twowh.study.schema import StudyFile
from twowh.study.study import Study

LEAD_TIME, LEAD_DEVIATION = "lead_time_days", "lead_time_sd_days"
LEAST_USUAL_SERVICE = 0.5
"""A service level below this means that most cycles run short, and is likely a mistake."""


def _hint(text: str) -> str:
    """What to say of a key that is no parameter. It may be a near miss of this model's own."""
    name, certainty, *_ = optional_input_in(text)
    if name not in ADDED_INPUTS or certainty == HINT:
        return hint_on_name(text)
    if ADDED_INPUTS[name].is_reference:
        return f"{text!r} is not a parameter. Give {name} as a column of the scenario file."
    return f"{text!r} is not a parameter. Did you mean {name}?"


class ReorderAssignment(Assignment):
    """Decides which column of a product table gives which input of the model `reorder`.

    Beyond the paper's inputs, it recognises lead times, deviations, review periods, service levels,
    stocks and the order constraints by the words of their headers.
    """

    expected = (LEAD_TIME, "stock_on_hand")

    def claims_at(self, at: int) -> Sequence[Claim]:
        """Return the inputs that the header at position `at` may name, this model's first."""
        header = self.table.headers[at]
        if header in ADDED_INPUTS:
            return [Claim(ADDED_INPUTS[header], SPELLED)]
        if self.is_export and header in self.model.outputs:
            return []
        match = optional_input_in(header)
        is_the_papers = match.name not in ADDED_INPUTS and PAPER.spelled_input(header)
        if match.certainty == HINT or is_the_papers:  # `lookalikes` gives the hints
            return super().claims_at(at)
        return [self.optional_claim(at, match)]

    def optional_claim(self, at: int, match: Match) -> Claim:
        """Make a column's claim to an optional input, in doubt if its header is ambiguous."""
        claim, name = super().optional_claim(at, match), match.name
        header, before = self.table.headers[at], self.table.headers[max(at - 1, 0)]
        unit = unit_in(words_of(header))
        if claim.scale:
            return claim
        if name == "min_safety_stock" and unit.days:
            in_units = f"{{0}} * {float(unit.days):g} * D / {YEAR}"
            return claim._replace(unit=NO_UNIT).doubted("it is a time, and not units", in_units)
        if name in ADDED_INPUTS and misfits(claim.parameter, unit):
            return claim.doubted("its unit is not understood", UNKNOWN_FACTOR)
        if name == LEAD_DEVIATION and unit.rest[:2] == ("std", "lead"):
            return claim.unsure("it may be the standard lead time")
        is_bare = not {"demand", "sales", "usage", "consumption", "sold"} & set(unit.rest)
        if name == DEVIATION and is_bare and optional_input_in(before).name == LEAD_TIME:
            return claim.unsure(f"it may be the deviation of {before!r}")
        return claim

    def judged(self, at: int, claim: Claim) -> Found:
        """Revise a header's claim by the cells of its column, which is at position `at`.

        Beyond what `Assignment` checks, the cells show whether service levels are percentages, and
        whether a pack size is something like '500 g', and so no order multiple.
        """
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
        """Settle the period of each column that names none, or else put it in doubt.

        A lead time or review period is taken to be in days, with a note. A deviation takes the
        period of its mean. A guessed case size is dropped if demand is not counted in units.
        """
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
        """Give the deviation `name`, if it names no period, that of the input `mean`."""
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


_TABLE_COLUMNS = (
    Quantity("units_to_order", "", "Order now", "units", rounding="as given"),
    Quantity("cases_to_order", "", "Order now", "cases", rounding="as given"),
    Quantity("value_to_order", "", "Order value", "$"),
    Quantity("min_level", "", "Minimum level", "units", rounding="as given"),
    Quantity("max_level", "", "Maximum level", "units", rounding="as given"),
    Quantity("textbook_safety_stock", "", "Textbook safety stock", "units"),
    Quantity("target", "", "Target", PERCENT, rounding="as given"),
    Quantity("units_still_needed", "", "Still needed", "units", rounding="as given"),
    Quantity("service_with_mean", "", "Served, by the mean", PERCENT),
    Quantity("stock_with_mean", "", "Stock, by the mean", "units"),
    Quantity("service_with_smoothed", "", "Served, smoothed", PERCENT),
    Quantity("stock_with_smoothed", "", "Stock, smoothed", "units"),
    Quantity("first_half_demand", "", "Demand, first half", "units/year"),
    Quantity("second_half_demand", "", "Demand, second half", "units/year"),
)


_ABOUT = (
    "the model of Jaggi, Cárdenas-Barrón, Tiwari and Shafi (2017), with reorder points and\n"
    "safety stock added. It knows no seasons, and follows drifting demand only if asked to."
)


def reorder_extension(model: Model) -> Extension:
    """Add the order list, the backtest and more headers to the two-warehouse model's extension."""
    paper, own = paper_extension(model), (order_list.ANALYSIS, backtest.ANALYSIS)
    return replace(
        paper,
        vocabulary=paper.vocabulary._replace(hint=_hint),
        read_file=partial(read_products, assigning=ReorderAssignment),
        check_file=_check_file,
        # A study with a warehouse asks whether to rent, so there that answer comes first.
        joint_solver=WAREHOUSE_SOLVER._replace(analyses=(*WAREHOUSE_SOLVER.analyses, *own)),
        analyses=(*own, *paper.analyses, order_list.TIMING),
        plot_kinds=(*paper.plot_kinds, backtest.STOCK),
        style=_style,
        notes=lambda study: [*paper.notes(study), *_unprotected(study)],
        say_scenario=_say_scenario,
        review_rows=_review,
    )


def _check_file(
    document: Document, spec: StudyFile, study: Study, file: ScenarioFile, definitions: Definitions
) -> Study:
    """Check the file as the paper's model does, and finish the inputs that any history gives."""
    study = check_products(document, spec, study, file, definitions)
    return fitted_to_history(study) if study.attachment and not document.problems else study


def _style(study: Study) -> Style:
    """Add the safety stock, reorder point and order list's columns to the paper's style."""
    paper = paper_style(study)
    lot, *others = paper.printed
    perishes = np.isfinite(study.distinct("shelf_life_days")).any()
    expiry = ["units_expired_per_year"] if perishes else []
    return replace(
        paper,
        about=_ABOUT,
        printed=[lot, "safety_stock", "reorder_point", *others],
        on_screen=["fill_rate", "orders_per_year", "mean_stock", *expiry, *paper.on_screen],
        at_terminal=[lot, "safety_stock", "reorder_point", "order_now", "status"],
        columns=[*paper.columns, *_TABLE_COLUMNS],
    )


def _say_scenario(words: Wording, best: Solution) -> Iterator[str]:
    yield from lot_size.say_scenario(words, best)
    if best["order_quantity"] is not None:
        yield order_list.say_timing(words, **order_list.timing(words.study, best))


def _review(words: Wording, rows: Columns, winners: Index) -> Review:
    """Make what `twowh solve` prints for a file, with the order list and any backtest added."""
    products = order_list.Products.at_rows(words.study, winners)
    notes: list[str] = []
    tables: list[ReportTable] = []
    for analysis, describe in (
        (order_list.ANALYSIS, order_list.describe),
        (backtest.ANALYSIS, backtest.describe),
    ):
        if analysis.is_asked(words.study):
            answers = Answers()
            describe(products, answers)
            notes += [analysis.say(words, finding) for finding in answers.findings]
            tables += analysis.report_tables(View(words, answers))
    usual = review_products(words, rows, winners)
    return Review([*usual.notes, *notes], [*tables, *usual.report_tables])
