"""The analysis of a file's products: their totals, those that stand out, and what to order.

Start at `answer`, which makes the tables and findings. The `say_` functions word the findings, and
`report_tables` and the `prepare_` functions lay them out. Money is yearly, except the stock's
value.

A file may be crossed with a grid, each combination of whose values is a point. Findings are about
the reference point, which changes nothing, and their `setting` has the grid's values there. `top`
has the names and amounts of the leading products, and `total` is None if the rows do not add up.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from twowh.analyses.analysis import (
    Analysis,
    Answers,
    Drawing,
    Evidence,
    Sentence,
    View,
    as_numbers,
    values_of,
)
from twowh.analyses.baseline import everyday_step, marginal_columns
from twowh.analyses.file_rows import main_table, naming_columns, plain_bars, row_bars, rows_of_file
from twowh.analyses.grid_effects import axis_name
from twowh.analyses.grid_plots import LINE_ROLES, by_role, plot_points
from twowh.analyses.grid_scan import axis_rows, rising_order
from twowh.inventory.decisions import (
    best_dispatch,
    decision_columns,
    dispatch_columns,
    is_worth_saying,
)
from twowh.inventory.levels.solving import mean_stock, profit_at, solve_columns
from twowh.inventory.model import may_rent, sells
from twowh.inventory.quantities import CURRENT_LOT
from twowh.inventory.solver.terms import has_terms
from twowh.inventory.wording import DISPATCH_ORDERS, RULES, adds_up, comes_to, with_amounts
from twowh.libraries import pd
from twowh.models.columns import NOISE, Array, Columns, Index, greatest, take
from twowh.reading.data_frame import to_frame
from twowh.report.plots import BLUE, INK, ORANGE, Draw, Frame, drawn
from twowh.report.tables import Place, ReportTable, columns_of, figures_in, keyed, result_columns
from twowh.report.wording import Wording, counted, listed, plural, rounded, shortened
from twowh.study.axes import design_rows
from twowh.study.design import varying_names
from twowh.study.options import OPTION
from twowh.study.presentation import NEEDS_FLAT_FILE, has_flat_file
from twowh.study.schema import PlotLayout
from twowh.study.study import (
    FLAT_ROWS,
    Study,
    point_at,
    reference_rows,
    reference_setting,
    row_names,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


EXPIRED = "units_expired_per_year"


def product_figures(evidence: Evidence) -> Iterator[tuple[Index, Index, Columns]]:
    """Yield the figures of each product at each point of the grid, under its best alternative.

    Yields:
        For a batch of rows: the product of each, its point, and the figures by name. These include
            the lot, the profit, the mean stock at cost, the orders a year and the yearly loss to
            decay.
    """
    study, start = evidence.study, 0
    stored = [name for name in study.presentation.subjects if study.model.outputs[name].adds_up]
    has_levels = EXPIRED in study.model.outputs
    if study.has_derived:
        stored += [name for name in ("whole_lot_profit", "rules_cost") if name in study.outputs]
    of_levels = ["orders_per_year", EXPIRED] if has_levels else []
    read = [*study.model.headlines, *stored, *of_levels]
    for batch in evidence.batches(list(dict.fromkeys(read))):
        lot, profit = batch["order_quantity"], batch["annual_profit"]
        rows = evidence.inputs(start, start + len(lot))
        scenarios = study.model.scenarios_in(rows)
        rented, owned = mean_stock(scenarios, lot)
        decayed = rented * rows["rented_decay_rate"] + owned * rows["owned_decay_rate"]
        figures = {
            "order_quantity": lot,
            "annual_profit": profit,
            "stock_value": (rented + owned) * rows["unit_cost"],
            "orders_per_year": batch.get("orders_per_year", 1 / batch["cycle_years"]),
            "units_decayed_per_year": decayed,
            "decay_loss": decayed * rows["unit_cost"],
        }
        if CURRENT_LOT.name in rows:
            figures[CURRENT_LOT.name] = rows[CURRENT_LOT.name]
            figures["switching_gain"] = profit - _current_profit(evidence, start, start + len(lot))
        figures |= {
            name: as_numbers(study.model, name, batch[name])
            for name in (*stored, *of_levels[1:])
            if name not in figures
        }
        yield *np.divmod(np.arange(start, start + len(lot)), study.scenarios.points), figures
        start += len(lot)


def _current_profit(evidence: Evidence, start: int, stop: int) -> Array:
    """Work out these scenarios' profits at their current lots, each under its best alternative."""
    model = evidence.study.model
    if evidence.ranking is None:
        rows = evidence.inputs(start, stop)
        return profit_at(model.scenarios_in(rows), rows[CURRENT_LOT.name])
    scenario = evidence.ranking.scenario
    offers = np.flatnonzero((start <= scenario) & (scenario < stop))
    rows = evidence.study.rows_at(offers)
    return greatest(
        scenario[offers] - start, profit_at(model.scenarios_in(rows), rows[CURRENT_LOT.name])
    )


