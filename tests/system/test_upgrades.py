"""Each release, taken from git, runs a whole project. Then today's code takes the folder over."""

import os
import sys

import pandas as pd
import pytest
from releases import assert_keeps_table
from support import REPOSITORY, SNAKEMAKE, Project, run

pytestmark = pytest.mark.system

RELEASES = ["30c8ab9", "ab5001a"]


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
        assert project.summary(name)["solved"] == 0
        assert_keeps_table(project.rows(name), released[name])
        assert (project.results / name / "report.html").is_file()
        assert f"{name}/report.html" in index
    for path, columns in headers.items():
        assert list(pd.read_csv(path, nrows=0))[: len(columns)] == columns
    assert "Nothing to be done" in project.snakemake().output
