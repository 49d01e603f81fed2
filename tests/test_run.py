"""twowh.run: a study in the caller's process."""

import logging
import os
import threading
from pathlib import Path

import matplotlib as mpl
import matplotlib.image
import numpy as np
import pandas as pd
import pytest
from support import Project, assert_same_rows, grid, solved_grid, unrendered

import twowh
from twowh.pipeline import figures, solving

CELL = """
import functools, numpy as np, twowh
RATES, TOP = np.array([0.225]), 5
class Shop:
    fee = 0
@functools.cache
def ordering():
    return 1
@twowh.minimize("cost", over={"Q": (1, f"{TOP} * D")})
def lots(Q, D=1300, k=8):
    return {"cost": ordering() * k * D / Q + RATES[0] * Q / 2 + Shop.fee}
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_rendering(monkeypatch):
    monkeypatch.setattr(figures, "save", unrendered)


def run_cell(text, name="<cell 1>"):
    """The result of a study of the function that this text defines, with no file behind it."""
    space = {"__name__": "__main__"}
    exec(compile(text, name, "exec"), space)
    plots = dict.fromkeys(["lines", "objective"], False)
    return twowh.run({"model": space["lots"], "grid": {"k": [8, 32]}, "plots": plots})


def test_a_shipped_study_needs_no_project_and_leaves_the_process_as_it_was(tmp_path):
    def state():
        loggers = map(logging.getLogger, ["", "twowh", "matplotlib.font_manager"])
        logs = [(each.level, each.propagate, list(each.handlers)) for each in loggers]
        return Path.cwd(), dict(os.environ), logs, dict(dict.items(mpl.rcParams))

    with mpl.rc_context({"savefig.bbox": "tight", "figure.facecolor": "black"}):
        before = state()
        result = twowh.run("table_5")
        assert state() == before

    assert (result.solved, result.reused, result.warnings) == (3, 0, [])
    assert result.scenarios["order_quantity"].tolist() == pytest.approx([1666, 1700, 1734], abs=1)
    assert "The results agree with 3 of the 3 published rows." in result.findings
    folder = tmp_path / "results/table_5"
    assert {*result.tables} == {path.stem for path in folder.glob("tables/*.csv")}
    assert result.tables["main"]["case"].tolist() == result.scenarios["case"].tolist()
    assert {*result.plots.values()} == {*folder.glob("plots/*.png")}
    assert result.report == folder / "report.html"
    picture = mpl.image.imread(result.plots["lines"])
    assert (picture.shape[1], picture[0, 0].tolist()) == (1350, [1, 1, 1, 1])
    shown = result._repr_html_()
    assert shown.count("data:image/png") == len(result.plots)
    assert "562,4" in shown
    assert result.findings[0] in shown
    again = twowh.run("table_5")
    assert (again.solved, again.reused, again.findings) == (0, 3, result.findings)


def test_a_mapping_takes_python_values_and_an_earlier_result_keeps_its_rows(no_rendering):
    axes = {"M": range(10, 31, 10), ("hr", "ho"): np.array([[7, 5]]), "w": [400.0, np.inf]}
    study = {"baseline": "example_1a", "title": "<b>", "grid": axes}
    first = twowh.run(study, results="elsewhere")
    second = twowh.run(study | {"grid": axes | {"M": (10, 40)}}, results="elsewhere")
    assert (first.solved, second.solved, second.reused) == (6, 2, 2)
    assert_same_rows(first.scenarios, solved_grid({"M": [10, 20, 30], "w": [400, np.inf]}))
    assert "<b>" not in first._repr_html_()
    assert not Path("results").exists()


def test_a_data_frame_is_read_as_a_scenario_file(no_rendering):
    rows = pd.DataFrame({"Weekly demand": [7, 28], "M": [30, "3 weeks"]}, index=["007", "b"])
    study = {"baseline": "plain", "set": {"k": 20, "ho": 1}, "scenarios": rows.rename_axis("SKU")}
    found = twowh.run(study).scenarios
    assert found[["SKU", "demand_rate", "credit_days"]].to_numpy().tolist() == [
        ["007", 365, 30],
        ["b", 1460, 21],
    ]


@pytest.mark.parametrize(
    ("old", "new", "lot", "fee"),
    [
        ("k * D / Q", "4 * k * D / Q", 608.094, 0),
        ("return 1", "return 4", 608.094, 0),
        ("[0.225]", "[0.9]", 152.023, 0),
        ("]), 5", "]), 0.1", 130, None),
        ("fee = 0", "fee = 3", 304.047, 3),
    ],
)
def test_a_function_that_is_defined_again_never_gets_the_old_rows(no_rendering, old, new, lot, fee):
    first = run_cell(CELL)
    edited = run_cell(CELL.replace(old, new))
    assert (first.solved, edited.solved) == (2, 2)
    assert edited.scenarios["Q"][0] == pytest.approx(lot, rel=1e-5)
    if fee:
        assert edited.scenarios["cost"][0] == pytest.approx(first.scenarios["cost"][0] + fee)
    assert run_cell("# moved down\n" + CELL, "<cell 3>").reused == 2


def test_a_function_that_cannot_be_digested_is_solved_every_time(no_rendering):
    lock = threading.Lock()

    @twowh.minimize("cost", over={"Q": (1, 9)})
    def locked(Q, k=4):
        with lock:
            return k / Q + Q

    assert [twowh.run({"model": locked}).solved for _ in range(2)] == [1, 1]


def test_an_interrupt_keeps_what_is_solved(no_rendering, monkeypatch):
    Path("config").mkdir()
    Path("config/config.yaml").write_text("scenarios_per_job: 2")
    study, solve_blocks = {"baseline": "example_1a", "grid": {"M": range(6)}}, solving.solve_blocks

    def interrupted(cache, *job):
        if len(cache.entries()[0]) == 2:
            raise KeyboardInterrupt
        solve_blocks(cache, *job)

    with monkeypatch.context() as patch:
        patch.setattr(solving, "solve_blocks", interrupted)
        with pytest.raises(KeyboardInterrupt):
            twowh.run(study)
    result = twowh.run(study)
    assert (result.solved, result.reused) == (2, 4)


@pytest.mark.parametrize(
    ("study", "name", "wanted"),
    [
        ("table_22", None, "no study 'table_22'. Did you mean 'table_2'"),
        ({"baseline": "example_1a", "grid": {"MM": [1]}}, None, "the study: 'MM' is not a param"),
        ({"model": print}, None, "is no model"),
        ({"baseline": "example_1a"}, "../up", "cannot name a folder"),
        (5, None, "a name, a path or a mapping"),
    ],
)
def test_bad_input(study, name, wanted):
    with pytest.raises(twowh.InputError, match=wanted):
        twowh.run(study, name=name)


@pytest.mark.system
def test_snakemake_has_nothing_to_do_afterwards(tmp_path, no_rendering):
    project = Project(tmp_path)
    off = "plots: {lines: off, stock: off, profit_curve: off, profit_terms: off}\n"
    project.write("s", grid("{M: [10, 20]}") + off)
    project.snakemake()
    project.write("s", grid("{M: [20]}") + off)  # which needs no solver job, where that had one
    assert twowh.run(project.file("s")).reused == 1
    assert "Nothing to be done" in project.snakemake().output


def test_the_key_of_a_table_explains_the_symbol_over_its_columns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("twowh.pipeline.figures.save", unrendered)
    table = twowh.run("table_4").report.with_name("tables") / "table_4.md"
    assert "Ip: interest paid (1/year); Ie: interest earned (1/year); y: " in table.read_text()
