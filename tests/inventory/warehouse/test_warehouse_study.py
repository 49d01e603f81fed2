"""`warehouse:` from the study file to the report."""

import html

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import load_study

import twowh
from twowh import InputError, registry
from twowh.pipeline import jobs, solver_job
from twowh.pipeline.state import Folder
from twowh.store.files import read_record

ITEMS = "sku,D,k,ho,Volume (l)\n<a>,2,10,0.3,1\nb,4,5,0.1,1\nc,4,15,0.2,1\n"
STUDY = "baseline: plain\nscenarios: items.csv\n{}\nwarehouse: {{{}}}\n"


def write(project, warehouse, more="set: {hr: 0.5}", items=ITEMS):
    project.write("items.csv", items)
    return project.write("shared", STUDY.format(more, warehouse))


def page(folder):
    return html.unescape((folder / "report.html").read_text("utf-8"))


def test_the_textbook_example_from_a_file_to_every_table(project):
    write(project, "capacity: [25, 60], space_per_unit: Volume (l), rent_per_year: 4")
    folder = project.jobs("shared")
    plans, rows = project.table("shared", "warehouse"), project.table("shared", "allocation")
    assert list(plans)[:7] == [
        *("capacity", "annual_profit", "upper_bound", "rents"),
        *("profit_without_renting", "renting_worth", "space_price"),
    ]
    assert plans["annual_profit"].round(4).tolist() == [-13.6238, -10.3631]
    assert rows["order_quantity"].round(2).tolist() == [6.34, 7.09, 11.57, 11.55, 20, 24.49]
    assert project.rows("shared")["order_quantity"].tolist() == pytest.approx(
        rows["order_quantity"]
    )
    assert {path.stem for path in folder.glob("tables/*.csv")} == {
        "warehouse",
        "allocation",
        "main",
    }
    assert {path.stem for path in folder.glob("plots/*.png")} == {"capacity", "space"}
    assert "allocation" in openpyxl.load_workbook(folder / "tables/tables.xlsx").sheetnames
    for sentence in (
        "At a capacity of 25 litres, do not rent: it would pay only at a rent below "
        f"${plans['break_even_rent'][0]:.2f} a year. The 3 products cost $13.62 a year.",
        "One more unit of owned space is worth about $0.348 a year",
        "it would not pay even if there were no fixed rent",
        "That covers every plan whose shares fit side by side.",
    ):
        assert sentence in page(folder)


def test_a_plan_is_made_once_and_pruned_when_no_study_wants_it(project):
    write(project, "capacity: 25, rent_per_year: 9")
    project.jobs("shared", until="results")
    (first,) = project.results.glob("cache/*/*/*.npz")
    made = first.stat().st_mtime_ns
    write(project, "capacity: [25, 30], rent_per_year: 9")
    assert project.plans()["shared"]["solved"] == 3
    project.jobs("shared", until="results")
    assert (project.summary("shared")["reused"], first.stat().st_mtime_ns) == (3, made)

    rows = project.rows("shared")
    first.write_bytes(first.read_bytes().replace(rows["owned_capacity"][0].tobytes(), bytes(8)))
    project.jobs("shared", until="results")
    assert project.summary("shared")["solved"] == 3
    pd.testing.assert_frame_equal(project.rows("shared"), rows)

    write(project, "capacity: 30, rent_per_year: 9")
    project.twowh("cache", "--prune")
    assert not first.exists()
    assert len(list(project.results.glob("cache/*/*/*.npz"))) == 1


def test_a_grid_and_options_give_the_plans_of_the_python_call(project):
    more = "set: {hr: 0.5, D: D * growth}\ngrid: {growth: [1, 1.2]}\n"
    more += "options: {list: {c: 1}, bulk: {c: 0.5, min_order_quantity: 12}}"
    write(project, "capacity: [25, 40], rent_per_year: 0.2", more)
    folder = project.jobs("shared")
    plans, rows = project.table("shared", "warehouse"), project.table("shared", "allocation")
    assert plans[["capacity", "growth"]].to_numpy().tolist() == [
        [25, 1],
        [25, 1.2],
        [40, 1],
        [40, 1.2],
    ]
    fixed = dict.fromkeys(["p", "alpha", "beta", *"svdM", "Ie", "Ip"], 0) | {"x": np.inf, "hr": 0.5}
    items = pd.read_csv(project.file("items.csv")).assign(**fixed)
    offers = items.merge(pd.DataFrame({"c": [1, 0.5], "min_order_quantity": [0, 12]}), how="cross")
    wanted = twowh.allocate(offers.assign(D=offers["D"] * 1.2), 25, 1, 0.2, "sku")
    assert plans["annual_profit"][1] == pytest.approx(wanted.warehouse["annual_profit"].item())
    assert (rows["option"][3:6] == "bulk").tolist() == (wanted.allocation["unit_cost"] < 1).tolist()
    assert f"renting pays in {plans['rents'].sum()} of the 4 plans" in page(folder)
    assert plans["rents"][0]
    assert f"that is worth ${plans['renting_worth'][0]:.2f} a year after" in page(folder)


