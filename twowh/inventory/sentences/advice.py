"""One scenario's answer in plain sentences, for the report and for the command line."""

import math
from collections.abc import Iterator

from twowh.analysis.scenario import Answer
from twowh.inventory.advice.decisions import is_worth_saying
from twowh.inventory.model import TWO_WAREHOUSE
from twowh.inventory.sentences.phrases import (
    DISPATCH_ORDERS,
    outcome,
    rules_named,
    shows_costs,
    tolerance,
)
from twowh.models.quantities import Tolerance
from twowh.report.number_text import as_given, counted, decimals_for, fixed, money, rounded


def answer_sentences(advice: Answer, within: Tolerance, is_alone: bool = True) -> Iterator[str]:
    """The sentences on what to order. Figures are those of that lot, unless another is named."""
    status = advice["status"]
    rules = advice["rules"] if advice["rules"] not in (None, "none", "no_shortage") else ""
    if "lot" not in advice and rules:
        yield f"The scenario is {status}: no lot keeps to {rules_named(rules)}."
        return
    if "lot" not in advice:
        meaning = next(each.meaning for each in TWO_WAREHOUSE.statuses if each.name == status)
        yield f"There is no best lot, and the status is {status}: {meaning}."
        return
    lot, profit, of_costs = advice["lot"], advice["profit"], shows_costs()
    if profit < 0 and is_alone and not of_costs:
        best = "whole lot" if advice["exact_profit"] >= 0 else "lot"
        yield f"Even the best {best} loses money."
    order, exact = _units(lot, advice["is_whole"]), rounded(advice["exact_lot"], 6)
    is_as_good = outcome(advice["exact_profit"]) == outcome(profit)
    if is_as_good and lot != advice["exact_lot"]:
        order += f" (the exact optimum is {exact})"
    verb = f"Choose “{advice['option']}”, and order" if advice["option"] else "Order"
    yield f"{verb} {order} every {rounded(advice['days'], 3)} days, {outcome(profit)} a year."
    if not is_as_good:
        yield f"The exact optimum is {exact} units, {outcome(advice['exact_profit'])} a year."
    if math.isfinite(advice["capacity"]) and "rent_per_year" not in rules:
        yield _renting(advice)
    if status == "limited":
        yield "The optimum sits on the no-shortage limit."
    if rules:
        cost = advice["rules_cost"]
        price = (
            f": the order rules cost {money(cost)} a year"
            if cost and is_worth_saying(cost, profit)
            else ""
        )
        yield f"The optimum is held by {rules_named(rules)}{price}."
    if near_best := _inside(*advice["near_best"]):
        verb = "costs within {} of the least" if of_costs else "earns within {} of the best profit"
        which = "allowed lot" if advice["multiple"] else "lot"
        yield f"Any {which} from {near_best} {verb.format(tolerance(within))}."
    if decayed := advice["decayed"]:
        yield f"At a lot of {as_given(lot)}, decay takes {rounded(decayed, 3)} units a year."
    if is_worth_saying(gain := advice["dispatch_gain"], profit):
        better = advice["best_dispatch"]
        how = DISPATCH_ORDERS[better].capitalize()
        yield f"{how} (dispatch: {better}) would gain {money(gain)} a year at its best lot."
    if current := advice["current_lot"]:
        yield _switching(as_given(current), advice["gain"], profit)


def _units(lot: float, is_whole: bool) -> str:
    return counted(int(lot), "unit") if is_whole else f"{rounded(lot)} units"


def _inside(low: float, high: float) -> str:
    """The range rounded inwards, so that its ends are in it."""
    if math.isinf(high) or math.isinf(low):
        return ""
    places = 0 if low.is_integer() and high.is_integer() else decimals_for(high, 4)
    low, high = (
        to(end * 10**places) / 10**places for to, end in ((math.ceil, low), (math.floor, high))
    )
    return f"{fixed(low, places)} to {fixed(high, places)} units" if low < high else ""


def _renting(advice: Answer) -> str:
    rented = advice["lot"] - advice["capacity"] + advice["rented_safety_stock"]
    worth = advice["renting_worth"]
    if rented <= 0:
        return "Do not rent: the lot to order fits the owned warehouse."
    space = f"Rent space for {_units(rented, rented.is_integer())}"
    lot = "whole lot" if advice["is_whole"] else "lot"
    if worth is None:
        return f"{space}: no {lot} can be kept in the owned warehouse alone."
    gain = "costs {} a year less" if shows_costs() else "earns {} a year more"
    return f"{space}: that {gain.format(money(worth))} than the best {lot} that needs none."


def _switching(current: str, gain: float | None, profit: float) -> str:
    if gain is None:
        return f"The current lot of {current} units runs short or breaks an order rule."
    if gain <= 0:
        return f"The current lot of {current} units is as good as any whole one."
    if not is_worth_saying(gain, profit):
        return f"The current lot of {current} units is all but as good as the best."
    return f"Switching from the current lot of {current} units gains {money(gain)} a year."
