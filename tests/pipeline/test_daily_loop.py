"""What a run says, Snakemake's own flags, and broken studies, through real runs."""

import os
import pty
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest
from support import NO_PLOTS, Project, grid, run, snapshot

from twowh.pipeline.runs import Run, Work, summary

pytestmark = [pytest.mark.system, pytest.mark.xdist_group("daily_loop")]

TWOWH = (sys.executable, "-m", "twowh")
SMALL = grid("{M: [10, 20]}", beta=0.3) + NO_PLOTS
SLOW = grid("{k: {from: 1, to: 8, step: 1}, M: {from: 1, to: 60, count: 12000}}", delta=0.01)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("made"))
    project.write("first", SMALL)
    project.output = project.snakemake().output
    return project


@pytest.fixture
def done(made, tmp_path):
    """A project with nothing to do."""
    shutil.copytree(made.root, tmp_path / "copy")
    return Project(tmp_path / "copy")


def remade(project, act):
    before = snapshot(project.results / "first")
    act()
    after = snapshot(project.results / "first")
    names = {path.name for path, seen in after.items() if before.get(path) != seen}
    return names & {"run.json", "main.csv", "report.html"}


def test_plain_snakemake_has_short_messages_and_ends_with_a_summary(made):
    assert "Solving first, job 0" in made.output
    assert "resources:" not in made.output.replace("Provided resources:", "")
    ending = "\n".join(made.output.splitlines()[-5:])
    assert "first: 2 solved, 0 reused, 1 warning. results/first/report.html" in ending
    assert "Warning in first: Scenarios that go against" in ending


def test_one_study_is_run_and_summed_up_beside_a_broken_one(done):
    done.write("first", SMALL.replace("20]", "20, 30]") + "title: Fresh\n")
    done.write("bad", grid("{p: [5]}"))
    assert "Did you mean 'first'?" in done.twowh("run", "frist", succeeds=False).stderr
    lines = done.twowh("run", "first", "--cores", "1", "-p").output.splitlines()
    assert lines[0] == "first: 1 solved, 2 reused, 1 warning. results/first/report.html"
    assert lines[2:] == ["Left out, with problems that `twowh plan` lists: bad"]
    assert "Fresh" in (done.results / "index.html").read_text("utf-8")

    assert "first " in done.twowh("cache").stdout
    blocks = done.blocks()
    done.write("first", "baseline: nowhere")
    assert "bad.yaml, line 3" in done.twowh("cache", "--prune", succeeds=False).stderr
    assert done.blocks() == blocks
    done.snakemake("--unlock")


def test_keep_going_passes_a_broken_study_and_says_why_it_failed(done):
    done.write("bad", grid("{p: [5]}"))
    done.write("first", SMALL + "title: Fresh\n")
    refused = done.twowh("run", succeeds=False)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert refused.stderr.startswith("twowh: config/studies/bad.yaml, line 3: ")
    assert done.twowh("run", "first", "bad", succeeds=False).stderr == refused.stderr
    told = done.twowh("run", "--keep-going", succeeds=False).stdout
    assert "first: 0 solved, 2 reused" in told
    assert re.search(r"bad failed: \S*bad.yaml, line 3: .*\n  Log: results/bad/logs/plan.log", told)


def test_a_piped_summary_of_many_studies_keeps_to_15_lines(done, monkeypatch):
    monkeypatch.chdir(done.root)
    names = [f"copy_{number}" for number in range(30)]
    for name in names:
        shutil.copytree(done.results / "first", done.results / name)
    never = dict.fromkeys(("results", "tables", "report"))
    lines = summary(Run("r", "results", {n: Work(2, list(never), never, {}) for n in names}), 15)
    assert len(lines) == 15
    assert re.findall(r"(\w+): 2 solved, 0 reused, 1 warning", "\n".join(lines)) == names


def test_forcing_a_rule_remakes_what_follows_it(done, monkeypatch):
    everything = {"run.json", "main.csv", "report.html"}
    assert remade(done, lambda: done.snakemake("-R", "collect")) == everything
    assert done.plans()["first"]["to_make"] == []
    # As with -f or --until: what follows is then behind, though no input has changed.
    monkeypatch.chdir(done.root)
    done.jobs("first", "results")
    assert done.plans()["first"]["to_make"] == ["tables", "report"]


