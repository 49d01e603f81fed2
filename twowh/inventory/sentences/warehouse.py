"""Whether to rent, what that is worth, and the order plan."""

from collections.abc import Iterator
from typing import Any

from twowh.analysis.keys import keys_of
from twowh.inventory.questions.warehouse import answer
from twowh.inventory.sentences.phrases import comes_to, shows_costs
from twowh.inventory.warehouse.joint import warehouse_of
from twowh.models.quantities import Quantity
from twowh.report.number_text import as_given, counted, money, percent, rounded, shortened
from twowh.report.phrases import at_setting, listed
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import Column, Sheet, columns_of, result_columns
from twowh.report.view import View
from twowh.study.options import OPTION
from twowh.study.study import Study

MOST_LISTED = 8
_WITHOUT_A_LOT = {
    "infeasible": "no lot is allowed",
    "unbounded": "holding stock costs nothing, so no lot is best",
    "no_demand": "there is no demand",
}


def say_plan(study: Study, setting: dict[str, float], figures: dict[str, Any]) -> str:
    """Whether to rent at one capacity, what the products earn, and the worth of more space."""
    rent = warehouse_of(study).rent
    start = f"At a capacity of {as_given(figures['capacity'])}{at_setting(setting)}"
    profit, count = figures["annual_profit"], int(figures["products"])
    if profit is None:
        return f"{start}, there is no plan. {_space_needed(figures)}"
    which = f"The {count:,} products" if count > 1 else "The one product"
    if figures["rents"]:
        told = [
            f"{start}, rent: {_worth(rent, figures)}",
            f"The rented space that it needs is at most {rounded(figures['rented_space'])}.",
            f"{which} {comes_to(profit, count)}{', rent included' if rent > 0 else ''}.",
        ]
    else:
        told = [
            f"{start}, {_no_renting(rent, figures['break_even_rent'])}.",
            f"{which} {comes_to(profit, count)}.",
        ]
    if figures["space_price"]:
        told.append(
            f"More owned space is worth {money(figures['space_price'])} a year for each unit of "
            "space, at the margin."
        )
    else:
        used = f"The plan uses {rounded(figures['owned_space'])} of the owned space"
        told.append(f"{used}, and a little more would be worth nothing.")
    return " ".join(told)


def _space_needed(figures: dict[str, Any]) -> str:
    if (needed := figures["space_needed"]) is None:
        return "No product has a best lot."
    if needed <= figures["capacity"]:
        return "Without renting, the products need more space than that."
    return f"The smallest orders that are allowed need a capacity of {as_given(needed)}."


def _worth(rent: float, figures: dict[str, Any]) -> str:
    if figures["renting_worth"] is None:
        needed = figures["space_needed"]
        would_do = needed is not None and needed > figures["capacity"]
        cure = (
            f" A capacity of {as_given(needed)} would hold the smallest orders." if would_do else ""
        )
        return f"no plan fits without it.{cure}"
    after = f" after the rent of {money(rent)}" if rent else ""
    return (
        f"that is worth {money(figures['renting_worth'])} a year{after}. "
        f"It pays at any rent below {money(figures['break_even_rent'])} a year."
    )


def _no_renting(rent: float, break_even: float | None) -> str:
    start = "renting is forbidden" if rent == float("inf") else "do not rent"
    if break_even is None:
        return start
    if not break_even:
        return f"{start}: it would not pay even if there were no fixed rent"
    return f"{start}: it would pay only at a rent below {money(break_even)} a year"


def say_renters(
    _: Study,
    setting: dict[str, float],
    capacity: float,
    count: int,
    wholly: int,
    top: list[list[Any]],
) -> str:
    """The products that use the rented warehouse in one plan."""
    names = "; ".join(f"{shortened(name, 60)} ({rounded(space, 3)})" for name, space in top)
    alone = f", {wholly:,} of them with no share of the owned one" if wholly and count > 1 else ""
    who = "1 product uses" if count == 1 else f"{count:,} products use"
    return (
        f"At a capacity of {as_given(capacity)}{at_setting(setting)}, {who} "
        f"the rented warehouse{alone}. "
        f"{'The most space there' if count > len(top) else 'Space there'}: {names}."
    )


