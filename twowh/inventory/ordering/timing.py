"""When should one scenario order?"""

from typing import Any

import numpy as np

from twowh.analysis.scenario import Answer
from twowh.inventory.advice.order import repeated
from twowh.inventory.maths.terms import DAYS_PER_YEAR
from twowh.inventory.safety.protection import by_the_textbook
from twowh.report.number_text import as_given, money, percent, rounded
from twowh.study.study import Study

WHY_NOT_THE_TEXTBOOK = (
    "That formula has stock watched all the time, while a review finds it already some way below "
    "the reorder point. Ours allows for that."
)


def timing(study: Study, best: Answer) -> Answer:
    """The figures of one solved scenario's reorder point."""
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


def say_timing(_: Study, **figures: Any) -> str:
    """When to order, what the safety stock does and costs, and the textbook's figures."""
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
        cost = f"which cost {money(figures['cost'])} a year to keep"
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
