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
from twowh.inventory.attention import why_no_lot
from twowh.inventory.decisions import in_whole_lots
from twowh.inventory.importing.history import History
from twowh.inventory.importing.labels import supplier_among
from twowh.inventory.levels.exposure import by_the_textbook
from twowh.inventory.levels.policy import is_special, with_safety_stock
from twowh.inventory.levels.solving import best_lots, evaluate_columns
from twowh.inventory.lot_size import repeated
from twowh.inventory.reorder.cautions import RUNS_OUT, cautions, in_days
from twowh.inventory.reorder.due import (
    ON_HAND,
    ON_ORDER,
    best_order,
    due_columns,
    min_level,
    units_needed,
)
from twowh.inventory.solver.terms import INFEASIBLE, NO_DEMAND, UNBOUNDED, Rule, term
from twowh.inventory.warehouse.section import warehouse_of
from twowh.inventory.warehouse.verdict import a_capacity_of
from twowh.inventory.wording import adds_up
from twowh.libraries import pd
from twowh.models.columns import Array, Columns, Index, cheapest, take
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
        rows = take(rows, slice(point * count, (point + 1) * count))
        # The plan has the inputs of the offers that it takes, but not their rows.
        at_point, product = _offers_of(study)
        offers, differs = study.rows_at(at_point), np.zeros(len(product))
        for name in study.sources.keys() - {"owned_capacity"}:
            differs += offers[name] != rows[name][product]
        return cls(study, rows, at_point[cheapest(count, product, differs)[1]] // design.points)

    @cached_property
    def offers(self) -> tuple[Columns, Index]:
        """The inputs of every alternative of these products, and the product of each."""
        at_point, product = _offers_of(self.study)
        return self.study.rows_at(at_point), product

    @cached_property
    def names(self) -> np.ndarray:
        """The name of each product, for sentences and plots."""
        return np.array(row_names(self.study, range(len(self.file_row))), object)

    @property
    def labels(self) -> Columns:
        """The user's own columns of labels, such as the product's code and its supplier."""
        return {name: self.rows[name] for name in self.study.design.label_columns}


def _offers_of(study: Study) -> tuple[Index, Index]:
    """The study's rows at the point that changes nothing, and the product of each."""
    product, point = np.divmod(study.design.scenario_of_rows(), study.scenarios.points)
    at_point = np.flatnonzero(point == reference_point(study))
    return at_point, product[at_point]


def has_lead_time(study: Study) -> bool:
    """Whether anybody gave a lead time. Its default of 0 is no ground for putting off an order."""
    return study.sources["lead_time_days"] != "default"


WHY_NOT_THE_TEXTBOOK = (
    "That formula has stock watched all the time, while a review finds it already some way below "
    "the reorder point. Ours allows for that."
)


def timing(study: Study, best: Solution) -> Solution:
    """Gather the figures that `say_timing` needs from a solved scenario that has a best lot.

    Returns:
        Some of `best` as it stands, and these: `cost`, the yearly cost of the safety stock;
            `textbook`, the textbook's safety stock and reorder point; and `due`, the units to order
            now and the days until an order, which are None without the stock on hand.
    """
    safety, point = by_the_textbook(repeated(study.model, best, 1))
    names = (
        "reorder_point",
        "safety_stock",
        "fill_rate",
        "service_level",
        "review_days",
        "lead_time_days",
        "cycle_service",
        "units_expired_per_year",
    )
    return {name: best[name] for name in names} | {
        "cost": -best["annual_safety_stock_cost"],
        "textbook": [safety.item(), point.item()],
        "due": [best.get("order_now"), best.get("days_until_order")],
    }


def _in_units(units: float) -> str:
    return counted(int(units), "unit") if float(units).is_integer() else f"{rounded(units)} units"


def say_timing(words: Wording, **figures: Any) -> str:
    """Say when to order and what safety stock does and costs, from the figures of `timing`."""
    safety, level, review = (figures[n] for n in ("safety_stock", "service_level", "review_days"))
    point = _in_units(figures["reorder_point"])
    lead = f"With a lead time of {as_given(figures['lead_time_days'])} days"
    told = [f"{lead}, order when the stock on hand and on order is {point} or less."]
    units, days = figures["due"]
    if units is not None and (units or has_lead_time(words.study)):
        told.append(
            f"That is so now: order {_in_units(units)}."
            if units
            else f"That will be in {rounded(days, 2)} days."
        )
    if safety:
        cost = f"which cost {words.money(figures['cost'])} a year to keep"
        told.append(f"The reorder point includes {rounded(safety)} units of safety stock, {cost}.")
    elif not level:
        told.append("That has no safety stock, as the service level is 0 here.")
    if level:
        told.append(
            f"By the model, {percent(figures['cycle_service'])} of cycles then end without a "
            f"shortage, and {percent(figures['fill_rate'])} of demand is met from stock."
        )
    if (expired := figures["units_expired_per_year"]) >= 0.5:
        told.append(
            f"About {rounded(expired, 3)} units a year expire, which the result allows for."
        )
    if level and review:
        its_safety, its_point = map(rounded, figures["textbook"])
        told.append(
            f"The textbook's z·σ·√L gives a safety stock of {its_safety} and a reorder point of "
            f"{its_point}. {WHY_NOT_THE_TEXTBOOK}"
        )
    return " ".join(told)


MOST_NAMED = 8
_ACHIEVED = ("cycle_service", "orders_per_year", "mean_stock", "units_expired_per_year")
_OF_THE_MODEL = (
    *("order_quantity", "reorder_point", "order_up_to", ON_HAND, ON_ORDER),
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
    rows = products.rows | due_columns(products.rows, *products.offers)
    with np.errstate(all="ignore"):
        textbook = by_the_textbook(study.model.scenarios_in(rows))
        figures, still_needed = _for_a_buyer(products)
        warned = [each for each in cautions(rows, still_needed) if each.holds.any()]
    warnings = [[text] if text else [] for text in _without_a_lot(products)]
    for caution in warned:
        for at, row in enumerate(np.flatnonzero(caution.holds)):
            warnings[row].append(caution.text.format(caution.figures and caution.figures[at]))
    has_lot = ~np.isnan(rows["order_quantity"])
    if not has_lead_time(study):
        for row in np.flatnonzero(has_lot):
            warnings[row].insert(0, "no lead time is given, so these levels allow for none")
    table = answers.tables["orders"] = pd.DataFrame(
        {
            **keyed(products.labels),
            **{name: rows[name] for name in _OF_THE_MODEL if name in rows},
            "textbook_safety_stock": np.where(has_lot, textbook[0], np.nan),
            "textbook_reorder_point": np.where(has_lot, textbook[1], np.nan),
            **figures,
            "warning": ["; ".join(texts) for texts in warnings],
            **{name: rows[name] for name in _ACHIEVED},
            **({} if still_needed is None else {"units_still_needed": still_needed}),
        }
    )
    if not has_lot.any():
        return
    if ON_HAND in rows:
        _find_due(products, table, answers)
    else:
        answers.find("no_stock")
    for caution in warned:
        its = np.flatnonzero(caution.holds)
        worst = np.argsort(-caution.size[its], kind="stable")[:MOST_NAMED]
        named = [(names[its[at]], caution.figures[at] if caution.figures else "") for at in worst]
        if caution.text == RUNS_OUT:
            answers.find("runs_out", count=len(its), named=named)
        else:
            answers.find("attention", sentence=caution.sentence, count=len(its), named=named)
    _find_small_lots_and_waste(products, answers)
    _find_safety_stock(rows, table, answers)


def _for_a_buyer(products: Products) -> tuple[Columns, Array | None]:
    """Work out the lot, the levels and what is due in whole units, to type into an order.

    Returns:
        Those columns; and the units that the maximum order leaves for later, or None if the stock
        on hand is not given.
    """
    rows = products.rows
    scenarios = with_safety_stock(products.study.model.scenarios_in(rows))
    whole, exact = scenarios | in_whole_lots(scenarios), rows["order_quantity"]
    if products.study.joint:  # where a lot that is rounded up must not start to rent
        whole["rent_per_year"] = np.where(rows["rents"] == 1, 0, np.inf)
    # A lot that is not plain was found by trial, so a whole one next to it is as good.
    special, lot, point = is_special(scenarios, exact), exact.copy(), rows["reorder_point"].copy()
    plain = np.flatnonzero(~special & ~np.isnan(exact))
    lot[plain] = best_lots(take(whole, plain)).lot
    for rounding in (np.ceil, np.floor):
        its = np.flatnonzero(special & (exact % 1 > 0) & (term(rows, "order_multiple") == 0))
        there = evaluate_columns(take(whole, its), rounding(exact[its]))
        is_allowed = ~np.isnan(there["reorder_point"])
        lot[its[is_allowed]] = there["order_quantity"][is_allowed]
        point[its[is_allowed]] = there["reorder_point"][is_allowed]
    lot = np.where(np.isnan(lot), exact, lot)
    least = min_level(point)
    figures = {"whole_order_quantity": lot, "min_level": least, "max_level": least + lot}
    if ON_HAND not in rows:
        return figures, None
    needed, case = units_needed(rows, lot, point), term(scenarios, "order_multiple")
    units, value = best_order(rows, needed, *products.offers)
    figures["units_to_order"] = units
    figures["cases_to_order"] = np.where(case > 0, np.round(units / case), np.nan)
    return figures | {"value_to_order": value}, needed - units


def _without_a_lot(products: Products) -> list[str]:
    """Say for each product why it has no lot, or nothing if it has one."""
    rows, history = products.rows, products.study.attachment
    status = rows["status"]
    rules = rows.get("binding_rule", np.full(len(status), Rule.SHORTAGE))
    starts = {INFEASIBLE: "no allowed lot: ", UNBOUNDED: "no best lot: ", NO_DEMAND: "no demand"}
    reasons = zip(status.tolist(), why_no_lot(rows, status, rules), strict=True)
    texts = [starts.get(code, "") + why for code, why in reasons]
    if isinstance(history, History):
        product = history.product_of_row[products.file_row]
        for at in np.flatnonzero((product >= 0) & (history.stopped_after[product] >= 0)):
            texts[at] = "no longer selling"
    return texts


def _find_small_lots_and_waste(products: Products, answers: Answers) -> None:
    """Find the products whose orders are mostly several lots, and those of which some expires."""
    rows, names = products.rows, products.names
    order = rows["demand_rate"] / rows["orders_per_year"]
    if len(several := np.flatnonzero(order > 1.5 * rows["order_quantity"])):
        named = [(names[at], f"about {rounded(order[at], 3)} units") for at in several[:MOST_NAMED]]
        sentence = "A review orders about what has sold since the last one, in several small lots"
        answers.find("several_lots", sentence=sentence, count=len(several), named=named)
    units = np.nan_to_num(rows["units_expired_per_year"])
    if len(expiring := np.flatnonzero(units >= 0.5)):
        value = units * rows["unit_cost"]
        worst = expiring[np.argsort(-value[expiring], kind="stable")][:MOST_NAMED]
        named = [(names[at], units[at] / rows["demand_rate"][at]) for at in worst]
        answers.find("expiry", count=len(expiring), value=value.sum(), named=named)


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
    if not has_lead_time(study):
        unknown = "What is due cannot be told, because no lead time is given."
        if not count:
            return unknown
        return f"{unknown} Even if deliveries took no time, order {which} now{where}{cost}."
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
        told.append(f"The next to fall due is {shortened(name, 60)}, in {in_days(days)}.")
    if within_a_week > 1:
        told.append(f"In all, {within_a_week:,} more fall due within a week.")
    return " ".join(told)


def say_no_stock(words: Wording) -> str:
    """Say that the list has only minimum and maximum levels, as no stock on hand is given."""
    return (
        "The order list has a minimum and a maximum level for each product. To see what is due "
        "now, say which column has the stock on hand, or add one."
    )


def _with_figures(named: list[tuple[str, str]], count: int) -> str:
    parts = [shortened(name, 60) + (f" ({figure})" if figure else "") for name, figure in named]
    return some_named(parts, count)


def say_runs_out(words: Wording, count: int, named: list[tuple[str, str]]) -> str:
    """Name the products whose stock, with all that is on order, does not last for the lead time.

    There are `count` of them. `named` has the most urgent, each with its stock and lead time.
    """
    which = counted(count, words.row_noun)
    return f"{which} will run out before a delivery can come: {_with_figures(named, count)}."


def say_attention(words: Wording, sentence: str, count: int, named: list[tuple[str, str]]) -> str:
    """Name the products that a `sentence` is true of.

    There are `count` of them. `named` has the worst, each with a figure in words, or none.
    """
    return f"{sentence}, for {counted(count, words.row_noun)}: {_with_figures(named, count)}."


def say_expiry(words: Wording, count: int, value: float, named: list[tuple[str, float]]) -> str:
    """Say what expires in a year: its `value` at cost, and the shares of the costliest products."""
    shares = [(name, f"{percent(share)} of demand") for name, share in named]
    return (
        f"Stock that cost {words.money(value)} expires in a year, which the lots and the results "
        f"allow for. That is in {counted(count, words.row_noun)}: {_with_figures(shares, count)}."
    )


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
    naming += view.study.design.leading_labels(2, without=(supplier, OPTION))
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
        "several_lots": Sentence(say_attention, rank=None),
        "expiry": Sentence(say_expiry, rank=None),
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
