"""The lot to order in one scenario: its figures, its sentences and its plots.

Start at `advice`, which gathers the figures of the best whole lot, and `answer_sentences`, which
words them. A report uses them for its baseline, through `ADVICE`, and `twowh solve` for a single
scenario, through `say_scenario`. `SCENARIO_PLOTS` has three plots of the exact optimum: the stock
over a cycle, the profit against the lot, and the parts of the profit.

Throughout, `best` is one solved scenario: its inputs, results and decision figures by name, as
plain values, with None for what is missing. Lots are in units, and profits in money a year.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from twowh.analyses import baseline
from twowh.analyses.analysis import (
    Analysis,
    Answers,
    Drawing,
    Evidence,
    Preparing,
    Sentence,
    View,
    first_row,
)
from twowh.analyses.baseline import Solution, baseline_of
from twowh.inventory.decisions import (
    best_dispatch,
    dispatch_columns,
    in_whole_lots,
    is_worth_saying,
    units_decayed,
)
from twowh.inventory.levels.policy import as_cycle, with_safety_stock
from twowh.inventory.levels.solving import (
    best_lots_under,
    evaluate_columns,
    profit_at,
    solve_columns,
)
from twowh.inventory.model import TWO_WAREHOUSE
from twowh.inventory.safety_stock import SAFETY_COST, cycle_capacity, placed_safety_stock
from twowh.inventory.solver.terms import DAYS_PER_YEAR, PROFIT_PARTS, never_renting
from twowh.inventory.warehouse.occupancy import Levels
from twowh.inventory.wording import DISPATCH_ORDERS, outcome, rules_named, tolerance
from twowh.libraries import mpl, sns
from twowh.models.columns import Array, Scenarios, rank
from twowh.models.protocol import Model
from twowh.models.quantities import Tolerance
from twowh.report.plots import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Draw,
    Frame,
    bar_rows,
    plain_axis,
    result_axis,
)
from twowh.report.tables import ReportTable
from twowh.report.wording import Wording, as_given, counted, decimals_for, fixed, rounded
from twowh.study.options import OPTION
from twowh.study.schema import PlotLayout
from twowh.study.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def repeated(model: Model, scenario: Solution, count: int) -> Scenarios:
    """Turn one scenario's plain values into the solver's columns, each with `count` equal rows."""
    columns = {}
    for name, value in model.scenarios_in(scenario).items():
        choices = model.parameters[name].choices
        columns[name] = np.full(count, choices.index(value) if choices else value, float)
    return columns


def advice(study: Study, best: Solution) -> Solution:
    """Gather the figures of the lot to order: the best whole lot, or else the exact optimum.

    Args:
        study: The study. Its baseline's options all count towards the worth of renting and the best
            dispatch order.
        best: The solved baseline, under its best option.

    Returns:
        The facts that `answer_sentences` needs. `lot`, `profit`, `days` (the cycle) and `decayed`
            (units a year) are those of the lot to order, and `gain` is what it earns a year above
            the current lot. `mean_order` is above the lot where a review may order several.
            `capacity` is the owned capacity that safety stock leaves. Without a best lot, there are
            only `status` and `rules`.
    """
    if best["order_quantity"] is None:
        return {"status": best["status"], "rules": best.get("binding_rule")}
    scenario, is_whole = repeated(study.model, best, 1), best["whole_order_quantity"] is not None
    lot = np.array([best["whole_order_quantity" if is_whole else "order_quantity"]])
    (at_lot,) = study.model.plain_rows(evaluate_columns(scenario, lot))
    cycle, order = as_cycle(scenario, lot)
    profit, current = at_lot["annual_profit"], best.get("current_profit")
    offers = study.model.scenarios_in(baseline_of(study)[0])
    whole = in_whole_lots(offers) if is_whole else {}
    (owning,) = best_lots_under(offers, [whole | never_renting(offers)])
    alone = float(np.fmax.reduce(profit_at(offers, owning.lot)))
    profits = solve_columns(offers)["annual_profit"]
    ranking = rank(np.zeros(len(profits), int), profits)
    (dispatch,) = study.model.plain_rows(
        best_dispatch(dispatch_columns(offers, profits), profits, ranking)
    )
    return {
        "status": best["status"],
        "lot": lot.item(),
        "is_whole": is_whole and lot.item().is_integer(),
        "option": best.get(OPTION),
        "rules": best.get("binding_rule"),
        "rules_cost": best.get("rules_cost"),
        "multiple": best.get("order_multiple", 0),
        **dispatch,
        "days": at_lot["cycle_years"] * DAYS_PER_YEAR,
        "profit": profit,
        "case": at_lot["case"],
        "exact_lot": best["order_quantity"],
        "exact_profit": best["annual_profit"],
        "near_best": [best["near_best_low"], best["near_best_high"]],
        "mean_order": order.item(),
        "capacity": cycle_capacity(cycle).item(),
        "renting_worth": None if np.isnan(alone) else profit - alone,
        "rented_safety_stock": placed_safety_stock(cycle)[0].item(),
        "decayed": units_decayed(scenario, lot).item(),
        "current_lot": best.get("current_order_quantity"),
        "gain": None if current is None else profit - current,
    }


def answer(evidence: Evidence, answers: Answers) -> None:
    """Add the finding 'advice', on the lot to order, from the table `baseline` in the answers."""
    answers.find("advice", **advice(evidence.study, first_row(answers.tables["baseline"])))


def answer_sentences(
    words: Wording, advice: Solution, within: Tolerance, is_alone: bool = True
) -> Iterator[str]:
    """Yield the sentences on what to order in one scenario, or on why no lot is best.

    Args:
        words: The study's wording.
        advice: The figures that the function `advice` returns.
        within: The profit that a near-best lot may give up.
        is_alone: Whether this is the study's only scenario. If not, the warning of a loss is left
            to the analysis of losses.
    """
    status = advice["status"]
    rules = advice["rules"] if advice["rules"] not in (None, "none", "no_shortage") else ""
    if "lot" not in advice and rules:
        yield f"The scenario is {status}: no lot keeps to {rules_named(rules)}."
        return
    if "lot" not in advice:
        meaning = next(each.meaning for each in TWO_WAREHOUSE.statuses if each.name == status)
        yield f"There is no best lot, and the status is {status}: {meaning}."
        return
    lot, profit, of_costs = advice["lot"], advice["profit"], words.style.shows_costs
    if profit < 0 and is_alone and not of_costs:
        best = "whole lot" if advice["exact_profit"] >= 0 else "lot"
        yield f"Even the best {best} loses money."
    order, exact = _units(lot, advice["is_whole"]), rounded(advice["exact_lot"], 6)
    is_as_good = outcome(words, advice["exact_profit"]) == outcome(words, profit)
    if is_as_good and lot != advice["exact_lot"]:
        order += f" (the exact optimum is {exact})"
    verb = f"Choose “{advice['option']}”, and order" if advice["option"] else "Order"
    days = rounded(advice["days"], 3)
    if advice["mean_order"] > 1.1 * lot:
        order = f"in lots of {order}, about {rounded(advice['mean_order'], 3)} units"
    yield f"{verb} {order} every {days} days, {outcome(words, profit)} a year."
    if not is_as_good:
        at_exact = outcome(words, advice["exact_profit"])
        yield f"The exact optimum is {exact} units, {at_exact} a year."
    if math.isfinite(advice["capacity"]) and "rent_per_year" not in rules:
        yield _renting(words, advice)
    if status == "limited":
        yield "The optimum sits on the no-shortage limit."
    if rules:
        cost = advice["rules_cost"]
        price = (
            f": the order constraints cost {words.money(cost)} a year"
            if cost and is_worth_saying(cost, profit)
            else ""
        )
        yield f"The optimum is held by {rules_named(rules)}{price}."
    if near_best := _inside(*advice["near_best"]):
        verb = "costs within {} of the least" if of_costs else "earns within {} of the best profit"
        which = "allowed lot" if advice["multiple"] else "lot"
        yield f"Any {which} from {near_best} {verb.format(tolerance(words, within))}."
    if decayed := advice["decayed"]:
        yield f"At a lot of {as_given(lot)}, decay takes {rounded(decayed, 3)} units a year."
    if is_worth_saying(gain := advice["dispatch_gain"], profit):
        better = advice["best_dispatch"]
        how = DISPATCH_ORDERS[better].capitalize()
        yield f"{how} (dispatch: {better}) would gain {words.money(gain)} a year at its best lot."
    if current := advice["current_lot"]:
        yield _switching(words, as_given(current), advice["gain"], profit)


def _units(lot: float, is_whole: bool) -> str:
    return counted(int(lot), "unit") if is_whole else f"{rounded(lot)} units"


def _inside(low: float, high: float) -> str:
    """Write a range of lots rounded inwards, or nothing if it is endless or too narrow."""
    if math.isinf(high) or math.isinf(low):
        return ""
    places = 0 if low.is_integer() and high.is_integer() else decimals_for(high, 4)
    low, high = (
        to(end * 10**places) / 10**places for to, end in ((math.ceil, low), (math.floor, high))
    )
    return f"{fixed(low, places)} to {fixed(high, places)} units" if low < high else ""


def _renting(words: Wording, advice: Solution) -> str:
    """Say whether to rent, for how many units, and what that is worth."""
    rented = advice["mean_order"] - advice["capacity"] + advice["rented_safety_stock"]
    worth = advice["renting_worth"]
    if rented <= 0:
        return "Do not rent: the lot to order fits the owned warehouse."
    space = f"Rent space for {_units(rented, rented.is_integer())}"
    lot = "whole lot" if advice["is_whole"] else "lot"
    if worth is None:
        return f"{space}: no {lot} can be kept in the owned warehouse alone."
    gain = "costs {} a year less" if words.style.shows_costs else "earns {} a year more"
    return f"{space}: that {gain.format(words.money(worth))} than the best {lot} that needs none."


def _switching(words: Wording, current: str, gain: float | None, profit: float) -> str:
    """Say what leaving the current lot gains. `gain` is None if that lot is not allowed."""
    if gain is None:
        return f"The current lot of {current} units runs short or breaks an order constraint."
    if gain <= 0:
        return f"The current lot of {current} units is as good as any whole one."
    if not is_worth_saying(gain, profit):
        return f"The current lot of {current} units is all but as good as the best."
    return f"Switching from the current lot of {current} units gains {words.money(gain)} a year."


class StockCurve(NamedTuple):
    """The units in each warehouse, at many times of one cycle."""

    days: Array
    """The times since the delivery, in rising order."""
    owned: Array
    rented: Array
    events: dict[str, float]
    """By symbol, the day of T and M, and of those of ts, tw, tr and t1 that occur."""


def stock_over_cycle(model: Model, best: Solution) -> StockCurve:
    """Work out both warehouses' stock over one cycle, at a solved scenario's exact optimum.

    These are the paper's Io(t) and Ir(t) at the mean defect fraction, with any safety stock. The
    events are the ends of screening (ts rented, tw owned), the rented warehouse running empty (tr),
    the next delivery (T) and the payment (M). If the owned stock is used first, t1 is its end.
    """
    levels = Levels(*as_cycle(repeated(model, best, 1), np.array([best["order_quantity"]])))
    owned, rented, end = levels.owned, levels.rented, levels.years.item()
    tw, t1, ts, tr = (
        t.item() for t in (owned.screened, owned.empty, rented.screened, rented.empty)
    )
    # Just before each screening ends as well, so that the sale of defectives is a vertical drop.
    corners = np.minimum([ts, tw, tr, t1, ts * (1 - 1e-9), tw * (1 - 1e-9)], end)
    t = np.unique([*np.linspace(0, end, 200), *corners])

    events = {"ts": ts, "tr": tr} if best["rents"] else {}
    events |= {"tw": tw} if owned.delivered.item() else {}
    events |= {"t1": t1} if 0 < t1 < tr else {}
    return StockCurve(
        days=t * DAYS_PER_YEAR,
        owned=levels.units_in(owned, t[:, None]).ravel(),
        rented=levels.units_in(rented, t[:, None]).ravel(),
        events={name: years * DAYS_PER_YEAR for name, years in (events | {"T": end}).items()}
        | {"M": best["credit_days"]},
    )


def profit_curve(model: Model, best: Solution) -> tuple[Array, Array, dict[str, float]]:
    """Work out the yearly profit of about 300 lots around a solved scenario's optimum.

    The profit has a kink at y = w, where renting starts. With defects and credit it also has kinks
    at y = xM (if below w) and y = w + xM, where screening ends just as payment is due. Here w is
    the owned capacity less safety stock, x the yearly screening rate, and M the credit in years.

    Returns:
        The lots in rising order; their profits, which ignore any order multiple and are NaN where a
            lot is not allowed; and the lot at each kink in that range, by its formula.
    """
    lot = best["order_quantity"]
    capacity = cycle_capacity(with_safety_stock(repeated(model, best, 1))).item()
    screened_in_time = best["screening_rate"] * best["credit_days"] / DAYS_PER_YEAR
    kinks = {"w": capacity}
    if screened_in_time > 0 and best["defect_fraction"] > 0:
        kinks |= {"w + xM": capacity + screened_in_time}
        kinks |= {"xM": screened_in_time} if screened_in_time < capacity else {}
    kinks = {name: at for name, at in kinks.items() if 0.2 * lot <= at <= 3.5 * lot}
    ends = (
        min([0.4 * lot, *(0.85 * at for at in kinks.values())]),
        max([2.2 * lot, *(1.1 * at for at in kinks.values())]),
    )
    any_size = {"order_multiple": 0.0} if "order_multiple" in best else {}
    lots = np.unique([*np.linspace(*ends, 300), lot, *kinks.values()])
    return lots, profit_at(repeated(model, best | any_size, len(lots)), lots), kinks


_IN_WORDS = {
    "ts": "rented screened",
    "tw": "owned screened",
    "tr": "rented empty",
    "t1": "owned empty",
    "T": "next delivery",
    "M": "payment",
    "w": "renting starts",
    **dict.fromkeys(("xM", "w + xM"), "screened by payment"),
}


_SYMBOLS_IN = {"xM": ["x", "M"], "w + xM": ["w", " + ", "x", "M"]}


def _mark(ax: Axes, events: dict[str, float], frame: Frame) -> None:
    """Draw a dotted line at each event, named above the plot. Names that collide share a label."""
    low, high = ax.get_xlim()
    per_character = (high - low) * 0.008 / frame.room
    labels: list[tuple[float, str, str]] = []
    for name, at in sorted(events.items(), key=lambda event: event[1]):
        plain = shown = _IN_WORDS[name]
        if not frame.words.style.is_for_planner:
            plain, shown = name, "".join(map(frame.words.symbol, _SYMBOLS_IN.get(name, [name])))
        ax.axvline(at, color=GREY, ls=":", lw=1, zorder=1)
        if labels and at - labels[-1][0] < per_character * (len(labels[-1][1]) + len(plain) + 2):
            before, plain_before, shown_before = labels.pop()
            at = (before + at) / 2
            plain, shown = f"{plain_before}, {plain}", f"{shown_before}, {shown}"
        labels.append((at, plain, shown))
    for at, _, shown in labels:
        ax.text(at, 1.01, shown, transform=ax.get_xaxis_transform(), ha="center", va="bottom")


def stock(best: Solution, frame: Frame) -> Figure:
    """Draw a solved scenario's stock over a cycle: the paper's Figures 1 to 3, to scale."""
    words = frame.words
    levels = stock_over_cycle(words.model, best)
    events = {name: days for name, days in levels.events.items() if days}
    title = "Stock over one cycle" + (
        f", case {best['case']}" if not words.style.is_for_planner else ""
    )
    if events.get("M", 0) > 2 * events["T"]:
        title += f" (payment is due later, after {rounded(events.pop('M'), 3)} days)"
    figure = frame.figure(3.4, title)
    ax = figure.subplots()
    for units, colour, dashes, name in (
        (levels.owned, BLUE, "-", "owned"),
        (levels.rented, ORANGE, "--", "rented"),
    ):
        if units.any():
            look = {"color": colour, "ls": dashes, "lw": 1.8, "label": f"{name} warehouse"}
            sns.lineplot(x=levels.days, y=units, estimator=None, legend=False, ax=ax, **look)
            ax.fill_between(levels.days, units, color=colour, alpha=0.12, lw=0)
    ax.set(xlabel="Time since delivery (days)", ylim=(0, None))
    ax.set_xlim(-0.01 * events["T"], 1.03 * max(events.values()))
    plain_axis(ax.xaxis, frame.characters(8))
    result_axis(ax, "Stock (units)")
    _mark(ax, events, frame)
    frame.legend(figure)
    return figure


def profit_against_lot(best: Solution, frame: Frame) -> Figure:
    """Draw the profit against the lot, with the optimum, the near-best range and the kinks."""
    words = frame.words
    lots, profits, kinks = profit_curve(words.model, best)
    profits, at_best = (
        profits * words.sign("annual_profit"),
        best["annual_profit"] * words.sign("annual_profit"),
    )
    title = f"{words.quantity('annual_profit').label} against lot size"
    figure = frame.figure(3.4, title, more_if_narrow=0.5)
    ax = figure.subplots()
    ax.plot(lots, profits, color=BLUE, lw=1.8)
    ax.set_xlim(lots[0], lots[-1])
    near = best["near_best_low"], min(best["near_best_high"], lots[-1])
    ax.axvspan(*near, color=GREEN, alpha=0.12, lw=0, label="near-best lots")
    if (short := np.isnan(profits)).any():
        ax.fill_between(
            lots,
            0,
            1,
            where=short.tolist(),
            transform=ax.get_xaxis_transform(),
            color=GREY,
            alpha=0.2,
            lw=0,
            label="not allowed" if "binding_rule" in best else "runs short",
        )
    optimum = f"best: {rounded(best['order_quantity'])} units, {words.money(at_best)} a year"
    if step := best.get("order_multiple"):
        multiples = (
            step * np.arange(np.ceil(lots[0] / step), lots[-1] / step)
            if lots[-1] < 60 * step
            else []
        )
        if len(multiples):
            ax.plot(
                multiples,
                np.interp(multiples, lots, profits),
                "|",
                color=INK,
                mew=1,
                ms=8,
                label="multiples",
            )
    ax.plot(best["order_quantity"], at_best, "o", color=RED, ms=7, label=optimum)
    if kinks:
        ax.plot(
            list(kinks.values()),
            np.interp(list(kinks.values()), lots, profits),
            "s",
            color=INK,
            ms=4,
            label="kink",
        )
    ax.set_xlabel(words.with_unit("order_quantity"))
    plain_axis(ax.xaxis, frame.characters(7))
    result_axis(ax, words.with_unit("annual_profit"))
    _mark(ax, kinks, frame)
    frame.legend(figure)
    return figure


def profit_terms(best: Solution, frame: Frame) -> Figure:
    """Draw a bar for each part of the yearly profit that is not zero, and one for the total."""
    words = frame.words
    names = [name for name in (*PROFIT_PARTS, SAFETY_COST) if best.get(name)] + ["annual_profit"]
    amounts = [best[name] * words.sign(name) + 0.0 for name in names]
    title = "The parts of the cost" if words.style.shows_costs else "The terms of the profit"
    figure = frame.figure(1.3 + 0.26 * len(names), title)
    ax = figure.subplots()
    colours = [ORANGE if words.sign(name) < 0 else BLUE for name in names[:-1]]
    bars = ax.barh(range(len(names)), amounts, 0.7, color=[*colours, GREEN], lw=0)
    texts = list(map(words.money, amounts))
    for bar, text in zip(bars, texts, strict=True):
        ax.annotate(
            text,
            (max(bar.get_width(), 0), bar.get_center()[1]),
            (4, 0),
            textcoords="offset points",
            va="center",
            size=mpl.rcParams["xtick.labelsize"],
        )
    low, high = min(0, *amounts), max(0, *amounts)
    left_for_text = min(0.6, (max(map(len, texts)) + 2) / (frame.characters(100) - 26))
    ax.set_xlim(low, low + (high - low) / (1 - left_for_text))
    bar_rows(
        words, ax, list(map(words.named, names)), f"Amount ({words.quantity('annual_profit').unit})"
    )
    key = [
        mpl.patches.Patch(color=c, label=text)
        for c, text in ((BLUE, "income"), (ORANGE, "cost"))
        if c in colours
    ]
    frame.legend(figure, key if len(key) > 1 else ())
    return figure


def prepare_scenario(draw: Callable[[Solution, Frame], Figure]) -> Preparing:
    """Make a `Drawing`'s `prepare` from a function that draws one solved scenario.

    The plot shows the scenario that the report features, and is left out if that has no best lot.
    """

    def prepare(view: View, _: PlotLayout) -> Draw | None:
        best = view.featured
        return partial(draw, best) if best and best["order_quantity"] is not None else None

    return prepare


def say_advice(words: Wording, **advice: Any) -> str:
    """Say in one paragraph what to order at the baseline, from the figures of `advice`."""
    is_alone = words.study.scenarios.size == 1
    return " ".join(answer_sentences(words, advice, words.study.presentation.within, is_alone))


def say_scenario(words: Wording, best: Solution) -> Iterator[str]:
    """Yield what `twowh solve` says of one solved scenario: what to order, and the paper's case."""
    to_order = advice(words.study, best)
    yield from answer_sentences(words, to_order, words.study.presentation.within)
    if "case" in to_order and not words.style.is_for_planner:
        yield f"This is case {to_order['case']}."


