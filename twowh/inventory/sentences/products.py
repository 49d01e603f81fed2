"""A file's products: their totals, those that matter most, and what to order of each."""

from collections.abc import Iterator, Sequence
from typing import Any

from twowh.inventory.spelling import CURRENT_LOT, DECISIONS, HEADLINES, TERM_DECISIONS
from twowh.report.labels import counted, money, rounded, wording
from twowh.report.phrases import (
    DISPATCH_ORDERS,
    RULES,
    at_setting,
    comes_to,
    goes_up,
    input_values,
    listed,
    row_noun,
    size_of_change,
    subject,
    with_amounts,
    within_sentence,
)
from twowh.report.questions.overview import MOST_INPUTS_PRINTED, RESULTS_SHOWN
from twowh.report.tables.sheet import Sheet, columns_of, result_columns
from twowh.report.view import View
from twowh.study.design import Study
from twowh.study.options import OPTION

MOST_OWN_PRINTED = 2
DECISIONS_SHOWN = (
    *(
        CURRENT_LOT.name,
        "whole_order_quantity",
        "switching_gain",
        "near_best_low",
        "near_best_high",
    ),
    *("renting_worth", "units_decayed_per_year", "loses_money", "binding_rule", "rules_cost"),
    *("best_dispatch", "dispatch_gain"),
)
Setting = dict[str, float]


def say_totals(study: Study, setting: Setting, in_file: int, sums: dict[str, float]) -> str:
    count, profit = int(sums["products"]), sums["annual_profit"]
    which = f"the {count:,} products" if count > 1 else "the one product"
    which += f" (of {in_file:,}) that {'have' if count > 1 else 'has'} one" * (count < in_file)
    purchases = ", purchases included" * bool(wording().of_costs and sums["stock_value"])
    lots = f"lot{'s' * (count > 1)}{at_setting(setting)}"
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
    return " ".join([told[0], f"That means {listed(parts)}.", *told[1:]])


def say_change_in_total(
    study: Study, axis: str, start: Sequence[float], changes: list[dict[str, Any]]
) -> str:
    clauses: list[str] = []
    for each in changes:
        change, left_out = each["change"], each["left_out"]
        verb = "rises" if goes_up("annual_profit", change) else "falls"
        effect = f"{verb} by {size_of_change('annual_profit', change, each['start'])}"
        effect = effect if change else "does not change"
        if left_out == len(study.axes[0]):
            effect = "cannot be compared, as no product has a best lot at both"
        elif left_out:
            effect += f", leaving out {counted(left_out, 'product')} without a best lot at both"
        what = "it" if clauses else f"total {subject('annual_profit')}"
        clauses.append(f"at {input_values(axis, each['value'])}, {what} {effect}")
    others = ", and the other axes as above" * (len(study.swept) - (len(study.axes[0]) > 1) > 1)
    against = f"{within_sentence(axis)} at {input_values(axis, start)}{others}"
    return f"Against {against}: {'; '.join(clauses)}."


def say_switching(
    study: Study,
    setting: Setting,
    total: float | None,
    compared: int,
    short: int,
    top: list[tuple[str, float]],
) -> str:
    told, noun = [], row_noun(study)
    where = _where(study, setting)
    largest = f"The largest gain{'s' * (len(top) > 1)}"
    if top and total is not None:
        over = f" over the {compared:,} that can be compared" * (compared < len(study.axes[0]))
        told.append(
            f"Switching from the current lots to the best gains {money(total)} a year{over}."
        )
        told += [f"{largest}: {with_amounts(top)}."] * (compared > 1)
    elif top:
        told.append(f"{largest} a year by switching to the best lot{where}: {with_amounts(top)}.")
    elif compared:
        told.append(f"No current lot that is allowed can be bettered{where}.")
    if short:
        told.append(
            f"The current lot runs short{' or breaks a rule' * study.has_terms} "
            f"for {counted(short, noun)}{where}."
        )
    return " ".join(told)


def say_rules(
    study: Study,
    setting: Setting,
    counts: dict[str, int],
    total: float | None,
    top: list[tuple[str, float]],
) -> str:
    held = listed(
        f"{RULES[rule]} for {counted(count, row_noun(study))}" for rule, count in counts.items()
    )
    told = f"The best lot is held by {held}{_where(study, setting)}."
    told += f" The order rules cost {money(total)} a year." if total else ""
    if study.chosen_from and "min_order_quantity" in counts:
        told += " A minimum that only earns a better offer is not counted as a cost."
    return told + (
        f" They cost most for: {with_amounts(top)}." if top and len(study.axes[0]) > 1 else ""
    )


