"""Each release, taken from git, runs a project. Then today's code takes the folder over."""

import os
import sys

import pandas as pd
import pytest
from releases import assert_keeps_table
from support import REPOSITORY, SNAKEMAKE, Project, run

pytestmark = pytest.mark.system

RELEASES = ["30c8ab9", "ab5001a"]
STUDIES = {"table_2", "one_at_a_time", "groceries", "full_grid", "warehouse", "dispatch"}
"""One for each way of storing results. All of them would take minutes more."""


def corrected(rows):
    """Released rows, with each winner's renting compared with every option and not just its own."""
    if "option" not in rows or "renting_worth" not in rows:
        return rows
    scenario, rows = rows.index // rows["option"].nunique(), rows.copy()
    winners = rows.groupby(scenario)["annual_profit"].idxmax().to_numpy()
    without = rows.groupby(scenario)["profit_without_renting"].max().to_numpy()
    rows.loc[winners, "profit_without_renting"] = without
    rows.loc[winners, "renting_worth"] = rows["annual_profit"][winners] - without
    return rows


@pytest.mark.parametrize("commit", RELEASES)
def test_a_released_project_upgrades_on_the_first_run(tmp_path, commit):
    release, root = tmp_path / "release", tmp_path / "project"
    run("git", "clone", "--quiet", "--no-checkout", REPOSITORY, release, cwd=tmp_path)
    run("git", "checkout", "--quiet", commit, cwd=release)
    run(sys.executable, "-m", "compileall", "-q", "twowh", cwd=release)
    as_released = os.environ | {"PYTHONPATH": str(release)}
    where = run(sys.executable, "-c", "import twowh; print(twowh)", cwd=tmp_path, env=as_released)
    assert str(release) in where.stdout
    run(sys.executable, "-m", "twowh", "init", root, cwd=tmp_path, env=as_released)
    for path in root.glob("config/studies/*.yaml"):
        if path.stem not in STUDIES:
            path.unlink()
    run(*SNAKEMAKE, cwd=root, env=as_released)

    project = Project(root)
    names = [path.stem for path in root.glob("config/studies/*.yaml")]
    released = {name: project.rows(name) for name in names}
    headers = {
        path: list(pd.read_csv(path, nrows=0)) for path in project.results.glob("*/tables/*.csv")
    }
    assert "Traceback" not in project.snakemake().output

    index = (project.results / "index.html").read_text("utf-8")
    assert "another version" not in index
    for name in names:
        if name == "warehouse":  # whose plans are searched again, and may differ within their gap
            now, before = (
                rows.groupby("capacity")["annual_profit"].sum()
                for rows in (project.rows(name), released[name])
            )
            assert list(now) == pytest.approx(list(before), rel=1e-6)
            assert list(project.rows(name))[: released[name].shape[1]] == list(released[name])
        else:
            assert project.summary(name)["solved"] == 0
            assert_keeps_table(project.rows(name), corrected(released[name]))
        assert (project.results / name / "report.html").is_file()
        assert f"{name}/report.html" in index
    for path, columns in headers.items():
        assert list(pd.read_csv(path, nrows=0))[: len(columns)] == columns
    assert "Nothing to be done" in project.snakemake().output
