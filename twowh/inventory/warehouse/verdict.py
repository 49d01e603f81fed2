"""Whether to rent a second warehouse: the findings, sentences, tables and plots of the plans.

Start at `answer`, which reads the plans that `plans.write_allocations` wrote. There is one for each
capacity and point of the grid. The first plan, which is described most fully, is that at the first
capacity and at the point that changes nothing. The `say_` functions word the findings.

In those, `figures` is a plan's row of warehouse.csv, with None for what is missing, and `setting`
has the grid's values at its point. Money is yearly, and space is in the unit of the capacity.
docs/warehouse.md explains each figure.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Drawing, Evidence, Sentence, View
from twowh.analyses.file_rows import MOST_BARS
from twowh.inventory.attention import current_lots
from twowh.inventory.safety_stock import LEAD_TIME
from twowh.inventory.solver.terms import term
from twowh.inventory.warehouse.level_offers import allocate_levels
from twowh.inventory.warehouse.plans import figures_frame, problems_of, read_figures
from twowh.inventory.warehouse.section import SharedWarehouse, warehouse_of
from twowh.inventory.wording import comes_to
from twowh.libraries import pd
from twowh.models.columns import take
from twowh.models.quantities import Quantity
from twowh.report.plots import (
    BLUE,
    GREEN,
    ORANGE,
    Draw,
    Frame,
    drawn,
    input_positions,
    plain_axis,
    result_axis,
)
from twowh.report.tables import (
    Column,
    ReportTable,
    columns_of,
    figures_in,
    keyed,
    keys_of,
    result_columns,
)
from twowh.report.wording import (
    Wording,
    as_given,
    counted,
    decimals_for,
    listed,
    percent,
    quoted,
    rounded,
    shortened,
)
from twowh.study.design import varying_names
from twowh.study.schema import PlotLayout
from twowh.study.study import Study, reference_point, reference_setting, row_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_TOLD_IN_FULL = 3
"""With more capacities than this, only the first gets a verdict of its own."""
MOST_POINTS_TOLD = 8
MOST_NAMED = 5
MOST_COMPARED_WITH_CURRENT = 20_000
"""The most offers for which current lots are compared. That takes a search that is not cached."""


def answer(evidence: Evidence, answers: Answers) -> None:
    """Add the tables and findings of a shared warehouse, with the verdicts of the first few plans.

    The table `warehouse` has a row for each plan, and `allocation` one for each product in each
    plan. `capacities` and `first_plan` are kept for the plots.
    """
    study, rows, design = evidence.study, evidence.rows, evidence.study.design
    count, crossed = study.scenarios.file_rows, varying_names(study.scenarios.crossed)
    plans = rows.iloc[::count].reset_index(drop=True)
    keys = pd.DataFrame({"capacity": plans["capacity"], **keyed({n: plans[n] for n in crossed})})
    table = keys.join(figures_frame(read_figures(evidence.results)))
    own = [name for name in rows if name in (*design.own_columns, *design.own_names, *crossed)]
    shown = ["owned_capacity", "order_quantity", "annual_profit", "rents"]
    shown += ["owned_space", "rented_space", "cycle_years", "status"]
    shown += [name for name in study.model.main_outputs if name not in shown]
    answers.tables |= {"warehouse": table, "allocation": rows[["capacity", *own, *shown]]}

    setting, first = reference_setting(study), reference_point(study)
    usual = answers.tables["capacities"] = table.iloc[first :: study.scenarios.points]
    figures = figures_in(table).to_dict("records")
    for plan in usual.index if len(usual) <= MOST_TOLD_IN_FULL else [first]:
        answers.find("plan", setting=setting, figures=figures[plan])
    if study.scenarios.points <= MOST_POINTS_TOLD:
        other_points = [point for point in range(study.scenarios.points) if point != first]
        for point in other_points:
            there = {name: plans[name][point] for name in crossed}
            answers.find("point", setting=there, figures=figures[point], usual=figures[first])
    if len(usual) > MOST_TOLD_IN_FULL or study.scenarios.points > 1:
        _find_where(setting, table, usual, answers)

    _describe_first_plan(study, answers, rows.iloc[first * count :][:count], figures[first])
    if table["gap"].notna().any():
        largest = (table["upper_bound"] - table["annual_profit"]).max()
        answers.find("bound", plans=len(table), amount=largest)
    for _, unfit in table[table["annual_profit"].isna()].head(1).iterrows():
        needed = unfit["space_needed"]
        cure = f" The smallest orders need a capacity of {needed:,.12g}." if needed > 0 else ""
        answers.notes.append(f"No plan fits a capacity of {unfit['capacity']:,.12g}.{cure}")


def _find_where(
    setting: dict[str, float], table: pd.DataFrame, usual: pd.DataFrame, answers: Answers
) -> None:
    """Find at which capacities renting pays, and in how many of all the plans."""
    if len(usual) > 1 or len(table) > MOST_POINTS_TOLD:  # or each plan has been told
        answers.find(
            "where",
            setting=setting,
            capacities=usual["capacity"].tolist(),
            rents=usual["rents"].tolist(),
            staggered_rents=usual["staggered_rents"].tolist(),
            renting=table["rents"].sum(),
            plans=table["rents"].count(),
        )


def _describe_first_plan(
    study: Study, answers: Answers, rows: pd.DataFrame, figures: dict[str, float]
) -> None:
    """Find the first plan's gain, offers, use of space and renters, and keep its rows to draw."""
    named = rows[["capacity", "owned_space", "rented_space"]].assign(
        name=row_names(study, range(len(rows)))
    )
    answers.tables["first_plan"] = named
    if np.isnan(figures["annual_profit"]):
        return
    _find_gain(study, answers, figures)
    _find_offers(study, answers, rows)
    answers.find("space", setting=reference_setting(study), figures=figures)
    if len(renting := named[rows["rents"].fillna(False)]):
        answers.find(
            "renters",
            count=len(renting),
            wholly=((rows["owned_capacity"] == 0) & rows["rents"]).sum(),
            top=renting.nlargest(MOST_NAMED, "rented_space")[["name", "rented_space"]].to_numpy(),
        )


