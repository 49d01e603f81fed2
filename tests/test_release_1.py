"""The first release's project, results and calls, which every later version must honour.

Never remake these files. Later versions may add columns and keys, after the released ones.
"""

import io
import json
import shutil

import pandas as pd
import pytest
from releases import assert_keeps_json, assert_keeps_table
from support import DATA, Project

import twowh

RELEASE = DATA / "release_1"
STORED = RELEASE / "project/results"
SOLVED = ["one_at_a_time", "products", "small_sobol", "table_4"]


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    """The project, run by its own Snakefile and rules."""
    root = tmp_path_factory.mktemp("release") / "project"
    shutil.copytree(RELEASE / "project", root)
    project = Project(root)
    project.plan = json.loads(project.twowh("plan", "table_2", "--json").stdout)
    for path in root.glob("config/studies/*.yaml"):
        if path.stem not in (*SOLVED, "table_5"):
            path.unlink()
    # So that the rows come from the released cache, whether or not they count as current.
    for name in SOLVED:
        (project.results / name / "run.json").unlink()
    project.snakemake()
    return project


@pytest.mark.parametrize("name", SOLVED)
def test_its_cache_is_reused_and_its_results_and_tables_keep_their_columns(old, name):
    assert old.summary(name)["solved"] == 0
    assert_keeps_table(old.rows(name), pd.read_parquet(STORED / name / "scenarios.parquet"))
    for table in (STORED / name).glob("tables/*.csv"):
        assert_keeps_table(old.table(name, table.stem), pd.read_csv(table), rtol=1e-5)
    released = json.loads((STORED / name / "run.json").read_bytes())
    assert set(old.summary(name)) >= set(released)
    for key in ("format_version", "scenarios", "statuses", "study"):
        assert_keeps_json(old.summary(name)[key], released[key])
    assert f"{name}/report.html" in (old.results / "index.html").read_text("utf-8")


def test_its_rules_solve_what_is_new_and_then_rest(old):
    assert old.summary("table_5")["solved"] == 3
    old.assert_right("table_5")
    assert "Nothing to be done" in old.snakemake().output


def test_its_rules_notice_an_edit_without_snakemakes_folder(old):
    shutil.rmtree(old.root / ".snakemake")
    study = old.file("small_sobol")
    study.write_text(study.read_text() + "set: {k: 999}\n")
    assert "small_sobol: " in old.twowh("run", "--until", "collect").stdout
    assert old.summary("small_sobol")["jobs"] == 1
    old.assert_right("small_sobol")


def test_every_study_that_it_shipped_is_still_valid(project):
    plans = project.plans(str(RELEASE / "project/config/studies"))
    assert (len(plans), plans["full_grid"]["scenarios"]) == (12, 367_500)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("solve", twowh.solve),
        ("evaluate", lambda rows: twowh.evaluate(rows, rows["current_order_quantity"])),
        ("decide", lambda rows: twowh.decide(rows, within="1%")),
        ("marginal_values", lambda rows: twowh.marginal_values(rows.head(3))),
    ],
)
def test_python_calls(name, call):
    now = call(pd.read_csv(RELEASE / "calls/scenarios.csv")).to_csv(index=False)
    released = pd.read_csv(RELEASE / f"calls/{name}.csv")
    assert list(pd.read_csv(io.StringIO(now))) == list(released)
    # A slope is a difference over a step of 1e-5, so a profit's last bit is worth about 1e-6 in it.
    tolerances = (1e-4, 1e-6) if name == "marginal_values" else ()
    assert_keeps_table(pd.read_csv(io.StringIO(now)), released, *tolerances)


def test_commands(old):
    calls = RELEASE / "calls"
    piped = old.twowh("solve", calls / "shop.csv", "--baseline", "example_1a").stdout
    now, released = pd.read_csv(io.StringIO(piped)), pd.read_csv(calls / "solve_file.csv")
    assert list(now) == list(released)
    assert_keeps_table(now, released)
    changes = ("M=3 weeks", "Ie=5%", "current_order_quantity=2000")
    one = old.twowh("solve", "example_2a", *changes, "--json").stdout
    assert_keeps_json(json.loads(one), json.loads((calls / "solve_one.json").read_bytes()))
    assert_keeps_json(old.plan, json.loads((calls / "plan.json").read_bytes()))