def test_what_cannot_be_planned_is_named(project):
    items = "sku,D,k,ho,x,min_order_quantity\n"
    items += "a,2,10,0.3,99,20\nslow,4,5,0.1,1,0\ndead,0,5,0.1,9,0\nb,4,5,1,99,9\n"
    write(project, "capacity: [25, 30], rent_per_year: inf", items=items)
    text = page(project.jobs("shared"))
    assert (
        "there is no plan. The smallest orders that are allowed need a capacity of 29 units."
        in text
    )
    assert "No lot is allowed for 1 product: slow (screening is too slow for its demand)." in text
    assert "There is no demand for 1 product: dead." in text
    lots = project.table("shared", "allocation")["order_quantity"]
    assert lots.round(6).fillna(0).tolist() == [0, 0, 0, 0, 20, 0, 0, 9]


@pytest.mark.parametrize(
    ("warehouse", "more", "column", "message"),
    [
        ("capacity: 25", "", "owned_capacity", "given by column 'owned_capacity', but each"),
        ("capacity: 25", "", "rent_per_year", "paid for all products together"),
        ("capacity: 25", "set: {w: 5}", "note", "owned_capacity is given by set"),
        ("capacity: 25", "grid: {rent_per_year: [1, 2]}", "note", "given by grid"),
        ("capacity: 25", "set: {hr: w / 100}", "note", "reads owned_capacity"),
        ("capacity: 25", "", "space_per_unit", "Add 'space_per_unit: space_per_unit'"),
        ("capacity: 25", "tables: {t: {rows: sku}}", "note", "cannot be combined"),
        ("capacity: 25", "plots: {products: {}}", "note", "a study without 'warehouse'"),
        ("rent_per_year: 5", "", "note", "'capacity' is missing"),
        ("capacity: -5", "", "note", "at least 0"),
        ("capacity: 25, space_per_unit: -1", "", "note", "at least 0"),
        ("capacity: 25, space_per_unit: volum", "", "volume", "Did you mean 'volume'"),
        ("capacity: 25, space_per_unit: 3 - D", "", "note", "is -1 for .*items.csv, line 3"),
        ("capacity: {from: 1, to: 999, step: 1}", "", "note", "over the limit of 500 plans"),
    ],
)
def test_what_does_not_go_with_a_shared_warehouse_is_refused(
    project, warehouse, more, column, message
):
    with pytest.raises(InputError, match=message):
        load_study(write(project, warehouse, more, ITEMS.replace("Volume (l)", column)))


def test_a_product_on_two_rows_is_not_planned_twice(project):
    with pytest.raises(InputError, match="alternatives_by: sku"):
        load_study(write(project, "capacity: 25", items=ITEMS + "b,4,5,0.2,1\n"))


def test_plans_are_solver_jobs_that_fan_out(project):
    write(project, "capacity: [10, 25, 60], rent_per_year: inf")
    project.jobs("shared", "results", per_job=3)
    planned = read_record(Folder(project.results / "shared").plan)["jobs"]
    assert [job["scenarios"] for job in planned] == [3, 3, 3]
    assert (project.summary("shared")["jobs"], project.summary("shared")["solved"]) == (3, 9)

    write(project, "capacity: [10, 25, 60, 70], rent_per_year: inf")
    folder = Folder(project.results / "shared")
    jobs.plan(registry, str(folder.plan), str(project.file("shared")), "3", "second")
    (receipt,) = folder.receipts()
    solver_job.solve(registry, str(receipt))
    assert len(list(project.results.glob("cache/**/*.npz"))) == 4