def _find_gain(study: Study, answers: Answers, figures: dict[str, float]) -> None:
    """Compare with the best plan in which every product that can keeps its current lot."""
    current = current_lots(study)
    if current is None or not current.is_allowed.any():
        return
    if len(current.lot) > MOST_COMPARED_WITH_CURRENT:
        answers.notes.append(
            f"The current lots are not compared above {MOST_COMPARED_WITH_CURRENT:,} offers."
        )
        return
    problem, _ = next(islice(problems_of(study), reference_point(study), None))
    keeps_lot = current.can_be_kept
    fixed = {
        name: np.where(keeps_lot, current.lot, term(problem.offers, name))
        for name in ("min_order_quantity", "max_order_quantity")
    }
    rows = np.flatnonzero(current.is_allowed | ~keeps_lot)
    offers, product = take(problem.offers | fixed, rows), problem.product[rows]
    size = problem.size[rows]
    today = allocate_levels(problem._replace(offers=offers, product=product, size=size))
    is_alike = today.figures["products"] == figures["products"]
    answers.find(
        "gain",
        gain=figures["annual_profit"] - today.figures["annual_profit"] if is_alike else None,
        compared=len(np.unique(current.product[keeps_lot])),
        rented=today.figures["rented_space"],
    )


def _find_offers(study: Study, answers: Answers, rows: pd.DataFrame) -> None:
    """Count the offers taken, by each column of text in which a product's alternatives differ."""
    has_choice = np.bincount(study.design.scenario_of_rows())[:: study.scenarios.points] > 1
    chosen = rows[has_choice & rows["order_quantity"].notna()]
    taken = []
    for name in study.alternative_labels:
        if chosen[name].dtype.kind == "O":
            counts = chosen[name].value_counts()
            taken.append((list(counts.head(MOST_NAMED).items()), counts[MOST_NAMED:].sum()))
    if taken and len(chosen):
        answers.find("offers", count=len(chosen), taken=taken)


Figures = dict[str, Any]
CLOSE_RENT = 2
"""A verdict is close if the rent that would turn it is within this factor of the one asked."""
CLOSE_SHARE = 0.001
"""With no rent, it is close if renting gains less than this share of the profit."""


def a_capacity_of(warehouse: SharedWarehouse, capacity: float) -> str:
    """Write a capacity with the warehouse's unit of space, as in 'a capacity of 120 m³'."""
    return f"a capacity of {warehouse.amount(as_given(capacity))}"


