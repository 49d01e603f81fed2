import io
import json
import os
import pty
import re
import subprocess
import sys
from contextlib import chdir

import pandas as pd
import pytest
from reference import example, profit
from support import Project, grid, load_study, snapshot

import twowh
from twowh.cli import main
from twowh.store.sharing import claim


@pytest.fixture
def command(project, monkeypatch, capsys):
    monkeypatch.chdir(project.root)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["twowh", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        assert ended.value.code == status, printed
        return printed.out + printed.err if status else printed.out

    return run


def test_version_and_help(command):
    assert command("--version") == f"twowh {twowh.__version__}\n"
    assert "NAME=VALUE" in command("solve", "--help")
    assert "sensitivity analysis" in command("--help")
    for name in ("init", "run", "solve", "plan", "cache", "schema"):
        assert f"twowh {name}" in command(name, "--help").partition("Example")[2]


def test_one_scenario(command):
    best = json.loads(command("solve", "example_1a", "M=3 weeks", "Ie=5%", "w=inf", "--json"))
    wanted = twowh.decide(example(M=21, Ie=0.05, w=float("inf"))).iloc[0]
    for name in ("order_quantity", "case", "whole_order_quantity", "near_best_low"):
        assert best[name] == wanted[name]
    assert best["owned_capacity"] == "inf"
    assert best["marginal_values"]["order_cost"]["marginal_profit"] == pytest.approx(
        -1 / best["cycle_years"]
    )
    gain = 328188.53 - profit(example(), 2000)
    assert f"gains ${gain:,.0f} a year" in " ".join(
        command("solve", "-b", "example_1a", "current_order_quantity=2000").split()
    )
    assert "infeasible" in command("solve", "example_1a", "x=10")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve", "Name a baseline"),
        ("solve example_1a p=5 Ie=12", "2 problems"),
        ("solve example_1a M=1 M=2", "twice"),
        ("solve example_1a 30", "NAME=VALUE"),
        ("solve example_1a gone.csv", "no file"),
        ("solve example_1a -o x.txt", ".xlsx"),
        ("plan tabel", "no study"),
        ("init Snakefile", "is a file"),
    ],
)
def test_bad_input_exits_with_2(command, arguments, words):
    assert words in command(*arguments.split(), status=2)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_a_file_of_products_out_and_back_in(command, project, suffix):
    (project.root / "p.csv").write_text("code,D\n007,9000\n=A1,70000\n")
    piped = command("solve", "p.csv", "example_1a", "w=inf")
    rows = pd.read_csv(io.StringIO(piped), dtype={"code": str})
    assert list(rows["code"]) == ["007", "=A1"]
    assert list(rows["status"]) == ["optimal", "infeasible"]
    command("solve", "p.csv", "example_1a", "w=inf", "-o", f"out.{suffix}")
    assert command("solve", f"out.{suffix}") == piped
    assert "overwrite the input" in command(
        "solve", f"out.{suffix}", "-o", f"out.{suffix}", status=2
    )


def test_a_terminal_gets_a_progress_bar_and_a_table(project):
    (project.root / "p.csv").write_text(
        "name,D\n" + "".join(f"[bold]{n},{1000 + n}\n" for n in range(2500))
    )
    reader, terminal = pty.openpty()
    arguments = [sys.executable, "-m", "twowh", "solve", "p.csv", "example_1a"]
    shown = b""
    with subprocess.Popen(
        arguments,
        cwd=project.root,
        stdout=terminal,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
    ):
        while b"2,500 rows" not in shown and b"Error" not in shown:
            shown += os.read(reader, 4096)
    assert b"Solving" in shown
    assert b"[bold]39" in shown


def test_init_overwrites_nothing(command, project):
    (project.root / "Snakefile").write_text("mine")
    before = snapshot(project.root)
    assert "Kept Snakefile" in command("init", ".")
    assert before.items() < snapshot(project.root).items()
    assert project.file("table_2").is_file()


def test_prune_deletes_what_no_study_uses_and_nothing_else(command, project):
    elsewhere = project.root / "config/studies/other"
    for name, days in (("kept", "[1, 2]"), ("dropped", "[3]"), ("edited", "[4]")):
        project.write(name, grid(f"{{M: {days}}}"))
        project.jobs(name, "results")
    project.write("kept", grid("{M: [2]}"))
    project.write("edited", grid("{M: [5]}"))
    project.file("dropped").unlink()
    elsewhere.mkdir()
    folder = project.blocks()[0].parent
    old_solver = folder.with_name("0" * 16)
    old_solver.mkdir()
    (old_solver / f"{'a' * 24}.parquet").touch()
    for mine in (folder / "notes.parquet", folder.parent / "mine.txt"):
        mine.touch()
    before = snapshot(project.root)
    assert "5 files" in command("cache")
    assert snapshot(project.root) == before

    # A study outside the selection keeps its blocks too.
    (elsewhere / "empty.yaml").write_text("baseline: example_1a\n")
    command("cache", "--prune", "--studies", str(elsewhere))
    assert len(before.keys() - snapshot(project.root).keys()) == 5
    assert (folder / "notes.parquet").exists()
    assert project.plans()["kept"]["solved"] == 0


def test_nothing_is_pruned_while_another_project_is_solving(command, project):
    project.write("s", grid("{M: [1]}"))
    project.jobs("s", "results")
    project.write("s", grid("{M: [2]}"))
    theirs = project.root / "theirs"
    theirs.mkdir()
    (theirs / "t.yaml").touch()
    with chdir(theirs):
        claim(project.solving("s").cache, project.results / "t", "t.yaml", files=None)
    assert "may need any block" in command("cache")
    assert "may need any block" in command("cache", "--prune", status=2)
    assert len(project.blocks()) == 1


def test_an_empty_project_has_one_study_that_runs_and_hints_that_work(tmp_path):
    project = Project(tmp_path)
    project.twowh("init", "new", "--empty")
    project = Project(tmp_path / "new")
    assert "/results/*" in (project.root / ".gitignore").read_text()
    assert (project.root / "config/models/backorders.py").is_file()
    assert {name: plan["solved"] for name, plan in project.plans().items()} == {"first": 12}
    text = project.file("first").read_text()
    for hint in re.findall("^# ((?:one_at_a_time|sobol): .*)", text, re.M):
        assert load_study(project.write("s", text.partition("\ngrid:")[0] + "\n" + hint)).size > 12
