"""How should the products share the warehouse, and does renting another pay?"""

import numpy as np
import pandas as pd

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.keys import figures_in, keyed
from twowh.analysis.reference import reference_point, reference_setting
from twowh.analysis.row_names import row_names
from twowh.inventory.warehouse.call import figures_frame
from twowh.inventory.warehouse.stored import read_figures
from twowh.study.design import varying_names
from twowh.study.study import Study

MOST_TOLD_IN_FULL = 3
MOST_NAMED = 5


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
    analysis.tables |= {"warehouse": table, "allocation": rows[["capacity", *own, *shown]]}

    setting = reference_setting(study)
    usual = analysis.tables["capacities"] = table.iloc[
        reference_point(study) :: study.scenarios.points
    ]
    told = usual if len(usual) <= MOST_TOLD_IN_FULL else usual.head(1)
    for plan in told.index:
        analysis.find("plan", setting=setting, figures=figures_in(told).loc[plan].to_dict())
        _describe_rows(study, analysis, rows.iloc[plan * count :][:count])
    if len(table) > len(told):
        analysis.find(
            "where",
            setting=setting,
            capacities=usual["capacity"].tolist(),
            rents=usual["rents"].tolist(),
            renting=table["rents"].sum(),
            plans=table["rents"].count(),
        )
    _find_unplanned(study, analysis, table, rows)
    if table["gap"].notna().any():
        largest = (table["upper_bound"] - table["annual_profit"]).max()
        analysis.find("bound", plans=len(table), amount=largest, gap=table["gap"].max())
    for _, figures in table[table["annual_profit"].isna()].head(1).iterrows():
        needed = figures["space_needed"]
        cure = f" The smallest orders need a capacity of {needed:,.12g}." if needed > 0 else ""
        analysis.notes.append(f"No plan fits a capacity of {figures['capacity']:,.12g}.{cure}")


def _describe_rows(study: Study, analysis: Analysis, rows: pd.DataFrame) -> None:
    """Find the products that rent in one plan. The first plan's rows are kept, to be drawn."""
    named = rows[["capacity", "owned_space", "rented_space"]].assign(
        name=row_names(study, range(len(rows)))
    )
    analysis.tables.setdefault("first_plan", named)
    renting = named[rows["rents"].fillna(False)]
    if len(renting):
        top = renting.nlargest(MOST_NAMED, "rented_space")[["name", "rented_space"]]
        analysis.find(
            "renters",
            setting=reference_setting(study),
            capacity=rows["capacity"].iloc[0],
            count=len(renting),
            wholly=((rows["owned_capacity"] == 0) & rows["rents"]).sum(),
            top=top.to_numpy(),
        )


def _find_unplanned(
    study: Study, analysis: Analysis, table: pd.DataFrame, rows: pd.DataFrame
) -> None:
    count = study.scenarios.file_rows
    has_plan = (table["annual_profit"].notna() | table["space_needed"].isna()).to_numpy()
    left_out = rows[has_plan.repeat(count) & rows["order_quantity"].isna()]
    for status, its in left_out.groupby("status"):
        products = np.unique(its.index % count)
        analysis.find(
            "unplanned",
            status=status,
            count=len(products),
            names=row_names(study, products[:MOST_NAMED]),
            everywhere=len(its) == len(products) * has_plan.sum(),
        )
