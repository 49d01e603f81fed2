"""One scenario's answer in plain sentences, for the report and for the command line."""

from twowh.analysis.baseline import Answer
from twowh.analysis.notes import STATUS_MEANINGS
from twowh.model.parameters import DAYS_PER_YEAR
from twowh.reading.numbers import Tolerance
from twowh.report.labels import as_given, fixed, money, rounded


def answer_sentences(best: Answer, within: Tolerance) -> list[str]:
    status, lot, profit = best["status"], best["order_quantity"], best["annual_profit"]
    if lot is None:
        return [f"There is no best lot ({status}): {STATUS_MEANINGS[status]}."]
    days = rounded(best["cycle_years"] * DAYS_PER_YEAR, 3)
    whole = best["whole_order_quantity"]
    order = (
        f"{fixed(whole, 0)} units (the exact optimum is {rounded(lot, 6)})"
        if whole
        else f"{rounded(lot)} units"
    )
    sells = best["selling_price"] > 0
    outcome = f"for a profit of {money(profit)}" if sells else f"at a cost of {money(-profit)}"
    sentences = [f"Order {order} every {days} days, {outcome} a year.", _renting(best)]
    if sells and best["loses_money"]:
        sentences.append("Even the best lot loses money.")
    if status == "limited":
        sentences.append(f"The scenario is limited: {STATUS_MEANINGS[status]}.")
    low, high = rounded(best["near_best_low"]), rounded(best["near_best_high"])
    sentences.append(
        f"Any lot from {low} to {high} units "
        + (
            f"earns within {within} of the best profit."
            if sells
            else f"costs within {within} of the least."
        )
    )
    if decayed := best["units_decayed_per_year"]:
        sentences.append(f"Decay takes {rounded(decayed, 3)} units a year.")
    if current := best.get("current_order_quantity"):
        gain = best["switching_gain"]
        outcome = "ends a shortage" if gain is None else f"gains {money(gain)} a year"
        sentences.append(f"Switching from the current lot of {as_given(current)} units {outcome}.")
    return sentences


def _renting(best: Answer) -> str:
    if not best["rents"]:
        return "Do not rent: the best lot fits the owned warehouse."
    rented = rounded(best["order_quantity"] - best["owned_capacity"], 3)
    if best["renting_worth"] is None:
        return f"Rent space for {rented} units: no lot can be kept in the owned warehouse alone."
    return (
        f"Rent space for {rented} units: that earns {money(best['renting_worth'])} a year "
        "more than the best lot that fits the owned warehouse."
    )
