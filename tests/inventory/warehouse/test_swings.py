"""A shared warehouse under the model `reorder`, against a simulation of every product's stock."""

import shutil

import numpy as np
import pytest
from level_products import products
from simulation import simulate
from support import DATA, said

import twowh


def simulated(rows, space):
    """The space in use on each day, under many choices of review days; and each product's run."""
    runs = [simulate(row, 10_000, at) for at, row in enumerate(rows.to_dict("records"))]
    shifts = np.random.default_rng(0).integers(0, 21, (len(runs), 20))
    total = sum(
        np.concatenate([np.roll(run.daily_stock, days) for days in its]) * size
        for run, size, its in zip(runs, space, shifts, strict=True)
    )
    return total, runs


def test_a_cold_store_that_is_reviewed_weekly_must_rent_or_be_larger(project):
    for name in ("cold.csv", "cold.yaml"):
        shutil.copy(DATA / "reorder" / name, project.file(name))
    project.write("cold", project.file("cold").read_text().replace("40 m3", "[40 m3, 56 m3]"))
    assert "no plan fits without it" in said(project, "cold")[0][1]
    plans, rows = project.table("cold", "warehouse"), project.rows("cold")
    assert list(plans["rents"]) == [True, False]
    assert (rows.groupby("capacity")["orders_per_year"].sum() <= 1564.3).all()

    rows = rows[rows["capacity"] == 56]
    space, runs = simulated(rows, rows["Litres"] / 1000)
    assert plans["usual_peak_space"][1] == pytest.approx(np.quantile(space, 0.99), rel=0.03)
    assert (space > 56).mean() < 0.02
    assert min(run.cycle_service for run in runs) > 0.93


@pytest.mark.parametrize(("kind", "seed"), [("steady", 1), ("perishable", 3)])
def test_a_full_warehouse_overflows_about_as_often_as_was_allowed(kind, seed):
    items = products(kind, 20, seed).drop(columns="w")
    items["space"] = items["D"] ** -0.5
    ample, _ = twowh.allocate(items, 1e6, "space", np.inf, model="reorder")
    capacity = 0.96 * ample["usual_peak_space"].item()
    plans, rows = twowh.allocate(
        items, capacity, "space", np.inf, deliveries="staggered", model="reorder"
    )
    rows = rows[rows["order_quantity"].notna()]
    space, runs = simulated(rows, rows["space"])
    assert 0.003 < (space > capacity).mean() < 0.02
    assert plans["mean_space"].item() == pytest.approx(space.mean(), rel=0.02)
    assert plans["annual_profit"].item() == pytest.approx(rows["annual_profit"].sum())
    earned = sum(run.annual_profit for run in runs)
    assert abs(rows["annual_profit"].sum() - earned) < 0.005 * rows["annual_revenue"].sum()
