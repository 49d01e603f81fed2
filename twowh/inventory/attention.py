"""The exception report: losses, products with no lot, and current lots that cannot work.

These are exceptions in a planner's sense. Python's exception classes are in `twowh.errors`.

There are two analyses. `LOSSES` starts at `find_losses`, and tells where even the best lot loses
money. `ACTIONS` starts at `find_actions`, and names the products of a file that need someone to
act. The `say_` functions word their findings.
"""

from typing import NamedTuple

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Evidence, Sentence
from twowh.inventory.decisions import loses_money
from twowh.inventory.levels.solving import evaluate_columns
from twowh.inventory.model import sells
from twowh.inventory.quantities import CURRENT_LOT
from twowh.inventory.solver.terms import (
    DAYS_PER_YEAR,
    INFEASIBLE,
    NO_DEMAND,
    RULE_SETS,
    STATUSES,
    UNBOUNDED,
    Rule,
    term,
)
from twowh.inventory.warehouse.plans import read_figures
from twowh.inventory.wording import of_those_with_a_lot, rules_named, with_amounts
from twowh.models.columns import Array, Columns, Index, Mask
from twowh.models.protocol import STATUS
from twowh.report.wording import Wording, as_given, counted, percent, plural, shortened, some_named
from twowh.study.study import Study, reference_point, row_names

MOST_NAMED = 8


def find_losses(evidence: Evidence, answers: Answers) -> None:
    """Add a finding on the scenarios in which even the best lot loses money, if there are any.

    A file's worst rows are named. Of a sample only the Monte Carlo draws count, and not the further
    rows for Sobol indices. A scenario with no selling price never counts as a loss.
    """
    design = evidence.study.scenarios
    if design.sample:
        _of_draws(evidence, answers, design.sample.draws)
        return
    if design.file:
        _of_products(evidence, answers)
        return
    losing = solved = 0
    worst = 0.0
    for batch in evidence.batches(["annual_profit", "selling_price"]):
        profit = batch["annual_profit"]
        losses = profit[loses_money(batch, profit)]
        losing += len(losses)
        solved += int(np.count_nonzero(~np.isnan(profit)))
        worst = losses.min(initial=worst)
    if losing:
        answers.find("losses", losing=losing, solved=solved, worst=-worst, named=[])


def _of_products(evidence: Evidence, answers: Answers) -> None:
    """Count the rows of a file that lose money anywhere, each with its worst loss."""
    profit, price = evidence.by_file_row("annual_profit"), evidence.by_file_row("selling_price")
    losses = np.where(loses_money({"selling_price": price}, profit), -profit, 0).max(axis=1)
    if losing := int(np.count_nonzero(losses)):
        rows = np.argsort(-losses, kind="stable")[: min(losing, MOST_NAMED)]
        named = list(zip(row_names(evidence.study, rows), losses[rows], strict=True))
        solved = np.count_nonzero(~np.isnan(profit).all(axis=1))
        answers.find(
            "losing_products", losing=losing, solved=solved, worst=losses.max(), named=named
        )


def _of_draws(evidence: Evidence, answers: Answers, draws: int) -> None:
    """Count the losses among a sample's first `draws` rows, and find the worst."""
    losses = _losses(evidence)[:draws]
    if losing := np.count_nonzero(losses):
        answers.find("losing_draws", losing=losing, draws=draws, worst=losses.max())


def _losses(evidence: Evidence) -> Array:
    """Each scenario's yearly loss, and 0 where there is none."""
    profit, price = evidence.numbers("annual_profit"), evidence.numbers("selling_price")
    return np.where(loses_money({"selling_price": price}, profit), -profit, 0.0)


def say_losses(
    words: Wording, losing: int, solved: int, worst: float, named: list[tuple[str, float]]
) -> str:
    """Say how many scenarios or products lose money, and by how much.

    Args:
        words: The study's wording.
        losing: The number that lose money.
        solved: The number that have a best lot.
        worst: The largest yearly loss, as a positive amount.
        named: The names and yearly losses of a file's worst rows. It is empty without a file.
    """
    where = f"Even the best lot loses money {of_those_with_a_lot(words, losing, solved)}"
    if named:
        which = "The largest" if losing > len(named) else "The"
        return f"{where}. {which} yearly {plural('loss', losing)}: {with_amounts(words, named)}."
    return f"{where}, {_by(words, losing, worst)}."


def _by(words: Wording, losing: int, worst: float) -> str:
    return (
        f"by up to {words.money(worst)} a year" if losing > 1 else f"by {words.money(worst)} a year"
    )


