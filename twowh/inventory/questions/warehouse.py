"""How should the products share the warehouse, and does renting another pay?"""

from itertools import islice

import numpy as np
import pandas as pd

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.keys import figures_in, keyed
from twowh.analysis.reference import reference_point, reference_setting
from twowh.analysis.row_names import row_names
from twowh.inventory.advice.current_lots import current_lots
from twowh.inventory.maths.terms import term
from twowh.inventory.sharing.allocation import allocate
from twowh.inventory.warehouse.call import figures_frame
from twowh.inventory.warehouse.joint import warehouse_of
from twowh.inventory.warehouse.stored import read_figures
from twowh.models.columns import take
from twowh.study.design import varying_names
from twowh.study.study import Study

MOST_TOLD_IN_FULL = 3
MOST_POINTS_TOLD = 8
MOST_NAMED = 5
MOST_COMPARED_WITH_CURRENT = 20_000
"""The current lots need a search of their own, which no cache spares. So it has a limit of rows."""


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Make the tables `warehouse` and `allocation`, and describe the first few plans in full."""
    study, rows, design = evidence.study, evidence.rows, evidence.study.design
    count, crossed = study.scenarios.file_rows, varying_names(study.scenarios.crossed)
    plans = rows.iloc[::count].reset_index(drop=True)
    keys = pd.DataFrame({"capacity": plans["capacity"], **keyed({n: plans[n] for n in crossed})})
    table = keys.join(figures_frame(read_figures(evidence.results)))
    own = [name for name in rows if name in (*design.own_columns, *design.own_names, *crossed)]
    shown = ["owned_capacity", "order_quantity", "annual_profit", "rents"]
    shown += ["owned_space", "rented_space", "cycle_years", "status"]
    shown += [name for name in study.model.main_outputs if name not in shown]
    analysis.tables |= {"warehouse": table, "allocation": rows[["capacity", *own, *shown]]}

    setting, first = reference_setting(study), reference_point(study)
    usual = analysis.tables["capacities"] = table.iloc[first :: study.scenarios.points]
    figures = figures_in(table).to_dict("records")
    for plan in usual.index if len(usual) <= MOST_TOLD_IN_FULL else [first]:
        analysis.find("plan", setting=setting, figures=figures[plan])
    if study.scenarios.points <= MOST_POINTS_TOLD:
        other_points = [point for point in range(study.scenarios.points) if point != first]
        for point in other_points:
            there = {name: plans[name][point] for name in crossed}
            analysis.find("point", setting=there, figures=figures[point], usual=figures[first])
    if len(usual) > MOST_TOLD_IN_FULL or study.scenarios.points > 1:
        _find_where(setting, table, usual, analysis)

    _describe_first_plan(study, analysis, rows.iloc[first * count :][:count], figures[first])
    if table["gap"].notna().any():
        largest = (table["upper_bound"] - table["annual_profit"]).max()
        analysis.find("bound", plans=len(table), amount=largest)
    for _, unfit in table[table["annual_profit"].isna()].head(1).iterrows():
        needed = unfit["space_needed"]
        cure = f" The smallest orders need a capacity of {needed:,.12g}." if needed > 0 else ""
        analysis.notes.append(f"No plan fits a capacity of {unfit['capacity']:,.12g}.{cure}")


def _find_where(
    setting: dict[str, float], table: pd.DataFrame, usual: pd.DataFrame, analysis: Analysis
) -> None:
    if len(usual) > 1 or len(table) > MOST_POINTS_TOLD:  # or each plan has been told
        analysis.find(
            "where",
            setting=setting,
            capacities=usual["capacity"].tolist(),
            rents=usual["rents"].tolist(),
            staggered_rents=usual["staggered_rents"].tolist(),
            renting=table["rents"].sum(),
            plans=table["rents"].count(),
        )


def _describe_first_plan(
    study: Study, analysis: Analysis, rows: pd.DataFrame, figures: dict[str, float]
) -> None:
    """Find its gain, its offers, its use of space and who rents. Its rows are kept, to draw."""
    named = rows[["capacity", "owned_space", "rented_space"]].assign(
        name=row_names(study, range(len(rows)))
    )
    analysis.tables["first_plan"] = named
    if np.isnan(figures["annual_profit"]):
        return
    _find_gain(study, analysis, figures)
    _find_offers(study, analysis, rows)
    analysis.find("space", setting=reference_setting(study), figures=figures)
    if len(renting := named[rows["rents"].fillna(False)]):
        analysis.find(
            "renters",
            count=len(renting),
            wholly=((rows["owned_capacity"] == 0) & rows["rents"]).sum(),
            top=renting.nlargest(MOST_NAMED, "rented_space")[["name", "rented_space"]].to_numpy(),
        )


def _find_gain(study: Study, analysis: Analysis, figures: dict[str, float]) -> None:
    """Compare with the best plan in which every product that can keeps its current lot."""
    current = current_lots(study)
    if current is None or not current.is_allowed.any():
        return
    if len(current.lot) > MOST_COMPARED_WITH_CURRENT:
        analysis.notes.append(
            f"The current lots are not compared above {MOST_COMPARED_WITH_CURRENT:,} offers."
        )
        return
    problem, _ = next(islice(warehouse_of(study).cases(study), reference_point(study), None))
    keeps_lot = current.can_be_kept
    fixed = {
        name: np.where(keeps_lot, current.lot, term(problem.offers, name))
        for name in ("min_order_quantity", "max_order_quantity")
    }
    rows = np.flatnonzero(current.is_allowed | ~keeps_lot)
    offers, product = take(problem.offers | fixed, rows), problem.product[rows]
    today = allocate(problem._replace(offers=offers, product=product, size=problem.size[rows]))
    is_alike = today.figures["products"] == figures["products"]
    analysis.find(
        "gain",
        gain=figures["annual_profit"] - today.figures["annual_profit"] if is_alike else None,
        compared=len(np.unique(current.product[keeps_lot])),
        rented=today.figures["rented_space"],
    )


def _find_offers(study: Study, analysis: Analysis, rows: pd.DataFrame) -> None:
    """Count the offers taken, by each column of text in which a product's alternatives differ."""
    has_choice = np.bincount(study.design.scenario_of_rows())[:: study.scenarios.points] > 1
    chosen = rows[has_choice & rows["order_quantity"].notna()]
    taken = []
    for name in study.alternative_labels:
        if chosen[name].dtype.kind == "O":
            counts = chosen[name].value_counts()
            taken.append((list(counts.head(MOST_NAMED).items()), counts[MOST_NAMED:].sum()))
    if taken and len(chosen):
        analysis.find("offers", count=len(chosen), taken=taken)
