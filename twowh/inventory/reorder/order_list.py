"""The order list: what is due now, when the rest falls due, and one scenario's reorder point.

For a file of products, start at `describe`, which makes the list and its findings from `Products`.
The `say_` functions word them, `report_tables` lays them out, and `ANALYSIS` ties these together. A
study without a file has `TIMING` instead, for which `timing` and `say_timing` explain the
baseline's reorder point. Both compare the safety stock with the textbook's z·σ·√L.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Evidence, Sentence, View, first_row
from twowh.analyses.baseline import Solution
from twowh.inventory.decisions import in_whole_lots
from twowh.inventory.importing.vocabulary import supplier_among
from twowh.inventory.lot_size import repeated
from twowh.inventory.reorder.model import ON_HAND, ON_ORDER, due_columns, position_of, units_due
from twowh.inventory.safety_stock import best_lots, by_the_textbook
from twowh.inventory.solver.terms import DAYS_PER_YEAR, term
from twowh.inventory.warehouse.section import warehouse_of
from twowh.inventory.warehouse.verdict import a_capacity_of
from twowh.inventory.wording import adds_up
from twowh.libraries import pd
from twowh.models.columns import Array, Columns, Index, Mask, take
from twowh.report.tables import (
    Column,
    ReportTable,
    column_named,
    columns_of,
    keyed,
    keys_of,
    result_columns,
)
from twowh.report.wording import Wording, as_given, counted, percent, rounded, shortened, some_named
from twowh.study.options import OPTION
from twowh.study.study import Study, reference_point, reference_setting, row_names


@dataclass(frozen=True, eq=False)
class Products:
    """The rows of a study that a buyer acts on: one per product, under its best alternative."""

    study: Study
    rows: Columns
    """The user's own columns, the parameters and the results."""
    file_row: Index
    """For each product, the row of the scenario file that matches it to a sales history."""

    @classmethod
    def at_rows(cls, study: Study, chosen: Index) -> Products:
        """Solve the study's rows at the positions `chosen`, which has one for each product."""
        rows = study.rows_at(chosen)
        rows |= study.model.solve(study.model.scenarios_in(rows))
        return cls(study, rows, chosen // study.design.points)

    @classmethod
    def of(cls, evidence: Evidence) -> Products:
        """Take a solved study's products, at the point of any grid that changes nothing.

        Under a shared warehouse, these are the rows of the plan at its first capacity.
        """
        study, design = evidence.study, evidence.study.design
        count, point = study.scenarios.file_rows, reference_point(study)
        if not study.joint:
            chosen = np.arange(count) * study.scenarios.points + point
            return cls.at_rows(
                study, evidence.ranking.winner[chosen] if evidence.ranking else chosen
            )

        ours = [*study.sources, *study.model.shown_outputs(study.sources)]
        batches = list(evidence.batches(ours))
        rows = {name: evidence.rows[name].to_numpy() for name in design.own_columns}
        rows |= {name: np.concatenate([batch[name] for batch in batches]) for name in ours}
        groups = np.arange(count) if design.groups is None else design.groups
        first_rows = np.unique(groups, return_index=True)[1]
        return cls(study, take(rows, slice(point * count, (point + 1) * count)), first_rows)

    @cached_property
    def names(self) -> np.ndarray:
        """The name of each product, for sentences and plots."""
        return np.array(row_names(self.study, range(len(self.file_row))), object)

    @property
    def labels(self) -> Columns:
        """The user's own columns of labels, such as the product's code and its supplier."""
        return {name: self.rows[name] for name in self.study.design.label_columns}


WHY_NOT_THE_TEXTBOOK = (
    "That formula has stock watched all the time, while a review finds it already some way below "
    "the reorder point. Ours allows for that."
)


def timing(study: Study, best: Solution) -> Solution:
    """Gather the figures that `say_timing` needs from a solved scenario that has a best lot.

    Returns:
        Some of `best` as it stands, and these: `cost`, the yearly cost of the safety stock;
            `is_at_least`, whether that stock is just `min_safety_stock`; `textbook`, the textbook's
            safety stock and reorder point; `has_small_lot`, whether a lot is less than a review
            period's demand; and `due`, the units to order now and the days until an order, which
            are None without the stock on hand.
    """
    safety, point = by_the_textbook(repeated(study.model, best, 1))
    names = (
        "reorder_point",
        "safety_stock",
        "fill_rate",
        "service_level",
        "review_days",
        "lead_time_days",
    )
    between_reviews = best["demand_rate"] * best["review_days"] / DAYS_PER_YEAR
    return {name: best[name] for name in names} | {
        "cost": -best["annual_safety_stock_cost"],
        "is_at_least": bool(np.isclose(best["safety_stock"], best["min_safety_stock"])),
        "textbook": [safety.item(), point.item()],
        "has_small_lot": best["order_quantity"] < between_reviews,
        "due": [best.get("order_now"), best.get("days_until_order")],
    }


def say_timing(words: Wording, **figures: Any) -> str:
    """Say when to order and what safety stock does and costs, from the figures of `timing`."""
    safety, level, review = (figures[n] for n in ("safety_stock", "service_level", "review_days"))
    point = rounded(figures["reorder_point"])
    lead = f"With a lead time of {as_given(figures['lead_time_days'])} days"
    told = [f"{lead}, order when the stock on hand and on order is {point} units or less."]
    units, days = figures["due"]
    if units is not None:
        told.append(
            f"That is so now: order {rounded(units)} units."
            if units
            else f"That will be in {rounded(days, 2)} days."
        )
    if safety:
        cost = f"which cost {words.money(figures['cost'])} a year to keep"
        told.append(f"The reorder point includes {rounded(safety)} units of safety stock, {cost}.")
    elif not level:
        told.append("That has no safety stock, as the service level is 0 here.")
    if level:
        share = f"{as_given(100 * level)}%" + (" or more" if figures["is_at_least"] else "")
        told.append(
            f"By the model, {share} of cycles then end without a shortage, and "
            f"{percent(figures['fill_rate'])} of demand is met from stock."
        )
    if level and figures["has_small_lot"]:
        told.append(
            "But a lot is less than is sold between two reviews, so several are ordered at once, "
            "and service falls a few points short of that."
        )
    if level and review:
        its_safety, its_point = map(rounded, figures["textbook"])
        told.append(
            f"The textbook's z·σ·√L gives a safety stock of {its_safety} and a reorder point of "
            f"{its_point}. {WHY_NOT_THE_TEXTBOOK}"
        )
    return " ".join(told)


MOST_NAMED = 8
RUNS_OUT = "runs out before a delivery can come"
AWAITS = "runs out unless what is on order comes soon"
YEARS_OF_STOCK = "over a year of stock"
EXPIRES = "more stock than its shelf life sells"
SMALL_LOT = "lot below a review period's demand"
NO_STOCK_FIGURE = "no stock figure"
NO_LOT, NO_DEMAND = "no allowed lot", "no demand"
_OF_THE_MODEL = (
    *("order_quantity", "reorder_point", "order_up_to", ON_HAND.name, ON_ORDER.name),
    *("order_now", "order_value", "days_until_order", "days_of_cover", "safety_stock"),
)


def answer(evidence: Evidence, answers: Answers) -> None:
    """Make the order list of a solved study's file, and add its tables and findings."""
    describe(Products.of(evidence), answers)


def describe(products: Products, answers: Answers) -> None:
    """Add the order list of these products to `answers`, with its findings.

    The table `orders` has each product's levels, the textbook's figures and any warnings. If the
    stock on hand is given, it also has what is due, and with a column of suppliers the table
    `suppliers` sums that up.
    """
    study, names = products.study, products.names
    rows = products.rows | due_columns(products.rows)
    with np.errstate(all="ignore"):
        textbook = by_the_textbook(study.model.scenarios_in(rows))
        figures, warnings = _for_a_buyer(products), dict(_warnings(rows))
    has_lot = ~np.isnan(rows["order_quantity"])
    table = answers.tables["orders"] = pd.DataFrame(
        {
            **keyed(products.labels),
            **{name: rows[name] for name in _OF_THE_MODEL if name in rows},
            "textbook_safety_stock": np.where(has_lot, textbook[0], np.nan),
            "textbook_reorder_point": np.where(has_lot, textbook[1], np.nan),
            **figures,
            "warning": [
                "; ".join(text for text, holds in warnings.items() if holds[row])
                for row in range(len(names))
            ],
        }
    )
    if not has_lot.any():
        return
    if ON_HAND.name in rows:
        _find_due(products, table, answers)
    else:
        answers.find("no_stock")
    cover = rows.get("days_of_cover", rows["cycle_years"] * DAYS_PER_YEAR)
    for text, holds in warnings.items():
        # The report's part on products names those without a lot.
        if holds.any() and text not in (NO_LOT, NO_DEMAND):
            worst = np.flatnonzero(holds)
            worst = worst[np.argsort(cover[worst] * (1 if text in (RUNS_OUT, AWAITS) else -1))]
            named = [
                (names[at], cover[at], rows["lead_time_days"][at]) for at in worst[:MOST_NAMED]
            ]
            kind = "runs_out" if text == RUNS_OUT else "attention"
            answers.find(kind, warning=text, count=holds.sum(), named=named)
    _find_safety_stock(rows, table, answers)


def _for_a_buyer(products: Products) -> Columns:
    """Work out the lot, the levels and what is due in whole units, to type into an order."""
    rows, scenarios = products.rows, products.study.model.scenarios_in(products.rows)
    whole = scenarios | in_whole_lots(scenarios)
    if products.study.joint:  # where a lot that is rounded up must not start to rent
        whole["rent_per_year"] = np.where(rows["rents"] == 1, 0, np.inf)
    exact, lot = rows["order_quantity"], best_lots(whole).lot
    lot = np.where(np.isnan(exact) | np.isnan(lot), exact, lot)
    # Up, which is the safe side, but not for the last digits' noise.
    least = np.ceil(np.round(rows["reorder_point"], 6))
    figures = {"whole_order_quantity": lot, "min_level": least, "max_level": least + lot}
    if ON_HAND.name not in rows:
        return figures
    units, case = units_due(rows, lot), term(scenarios, "order_multiple")
    return figures | {
        "units_to_order": units,
        "cases_to_order": np.where(case > 0, np.round(units / case), np.nan),
        "value_to_order": units * rows["unit_cost"],
    }


def _warnings(rows: Columns) -> Iterator[tuple[str, Mask]]:
    """Yield each warning's text, with a mask of the products that it is for."""
    daily, lead = rows["demand_rate"] / DAYS_PER_YEAR, rows["lead_time_days"]
    if ON_HAND.name in rows:
        cover, is_short = rows["days_of_cover"], (position_of(rows) < daily * lead) & (daily > 0)
        yield RUNS_OUT, is_short
        yield AWAITS, (cover < lead) & ~is_short
        yield YEARS_OF_STOCK, cover > DAYS_PER_YEAR
        yield EXPIRES, cover > term(rows, "shelf_life_days")
        yield NO_STOCK_FIGURE, np.isnan(rows[ON_HAND.name]) & (daily > 0)
    is_small = rows["order_quantity"] < daily * rows["review_days"]
    yield SMALL_LOT, is_small & (rows["service_level"] > 0)
    yield NO_LOT, np.isnan(rows["order_quantity"]) & (daily > 0)
    yield NO_DEMAND, daily == 0


def _find_due(products: Products, table: pd.DataFrame, answers: Answers) -> None:
    """Find what is due now and what falls due next, and make any table `suppliers`."""
    is_due, by_supplier = table["units_to_order"] > 0, pd.DataFrame()
    if supplier := supplier_among(list(products.labels)):
        groups = table["value_to_order"][is_due].groupby(products.labels[supplier][is_due])
        by_supplier = groups.agg(["size", "sum"]).sort_values("sum", ascending=False, kind="stable")
        answers.tables["suppliers"] = pd.DataFrame(
            {
                **keyed({supplier: by_supplier.index}),
                "products_due": by_supplier["size"].to_numpy(),
                "value_to_order": by_supplier["sum"].to_numpy(),
            }
        )
    waiting = table["days_until_order"][~is_due].dropna()
    answers.find(
        "due",
        setting=reference_setting(products.study),
        count=is_due.sum(),
        known=table["units_to_order"].count(),
        value=table["value_to_order"].sum(),
        suppliers=by_supplier.reset_index().to_numpy(object),
        named=[
            (products.names[at], table["units_to_order"][at])
            for at in table["value_to_order"][is_due].nlargest(3).index
        ],
        within_a_week=(waiting <= 7).sum(),
        soonest=[(products.names[at], days) for at, days in waiting.nsmallest(1).items()],
    )


def _find_safety_stock(rows: Columns, table: pd.DataFrame, answers: Answers) -> None:
    """Find the total safety stock and the textbook's, in units and at cost, if there is any."""

    def in_all(units: Array) -> list[float]:
        return [np.nansum(units), np.nansum(units * rows["unit_cost"])]

    if np.nansum(rows["safety_stock"]):
        answers.find(
            "safety_stock",
            ours=in_all(rows["safety_stock"]),
            textbook=in_all(table["textbook_safety_stock"].to_numpy()),
            cost=-np.nansum(rows["annual_safety_stock_cost"]),
            has_level=rows["service_level"].any(),
            is_reviewed=rows["review_days"].any(),
        )


MOST_SUPPLIERS = 6
_ATTENTION = {
    AWAITS: "Stock on hand lasts less than the lead time, so an open order must come soon",
    YEARS_OF_STOCK: "There is over a year of stock",
    EXPIRES: "There is more stock than sells within the shelf life",
    NO_STOCK_FIGURE: "The stock on hand is not given, so nothing is known to be due",
    SMALL_LOT: "A lot is less than is sold between two reviews, so several are ordered at "
    "once, and service falls a few points short of the target",
}


def _days(days: float) -> str:
    if days >= 730:
        return f"{rounded(days / 365, 2)} years"
    return "under a day" if days < 1 else counted(int(days), "day")


def say_due(
    words: Wording,
    setting: dict[str, float],
    count: int,
    known: int,
    value: float,
    suppliers: list[tuple[Any, int, float]],
    named: list[tuple[str, float]],
    within_a_week: int,
    soonest: list[tuple[str, float]],
) -> str:
    """Say what is due now, from whom, and what falls due next.

    Args:
        words: The study's wording.
        setting: The values of any grid at the point that the list is for.
        count: The number of products that are due.
        known: The number for which it is known whether they are due.
        value: The cost of all that is due.
        suppliers: Each supplier's name, products due and their cost, with the largest cost first.
        named: The names and units of the few orders that cost most.
        within_a_week: The number of other products that fall due within seven days.
        soonest: The name of the next product to fall due and the days until then, if there is one.
    """
    study = words.study
    noun, where = words.row_noun, words.at_setting(setting)
    if study.joint and len(warehouse_of(study).capacities) > 1:
        warehouse = warehouse_of(study)
        where = f" at {a_capacity_of(warehouse, warehouse.capacities[0])}{where}"
    which = f"{count:,} of the {counted(known, noun)}" if known > 1 else f"the {noun}"
    cost = f", for {words.money(value)}" if value and adds_up(study) else ""
    told = [f"Order {which} now{where}{cost}." if count else f"Nothing is due now{where}."]
    if count > len(named) and suppliers:
        parts = [
            f"{shortened(str(name), 40) or 'no supplier named'} ({counted(n, noun)}"
            + (f", {words.money(its)})" if its else ")")
            for name, n, its in suppliers[:MOST_SUPPLIERS]
        ]
        told.append(f"By supplier: {some_named(parts, len(suppliers))}.")
    elif count:
        parts = [f"{as_given(units)} of {shortened(name, 60)}" for name, units in named]
        told.append(f"{'That is' if count == len(named) else 'The largest:'} {'; '.join(parts)}.")
    for name, days in soonest:
        told.append(f"The next to fall due is {shortened(name, 60)}, in {_days(days)}.")
    if within_a_week > 1:
        told.append(f"In all, {within_a_week:,} more fall due within a week.")
    return " ".join(told)


def say_no_stock(words: Wording) -> str:
    """Say that the list has only minimum and maximum levels, as no stock on hand is given."""
    return (
        "The order list has a minimum and a maximum level for each product. To see what is due "
        "now, add a column of the stock on hand."
    )


def say_runs_out(
    words: Wording, warning: str, count: int, named: list[tuple[str, float, float]]
) -> str:
    """Name the products whose stock, with all that is on order, does not last for the lead time.

    There are `count` of them. `named` has the name, days of cover and lead time in days of the most
    urgent. `warning` is not used: it is there because `say_attention` gets the same facts.
    """
    parts = [
        f"{shortened(name, 60)} ({f'stock for {_days(cover)}' if cover > 0 else 'no stock'}, "
        f"lead time {_days(lead)})"
        for name, cover, lead in named
    ]
    which = counted(count, words.row_noun)
    return f"{which} will run out before a delivery can come: {some_named(parts, count)}."


def say_attention(
    words: Wording, warning: str, count: int, named: list[tuple[str, float, float]]
) -> str:
    """Name the products that have one `warning`, such as `EXPIRES` or `SMALL_LOT`.

    There are `count` of them. `named` has the name, days of cover and lead time of the worst.
    """
    has_cover = warning not in (SMALL_LOT, NO_STOCK_FIGURE)
    parts = [
        shortened(name, 60) + (f" ({_days(cover)})" if has_cover else "")
        for name, cover, _ in named
    ]
    which = counted(count, words.row_noun)
    return f"{_ATTENTION[warning]}, for {which}: {some_named(parts, count)}."


def say_safety_stock(
    words: Wording,
    ours: tuple[float, float],
    textbook: tuple[float, float],
    cost: float,
    has_level: bool,
    is_reviewed: bool,
) -> str:
    """Say how much safety stock all products hold, and compare it with the textbook's.

    Args:
        words: The study's wording.
        ours: The total safety stock, in units and at cost.
        textbook: The textbook's total, in units and at cost.
        cost: What keeping the safety stock costs a year.
        has_level: Whether any product has a service level.
        is_reviewed: Whether any product is reviewed periodically, and not continuously.
    """

    def size(units: float, value: float) -> str:
        return f"{words.money(value)} at cost" if ours[1] else f"{rounded(units)} units"

    told = f"Safety stock comes to {size(*ours)}, and keeping it costs {words.money(cost)} a year."
    if has_level and is_reviewed:
        told += f" The textbook's z·σ·√L would give {size(*textbook)}. {WHY_NOT_THE_TEXTBOOK}"
    return told


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the order list, with what is due first, and then any table of sums by supplier."""
    words = view.words
    table = view.tables["orders"]
    labels = keys_of(table)
    supplier = supplier_among(labels)
    shown, title, figures = table, "Minimum and maximum levels", []
    note = "Order when the stock on hand and on order is at the minimum or below."
    if "units_to_order" in table:
        is_due = table["units_to_order"] > 0
        order = pd.DataFrame({"waits": ~is_due, "days": table["days_until_order"]})
        order["from"] = (
            column_named(table, supplier).astype(str).where(is_due, "") if supplier else ""
        )
        figures = ["units_to_order", "cases_to_order", "value_to_order"]
        shown = table.assign(**{name: table[name].where(is_due) for name in figures})
        shown = shown.assign(days_until_order=shown["days_until_order"].mask(is_due))
        shown = shown.loc[order.sort_values(["waits", "from", "days"], kind="stable").index]
        figures = [name for name in figures if name == "units_to_order" or shown[name].any()]
        figures += ["days_until_order"]
        title = "Order list: what is due now, and then the rest as it falls due"

    naming = [supplier] if supplier else []
    naming += [name for name in labels if name not in (supplier, OPTION)][:2]
    columns = result_columns(words, shown, naming)
    if not naming:
        columns = columns_of(words, shown.assign(row=shown.index + 1), ["row"])
    columns += columns_of(
        words, shown, [*figures, "min_level", "max_level", "whole_order_quantity"]
    )
    columns += _terms_taken(words, shown, naming)
    more = ["stock_on_hand", "days_of_cover", "safety_stock", "textbook_safety_stock"]
    columns += columns_of(words, shown, [name for name in more if name in shown], printed=False)
    if (shown["warning"] != "").any():
        columns.insert(
            len(naming) + len(figures), *columns_of(words, shown, ["warning"], printed=False)
        )
    yield ReportTable("orders", title, table, columns, footnotes=[note])

    if supplier and len(sums := view.tables.get("suppliers", ())):
        columns = result_columns(words, sums, [supplier])
        columns += columns_of(words, sums, ["products_due", "value_to_order"])
        yield ReportTable("suppliers", "What is due now, by supplier", sums, columns)


def _terms_taken(words: Wording, table: pd.DataFrame, shown: list[str]) -> list[Column]:
    """The columns that say which of a product's offers to take."""
    differing = set(words.study.alternative_labels) - set(shown)
    names = [name for name in keys_of(table) if name in differing]
    return [replace(column, is_printed=False) for column in result_columns(words, table, names)]


ANALYSIS = Analysis(
    "orders",
    lambda study: study.design.file,
    answer,
    {
        "due": Sentence(say_due, "box", "What to order now"),
        "no_stock": Sentence(say_no_stock, rank=None),
        "runs_out": Sentence(say_runs_out, "action", rank=None),
        "attention": Sentence(say_attention, "action", rank=None),
        "safety_stock": Sentence(say_safety_stock, rank=None),
    },
    report_tables,
)


def _answer_timing(evidence: Evidence, answers: Answers) -> None:
    """Add the finding on when to order at the baseline, if that has a best lot."""
    best = first_row(answers.tables["baseline"])
    if best["order_quantity"] is not None:
        answers.find("timing", **timing(evidence.study, best))


TIMING = Analysis(
    "timing",
    lambda study: not study.design.file,
    _answer_timing,
    {"timing": Sentence(say_timing, "box", "When to order", rank=3)},
    needs=("baseline",),
)