def totals(evidence: Evidence, reference: Columns) -> pd.DataFrame:
    """Sum the products' figures, with a row for each point of the grid.

    `reference` has each product's figures at the reference point. `change_in_profit` is measured
    from there, over the `compared` products that have a lot at both points.
    """
    study = evidence.study
    sums: Columns = {}
    for product, point, figures in product_figures(evidence):
        figures.pop(CURRENT_LOT.name, None)
        start = reference["annual_profit"][product]
        change = figures["annual_profit"] - start
        summed = {"products": ~np.isnan(figures.pop("order_quantity")), **figures}
        if study.scenarios.points > 1:
            summed |= {"compared": ~np.isnan(change), "change_in_profit": change}
            summed["compared_profit"] = np.where(np.isnan(change), 0, start)
        for name, values in summed.items():
            total = np.bincount(point, np.nan_to_num(values.astype(float)), study.scenarios.points)
            sums[name] = sums.get(name, 0) + total
    grid = study.model.parameters_last(design_rows(study.scenarios.grid, 0, study.scenarios.points))
    settings = {name: study.model.in_words(name, column) for name, column in grid.items()}
    table = pd.DataFrame(keyed(settings) | sums)
    return table.astype({name: int for name in ("products", "compared") if name in table})


MOST_NAMED = 3
MOST_VALUES_COMPARED = 4
MOST_FOR_MARGINAL_VALUES = 10_000


def answer(evidence: Evidence, answers: Answers) -> None:
    """Add the tables and findings on a file: its totals, and the products that stand out.

    Totals need rows that are different products. The marginal values of the totals also need a
    study with no grid and no alternatives.
    """
    study = evidence.study
    usual = reference_rows(study)
    point = point_at(study, usual)
    batches = [
        {name: column[points == point] for name, column in figures.items()}
        for _, points, figures in product_figures(evidence)
    ]
    at_point = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    profit = at_point["annual_profit"]
    setting = reference_setting(study)
    if adds_up(study) and study.scenarios.points <= FLAT_ROWS:
        table = totals(evidence, at_point)
        answers.tables["totals"] = table.drop(columns="compared_profit", errors="ignore")
        if table["products"][point]:
            sums = figures_in(table).iloc[point]
            answers.find("totals", setting=setting, in_file=len(profit), sums=sums.to_dict())
            _find_changes(study, answers, table, usual)
    if np.isnan(profit).all():
        return
    _find_leaders(study, answers, at_point, setting)
    _describe_largest(evidence, answers, int(np.nanargmax(np.abs(profit))), point)
    if study.is_flat:
        _find_terms(evidence, answers, point, setting, profit)
    is_simple = adds_up(study) and study.scenarios.points == 1 and not evidence.ranking
    if is_simple and study.size <= MOST_FOR_MARGINAL_VALUES:
        answers.tables["total_marginal_values"] = _marginal_totals(study, ~np.isnan(profit))


def _find_terms(
    evidence: Evidence, answers: Answers, point: int, setting: dict[str, float], best: Array
) -> None:
    """Find what the order constraints cost, and what another dispatch order would gain."""
    study = evidence.study
    if has_terms(study.sources):
        rows = evidence.rows.iloc[point :: study.scenarios.points]
        dispatch = rows[["best_dispatch", "dispatch_gain"]]
        held = rows["binding_rule"][rows["order_quantity"].notna()].str.split(", ").explode()
        if counts := held[held != "none"].value_counts().to_dict():
            cost = rows["rules_cost"].to_numpy()
            total = np.nansum(cost) if adds_up(study) else None
            top = _top(study, np.where(is_worth_saying(cost, best), cost, 0))
            answers.find("rules", setting=setting, counts=counts, total=total, top=top)
    else:
        every = evidence.every_row
        profit = every.numbers("annual_profit")
        found = dispatch_columns(study.model.scenarios_in(every.inputs(0, len(profit))), profit)
        if evidence.ranking:
            found = best_dispatch(found, profit, evidence.ranking)
        answers.tables["dispatch"] = to_frame(study.model, found)
        dispatch = answers.tables["dispatch"].iloc[point :: study.scenarios.points]
    gain = dispatch["dispatch_gain"].to_numpy()
    gain = np.where(is_worth_saying(gain, best), gain, 0)
    if (gain > 0).any():
        answers.find(
            "dispatch",
            setting=setting,
            counts=dispatch["best_dispatch"][gain > 0].value_counts().to_dict(),
            total=np.nansum(gain) if adds_up(study) else None,
            top=_top(study, gain),
        )