def _report_tables(view: View) -> Iterator[ReportTable]:
    """Lay out the baseline's tables, without the outputs that mean nothing to this reader."""
    words = view.words
    hidden = ["loses_money"] if words.style.shows_costs else []
    return baseline.report_tables(
        view, [*hidden, *([] if not words.style.is_for_planner else ["case", "meets_eq_22"])]
    )


STOCK = Drawing(
    "stock",
    has_values=False,
    is_of_one_scenario=True,
    prepare=prepare_scenario(stock),
    caption="Stock at the exact optimum, from one delivery to the next. Dotted lines mark where a "
    "warehouse is screened or empty, and where payment is due.",
)


PROFIT_CURVE = Drawing(
    "profit_curve",
    has_values=False,
    is_of_one_scenario=True,
    prepare=prepare_scenario(profit_against_lot),
    caption="How much a lot other than the best gives up. Any kink is where renting starts, or "
    "where screening ends just as payment is due.",
)


PROFIT_TERMS = Drawing(
    "profit_terms",
    has_values=False,
    is_of_one_scenario=True,
    prepare=prepare_scenario(profit_terms),
    caption="The yearly amounts at the exact optimum.",
)


SCENARIO_PLOTS = (STOCK, PROFIT_CURVE, PROFIT_TERMS)


FIGURES = baseline.ANALYSIS._replace(
    report_tables=_report_tables, plots=lambda _: [plot.name for plot in SCENARIO_PLOTS]
)
"""The general analysis of the baseline, with this model's tables and plots."""
ADVICE = Analysis(
    "advice",
    lambda study: not study.design.file,
    answer,
    {"advice": Sentence(say_advice, "box", rank=2)},
    needs=("baseline",),
)
