"""The first release's project, results and calls, which every later version must honour.

Never remake these files. Later versions may add columns and keys, after the released ones.
"""

import io
import json
import shutil

import pandas as pd
import pytest
from releases import (
    assert_keeps_call,
    assert_keeps_json,
    assert_keeps_study,
    assert_keeps_table,
    opened,
    run_again,
)
from support import DATA, Project

RELEASE = DATA / "release_1"
STORED = RELEASE / "project/results"
SOLVED = ["one_at_a_time", "products", "small_sobol", "table_4"]


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return run_again(RELEASE, tmp_path_factory.mktemp("release"), SOLVED)


@pytest.mark.parametrize("name", SOLVED)
def test_its_cache_is_reused_and_its_results_and_tables_keep_their_columns(old, name):
    assert old.summary(name)["solved"] == 0
    assert_keeps_study(old, STORED / name, ("format_version", "scenarios", "statuses", "study"))


@pytest.mark.system
def test_its_rules_solve_what_is_new_then_rest_and_notice_an_edit(tmp_path):
    old = opened(RELEASE, tmp_path, ["small_sobol", "table_5"])
    old.snakemake()
    assert [old.summary(name)["solved"] for name in ("small_sobol", "table_5")] == [0, 3]
    old.assert_right("table_5")
    assert "small_sobol/report.html" in (old.results / "index.html").read_text("utf-8")
    assert "Nothing to be done" in old.snakemake().output

    shutil.rmtree(old.root / ".snakemake")
    study = old.file("small_sobol")
    study.write_text(study.read_text() + "set: {k: 999}\n")
    assert "small_sobol: " in old.twowh("run", "--until", "collect").stdout
    assert old.summary("small_sobol")["jobs"] == 1
    old.assert_right("small_sobol")


def test_every_study_that_it_shipped_is_still_valid(project):
    plans = project.plans(str(RELEASE / "project/config/studies"))
    assert (len(plans), plans["full_grid"]["scenarios"]) == (12, 367_500)


@pytest.mark.parametrize("name", ["solve", "evaluate", "decide", "marginal_values"])
def test_python_calls(name):
    now, released = assert_keeps_call(name, RELEASE / "calls")
    assert list(now) == list(released)


def test_commands(old, tmp_path):
    calls = RELEASE / "calls"
    piped = old.twowh("solve", calls / "shop.csv", "--baseline", "example_1a").stdout
    now, released = pd.read_csv(io.StringIO(piped)), pd.read_csv(calls / "solve_file.csv")
    assert list(now) == list(released)
    assert_keeps_table(now, released)
    changes = ("M=3 weeks", "Ie=5%", "current_order_quantity=2000")
    one = old.twowh("solve", "example_2a", *changes, "--json").stdout
    assert_keeps_json(json.loads(one), json.loads((calls / "solve_one.json").read_bytes()))
    shutil.copytree(RELEASE / "project", tmp_path / "untouched")
    plan = Project(tmp_path / "untouched").twowh("plan", "table_2", "--json").stdout
    assert_keeps_json(json.loads(plan), json.loads((calls / "plan.json").read_bytes()))