def _find_changes(study: Study, answers: Answers, table: pd.DataFrame, usual: list[int]) -> None:
    """Find how the total profit changes along each axis, from its reference row in `usual`."""
    for at, axis in enumerate(study.scenarios.crossed):
        others = [row for row in rising_order(study, axis).tolist() if row != usual[at]]
        if not others:
            continue
        changes = []
        for row in others if len(others) <= MOST_VALUES_COMPARED else (others[0], others[-1]):
            there = table.iloc[point_at(study, [*usual[:at], row, *usual[at + 1 :]])]
            change, start = there["change_in_profit"], there["compared_profit"]
            changes.append(
                {
                    "value": axis_rows(study.model, axis)[row],
                    "change": change if abs(change) > NOISE * abs(start) else 0.0,
                    "start": start,
                    "left_out": study.scenarios.file_rows - int(there["compared"]),
                }
            )
        start = axis_rows(study.model, axis)[usual[at]]
        answers.find("change_in_total", axis=", ".join(axis.varying), start=start, changes=changes)


def _top(study: Study, sizes: Array) -> list[tuple[str, float]]:
    """List the names and sizes of the few products with the largest sizes above 0."""
    rows = [row for row in np.argsort(-sizes, kind="stable")[:MOST_NAMED] if sizes[row] > 0]
    return list(zip(row_names(study, rows), sizes[rows], strict=True))


def _find_leaders(
    study: Study, answers: Answers, at_point: Columns, setting: dict[str, float]
) -> None:
    """Find the largest gains from leaving the current lots, and the largest profits or costs."""
    profit = at_point["annual_profit"]
    gain = at_point.get("switching_gain")
    if gain is not None and not np.isnan(gain).all():
        answers.find(
            "switching",
            setting=setting,
            total=np.nansum(gain) if adds_up(study) else None,
            compared=np.count_nonzero(~np.isnan(gain)),
            top=_top(study, np.where(is_worth_saying(gain, profit), gain, 0)),
        )
    top = _top(study, profit if sells(study.distinct) else -profit)
    if len(profit) > 1 and top:
        answers.find("largest", setting=setting, top=top)
    if not adds_up(study) and len(profit) == 1:
        answers.find(
            "only_row", setting=setting, lot=at_point["order_quantity"][0], profit=profit[0]
        )


def _describe_largest(evidence: Evidence, answers: Answers, product: int, point: int) -> None:
    """Keep every figure of one product, for the plots of one scenario."""
    study = evidence.study
    row = product * study.scenarios.points + point
    scenario = study.model.scenarios_in(evidence.inputs(row, row + 1))
    best = solve_columns(scenario)
    columns = scenario | best | decision_columns(scenario, best, study.presentation.within)
    (name,) = row_names(study, [product])
    answers.tables["largest"] = to_frame(study.model, columns)
    answers.featured, answers.featured_as = "largest", f"The largest: {shortened(name, 80)}"


def _marginal_totals(study: Study, has_lot: np.ndarray) -> pd.DataFrame:
    """Work out what a small step in each input does to the total profit, as slope times step."""
    given = study.rows(0, study.size)
    values = study.recipe.work_out(
        {
            name: given[name]
            for name in (*study.sources, *study.design.own_names)
            if given[name].dtype != object
        }
    )
    values = {name: np.broadcast_to(value, study.size) for name, value in values.items()}
    values = take(values, np.flatnonzero(has_lot))
    in_play = [
        name
        for name in study.sources
        if not study.model.parameters[name].choices
        and (np.isfinite(values[name]) & (values[name] > 0)).any()
    ]
    best = solve_columns(study.model.scenarios_in(values))
    slopes = marginal_columns(study.model, values, best, in_play, study.recipe)["marginal_profit"]
    rows = []
    for name, slope in zip(in_play, slopes.reshape(-1, len(in_play)).T, strict=True):
        words, size = everyday_step(study.model.parameters[name], values[name])
        rows.append((name, words, np.nansum(slope * size)))
    return pd.DataFrame(rows, columns=["parameter", "step", "profit_per_step"])