def test_touch_is_refused_and_a_dry_run_changes_nothing(done):
    done.write("first", SMALL.replace("20]", "25]"))
    before = snapshot(done.results)
    refusal = done.snakemake("--touch", succeeds=False).output
    assert "--touch would pass off old results" in refusal
    assert "Traceback" not in refusal
    assert "Planning first" in done.twowh("run", "-n").stdout
    assert "use: twowh plan" in done.snakemake("--list-changes", "params").stderr
    assert snapshot(done.results) == before


def test_delete_all_output_leaves_logs_and_the_cache(done):
    done.snakemake("--delete-all-output")
    left = {path.relative_to(done.results) for path in snapshot(done.results)}
    assert {path.parts[:2] for path in left if ".work" not in path.parts} == {
        ("cache", "v1"),
        ("first", "logs"),
    }


def test_plan_knows_that_a_report_is_missing(done):
    assert "up to date" in done.twowh("plan").stdout
    (done.results / "first/report.html").unlink()
    assert "report to make" in done.twowh("plan").stdout
    assert not done.plans()["first"]["up_to_date"]


@pytest.mark.parametrize("name", ["2026_12_20", "2026.10"])
def test_a_results_folder_keeps_its_name(project, name):
    project.write("s", SMALL)
    (project.root / "other.yaml").write_text(f"results: {name}")
    how = ("--config", f"results={name}") if "_" in name else ("--configfile", "other.yaml")
    assert f" {name}/s/report.html" in project.snakemake("--summary", *how).stdout.replace(
        "\n", " "
    )


@contextmanager
def solving(project, *arguments, **streams):
    """`twowh run` in a group of its own, once a block is solved."""
    project.write("s", SLOW + NO_PLOTS)
    (project.root / "config/config.yaml").write_text("scenarios_per_job: 12000")
    with subprocess.Popen(
        [*TWOWH, "run", *arguments], cwd=project.root, start_new_session=True, **streams
    ) as running:
        try:
            while not list(project.results.glob("s/.work/plan/*.done")):
                assert running.poll() is None
                time.sleep(0.01)
            yield running
        finally:
            with suppress(ProcessLookupError):
                os.killpg(running.pid, signal.SIGKILL)


def test_a_lock_is_cleared_only_once_its_run_is_dead(project):
    with solving(project, "--cores", "1") as running:
        os.killpg(running.pid, signal.SIGSTOP)
        assert "is locked by process" in project.twowh("run", succeeds=False).stderr
    time.sleep(0.2)
    (record,) = project.root.glob(".snakemake/twowh/runs/*.json")
    noted = record.read_text()
    record.write_text(re.sub('"host": ".*"', '"host": "another"', noted))
    assert "on another, which may still" in project.twowh("run", succeeds=False).stderr
    record.write_text(noted)
    kept = len(list(project.results.glob("cache/*/*/*.json")))
    told = project.twowh("run", "--until", "collect").stdout
    assert told.startswith("Cleared the lock of a run that was killed.")
    assert f"s: {96000 - 12000 * kept:,} solved, {12000 * kept:,} reused" in told


@pytest.mark.parametrize("to_all", [True, False], ids=["ctrl-c", "kill"])
def test_a_terminal_shows_progress_and_an_interrupt_ends_quietly(project, to_all):
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with solving(project, "--cores", "1", stderr=terminal, env=environment) as running:
        shown = ""
        while not re.search(r"[1-8]\d,000 of 96,000 scenarios.* 0:\d\d:\d\d left", shown):
            assert running.poll() is None
            shown += os.read(screen, 2**16).decode(errors="replace")
        (os.killpg if to_all else os.kill)(running.pid, signal.SIGINT)
        assert running.wait(30) == 130
    os.close(terminal)
    last = os.read(screen, 2**16).decode(errors="replace")
    os.close(screen)
    assert last.endswith("Stopped. What is solved is kept: run again to go on.\r\n")
    assert "Traceback" not in last
    assert not list(project.root.glob(".snakemake/locks/*"))


def test_a_new_project_has_no_rules_of_its_own(tmp_path):
    run(*TWOWH, "init", ".", cwd=tmp_path)
    assert not list(tmp_path.rglob("*.smk"))
    assert "pipeline" not in (tmp_path / "Snakefile").read_text()
