"""The order list in sentences and tables."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from twowh.analysis.keys import column_named, keys_of
from twowh.inventory.ordering import orders
from twowh.inventory.ordering.timing import WHY_NOT_THE_TEXTBOOK
from twowh.inventory.ordering.vocabulary import supplier_among
from twowh.inventory.sentences.verdict import a_capacity_of
from twowh.inventory.studies import adds_up
from twowh.inventory.warehouse.joint import warehouse_of
from twowh.report.labels import wording
from twowh.report.number_text import as_given, counted, money, rounded, shortened
from twowh.report.phrases import at_setting, some_named
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import Column, Sheet, columns_of, result_columns
from twowh.report.view import View
from twowh.study.options import OPTION
from twowh.study.study import Study

MOST_SUPPLIERS = 6
_ATTENTION = {
    orders.AWAITS: "Stock on hand lasts less than the lead time, so an open order must come soon",
    orders.YEARS_OF_STOCK: "There is over a year of stock",
    orders.EXPIRES: "There is more stock than sells within the shelf life",
    orders.NO_STOCK_FIGURE: "The stock on hand is not given, so nothing is known to be due",
    orders.SMALL_LOT: "A lot is less than is sold between two reviews, so several are ordered at "
    "once, and service falls a few points short of the target",
}


def _days(days: float) -> str:
    if days >= 730:
        return f"{rounded(days / 365, 2)} years"
    return "under a day" if days < 1 else counted(int(days), "day")


def say_due(
    study: Study,
    setting: dict[str, float],
    count: int,
    known: int,
    value: float,
    suppliers: list[tuple[Any, int, float]],
    named: list[tuple[str, float]],
    within_a_week: int,
    soonest: list[tuple[str, float]],
) -> str:
    """What is due now, from whom, and what falls due next."""
    noun, where = wording().row_noun, at_setting(setting)
    if study.joint and len(warehouse_of(study).capacities) > 1:
        warehouse = warehouse_of(study)
        where = f" at {a_capacity_of(warehouse, warehouse.capacities[0])}{where}"
    which = f"{count:,} of the {counted(known, noun)}" if known > 1 else f"the {noun}"
    cost = f", for {money(value)}" if value and adds_up(study) else ""
    told = [f"Order {which} now{where}{cost}." if count else f"Nothing is due now{where}."]
    if count > len(named) and suppliers:
        parts = [
            f"{shortened(str(name), 40) or 'no supplier named'} ({counted(n, noun)}"
            + (f", {money(its)})" if its else ")")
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


def say_no_stock(_: Study) -> str:
    """That the file has no stock, and what the order list is without it."""
    return (
        "The order list has a minimum and a maximum level for each product. To see what is due "
        "now, add a column of the stock on hand."
    )


def say_runs_out(_: Study, warning: str, count: int, named: list[tuple[str, float, float]]) -> str:
    """The products whose stock, with all that is on order, does not last for the lead time."""
    parts = [
        f"{shortened(name, 60)} ({f'stock for {_days(cover)}' if cover > 0 else 'no stock'}, "
        f"lead time {_days(lead)})"
        for name, cover, lead in named
    ]
    which = counted(count, wording().row_noun)
    return f"{which} will run out before a delivery can come: {some_named(parts, count)}."


def say_attention(_: Study, warning: str, count: int, named: list[tuple[str, float, float]]) -> str:
    """The products that have one of the other warnings."""
    has_cover = warning not in (orders.SMALL_LOT, orders.NO_STOCK_FIGURE)
    parts = [
        shortened(name, 60) + (f" ({_days(cover)})" if has_cover else "")
        for name, cover, _ in named
    ]
    which = counted(count, wording().row_noun)
    return f"{_ATTENTION[warning]}, for {which}: {some_named(parts, count)}."


def say_safety_stock(
    study: Study,
    ours: tuple[float, float],
    textbook: tuple[float, float],
    cost: float,
    has_level: bool,
    is_reviewed: bool,
) -> str:
    """All safety stock, in money where there are costs, beside the textbook's."""

    def size(units: float, value: float) -> str:
        return f"{money(value)} at cost" if ours[1] else f"{rounded(units)} units"

    told = f"Safety stock comes to {size(*ours)}, and keeping it costs {money(cost)} a year."
    if has_level and is_reviewed:
        told += f" The textbook's z·σ·√L would give {size(*textbook)}. {WHY_NOT_THE_TEXTBOOK}"
    return told


def sheets(view: View) -> Iterator[Sheet]:
    """The order list, with what is due first and by supplier; and the sums by supplier."""
    study, table = view.study, view.tables["orders"]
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
    columns = result_columns(study, shown, naming)
    if not naming:
        columns = columns_of(shown.assign(row=shown.index + 1), ["row"])
    columns += columns_of(shown, [*figures, "min_level", "max_level", "whole_order_quantity"])
    columns += _terms_taken(study, shown, naming)
    more = ["stock_on_hand", "days_of_cover", "safety_stock", "textbook_safety_stock"]
    columns += columns_of(shown, [name for name in more if name in shown], printed=False)
    if (shown["warning"] != "").any():
        columns.insert(len(naming) + len(figures), *columns_of(shown, ["warning"], printed=False))
    yield Sheet("orders", title, table, columns, footnotes=[note])

    if supplier and len(sums := view.tables.get("suppliers", ())):
        columns = result_columns(study, sums, [supplier])
        columns += columns_of(sums, ["products_due", "value_to_order"])
        yield Sheet("suppliers", "What is due now, by supplier", sums, columns)


def _terms_taken(study: Study, table: pd.DataFrame, shown: list[str]) -> list[Column]:
    """The columns that say which of a product's offers to take."""
    differing = set(study.alternative_labels) - set(shown)
    names = [name for name in keys_of(table) if name in differing]
    return [replace(column, is_printed=False) for column in result_columns(study, table, names)]


QUESTION = Question(
    "orders",
    lambda study: study.design.file,
    orders.answer,
    {
        "due": Sentence(say_due, "box", "What to order now"),
        "no_stock": Sentence(say_no_stock, rank=None),
        "runs_out": Sentence(say_runs_out, "action", rank=None),
        "attention": Sentence(say_attention, "action", rank=None),
        "safety_stock": Sentence(say_safety_stock, rank=None),
    },
    sheets,
)