def product_bars(words: Wording, ax: Axes, results: pd.DataFrame, output: str) -> None:
    """Draw one output as a bar for each row of `results`.

    The bar of a lot is split by warehouse, and has a mark for the current lot.
    """
    if output != "order_quantity":
        plain_bars(words, ax, results, output)
        return
    lots, rows = results[output], range(len(results))
    owned = np.minimum(lots, results["owned_capacity"]).fillna(0)
    if "dispatch" in results:
        owned = owned.mask(results["dispatch"] == "rented_only", 0)
    rented = lots.fillna(0) - owned
    label = "owned warehouse" if rented.any() else "best lot"
    ax.barh(rows, owned, 0.7, color=BLUE, lw=0, label=label if owned.any() else "")
    if rented.any():
        ax.barh(rows, rented, 0.7, owned, color=ORANGE, lw=0, label="rented warehouse")
    if CURRENT_LOT.name in results:
        current = drawn(words, results, CURRENT_LOT.name)
        ax.plot(current, rows, "D", color=INK, mew=1, ms=4, label="current lot")


def totals_along_grid(
    layout: PlotLayout, table: pd.DataFrame, products: int, frame: Frame
) -> Figure:
    """Draw the table of `totals` as lines along the grid's axis `layout.x`.

    A point at which fewer than all of the file's `products` have a lot is drawn apart.
    """
    values = {
        output: drawn(frame.words, table, output).where(table["products"] > 0)
        for output in layout.values
    }
    partial = {f"partial_{output}": table["products"] < products for output in layout.values}
    groups = (
        by_role(table, layout).assign(**values, **partial).groupby(list(LINE_ROLES), sort=False)
    )
    points = groups.agg(dict.fromkeys(values, "mean") | dict.fromkeys(partial, "any")).reset_index()
    return plot_points(layout, points, "total_", "products", frame)


def prepare_totals(view: View, layout: PlotLayout) -> Draw | None:
    """Set up the plot of totals, with the longest axis as x, or return None if there are none."""
    if "totals" not in view.tables:
        return None
    study = view.study
    names = [axis_name(study, axis) for axis in sorted(study.scenarios.grid, key=len, reverse=True)]
    roles = dict(zip(LINE_ROLES, names, strict=False))
    chosen = layout.model_copy(
        update=roles | {"values": values_of(view, layout, ["annual_profit"])}
    )
    return partial(totals_along_grid, chosen, view.tables["totals"], study.scenarios.file_rows)


def prepare_products(view: View, layout: PlotLayout) -> Draw | None:
    """Set up the bars of each product's lot and its gain or profit, or return None if it cannot."""
    if view.rows is None or "largest" not in view.tables:
        return None
    rows, names = rows_of_file(view)
    has_gains = "switching_gain" in rows and (rows["switching_gain"] > 0).any()
    usual = ["order_quantity", "switching_gain" if has_gains else "annual_profit"]
    return partial(row_bars, rows, names, values_of(view, layout, usual), product_bars)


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
"""The columns that the table 'What to order' shows, in order, where they apply."""
Setting = dict[str, float]
"""The value of each name that the grid varies, at one point."""


def say_totals(words: Wording, setting: Setting, in_file: int, sums: dict[str, float]) -> str:
    """Say what the products earn, order, hold and lose to decay together.

    `sums` is one row of `totals`, and `in_file` counts all products, with a best lot or without.
    """
    count, profit = int(sums["products"]), sums["annual_profit"]
    which = f"the {count:,} products" if count > 1 else "the one product"
    purchases = ", purchases included" if words.style.shows_costs and sums["stock_value"] else ""
    lots = plural("lot", count) + words.at_setting(setting)
    told = [f"At the best {lots}, {which} {comes_to(words, profit, count)}{purchases}."]
    whole = sums.get("whole_lot_profit", profit)
    if abs(whole - profit) > 1e-3 * abs(profit):
        told.append(
            f"In whole lots, {'they' if count > 1 else 'it'} {comes_to(words, whole, count)}."
        )
    parts = [f"{rounded(sums['orders_per_year'], 3)} orders a year"]
    if sums["stock_value"]:
        parts.append(f"a mean stock of {words.money(sums['stock_value'])} at cost")
    if sums["decay_loss"]:
        parts.append(f"{words.money(sums['decay_loss'])} a year lost to decay")
    elif sums["units_decayed_per_year"]:
        parts.append(f"{rounded(sums['units_decayed_per_year'], 3)} units a year lost to decay")
    if count < in_file:
        told.append(f"This leaves out {in_file - count:,} without a best lot.")
    return " ".join([told[0], f"That means {listed(parts)}.", *told[1:]])