def say_plan(words: Wording, setting: dict[str, float], figures: Figures) -> str:
    """Say whether to rent in one plan, what the products earn, and how sure that verdict is."""
    warehouse, profit = warehouse_of(words.study), figures["annual_profit"]
    start = f"At {a_capacity_of(warehouse, figures['capacity'])}{words.at_setting(setting)}"
    if profit is None:
        return f"{start}, there is no plan. {_space_needed(warehouse, figures)}"
    count = int(figures["products"])
    which = f"The {count:,} products" if count > 1 else "The one product"
    rent = ", rent included" if figures["rents"] and warehouse.rent > 0 else ""
    told = [
        f"{start}, {_verdict(words, warehouse, figures)}",
        f"{which} {comes_to(words, profit, count)}{rent}.",
    ]
    told += [_closeness(words, warehouse, figures), _second_opinion(words, warehouse, figures)]
    return " ".join(filter(None, told))


def say_point(words: Wording, setting: dict[str, float], figures: Figures, usual: Figures) -> str:
    """Say whether to rent at another point of the grid, and how the profit differs there.

    `usual` has the figures of the first plan, which the profit is compared with.
    """
    warehouse, profit = warehouse_of(words.study), figures["annual_profit"]
    start = f"With {words.setting_in_words(setting)}"
    if len(warehouse.capacities) > 1:
        start += f" and {a_capacity_of(warehouse, figures['capacity'])}"
    if profit is None:
        return f"{start}, there is no plan. {_space_needed(warehouse, figures)}"
    told = [f"{start}, {_verdict(words, warehouse, figures)}"]
    if figures["products"] == usual["products"]:
        change = profit - usual["annual_profit"]
        way = "higher" if words.goes_up("annual_profit", change) else "lower"
        by = f"{words.money(abs(change))} a year {way}" if abs(change) >= 0.005 else "the same"
        told.append(f"Total {words.subject('annual_profit')} is then {by}.")
    else:
        count = int(figures["products"])
        told.append(f"The {count:,} that have a lot then {comes_to(words, profit, 2)}.")
    if (rents := figures["staggered_rents"]) is not None:
        verdict = "renting still pays" if rents else "do not rent"
        told.append(f"With staggered deliveries, {verdict}.")
    return " ".join(told)


def _space_needed(warehouse: SharedWarehouse, figures: Figures) -> str:
    """Explain why there is no plan, with the capacity that the smallest orders need if known."""
    if (needed := figures["space_needed"]) is None:
        return "No product has a best lot."
    if needed <= figures["capacity"]:
        return "Without renting, the products need more space than that."
    return f"The smallest orders that are allowed need a capacity of {_enough(warehouse, needed)}."


def _enough(warehouse: SharedWarehouse, space: float) -> str:
    """An amount of space rounded up, so that a capacity of it does hold that much."""
    scale = 10 ** decimals_for(space, 4)
    return warehouse.amount(as_given(math.ceil(round(space * scale, 9)) / scale))


def _verdict(words: Wording, warehouse: SharedWarehouse, figures: Figures) -> str:
    """Write whether to rent, with the break-even rent at which that would change."""
    rent, break_even = warehouse.rent, figures["break_even_rent"]
    if not figures["rents"]:
        start = "renting is forbidden" if rent == float("inf") else "do not rent"
        if break_even is None:
            return f"{start}."
        if not break_even:
            return f"{start}: it would not pay even if there were no fixed rent."
        return f"{start}: it would pay only at a rent below {words.money(break_even)} a year."

    start = f"rent up to {warehouse.amount(rounded(figures['rented_space'], 3))} more"
    if figures["renting_worth"] is None:
        needed, cure = figures["space_needed"], ""
        if needed is not None and needed > figures["capacity"]:
            cure = f" A capacity of {_enough(warehouse, needed)} would hold the smallest orders."
        return f"{start}: no plan fits without it.{cure}"
    after = f" after the rent of {words.money(rent)}" if rent else ""
    return (
        f"{start}: that is worth {words.money(figures['renting_worth'])} a year{after}. "
        f"It pays at any rent below {words.money(break_even)} a year."
    )


