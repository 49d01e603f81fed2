"""Whether to rent at one capacity and point: the verdict, how close it is, and a second opinion."""

import math
from typing import Any

from twowh.inventory.sentences.phrases import comes_to
from twowh.inventory.warehouse.joint import Warehouse, warehouse_of
from twowh.report.number_text import as_given, decimals_for, money, percent, rounded
from twowh.report.phrases import at_setting, goes_up, subject
from twowh.study.study import Study

Figures = dict[str, Any]
CLOSE_RENT = 2
"""A verdict is close if the rent that would turn it is within this factor of the one asked."""
CLOSE_SHARE = 0.001
"""With no rent, it is close if renting gains less than this share of the profit."""


def a_capacity_of(warehouse: Warehouse, capacity: float) -> str:
    """The words for one of a study's capacities, with its unit."""
    return f"a capacity of {warehouse.amount(as_given(capacity))}"


def say_plan(study: Study, setting: dict[str, float], figures: Figures) -> str:
    """Whether to rent at one capacity, what the products earn, and how sure that is."""
    warehouse, profit = warehouse_of(study), figures["annual_profit"]
    start = f"At {a_capacity_of(warehouse, figures['capacity'])}{at_setting(setting)}"
    if profit is None:
        return f"{start}, there is no plan. {_space_needed(warehouse, figures)}"
    count = int(figures["products"])
    which = f"The {count:,} products" if count > 1 else "The one product"
    rent = ", rent included" if figures["rents"] and warehouse.rent > 0 else ""
    told = [f"{start}, {_verdict(warehouse, figures)}", f"{which} {comes_to(profit, count)}{rent}."]
    told += [_closeness(warehouse, figures), _second_opinion(warehouse, figures)]
    return " ".join(filter(None, told))


def say_point(study: Study, setting: dict[str, float], figures: Figures, usual: Figures) -> str:
    """The verdict at another point of the grid, and how its profit differs."""
    warehouse, profit = warehouse_of(study), figures["annual_profit"]
    start = at_setting(setting).replace(" with", "With", 1)
    if len(warehouse.capacities) > 1:
        start += f" and {a_capacity_of(warehouse, figures['capacity'])}"
    if profit is None:
        return f"{start}, there is no plan. {_space_needed(warehouse, figures)}"
    told = [f"{start}, {_verdict(warehouse, figures)}"]
    if figures["products"] == usual["products"]:
        change = profit - usual["annual_profit"]
        way = "higher" if goes_up("annual_profit", change) else "lower"
        by = f"{money(abs(change))} a year {way}" if abs(change) >= 0.005 else "the same"
        told.append(f"Total {subject('annual_profit')} is then {by}.")
    else:
        count = int(figures["products"])
        told.append(f"The {count:,} that have a lot then {comes_to(profit, 2)}.")
    if (rents := figures["staggered_rents"]) is not None:
        verdict = "renting still pays" if rents else "do not rent"
        told.append(f"With staggered deliveries, {verdict}.")
    return " ".join(told)


def _space_needed(warehouse: Warehouse, figures: Figures) -> str:
    if (needed := figures["space_needed"]) is None:
        return "No product has a best lot."
    if needed <= figures["capacity"]:
        return "Without renting, the products need more space than that."
    return f"The smallest orders that are allowed need a capacity of {_enough(warehouse, needed)}."


def _enough(warehouse: Warehouse, space: float) -> str:
    """An amount of space rounded up, so that a capacity of it does hold that much."""
    scale = 10 ** decimals_for(space, 4)
    return warehouse.amount(as_given(math.ceil(round(space * scale, 9)) / scale))


def _verdict(warehouse: Warehouse, figures: Figures) -> str:
    rent, break_even = warehouse.rent, figures["break_even_rent"]
    if not figures["rents"]:
        start = "renting is forbidden" if rent == float("inf") else "do not rent"
        if break_even is None:
            return f"{start}."
        if not break_even:
            return f"{start}: it would not pay even if there were no fixed rent."
        return f"{start}: it would pay only at a rent below {money(break_even)} a year."

    start = f"rent up to {warehouse.amount(rounded(figures['rented_space'], 3))} more"
    if figures["renting_worth"] is None:
        needed, cure = figures["space_needed"], ""
        if needed is not None and needed > figures["capacity"]:
            cure = f" A capacity of {_enough(warehouse, needed)} would hold the smallest orders."
        return f"{start}: no plan fits without it.{cure}"
    after = f" after the rent of {money(rent)}" if rent else ""
    return (
        f"{start}: that is worth {money(figures['renting_worth'])} a year{after}. "
        f"It pays at any rent below {money(break_even)} a year."
    )


def _closeness(warehouse: Warehouse, figures: Figures) -> str:
    """A warning, if a modest error in the inputs could turn the verdict."""
    rent, break_even, profit = warehouse.rent, figures["break_even_rent"], figures["annual_profit"]
    if not break_even or not profit:
        return ""
    margin = abs(break_even - rent)
    is_near_rent = rent / CLOSE_RENT <= break_even <= rent * CLOSE_RENT
    if not is_near_rent and not (rent == 0 and margin < CLOSE_SHARE * abs(profit)):
        return ""
    return (
        f"This verdict is close: the two choices are {money(margin)} a year apart, which is "
        f"{percent(margin / abs(profit))} of the {subject('annual_profit')}."
    )


def _second_opinion(warehouse: Warehouse, figures: Figures) -> str:
    """The verdict with staggered deliveries, where deliveries on one day would rent."""
    if (profit := figures["staggered_annual_profit"]) is None:
        return ""
    start = (
        "All this assumes that every delivery comes on the same day. If they are staggered, and "
        f"the stock need only fit {as_given(100 * warehouse.confidence)}% of the time"
    )
    then = f"the products then {comes_to(profit, 2)}"
    if not figures["staggered_rents"]:
        return f"{start}, do not rent: {then}."
    break_even = figures["staggered_break_even_rent"]
    below = "" if break_even is None else f" at any rent below {money(break_even)}"
    return f"{start}, renting still pays{below}: {then}."