def say_change_in_total(
    words: Wording, axis: str, start: Sequence[float], changes: list[dict[str, Any]]
) -> str:
    """Say how the total profit changes along one axis of the grid.

    Args:
        words: The study's wording.
        axis: The names that the axis varies, joined by commas.
        start: Their values at the reference point.
        changes: For each other `value` of the axis, the `change` in profit, the profit at the
            `start`, and how many products are `left_out` for want of a lot at both.
    """
    clauses: list[str] = []
    for each in changes:
        change, left_out = each["change"], each["left_out"]
        verb = "rises" if words.goes_up("annual_profit", change) else "falls"
        effect = f"{verb} by {words.size_of_change('annual_profit', change, each['start'])}"
        effect = effect if change else "does not change"
        if left_out == words.study.scenarios.file_rows:
            effect = "cannot be compared, as no product has a best lot at both"
        elif left_out:
            effect += f", leaving out {counted(left_out, 'product')} without a best lot at both"
        what = "it" if clauses else f"total {words.subject('annual_profit')}"
        clauses.append(f"at {words.input_values(axis, each['value'])}, {what} {effect}")
    others = ", and the other axes as above" if len(words.study.scenarios.grid) > 1 else ""
    against = f"{words.within_sentence(axis)} at {words.input_values(axis, start)}{others}"
    return f"Against {against}: {'; '.join(clauses)}."


def say_switching(
    words: Wording,
    setting: Setting,
    total: float | None,
    compared: int,
    top: list[tuple[str, float]],
) -> str:
    """Say what the best lots gain over the current ones, for the `compared` rows that have both."""
    told = []
    where = _where(words, setting)
    largest = f"The largest {plural('gain', len(top))}"
    if top and total is not None:
        gain = f"{words.money(total)} a year"
        if compared < words.study.scenarios.file_rows:
            gain += f", over the {counted(compared, words.row_noun)} that can be compared"
        told.append(f"Switching from the current lots to the best gains {gain}.")
        if compared > 1:
            told.append(f"{largest}: {with_amounts(words, top)}.")
    elif top:
        told.append(
            f"{largest} a year by switching to the best lot{where}: {with_amounts(words, top)}."
        )
    elif compared:
        told.append(f"No current lot that is allowed is worth changing{where}.")
    return " ".join(told)


def say_rules(
    words: Wording,
    setting: Setting,
    counts: dict[str, int],
    total: float | None,
    top: list[tuple[str, float]],
) -> str:
    """Say which order constraints bind, and their cost. `counts` has the rows that each holds."""
    held = listed(
        f"{RULES[rule]} for {counted(count, words.row_noun)}" for rule, count in counts.items()
    )
    told = f"The best lot is held by {held}{_where(words, setting)}."
    if total and top:
        told += f" The order constraints cost {words.money(total)} a year."
    if words.study.design.has_alternatives and "min_order_quantity" in counts:
        told += " A minimum that only earns a better offer is not counted as a cost."
    if top and words.study.scenarios.file_rows > 1:
        told += f" They cost most for: {with_amounts(words, top)}."
    return told


def say_dispatch(
    words: Wording,
    setting: Setting,
    counts: dict[str, int],
    total: float | None,
    top: list[tuple[str, float]],
) -> str:
    """Say what other dispatch orders would gain. `counts` has the rows that each suits best."""
    ways = listed(
        f"{DISPATCH_ORDERS[way]} for {counted(n, words.row_noun)}" for way, n in counts.items()
    )
    by = f", by {words.money(total)} a year in all" if total else ""
    told = f"Another dispatch order would do better{_where(words, setting)}{by}: {ways}."
    return f"{told} The largest yearly {plural('gain', len(top))}: {with_amounts(words, top)}."