def say_dispatch(
    study: Study,
    setting: Setting,
    counts: dict[str, int],
    total: float | None,
    top: list[tuple[str, float]],
) -> str:
    ways = listed(
        f"{DISPATCH_ORDERS[way]} for {counted(n, row_noun(study))}" for way, n in counts.items()
    )
    by = f", by {money(total)} a year in all" if total else ""
    told = f"Another dispatch order would do better{_where(study, setting)}{by}: {ways}."
    return f"{told} The largest yearly gain{'s' * (len(top) > 1)}: {with_amounts(top)}."


def _where(study: Study, setting: Setting) -> str:
    """The totals have said it already, if there are any."""
    return "" if study.adds_up else at_setting(setting)


def say_largest(study: Study, setting: Setting, top: list[tuple[str, float]]) -> str:
    where = _where(study, setting)
    what = f"{subject('annual_profit')}{'s' * (len(top) > 1)}"
    return f"The largest yearly {what}{where}: {with_amounts(top)}."


def say_only_row(_: Study, setting: Setting, lot: float, profit: float) -> str:
    return f"The best lot{at_setting(setting)} is {rounded(lot)} units, and {comes_to(profit, 1)}."


def sheets(view: View) -> Iterator[Sheet]:
    study, rows = view.study, view.rows
    crossed = [name for axis in study.axes[1:] for name in axis.varying]
    if (totals := view.tables.get("totals")) is not None:
        figures = [
            name
            for name in totals
            if name not in (*crossed, "whole_lot_profit") and totals[name].any()
        ]
        figures = figures or ["products"]
        if totals["products"].eq(len(study.axes[0])).all():
            figures = [name for name in figures if name != "compared"]
        columns = [*result_columns(study, totals, crossed), *columns_of(totals, figures)]
        yield Sheet(
            "totals",
            "Totals over the products",
            totals,
            columns,
            place="open" if crossed else "files",
        )
    if rows is None:
        return
    own = view.whole.label_columns
    if "dispatch" in view.tables:
        rows = rows.join(
            view.tables["dispatch"].set_axis(rows.index).drop(columns=own, errors="ignore")
        )
    varying = [
        name for name in study.axes[0].varying if name in study.sources or name in study.own_names
    ]
    keys = [*own, *crossed] if own else [*varying, *crossed]
    printed = [*own[:MOST_OWN_PRINTED], *crossed] if own else keys[:MOST_INPUTS_PRINTED]
    printed += [OPTION] * (OPTION in own and bool(view.whole.choice))
    later = [OPTION] * (OPTION in own and bool(view.whole.choice)) + [
        "binding_rule",
        *TERM_DECISIONS,
    ]
    figures = [name for name in (CURRENT_LOT.name, *DECISIONS, *later) if name in rows]
    idle = {"renting_worth": not study.may_rent, "loses_money": wording().of_costs}
    idle |= dict.fromkeys(("best_dispatch", "dispatch_gain"), not rows["dispatch_gain"].any())
    shown = [name for name in DECISIONS_SHOWN if name in figures and not idle.get(name)]
    shown += ["status"] * bool(rows["order_quantity"].isna().any())
    table = rows[[*(key for key in keys if key not in figures), *HEADLINES[:2], *figures]]
    columns = result_columns(view.whole, rows, [*printed, *shown, *keys], [*printed, *shown[:6]])
    yield Sheet("decisions", "What to order", table, columns)

    rows = view.every_row
    assert rows is not None
    given = [name for name in (*view.whole.axes[0].names, *study.recipe.formulas) if name in rows]
    inputs = [
        name for name in given if not study.sources.get(name, "").endswith("(baseline plain)")
    ]
    names = [*printed, *RESULTS_SHOWN, *keys, *inputs]
    columns = result_columns(view.whole, rows, names, [*printed, *RESULTS_SHOWN])
    yield Sheet("main", f"{study.title}: every scenario", rows, columns)
    if (slopes := view.tables.get("total_marginal_values")) is not None:
        shown_slopes = slopes[slopes["profit_per_step"] != 0].assign(one_more=slopes["step"])
        columns = columns_of(shown_slopes, ["parameter", "one_more", "profit_per_step"])
        note = "The slope times the step, summed over the products, with the lots chosen anew."
        note += " A product whose profit would jump is left out." * study.has_terms
        title = "What a little more of each input does to the total"
        yield Sheet("total_marginal_values", title, slopes, columns, footnotes=[note])


def plots(view: View) -> Iterator[str]:
    yield from ["totals"] * ("totals" in view.tables and view.study.points > 1)
    yield from ["products"] * (view.rows is not None)