def _closeness(words: Wording, warehouse: SharedWarehouse, figures: Figures) -> str:
    """Write a warning if a modest error in the inputs could turn the verdict, or else nothing."""
    rent, break_even, profit = warehouse.rent, figures["break_even_rent"], figures["annual_profit"]
    if not break_even or not profit:
        return ""
    margin = abs(break_even - rent)
    is_near_rent = rent / CLOSE_RENT <= break_even <= rent * CLOSE_RENT
    if not is_near_rent and not (rent == 0 and margin < CLOSE_SHARE * abs(profit)):
        return ""
    return (
        f"This verdict is close: the two choices are {words.money(margin)} a year apart, which is "
        f"{percent(margin / abs(profit))} of the {words.subject('annual_profit')}."
    )


def _second_opinion(words: Wording, warehouse: SharedWarehouse, figures: Figures) -> str:
    """Write the verdict with staggered deliveries, where deliveries on one day would rent."""
    if (profit := figures["staggered_annual_profit"]) is None:
        return ""
    start = (
        "All this assumes that every delivery comes on the same day. If they are staggered, and "
        f"the stock need only fit {as_given(100 * warehouse.confidence)}% of the time"
    )
    then = f"the products then {comes_to(words, profit, 2)}"
    if not figures["staggered_rents"]:
        return f"{start}, do not rent: {then}."
    break_even = figures["staggered_break_even_rent"]
    below = "" if break_even is None else f" at any rent below {words.money(break_even)}"
    return f"{start}, renting still pays{below}: {then}."


def against_capacity(plans: pd.DataFrame, frame: Frame) -> Figure:
    """Draw the total profit against capacity: without renting, with it, and staggered.

    `plans` has a row of figures for each capacity.
    """
    words = frame.words
    figure, (ax,), characters = frame.panels(1, 3.2)
    plans = plans.sort_values("capacity")
    ax.set_xlabel(f"Capacity of the owned warehouse ({words.column_quantity('capacity').unit})")
    places = input_positions(ax, plans["capacity"], characters)
    for name, label, colour, marker in (
        ("profit_without_renting", "Without renting", BLUE, "o"),
        ("profit_with_renting", "With renting, rent included", ORANGE, "s"),
        ("staggered_annual_profit", "With staggered deliveries", GREEN, "D"),
    ):
        if plans[name].notna().any():
            marked = marker if len(plans) <= 30 else ""
            values = drawn(words, plans.assign(annual_profit=plans[name]), "annual_profit")
            ax.plot(places, values, color=colour, marker=marked, label=label)
    result_axis(ax, words.with_unit("total_annual_profit"))
    frame.legend(figure)
    return figure