def _where(words: Wording, setting: Setting) -> str:
    """Name the grid's point that a sentence is about, unless the totals have named it already."""
    return "" if adds_up(words.study) else words.at_setting(setting)


def say_largest(words: Wording, setting: Setting, top: list[tuple[str, float]]) -> str:
    """Name the products with the largest yearly profits, or costs if nothing has a price."""
    where = _where(words, setting)
    what = plural(words.subject("annual_profit"), len(top))
    return f"The largest yearly {what}{where}: {with_amounts(words, top)}."


def say_only_row(words: Wording, setting: Setting, lot: float, profit: float) -> str:
    """Say the best lot, and its yearly profit, of a file that has one row."""
    where, result = words.at_setting(setting), comes_to(words, profit, 1)
    return f"The best lot{where} is {rounded(lot)} units, and {result}."


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the tables of totals, of what to order, of every figure, and of marginal values."""
    if "totals" in view.tables:
        yield _totals(view.words, view.tables["totals"])
    if view.rows is None:
        return
    yield _decisions(view, view.rows)
    yield main_table(view, hidden_source="(baseline plain)")
    if (slopes := view.tables.get("total_marginal_values")) is not None:
        shown_slopes = slopes[slopes["profit_per_step"] != 0].assign(one_more=slopes["step"])
        columns = columns_of(view.words, shown_slopes, ["parameter", "one_more", "profit_per_step"])
        note = (
            "A marginal value is the effect of one more step of an input: the slope times the "
            "step, summed over the products, with the lots optimised again."
        )
        if has_terms(view.study.sources):
            note += " A product whose profit would jump is left out."
        title = "Marginal values (local sensitivity) of the total"
        yield ReportTable("total_marginal_values", title, slopes, columns, footnotes=[note])


def _totals(words: Wording, totals: pd.DataFrame) -> ReportTable:
    crossed = varying_names(words.study.scenarios.crossed)
    figures = [
        name for name in figures_in(totals) if name != "whole_lot_profit" and totals[name].any()
    ]
    if totals["products"].eq(words.study.scenarios.file_rows).all():
        figures = [name for name in figures if name != "compared"]
    columns = [
        *result_columns(words, totals, crossed),
        *columns_of(words, totals, figures or ["products"]),
    ]
    place: Place = "open" if crossed else "files"
    return ReportTable("totals", "Totals over the products", totals, columns, place=place)


def _decisions(view: View, rows: pd.DataFrame) -> ReportTable:
    """Lay out what to order of each product, under its best alternative."""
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

    pointless = {
        "renting_worth": not may_rent(study.distinct),
        "loses_money": view.words.style.shows_costs,
    }
    pointless |= dict.fromkeys(("best_dispatch", "dispatch_gain"), not rows["dispatch_gain"].any())
    shown = [name for name in DECISIONS_SHOWN if name in names and not pointless.get(name)]
    if rows["order_quantity"].isna().any():
        shown.append("status")
    table = rows[[*(key for key in keys if key not in names), *study.model.main_outputs, *names]]
    columns = result_columns(view.words, rows, [*printed, *shown, *keys], [*printed, *shown[:6]])
    return ReportTable("decisions", "What to order", table, columns)


def plots(view: View) -> Iterator[str]:
    """Yield the kinds of plot to draw: the totals along a grid, and a bar for each product."""
    if "totals" in view.tables and view.study.scenarios.points > 1:
        yield "totals"
    if view.rows is not None:
        yield "products"


SENTENCES = {
    "totals": Sentence(say_totals, "box", "Totals"),
    "change_in_total": Sentence(say_change_in_total),
    "switching": Sentence(say_switching),
    "largest": Sentence(say_largest),
    "only_row": Sentence(say_only_row),
    "rules": Sentence(say_rules),
    "dispatch": Sentence(say_dispatch),
}
ANALYSIS = Analysis(
    "products", lambda study: study.design.file, answer, SENTENCES, report_tables, plots
)


PRODUCT_BARS = Drawing(
    "products",
    NEEDS_FLAT_FILE,
    has_flat_file,
    prepare=prepare_products,
    title="The best lots, and what they come to",
    caption="Each at its own best lot.",
)


TOTALS = Drawing(
    "totals",
    "a file of products and a grid",
    lambda study: adds_up(study) and study.scenarios.points > 1,
    shows_totals=True,
    prepare=prepare_totals,
    title="Sensitivity of the total",
    caption="The total over the products, with each lot optimised again.",
)
