"""The second release's project, results and calls, which every later version must honour.

Never remake these files.
"""

import io
import json
import shutil

import pandas as pd
import pytest
import releases
from releases import assert_keeps_json, assert_keeps_study, assert_keeps_table, run_again
from support import DATA, Project

import twowh
from twowh.inventory.warehouse.plans import cached_allocation

RELEASE = DATA / "release_2"
STORED = RELEASE / "project/results"
CALLS = RELEASE / "calls"
SOLVED = ["doubts", "foods", "shared", "tiers"]


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return run_again(RELEASE, tmp_path_factory.mktemp("release"), SOLVED)


@pytest.mark.parametrize("name", ["doubts", "foods", "tiers"])
def test_its_cache_is_reused_and_its_results_and_tables_keep_their_columns(old, name):
    assert old.summary(name)["solved"] == 0
    keys = ("format_version", "scenarios", "statuses", "study", "sources")
    assert_keeps_study(old, STORED / name, keys)


def assert_is_the_same_plan(now, released):
    """A plan that was searched again has the same columns, verdicts and offers, and earns the same.

    Profit is flat around the best shares, so no search settles those to more than a few digits.
    """
    assert list(now)[: len(released.columns)] == list(released)
    figures = released.select_dtypes(float).columns
    assert_keeps_table(now.drop(columns=figures), released.drop(columns=figures))
    assert_keeps_table(now[figures], released[figures], rtol=1e-3, atol=0.02)
    profit, before = (rows.groupby("capacity")["annual_profit"].sum() for rows in (now, released))
    assert list(profit) == pytest.approx(list(before), rel=1e-8)


def test_its_warehouse_plans_open_and_are_searched_again(old):
    files = list(STORED.glob("cache/*/*/*.npz"))
    assert len(files) == 2
    for plan in map(cached_allocation, files):
        assert plan.figures["products"] == len(plan.share) == 3
    stored = STORED / "shared"
    assert_is_the_same_plan(old.rows("shared"), pd.read_parquet(stored / "scenarios.parquet"))
    for table in stored.glob("tables/*.csv"):
        assert_is_the_same_plan(old.table("shared", table.stem), pd.read_csv(table))
    released = json.loads((stored / "run.json").read_bytes())
    for key in ("format_version", "scenarios", "statuses", "study", "sources"):
        assert_keeps_json(old.summary("shared")[key], released[key])


def test_every_study_that_it_shipped_is_still_valid(project):
    plans = project.plans(str(RELEASE / "project/config/studies"))
    assert (len(plans), plans["warehouse"]["scenarios"]) == (20, 1500)


@pytest.mark.parametrize("name", releases.CALLS)
def test_python_calls(name):
    releases.assert_keeps_call(name, CALLS)


def test_a_plan_from_python_is_the_same():
    rows = pd.read_csv(CALLS / "scenarios.csv").drop(columns="w")
    for name, table in twowh.allocate(rows, 3000, rent_per_year=1000)._asdict().items():
        assert_is_the_same_plan(releases.through_csv(table), pd.read_csv(CALLS / f"{name}.csv"))


def test_commands(old):
    piped = old.twowh("solve", CALLS / "foods.csv", "M=30", "Ie=5%").stdout
    assert_keeps_table(pd.read_csv(io.StringIO(piped)), pd.read_csv(CALLS / "solve_file.csv"))
    changes = ("order_multiple=24", "ho=12%*c", "current_order_quantity=2400")
    one = old.twowh("solve", "example_2a", *changes, "--json").stdout
    assert_keeps_json(json.loads(one), json.loads((CALLS / "solve_one.json").read_bytes()))
    plan = old.twowh("plan", "shared", "--json").stdout
    assert_keeps_json(json.loads(plan), json.loads((CALLS / "plan.json").read_bytes()))


def test_a_report_that_another_version_made_keeps_its_link_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(RELEASE / "project", tmp_path, dirs_exist_ok=True)
    project = Project(tmp_path)
    (project.results / "foods/.work/card.json").write_text('{"name": "foods", "title": "Stale"}')
    project.jobs("tiers")
    index = (project.results / "index.html").read_text("utf-8")
    assert [name for name in SOLVED if f"{name}/report.html" not in index] == []
    assert index.count("another version") == 3
    assert "Stale" not in index