def say_losing_draws(words: Wording, losing: int, draws: int, worst: float) -> str:
    """Say what share of the Monte Carlo draws lose money, and the `worst` yearly loss."""
    where = f"in {percent(losing / draws)} of the {draws:,} draws"
    return f"Even the best lot loses money {where}, {_by(words, losing, worst)}."


LOSSES = Analysis(
    "losses",
    lambda study: (study.scenarios.size > 1 or study.design.file) and sells(study.distinct),
    find_losses,
    {
        "losses": Sentence(say_losses, "lead"),
        "losing_draws": Sentence(say_losing_draws, "lead"),
        "losing_products": Sentence(say_losses, "action", rank=1),
    },
)


class CurrentLots(NamedTuple):
    """The lots that are ordered today, with a row for each alternative of each product.

    If the study has a grid, these are the rows at its point that changes nothing.
    """

    product: Index
    """The product of each row, counted from 0."""
    lot: Array
    """The current lot in units. It is NaN where the file gives none, or there is no demand."""
    broken: Index
    """The constraints that the lot breaks under this alternative, as bits of `Rule`."""

    @property
    def is_allowed(self) -> Mask:
        """Which alternatives have a current lot, and allow it."""
        return np.asarray(~np.isnan(self.lot) & (self.broken == 0))

    @property
    def can_be_kept(self) -> Mask:
        """Which rows are of a product whose current lot some alternative allows."""
        return np.isin(self.product, self.product[self.is_allowed])


def current_lots(study: Study) -> CurrentLots | None:
    """Check a file's current lots against their constraints. Return None if it gives no lots."""
    if CURRENT_LOT.name not in study.design.own_columns:
        return None
    product, point = np.divmod(study.design.scenario_of_rows(), study.scenarios.points)
    at_point = np.flatnonzero(point == reference_point(study))
    rows = study.rows_at(at_point)
    # A commercial term, even at its default, makes the results say which rules a lot breaks.
    scenarios = study.model.scenarios_in(rows) | {"dispatch": term(rows, "dispatch")}
    lot = np.where(rows["demand_rate"] > 0, rows[CURRENT_LOT.name], np.nan)
    return CurrentLots(product[at_point], lot, evaluate_columns(scenarios, lot)["binding_rule"])


_WORST_FIRST = (Rule.SHELF_LIFE, Rule.SHORTAGE, Rule.RENT, Rule.MAX, Rule.MIN, Rule.MULTIPLE)


def find_actions(evidence: Evidence, answers: Answers) -> None:
    """Add findings on the products that have no best lot, or a current lot that is not allowed.

    A lot may be lacking at any point of the grid, or in any plan of a shared warehouse.
    """
    study, status = evidence.study, evidence.by_file_row(STATUS)
    has_rules = "binding_rule" in study.outputs
    rules = evidence.by_file_row("binding_rule") if has_rules else None
    if study.joint:  # a capacity that no plan fits is told of as a whole
        plans = read_figures(evidence.results)
        has_plan = [p["annual_profit"] is not None or p["space_needed"] is None for p in plans]
        status, rules = status[:, has_plan], None if rules is None else rules[:, has_plan]
    describe(study, status, rules, answers)


def describe(study: Study, status: Array, rules: Array | None, answers: Answers) -> None:
    """Add findings on products with no best lot, and on current lots that are not allowed.

    Args:
        study: A study with a file.
        status: The status codes, of shape (products, points of the grid or warehouse plans).
        rules: The codes of `binding_rule` in the same shape, or None without commercial terms.
        answers: What the findings are added to.
    """
    for code in (INFEASIBLE, UNBOUNDED, NO_DEMAND):
        is_so = status == code
        if len(products := np.flatnonzero(is_so.any(axis=1))):
            named = products[:MOST_NAMED]
            first = is_so[named].argmax(axis=1)
            bits = np.full(len(named), Rule.SHORTAGE) if rules is None else rules[named, first]
            # A warehouse's plans run through the points once for each capacity.
            scenario = named * study.scenarios.points + first % study.scenarios.points
            row = np.unique(study.design.scenario_of_rows(), return_index=True)[1][scenario]
            reasons = why_no_lot(study.rows_at(row), np.full(len(row), code), bits)
            answers.find(
                "without_a_lot",
                status=STATUSES[code],
                count=len(products),
                named=list(zip(row_names(study, named), reasons, strict=True)),
                is_always=is_so[products].all(),
            )
    _find_current_lots(study, ~(status == INFEASIBLE).all(axis=1), answers)


