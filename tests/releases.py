"""Comparing today's results with a release's. Columns and keys may be added after its own."""

import io
import json
import shutil
from contextlib import chdir

import pandas as pd
import pytest
from support import Project

import twowh

CALLS = {
    "solve": twowh.solve,
    "evaluate": lambda rows: twowh.evaluate(rows, rows["current_order_quantity"]),
    "decide": lambda rows: twowh.decide(rows, within="1%"),
    "marginal_values": lambda rows: twowh.marginal_values(rows.head(3)),
    "switching_values": lambda rows: twowh.switching_values(rows.head(1)),
}


def assert_keeps_table(now, released, rtol=1e-7, atol=1e-7):
    assert list(now)[: len(released.columns)] == list(released)
    pd.testing.assert_frame_equal(now[list(released)], released, rtol=rtol, atol=atol)


def assert_keeps_json(now, released):
    if isinstance(released, dict):
        assert [key for key in now if key in released] == list(released)
        for key, value in released.items():
            assert_keeps_json(now[key], value)
    elif isinstance(released, list):
        for pair in zip(now, released, strict=True):
            assert_keeps_json(*pair)
    elif isinstance(released, float):
        assert now == pytest.approx(released, rel=1e-5, abs=1e-6)
    else:
        assert now == released


def opened(release, folder, studies):
    """A copy of a release's project with only these studies, whose rows must be made again."""
    shutil.copytree(release / "project", folder / "project")
    project = Project(folder / "project")
    for path in project.root.glob("config/studies/*.yaml"):
        if path.stem not in studies:
            path.unlink()
    for name in studies:
        (project.results / name / "run.json").unlink(missing_ok=True)
    return project


def run_again(release, folder, studies):
    """Such a copy, after its jobs have run. The system tests run its own Snakefile."""
    project = opened(release, folder, studies)
    with chdir(project.root):
        for name in studies:
            project.jobs(name)
    return project


def assert_keeps_study(project, stored, keys, corrected=()):
    """A study's rows, its tables and these keys of its run.json are those in the stored folder.

    The caller checks the tables that have been `corrected`.
    """
    name = stored.name
    assert_keeps_table(project.rows(name), pd.read_parquet(stored / "scenarios.parquet"))
    for table in stored.glob("tables/*.csv"):
        if table.stem not in corrected:
            assert_keeps_table(project.table(name, table.stem), pd.read_csv(table), rtol=1e-5)
    released = json.loads((stored / "run.json").read_bytes())
    assert set(project.summary(name)) >= set(released)
    for key in keys:
        assert_keeps_json(project.summary(name)[key], released[key])


def through_csv(table):
    """A table as it is once it has been saved, like the released ones."""
    return pd.read_csv(io.StringIO(table.to_csv(index=False)))


def assert_keeps_call(name, calls):
    """A Python call on a release's scenarios gives what it gave. This returns both tables."""
    now = through_csv(CALLS[name](pd.read_csv(calls / "scenarios.csv")))
    released = pd.read_csv(calls / f"{name}.csv")
    # A slope is a difference over a step of 1e-5, so a profit's last bit is worth about 1e-6 in it.
    tolerances = (1e-4, 1e-6) if name == "marginal_values" else ()
    assert_keeps_table(now, released, *tolerances)
    return now, released
