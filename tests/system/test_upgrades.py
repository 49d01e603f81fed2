"""Each release is installed and runs a project. Then `pip install --upgrade` brings today's."""

import os
import sys
import sysconfig
from pathlib import Path

import pandas as pd
import pytest
from releases import assert_keeps_table
from support import REPOSITORY, Project, run

import twowh

pytestmark = pytest.mark.system

PAPER = {"table_2", "table_3", "table_4", "table_5"}
STUDIES = {
    "30c8ab9": {"one_at_a_time", "groceries", "full_grid"},
    "ab5001a": {"warehouse", "dispatch"},
    "fc3ca20": {"orders"},
}
"""Each way of storing results, from the release that brought it. All would take minutes more."""
GIT_URL = f"git+{REPOSITORY.as_uri()}"


def python_without_twowh(folder):
    """A new environment that links to this one's libraries, which would take minutes to install."""
    run(sys.executable, "-m", "venv", "--without-pip", folder, cwd=folder.parent)
    (libraries,) = folder.glob("lib/*/site-packages")
    for library in Path(sysconfig.get_path("purelib")).iterdir():
        if "twowh" not in library.name:
            (libraries / library.name).symlink_to(library)
    return folder / "bin/python"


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


@pytest.mark.parametrize(
    ("commit", "source"), [("30c8ab9", "wheel"), ("ab5001a", "git"), ("fc3ca20", "wheel")]
)
def test_a_released_project_upgrades_on_the_first_run(tmp_path, commit, source):
    python, root = python_without_twowh(tmp_path / "env"), tmp_path / "project"
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def use(tool, *arguments, cwd=tmp_path):
        return run(python, "-m", tool, *arguments, cwd=cwd, env=environment).output

    use("pip", "install", f"{GIT_URL}@{commit}")
    assert use("twowh", "--version") == "twowh 0.1.0\n"
    use("twowh", "init", root)
    for path in root.glob("config/studies/*.yaml"):
        if path.stem not in PAPER | STUDIES[commit]:
            path.unlink()
    use("snakemake", "--cores", "2", cwd=root)

    project = Project(root)
    names = [path.stem for path in root.glob("config/studies/*.yaml")]
    released = {name: project.rows(name) for name in names}
    headers = {
        path: list(pd.read_csv(path, nrows=0)) for path in project.results.glob("*/tables/*.csv")
    }

    if source == "wheel":
        use("build", "--wheel", "--outdir", tmp_path, REPOSITORY)
        use("pip", "install", "--upgrade", *tmp_path.glob("*.whl"))
    else:
        use("pip", "install", "--upgrade", GIT_URL)
    assert use("twowh", "--version") == f"twowh {twowh.__version__}\n" != "twowh 0.1.0\n"
    assert "Traceback" not in use("snakemake", "--cores", "2", cwd=root)

    index = (project.results / "index.html").read_text("utf-8")
    assert "another version" not in index
    for name in names:
        assert project.summary(name)["versions"]["twowh"] == twowh.__version__
        if name == "warehouse" and commit == "ab5001a":
            # That release's plans are searched again, and may differ within their gap.
            now, before = (
                rows.groupby("capacity")["annual_profit"].sum()
                for rows in (project.rows(name), released[name])
            )
            assert list(now) == pytest.approx(list(before), rel=1e-6)
            assert list(project.rows(name))[: released[name].shape[1]] == list(released[name])
        elif name == "orders":
            # Its levels are worked out again. Only its one slow mover's may change.
            now, before = project.rows(name), released[name]
            assert project.summary(name)["solved"] == len(before)
            is_steady = before["demand_rate"] > 365
            assert_keeps_table(now[is_steady], before[is_steady])
            assert list(now["reorder_point"][~is_steady] % 1) == [0]
        else:
            assert project.summary(name)["solved"] == 0
            assert_keeps_table(project.rows(name), corrected(released[name]))
        assert (project.results / name / "report.html").is_file()
        assert f"{name}/report.html" in index
    for name in PAPER:
        assert r"\toprule" in (project.results / name / f"tables/{name}.tex").read_text("utf-8")
    for path, columns in headers.items():
        assert list(pd.read_csv(path, nrows=0))[: len(columns)] == columns
    assert "Nothing to be done" in use("snakemake", "--cores", "2", cwd=root)