def _find_current_lots(study: Study, has_lot: np.ndarray, answers: Answers) -> None:
    """Name the products whose current lot no alternative allows, by the worst rule it breaks."""
    if (current := current_lots(study)) is None:
        return
    is_open = ~np.isnan(current.lot) & has_lot[current.product] & ~current.can_be_kept
    # Of a product's alternatives, the one whose fault is mildest speaks for it.
    faults = [np.asarray(current.broken & rule > 0) for rule in _WORST_FIRST]
    mildness = np.argmax(faults, axis=0)
    rows = np.flatnonzero(is_open)[np.argsort(-mildness[is_open], kind="stable")]
    rows = rows[np.unique(current.product[rows], return_index=True)[1]]
    for at, rule in enumerate(_WORST_FIRST):
        if len(its := rows[mildness[rows] == at]):
            names = row_names(study, current.product[its[:MOST_NAMED]])
            named = list(zip(names, current.lot[its], strict=False))
            answers.find("current_lots", rule=RULE_SETS[rule], count=len(its), named=named)


_WITHOUT_A_LOT = {
    "infeasible": "No lot is allowed for {}",
    "unbounded": "No lot is best for {}, as holding stock costs nothing",
    "no_demand": "There is no demand for {}",
}
_FAULTS = {
    "shelf_life_days": "lasts longer than the shelf life, and so spoils",
    "no_shortage": "runs short, as it is screened too slowly",
    "rent_per_year": "needs rented space, which is forbidden",
    "max_order_quantity": "is above the maximum order",
    "min_order_quantity": "is below the minimum order",
    "order_multiple": "is no whole number of cases",
}


def why_no_lot(rows: Columns, status: Array | Index, rules: Array | Index) -> list[str]:
    """Explain for each row of inputs why it has no best lot, from its status and `binding_rule`.

    A row whose status says it all, or that has a lot, gets an empty text.
    """
    review = rows.get("review_days", np.zeros(len(status)))
    spoils = np.floor(term(rows, "shelf_life_days")) < review
    is_capped = term(rows, "max_order_quantity") < review * rows["demand_rate"] / DAYS_PER_YEAR
    reasons = [""] * len(status)
    for at in np.flatnonzero(status == UNBOUNDED):
        reasons[at] = "give its holding cost"
        if not rows["unit_cost"][at]:
            reasons[at] = "its unit cost is 0: give that, or its holding cost"
    for at in np.flatnonzero(status == INFEASIBLE):
        if spoils[at]:
            life, days = (as_given(each[at]) for each in (rows["shelf_life_days"], review))
            reasons[at] = f"its shelf life is {life} days, and reviews are {days} days apart"
        elif is_capped[at]:
            reasons[at] = "the maximum order is less than sells between two reviews"
        else:
            reasons[at] = _why(RULE_SETS[int(rules[at])])
    return reasons


def _why(rules: str) -> str:
    """Explain why no lot is allowed, from a value of `binding_rule`."""
    if rules == "no_shortage":
        return "screening is too slow for its demand"
    if rules == "shelf_life_days, no_shortage":
        return "no reorder point reaches the service level before a third of it expires"
    if rules == "max_order_quantity, no_shortage":
        return "the maximum order is too small to keep up with demand"
    if "shelf_life_days" in rules and ("min_order" in rules or "multiple" in rules):
        return "the smallest order does not sell within the shelf life"
    if rules == "shelf_life_days":
        return "the safety stock alone uses up the shelf life"
    return f"none keeps to {rules_named(rules)}"


def say_without_a_lot(
    words: Wording, status: str, count: int, named: list[tuple[str, str]], is_always: bool
) -> str:
    """Name the products that have no best lot for one reason.

    Args:
        words: The study's wording.
        status: Their status: 'infeasible', 'unbounded' or 'no_demand'.
        count: How many there are.
        named: The first few names, each with what `why_no_lot` says of it.
        is_always: Whether they lack a lot at every point of the grid, or in every plan.
    """
    which = counted(count, words.row_noun)
    if not is_always:
        which += " in some of the plans" if words.study.joint else " at some points of the grid"
    parts = [shortened(name, 60) + (f" ({why})" if why else "") for name, why in named]
    return f"{_WITHOUT_A_LOT[status].format(which)}: {some_named(parts, count)}."


def say_current_lots(words: Wording, rule: str, count: int, named: list[tuple[str, float]]) -> str:
    """Name the products whose current lot breaks the constraint `rule`.

    There are `count` of them, and `named` has the names and current lots of the first few.
    """
    parts = [f"{shortened(name, 60)} ({as_given(lot)} units)" for name, lot in named]
    which = counted(count, words.row_noun)
    return f"For {which}, the current lot {_FAULTS[rule]}: {some_named(parts, count)}."


ACTIONS = Analysis(
    "actions",
    lambda study: study.design.file and (study.is_flat or study.joint),
    find_actions,
    {
        "without_a_lot": Sentence(say_without_a_lot, "action", rank=2),
        "current_lots": Sentence(say_current_lots, "action", rank=None),
    },
)