def say_where(
    study: Study,
    setting: dict[str, float],
    capacities: list[float],
    rents: list[bool | None],
    renting: int,
    plans: int,
) -> str:
    """At which capacities, and in how many plans of a grid, renting pays."""
    pays = [each for each, does in zip(capacities, rents, strict=True) if does]
    others = [each for each, does in zip(capacities, rents, strict=True) if not does]
    where = listed(map(as_given, sorted(pays))) if pays else ""
    if not pays or not others:
        where = f"{'every' if pays else 'no'} capacity that was tried"
    elif len(pays) > MOST_LISTED:
        where = f"{len(pays):,} of the {len(capacities):,} capacities"
    else:
        where = f"a capacity of {where}, and at no other that was tried"
    told = []
    if len(capacities) > 1:
        told.append(f"Renting{at_setting(setting)} pays at {where}.")
    if study.scenarios.points > 1:
        told.append(f"Over the grid, renting pays in {renting:,} of the {counted(plans, 'plan')}.")
    return " ".join(told)


def say_unplanned(_: Study, status: str, count: int, names: list[str], everywhere: bool) -> str:
    """The products that are in no plan, and why."""
    more = f"; and {count - len(names):,} more" if count > len(names) else ""
    start = "Left out" if everywhere else "Left out of some plans"
    return (
        f"{start}, as {_WITHOUT_A_LOT[status]}: "
        f"{'; '.join(shortened(name, 60) for name in names)}{more}."
    )


def say_bound(_: Study, plans: int, amount: float, gap: float) -> str:
    """How much better than ours any plan could be."""
    better = "save" if shows_costs() else "gain"
    found = f"No other shares and lots could {better} more than {money(amount)} a year"
    if amount < 0.005:
        found = "No other shares and lots do better, but for rounding"
    size = percent(gap or 1e-9)  # a gap of 0 is still only numerical
    if plans > 1:
        found += ", in any of the plans"
        if gap >= 1e-5:
            size = f"at most {size}"
    return (
        f"{found}, by a bound that is numerical and not proven. The gap to that bound is {size} "
        "of the yearly ordering and holding cost. Each product keeps its share to itself, so all "
        "deliveries may come on one day. That errs on the safe side: staggered deliveries would "
        "need less space."
    )


def sheets(view: View) -> Iterator[Sheet]:
    """The tables of the plans, and of each product's order in them."""
    study, plans, rows = view.study, view.tables["warehouse"], view.tables["allocation"]
    crossed = keys_of(plans)
    figures = ["rents", "annual_profit", "renting_worth", "break_even_rent", "rented_space"]
    figures += ["space_price"]
    columns = [
        *columns_of(plans, ["capacity"]),
        *result_columns(study, plans, crossed),
        *columns_of(plans, figures),
        *columns_of(plans, ["profit_without_renting", "upper_bound", "gap"], printed=False),
    ]
    yield Sheet("warehouse", "Whether to rent", plans, columns, nested=bool(crossed))

    labels = [name for name in rows if name in study.design.label_columns]
    option = [OPTION] if OPTION in labels else []
    naming = [*labels[:2], *crossed, *option]
    columns = [
        *columns_of(rows, ["capacity"]),
        *result_columns(study, rows, [*naming, "order_quantity"]),
        Column(Quantity("share", "", "Owned share", "units"), rows["owned_capacity"]),
        *columns_of(rows, ["owned_space", "rented_space", "annual_profit"]),
    ]
    others = ["status", *labels] if rows["order_quantity"].isna().any() else labels
    columns += result_columns(study, rows, [name for name in others if name not in naming], ())
    note = "What a lot has beyond its share is rented. The shared rent is in no product's row."
    yield Sheet("allocation", "The order plan", rows, columns, footnotes=[note])
    assert view.rows is not None
    yield Sheet(
        "main", f"{study.presentation.title}: every figure", view.rows, columns, place="files"
    )


def plots(view: View) -> Iterator[str]:
    """The plots of profit against capacity, and of the space taken."""
    yield from ("capacity", "space")


SENTENCES = {
    "plan": Sentence(say_plan, "box", "In all"),
    "renters": Sentence(say_renters),
    "where": Sentence(say_where),
    "unplanned": Sentence(say_unplanned),
    "bound": Sentence(say_bound),
}
QUESTION = Question("warehouse", lambda study: study.joint, answer, SENTENCES, sheets, plots)