def space_taken(products: pd.DataFrame, frame: Frame) -> Figure:
    """Draw the owned and rented space of the products that take most, from the rows of one plan."""
    total = products["owned_space"] + products["rented_space"]
    shown = products.loc[total.nlargest(MOST_BARS).index].dropna()
    figure, (ax,), characters = frame.panels(1, 0.9 + 0.2 * len(shown))
    places, owned = range(len(shown)), shown["owned_space"]
    ax.barh(places, owned, color=BLUE, label="Share of the owned warehouse")
    if shown["rented_space"].any():
        ax.barh(places, shown["rented_space"], left=owned, color=ORANGE, label="Rented")
    ax.set_yticks(places, [shortened(name, characters // 2) for name in shown["name"]])
    ax.set_ylim(len(shown) - 0.4, -0.6)
    plain_axis(ax.xaxis, max(2, characters // 14))
    capacity = as_given(products["capacity"].iloc[0])
    ax.set_xlabel(
        f"Space ({frame.words.column_quantity('capacity').unit}), at a capacity of {capacity}"
    )
    frame.legend(figure)
    return figure


def prepare_capacity(view: View, _: PlotLayout) -> Draw | None:
    """Set up the plot of profit against capacity, or return None with fewer than two plans."""
    plans = view.tables["capacities"]
    return partial(against_capacity, plans) if plans["annual_profit"].count() > 1 else None


def prepare_space(view: View, _: PlotLayout) -> Draw | None:
    """Set up the plot of who takes the first plan's space, or return None if none is taken."""
    shares = view.tables["first_plan"]
    is_used = shares[["owned_space", "rented_space"]].any(axis=None)
    return partial(space_taken, shares) if is_used else None


MOST_LISTED = 8


def say_gain(words: Wording, gain: float | None, compared: int, rented: float | None) -> str:
    """Say what the first plan gains over the lots that are ordered today.

    Args:
        words: The study's wording.
        gain: The yearly gain, or None if the current lots do not fit.
        compared: The number of products whose current lot is given and allowed.
        rented: The rented space that the current lots need.
    """
    if gain is None:
        return "The current lots do not fit the warehouse, so there is no gain to compare."
    told = f"Against the current lots, the plan gains {words.money(max(gain, 0))} a year."
    if compared < words.study.scenarios.file_rows:
        told += f" That is for the {compared:,} whose current lot is given and allowed."
    if rented:
        space = warehouse_of(words.study).amount(rounded(rented, 3))
        told += f" Today's lots need up to {space} of rented space, whose cost is counted."
    return told


def say_offers(words: Wording, count: int, taken: list[tuple[list[tuple[str, int]], int]]) -> str:
    """Say which offers the first plan takes, for the `count` products that have a choice.

    `taken` has an entry for each column of text in which offers differ: its commonest labels with
    their counts of products, and the count of all other products.
    """
    columns = []
    for counts, others in taken:
        parts = [f"{quoted(label)} for {n:,}" for label, n in counts]
        columns.append(listed([*parts, f"others for {others:,}"] if others else parts))
    which = counted(count, "product")
    return f"Of the {which} with a choice, the plan takes {'; and '.join(columns)}."


def say_space(words: Wording, setting: dict[str, float], figures: dict[str, Any]) -> str:
    """Say how full the first plan keeps the owned warehouse, and what more space is worth."""
    warehouse = warehouse_of(words.study)
    mean, peak, booked = (
        warehouse.amount(rounded(figures[name], 3))
        for name in ("mean_space", "usual_peak_space", "owned_space")
    )
    told = (
        f"At {a_capacity_of(warehouse, figures['capacity'])}{words.at_setting(setting)}, "
        f"the owned warehouse holds {mean} on average, and up to {peak} for "
        f"{as_given(100 * warehouse.confidence)}% of the time. If all deliveries came on one day, "
        f"it would need {booked}."
    )
    if figures["usual_peak_space"] > 1.001 * figures["capacity"]:
        told += (
            " The stock can outgrow its shares, as less may sell while an order is under way. To "
            "plan for that, write deliveries: staggered."
        )
    if price := figures["space_price"]:
        return f"{told} One more unit of owned space is worth about {words.money(price)} a year."
    return f"{told} A little more space would be worth nothing."


def say_renters(words: Wording, count: int, wholly: int, top: list[list[Any]]) -> str:
    """Name the products that use the rented warehouse in the first plan.

    There are `count` of them, and `wholly` of those have no owned share. `top` has the name and the
    rented space of those that rent most.
    """
    space = warehouse_of(words.study).amount
    names = "; ".join(f"{shortened(name, 60)} ({space(rounded(its, 3))})" for name, its in top)
    alone = f", and {wholly:,} of them for all their stock" if wholly and count > 1 else ""
    who = "1 product uses" if count == 1 else f"{count:,} products use"
    return (
        f"In that plan, {who} the rented warehouse{alone}. "
        f"{'The most space there' if count > len(top) else 'Space there'}: {names}."
    )


def say_where(
    words: Wording,
    setting: dict[str, float],
    capacities: list[float],
    rents: list[bool | None],
    staggered_rents: list[bool | None],
    renting: int,
    plans: int,
) -> str:
    """Say at which capacities, and in how many plans of a grid, renting pays.

    Args:
        words: The study's wording.
        setting: The grid's values at the point that changes nothing.
        capacities: The capacities that were tried.
        rents: Whether each one's plan at that point rents, or None if it has no plan.
        staggered_rents: The verdicts with staggered deliveries, or None where there is none.
        renting: The number of plans that rent, over all capacities and points.
        plans: The number of plans that were found, over all capacities and points.
    """

    def where(verdicts: list[bool | None]) -> str:
        pays = sorted(each for each, does in zip(capacities, verdicts, strict=True) if does)
        if len(pays) in (0, len(capacities)):
            return f"{'every' if pays else 'no'} capacity that was tried"
        if len(pays) > MOST_LISTED:
            return f"{len(pays):,} of the {len(capacities):,} capacities"
        named = warehouse_of(words.study).amount(listed(map(as_given, pays), "or"))
        return f"a capacity of {named}, and at no other that was tried"

    told = []
    if len(capacities) > 1:
        told.append(f"Renting{words.at_setting(setting)} pays at {where(rents)}.")
        if any(verdict is not None for verdict in staggered_rents):
            told.append(f"With staggered deliveries, it pays at {where(staggered_rents)}.")
    if words.study.scenarios.points > 1:
        told.append(f"Over the grid, renting pays in {renting:,} of the {counted(plans, 'plan')}.")
    return " ".join(told)


def say_bound(words: Wording, plans: int, amount: float) -> str:
    """Say how much better any plan could be than those found, and which plans that covers.

    `amount` is the largest yearly gap to the upper bound on profit, among the study's `plans`.
    """
    better = "save" if words.style.shows_costs else "gain"
    # It is a limit, so cents are rounded up.
    limit = words.money(math.ceil(amount)).removesuffix(".00")
    found = f"no other shares and lots could {better} more than {limit} a year"
    if amount < 0.005:
        found = "no other shares and lots do better"
    if plans > 1:
        found += ", in any of the plans"
    covered = "That covers every plan whose shares fit side by side."
    if warehouse_of(words.study).is_staggered:
        covered = (
            "That covers the plans whose shares add up to no more than the most that was found to "
            "fit. One that adds up to more might fit too. An overflow is taken to cost nothing."
        )
    if LEAD_TIME in words.model.parameters:
        covered += " Of small or expiring lots, it covers the sizes that were tried."
    return f"By a bound that is computed and not proven, {found}. {covered}"


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the tables of the plans, of each product's order in them, and of every figure."""
    words = view.words
    study, plans, rows = view.study, view.tables["warehouse"], view.tables["allocation"]
    crossed = keys_of(plans)
    figures = ["rents", "annual_profit", "renting_worth", "break_even_rent", "rented_space"]
    if plans["staggered_rents"].notna().any():
        figures += ["staggered_rents", "staggered_annual_profit"]
    on_screen = ["mean_space", "usual_peak_space", "space_price", "profit_without_renting"]
    columns = [
        *columns_of(words, plans, ["capacity"]),
        *result_columns(words, plans, crossed),
        *columns_of(words, plans, figures),
        *columns_of(words, plans, [*on_screen, "upper_bound", "gap"], printed=False),
    ]
    yield ReportTable("warehouse", "Whether to rent", plans, columns, nested=bool(crossed))

    labels = [name for name in rows if name in study.design.label_columns]
    option = [name for name in labels if name in study.alternative_labels][:3]
    naming = [*labels[:2], *crossed, *option]
    columns = [
        *columns_of(words, rows, ["capacity"]),
        *result_columns(words, rows, [*naming, *study.model.main_outputs[:-1]]),
        Column(Quantity("share", "", "Owned share", "units"), rows["owned_capacity"]),
        *columns_of(words, rows, ["owned_space", "rented_space", "annual_profit"]),
    ]
    others = ["status", *labels] if rows["order_quantity"].isna().any() else labels
    columns += result_columns(words, rows, [name for name in others if name not in naming], ())
    note = "What a lot has beyond its share is rented. The shared rent is in no product's row."
    yield ReportTable("allocation", "The order plan", rows, columns, footnotes=[note])
    assert view.rows is not None
    yield ReportTable(
        "main", f"{study.presentation.title}: every figure", view.rows, columns, place="files"
    )


def plots(view: View) -> Iterator[str]:
    """Yield the kinds of plot to draw: profit against capacity, and the space taken."""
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
ANALYSIS = Analysis("warehouse", lambda study: study.joint, answer, SENTENCES, report_tables, plots)


AGAINST_CAPACITY = Drawing(
    "capacity",
    "a study with 'warehouse'",
    lambda study: study.joint,
    has_values=False,
    suits_joint=True,
    prepare=prepare_capacity,
    title="With renting and without, at each capacity",
    caption="The best plan of each kind. A missing point has no plan that fits.",
)


SPACE_TAKEN = Drawing(
    "space",
    "a study with 'warehouse'",
    lambda study: study.joint,
    has_values=False,
    suits_joint=True,
    prepare=prepare_space,
    title="Which products take the space",
    caption="The products that take most space, just after a delivery.",
)
