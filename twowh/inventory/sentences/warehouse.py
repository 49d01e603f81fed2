"""A shared warehouse's plan: what it gains, the space that it uses, and its tables."""

import math
from collections.abc import Iterator
from typing import Any

from twowh.analysis.keys import keys_of
from twowh.inventory.questions.warehouse import answer
from twowh.inventory.sentences.phrases import shows_costs
from twowh.inventory.sentences.verdict import a_capacity_of, say_plan, say_point
from twowh.inventory.warehouse.joint import warehouse_of
from twowh.models.quantities import Quantity
from twowh.report.number_text import as_given, counted, money, rounded, shortened
from twowh.report.phrases import at_setting, listed, quoted
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import Column, Sheet, columns_of, result_columns
from twowh.report.view import View
from twowh.study.study import Study

MOST_LISTED = 8


def say_gain(study: Study, gain: float | None, compared: int, rented: float | None) -> str:
    """What the first plan gains over the lots that are ordered today."""
    if gain is None:
        return "The current lots do not fit the warehouse, so there is no gain to compare."
    told = f"Against the current lots, the plan gains {money(max(gain, 0))} a year."
    if compared < study.scenarios.file_rows:
        told += f" That is for the {compared:,} whose current lot is given and allowed."
    if rented:
        space = warehouse_of(study).amount(rounded(rented, 3))
        told += f" Today's lots need up to {space} of rented space, whose cost is counted."
    return told


def say_offers(_: Study, count: int, taken: list[tuple[list[tuple[str, int]], int]]) -> str:
    """The offers that the first plan takes, column by column."""
    columns = []
    for counts, others in taken:
        parts = [f"{quoted(label)} for {n:,}" for label, n in counts]
        columns.append(listed([*parts, f"others for {others:,}"] if others else parts))
    which = counted(count, "product")
    return f"Of the {which} with a choice, the plan takes {'; and '.join(columns)}."


def say_space(study: Study, setting: dict[str, float], figures: dict[str, Any]) -> str:
    """How full the first plan keeps the owned warehouse, and what more of it is worth."""
    warehouse = warehouse_of(study)
    mean, peak, booked = (
        warehouse.amount(rounded(figures[name], 3))
        for name in ("mean_space", "usual_peak_space", "owned_space")
    )
    told = (
        f"At {a_capacity_of(warehouse, figures['capacity'])}{at_setting(setting)}, "
        f"the owned warehouse holds {mean} on average, and up to {peak} for "
        f"{as_given(100 * warehouse.confidence)}% of the time. If all deliveries came on one day, "
        f"it would need {booked}."
    )
    if price := figures["space_price"]:
        return f"{told} One more unit of owned space is worth about {money(price)} a year."
    return f"{told} A little more space would be worth nothing."


def say_renters(study: Study, count: int, wholly: int, top: list[list[Any]]) -> str:
    """The products that use the rented warehouse in the first plan."""
    space = warehouse_of(study).amount
    names = "; ".join(f"{shortened(name, 60)} ({space(rounded(its, 3))})" for name, its in top)
    alone = f", and {wholly:,} of them for all their stock" if wholly and count > 1 else ""
    who = "1 product uses" if count == 1 else f"{count:,} products use"
    return (
        f"In that plan, {who} the rented warehouse{alone}. "
        f"{'The most space there' if count > len(top) else 'Space there'}: {names}."
    )


def say_where(
    study: Study,
    setting: dict[str, float],
    capacities: list[float],
    rents: list[bool | None],
    staggered_rents: list[bool | None],
    renting: int,
    plans: int,
) -> str:
    """At which capacities, and in how many plans of a grid, renting pays."""

    def where(verdicts: list[bool | None]) -> str:
        pays = sorted(each for each, does in zip(capacities, verdicts, strict=True) if does)
        if len(pays) in (0, len(capacities)):
            return f"{'every' if pays else 'no'} capacity that was tried"
        if len(pays) > MOST_LISTED:
            return f"{len(pays):,} of the {len(capacities):,} capacities"
        named = warehouse_of(study).amount(listed(map(as_given, pays), "or"))
        return f"a capacity of {named}, and at no other that was tried"

    told = []
    if len(capacities) > 1:
        told.append(f"Renting{at_setting(setting)} pays at {where(rents)}.")
        if any(verdict is not None for verdict in staggered_rents):
            told.append(f"With staggered deliveries, it pays at {where(staggered_rents)}.")
    if study.scenarios.points > 1:
        told.append(f"Over the grid, renting pays in {renting:,} of the {counted(plans, 'plan')}.")
    return " ".join(told)


def say_bound(study: Study, plans: int, amount: float) -> str:
    """How much better than ours any plan could be, and which plans that covers."""
    better = "save" if shows_costs() else "gain"
    # It is a limit, so cents are rounded up.
    limit = money(math.ceil(amount)).removesuffix(".00")
    found = f"no other shares and lots could {better} more than {limit} a year"
    if amount < 0.005:
        found = "no other shares and lots do better"
    if plans > 1:
        found += ", in any of the plans"
    covered = "That covers every plan whose shares fit side by side."
    if warehouse_of(study).is_staggered:
        covered = (
            "That covers the plans whose shares add up to no more than the most that was found to "
            "fit. One that adds up to more might fit too. An overflow is taken to cost nothing."
        )
    return f"By a bound that is computed and not proven, {found}. {covered}"


def sheets(view: View) -> Iterator[Sheet]:
    """The tables of the plans, and of each product's order in them."""
    study, plans, rows = view.study, view.tables["warehouse"], view.tables["allocation"]
    crossed = keys_of(plans)
    figures = ["rents", "annual_profit", "renting_worth", "break_even_rent", "rented_space"]
    if plans["staggered_rents"].notna().any():
        figures += ["staggered_rents", "staggered_annual_profit"]
    on_screen = ["mean_space", "usual_peak_space", "space_price", "profit_without_renting"]
    columns = [
        *columns_of(plans, ["capacity"]),
        *result_columns(study, plans, crossed),
        *columns_of(plans, figures),
        *columns_of(plans, [*on_screen, "upper_bound", "gap"], printed=False),
    ]
    yield Sheet("warehouse", "Whether to rent", plans, columns, nested=bool(crossed))

    labels = [name for name in rows if name in study.design.label_columns]
    option = [name for name in labels if name in study.alternative_labels][:3]
    naming = [*labels[:2], *crossed, *option]
    columns = [
        *columns_of(rows, ["capacity"]),
        *result_columns(study, rows, [*naming, *study.model.main_outputs[:-1]]),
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
    "plan": Sentence(say_plan, "box", "Whether to rent"),
    "point": Sentence(say_point, "box", "Whether to rent"),
    "where": Sentence(say_where, "box", "Whether to rent"),
    "gain": Sentence(say_gain),
    "offers": Sentence(say_offers),
    "space": Sentence(say_space),
    "renters": Sentence(say_renters),
    "bound": Sentence(say_bound),
}
QUESTION = Question("warehouse", lambda study: study.joint, answer, SENTENCES, sheets, plots)
