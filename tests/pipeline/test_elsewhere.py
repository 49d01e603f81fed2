"""The workflow under other names and at a larger size."""

import shutil

import duckdb
import pandas as pd
import polars
import pytest
from support import NO_PLOTS, Project, grid, run


def assert_every_reader_agrees(path):
    rows = pd.read_parquet(path, columns=["case", "annual_profit"])
    wanted = pytest.approx((len(rows), rows["case"].nunique(), rows["annual_profit"].sum()))
    query = 'select count(*), count(distinct "case"), sum(annual_profit) from read_parquet(?)'
    assert duckdb.execute(query, [str(path)]).fetchone() == wanted
    rows = polars.read_parquet(path)
    assert (len(rows), rows["case"].n_unique(), rows["annual_profit"].sum()) == wanted


@pytest.mark.system
def test_paths_and_names_with_spaces_accents_and_shell_characters(tmp_path):
    project = Project(tmp_path / "mes études")
    name = "coût d'été $(touch x); (1)"
    project.write(f"{name}.yml", grid("{M: [10, 20]}") + NO_PLOTS.replace("lines: off, ", ""))
    project.snakemake("--config", "results=résultats 1")
    assert (project.root / "résultats 1" / name / "plots/lines.pdf").is_file()
    assert "co%C3%BBt%20d%27" in (project.root / "résultats 1/index.html").read_text("utf-8")
    assert not list(tmp_path.rglob("x"))


@pytest.mark.system
def test_a_million_scenarios_become_a_folder_with_summaries_and_plots(project):
    hundred = "{from: 1, to: 100, step: 1}"
    project.write("s", grid(f"{{M: {hundred}, k: {hundred}, w: {hundred}}}"))
    project.snakemake()
    assert (project.results / "s/scenarios.parquet").is_dir()
    profit = pd.read_parquet(project.results / "s/scenarios.parquet", columns=["annual_profit"])
    assert len(profit) == 10**6
    summary = project.table("s", "main", converters={"max_annual_profit": float})
    assert summary["max_annual_profit"].max() == profit["annual_profit"].max()
    assert len(list(project.results.glob("s/plots/*.pdf"))) == 6
    assert_every_reader_agrees(project.results / "s/scenarios.parquet")

    # tar keeps the hard links, and drops the fractions of their times.
    run("tar", "cf", "copy.tar", "config", "results", cwd=project.root)
    (project.root / "copy").mkdir()
    run("tar", "xf", "../copy.tar", cwd=project.root / "copy")
    shutil.copy(project.root / "Snakefile", project.root / "copy")
    copy = Project(project.root / "copy")
    assert copy.plans()["s"]["to_make"] == []
    part = next(copy.results.glob("s/scenarios.parquet/part-*"))
    part.touch()
    assert copy.plans()["s"]["to_make"] == []
    with part.open("r+b") as file:
        file.write(b"oops")
    assert "results" in copy.plans()["s"]["to_make"]

    project.write("s", grid("{M: 1, k: 1, w: 1}"))
    project.solve()
    assert project.summary("s")["solved"] == 0
    project.assert_right("s")
    assert_every_reader_agrees(project.results / "s/scenarios.parquet")
