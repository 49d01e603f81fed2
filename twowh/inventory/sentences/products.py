"""A file's products: their totals, those that matter most, and what to order of each."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from twowh.analysis.keys import figures_in
from twowh.inventory.maths.terms import has_terms
from twowh.inventory.quantities import CURRENT_LOT
from twowh.inventory.questions.products import answer
from twowh.inventory.sentences.phrases import (
    DISPATCH_ORDERS,
    RULES,
    comes_to,
    shows_costs,
    with_amounts,
)
from twowh.inventory.studies import adds_up, may_rent
from twowh.report.labels import wording
from twowh.report.number_text import counted, money, plural, rounded
from twowh.report.phrases import (
    at_setting,
    goes_up,
    input_values,
    listed,
    size_of_change,
    subject,
    within_sentence,
)
from twowh.report.question import Question, Sentence
from twowh.report.questions.rows import main_sheet, naming_columns
from twowh.report.tables.sheet import Place, Sheet, columns_of, result_columns
from twowh.report.view import View
from twowh.study.design import varying_names
from twowh.study.options import OPTION
from twowh.study.study import Study

DECISIONS_SHOWN = (
    CURRENT_LOT.name,
    "whole_order_quantity",
    "switching_gain",
    "near_best_low",
    "near_best_high",
    "renting_worth",
    "units_decayed_per_year",
    "loses_money",
    "binding_rule",
    "rules_cost",
    "best_dispatch",
    "dispatch_gain",
)
Setting = dict[str, float]


def say_totals(study: Study, setting: Setting, in_file: int, sums: dict[str, float]) -> str:
    """What the products come to together, at one point of the grid."""
    count, profit = int(sums["products"]), sums["annual_profit"]
    which = f"the {count:,} products" if count > 1 else "the one product"
    purchases = ", purchases included" if shows_costs() and sums["stock_value"] else ""
    lots = plural("lot", count) + at_setting(setting)
    told = [f"At the best {lots}, {which} {comes_to(profit, count)}{purchases}."]
    whole = sums.get("whole_lot_profit", profit)
    if abs(whole - profit) > 1e-3 * abs(profit):
        told.append(f"In whole lots, {'they' if count > 1 else 'it'} {comes_to(whole, count)}.")
    parts = [f"{rounded(sums['orders_per_year'], 3)} orders a year"]
    if sums["stock_value"]:
        parts.append(f"a mean stock of {money(sums['stock_value'])} at cost")
    if sums["decay_loss"]:
        parts.append(f"{money(sums['decay_loss'])} a year lost to decay")
    elif sums["units_decayed_per_year"]:
        parts.append(f"{rounded(sums['units_decayed_per_year'], 3)} units a year lost to decay")
    if count < in_file:
        told.append(f"This leaves out {in_file - count:,} without a best lot.")
    return " ".join([told[0], f"That means {listed(parts)}.", *told[1:]])


def say_change_in_total(
    study: Study, axis: str, start: Sequence[float], changes: list[dict[str, Any]]
) -> str:
    """How the total profit changes along one axis, from the point that changes nothing."""
    clauses: list[str] = []
    for each in changes:
        change, left_out = each["change"], each["left_out"]
        verb = "rises" if goes_up("annual_profit", change) else "falls"
        effect = f"{verb} by {size_of_change('annual_profit', change, each['start'])}"
        effect = effect if change else "does not change"
        if left_out == study.scenarios.file_rows:
            effect = "cannot be compared, as no product has a best lot at both"
        elif left_out:
            effect += f", leaving out {counted(left_out, 'product')} without a best lot at both"
        what = "it" if clauses else f"total {subject('annual_profit')}"
        clauses.append(f"at {input_values(axis, each['value'])}, {what} {effect}")
    others = ", and the other axes as above" if len(study.scenarios.grid) > 1 else ""
    against = f"{within_sentence(axis)} at {input_values(axis, start)}{others}"
    return f"Against {against}: {'; '.join(clauses)}."


def say_switching(
    study: Study,
    setting: Setting,
    total: float | None,
    compared: int,
    top: list[tuple[str, float]],
) -> str:
    """What is gained by moving from the current lots to the best."""
    told = []
    where = _where(study, setting)
    largest = f"The largest {plural('gain', len(top))}"
    if top and total is not None:
        gain = f"{money(total)} a year"
        if compared < study.scenarios.file_rows:
            gain += f", over the {counted(compared, wording().row_noun)} that can be compared"
        told.append(f"Switching from the current lots to the best gains {gain}.")
        if compared > 1:
            told.append(f"{largest}: {with_amounts(top)}.")
    elif top:
        told.append(f"{largest} a year by switching to the best lot{where}: {with_amounts(top)}.")
    elif compared:
        told.append(f"No current lot that is allowed is worth changing{where}.")
    return " ".join(told)


def say_rules(
    study: Study,
    setting: Setting,
    counts: dict[str, int],
    total: float | None,
    top: list[tuple[str, float]],
) -> str:
    """Which order rules hold the best lots, and what they cost."""
    held = listed(
        f"{RULES[rule]} for {counted(count, wording().row_noun)}" for rule, count in counts.items()
    )
    told = f"The best lot is held by {held}{_where(study, setting)}."
    if total and top:
        told += f" The order rules cost {money(total)} a year."
    if study.design.has_alternatives and "min_order_quantity" in counts:
        told += " A minimum that only earns a better offer is not counted as a cost."
    if top and study.scenarios.file_rows > 1:
        told += f" They cost most for: {with_amounts(top)}."
    return told


def say_dispatch(
    study: Study,
    setting: Setting,
    counts: dict[str, int],
    total: float | None,
    top: list[tuple[str, float]],
) -> str:
    """Where another dispatch order would do better."""
    ways = listed(
        f"{DISPATCH_ORDERS[way]} for {counted(n, wording().row_noun)}" for way, n in counts.items()
    )
    by = f", by {money(total)} a year in all" if total else ""
    told = f"Another dispatch order would do better{_where(study, setting)}{by}: {ways}."
    return f"{told} The largest yearly {plural('gain', len(top))}: {with_amounts(top)}."


def _where(study: Study, setting: Setting) -> str:
    """The point of the grid that a sentence is about, unless the totals have said it already."""
    return "" if adds_up(study) else at_setting(setting)


def say_largest(study: Study, setting: Setting, top: list[tuple[str, float]]) -> str:
    """The products with the largest profits."""
    where = _where(study, setting)
    what = plural(subject("annual_profit"), len(top))
    return f"The largest yearly {what}{where}: {with_amounts(top)}."


def say_only_row(_: Study, setting: Setting, lot: float, profit: float) -> str:
    """The best lot of a file that has one row."""
    return f"The best lot{at_setting(setting)} is {rounded(lot)} units, and {comes_to(profit, 1)}."


def sheets(view: View) -> Iterator[Sheet]:
    """The tables of totals, of what to order, of every figure, and of marginal values."""
    if "totals" in view.tables:
        yield _totals(view.study, view.tables["totals"])
    if view.rows is None:
        return
    yield _decisions(view, view.rows)
    yield main_sheet(view, hidden_source="(baseline plain)")
    if (slopes := view.tables.get("total_marginal_values")) is not None:
        shown_slopes = slopes[slopes["profit_per_step"] != 0].assign(one_more=slopes["step"])
        columns = columns_of(shown_slopes, ["parameter", "one_more", "profit_per_step"])
        note = "The slope times the step, summed over the products, with the lots chosen anew."
        if has_terms(view.study.sources):
            note += " A product whose profit would jump is left out."
        title = "What a little more of each input does to the total"
        yield Sheet("total_marginal_values", title, slopes, columns, footnotes=[note])


def _totals(study: Study, totals: pd.DataFrame) -> Sheet:
    crossed = varying_names(study.scenarios.crossed)
    figures = [
        name for name in figures_in(totals) if name != "whole_lot_profit" and totals[name].any()
    ]
    if totals["products"].eq(study.scenarios.file_rows).all():
        figures = [name for name in figures if name != "compared"]
    columns = [
        *result_columns(study, totals, crossed),
        *columns_of(totals, figures or ["products"]),
    ]
    place: Place = "open" if crossed else "files"
    return Sheet("totals", "Totals over the products", totals, columns, place=place)


def _decisions(view: View, rows: pd.DataFrame) -> Sheet:
    """What to order of each product, under its best alternative."""
    study, labels = view.study, view.study.design.label_columns
    if "dispatch" in view.tables:
        dispatch = view.tables["dispatch"].set_axis(rows.index)
        rows = rows.join(dispatch.drop(columns=labels, errors="ignore"))
    keys, printed = naming_columns(study)
    derived = [
        name
        for name, output in study.model.outputs.items()
        if output.is_derived or name == "binding_rule"
    ]
    figures = {name: rows[name] for name in (CURRENT_LOT.name, *derived) if name in rows}
    option = [OPTION] if OPTION in labels and study.design.has_alternatives else []
    figures |= {name: rows[name] for name in option}
    names = list(study.model.in_column_order(figures, option))

    pointless = {"renting_worth": not may_rent(study), "loses_money": shows_costs()}
    pointless |= dict.fromkeys(("best_dispatch", "dispatch_gain"), not rows["dispatch_gain"].any())
    shown = [name for name in DECISIONS_SHOWN if name in names and not pointless.get(name)]
    if rows["order_quantity"].isna().any():
        shown.append("status")
    table = rows[[*(key for key in keys if key not in names), *study.model.main_outputs, *names]]
    columns = result_columns(study, rows, [*printed, *shown, *keys], [*printed, *shown[:6]])
    return Sheet("decisions", "What to order", table, columns)


def plots(view: View) -> Iterator[str]:
    """The plots of the totals and of the products."""
    if "totals" in view.tables and view.study.scenarios.points > 1:
        yield "totals"
    if view.rows is not None:
        yield "products"


SENTENCES = {
    "totals": Sentence(say_totals, "box", "In all"),
    "change_in_total": Sentence(say_change_in_total),
    "switching": Sentence(say_switching),
    "largest": Sentence(say_largest),
    "only_row": Sentence(say_only_row),
    "rules": Sentence(say_rules),
    "dispatch": Sentence(say_dispatch),
}
QUESTION = Question("products", lambda study: study.design.file, answer, SENTENCES, sheets, plots)
