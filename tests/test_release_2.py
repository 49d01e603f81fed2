"""The second release's project, results and calls, which every later version must honour.

Never remake these files.
"""

import io
import json
import shutil

import pandas as pd
import pytest
from releases import assert_keeps_json, assert_keeps_table
from support import DATA, Project

import twowh

RELEASE = DATA / "release_2"
STORED = RELEASE / "project/results"
CALLS = RELEASE / "calls"
SOLVED = ["doubts", "foods", "shared", "tiers"]


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    """The project, run again by its own Snakefile."""
    root = tmp_path_factory.mktemp("release") / "project"
    shutil.copytree(RELEASE / "project", root)
    project = Project(root)
    for path in root.glob("config/studies/*.yaml"):
        if path.stem not in SOLVED:
            path.unlink()
    # So that the rows come from the released cache, whether or not they count as current.
    for name in SOLVED:
        (project.results / name / "run.json").unlink()
    project.snakemake()
    return project


@pytest.mark.parametrize("name", SOLVED)
def test_its_cache_is_reused_and_its_results_and_tables_keep_their_columns(old, name):
    # A warehouse's plans are named by the search, and so are searched again once that changes.
    assert old.summary(name)["solved"] == (
        old.summary(name)["scenarios"] if name == "shared" else 0
    )
    assert_keeps_table(old.rows(name), pd.read_parquet(STORED / name / "scenarios.parquet"))
    for table in (STORED / name).glob("tables/*.csv"):
        assert_keeps_table(old.table(name, table.stem), pd.read_csv(table), rtol=1e-5)
    released = json.loads((STORED / name / "run.json").read_bytes())
    assert set(old.summary(name)) >= set(released)
    for key in ("format_version", "scenarios", "statuses", "study", "sources"):
        assert_keeps_json(old.summary(name)[key], released[key])


def test_every_study_that_it_shipped_is_still_valid(project):
    plans = project.plans(str(RELEASE / "project/config/studies"))
    assert (len(plans), plans["warehouse"]["scenarios"]) == (20, 1500)


def allocated(rows):
    return twowh.allocate(rows.drop(columns="w"), 3000, rent_per_year=1000)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("solve", twowh.solve),
        ("evaluate", lambda rows: twowh.evaluate(rows, rows["current_order_quantity"])),
        ("decide", lambda rows: twowh.decide(rows, within="1%")),
        ("marginal_values", lambda rows: twowh.marginal_values(rows.head(3))),
        ("switching_values", lambda rows: twowh.switching_values(rows.head(1))),
    ],
)
def test_python_calls(name, call):
    now = call(pd.read_csv(CALLS / "scenarios.csv")).to_csv(index=False)
    # A slope is a difference over a step of 1e-5, so a profit's last bit is worth about 1e-6 in it.
    tolerances = (1e-4, 1e-6) if name == "marginal_values" else ()
    released = pd.read_csv(CALLS / f"{name}.csv")
    assert_keeps_table(pd.read_csv(io.StringIO(now)), released, *tolerances)


def test_a_plan_has_its_columns_and_earns_as_much_but_for_the_searchs_gap():
    now = allocated(pd.read_csv(CALLS / "scenarios.csv"))
    before = pd.read_csv(CALLS / "warehouse.csv")
    for name in ("annual_profit", "profit_without_renting", "upper_bound"):
        assert now.warehouse[name].item() == pytest.approx(before[name].item(), rel=1e-9)
    # Profit is flat around the best shares, so those are settled to far fewer digits.
    for name, table in now._asdict().items():
        table = pd.read_csv(io.StringIO(table.to_csv(index=False)))
        assert_keeps_table(table, pd.read_csv(CALLS / f"{name}.csv"), 2e-4, 1e-6)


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
