"""Lost and damaged caches, killed runs and failed jobs, through real Snakemake runs."""

import os
import resource
import shutil
import signal
import subprocess
import time

import pytest
from support import SNAKEMAKE, grid, snapshot

from twowh import InputError, registry
from twowh.pipeline import jobs
from twowh.store.files import atomically


@pytest.mark.system
def test_the_cache_deleted(project):
    project.write("s", grid("{M: [10, 20]}"))
    project.solve()
    shutil.rmtree(project.results / "cache")
    assert "Nothing to be done" in project.solve().output
    project.assert_right("s")
    project.write("s", grid("{M: [10, 20, 30]}"))
    project.solve()
    assert project.summary("s")["solved"] == 3
    project.assert_right("s")


def flip_a_byte_unseen(block):
    status, content = block.stat(), bytearray(block.read_bytes())
    content[len(content) // 3] ^= 1
    block.write_bytes(content)
    os.utime(block, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_damaged_blocks_are_noticed_solved_again_and_told_of(project):
    damages = {
        "truncated": lambda block: block.write_bytes(block.read_bytes()[:500]),
        "flipped": flip_a_byte_unseen,
        "missing": lambda block: block.unlink(),
        "bad_record": lambda block: block.with_suffix(".json").write_text('{"axes": 1'),
    }
    blocks = {}
    for demand, name in enumerate(damages, start=9000):
        project.write(name, grid("{M: [10, 20]}", D=demand))
        before = set(project.blocks())
        project.jobs(name, "results")
        (blocks[name],) = set(project.blocks()) - before
        project.write(name, grid("{M: [10, 20, 30]}", D=demand))
    for name, damage in damages.items():
        damage(blocks[name])
    output = project.solve().output
    for name, block in blocks.items():
        assert f"{block.name} was damaged" in output
        assert project.summary(name)["solved"] == 3
        project.assert_right(name)


@pytest.mark.system
def test_a_killed_run_keeps_its_finished_blocks_and_resumes(project):
    axes = "{k: {from: 500, to: 1500, count: 6}, M: {from: 1, to: 60, count: 5000}}"
    project.write("s", grid(axes, delta=0.01))
    arguments = ("results/s/run.json", "--config", "scenarios_per_job=5000")
    with subprocess.Popen(
        [*SNAKEMAKE, *arguments],
        cwd=project.root,
        start_new_session=True,
        stderr=subprocess.DEVNULL,
    ) as running:
        while len(list(project.results.glob("cache/*/*/*.json"))) < 2:
            assert running.poll() is None
            time.sleep(0.005)
        os.killpg(running.pid, signal.SIGKILL)
    assert not (project.results / "s/scenarios.parquet").exists()
    kept = {
        path: seen
        for path, seen in snapshot(project.results / "cache").items()
        if path.suffix == ".json"
    }
    # What a kill in the middle of a write leaves.
    (project.blocks()[0].parent / f".{'0' * 24}.parquet.ab.unfinished").write_bytes(b"PAR1")
    (project.blocks()[0].parent / f"{'1' * 24}.parquet").write_bytes(b"PAR1")

    project.snakemake("--unlock")
    project.snakemake("--rerun-incomplete", *arguments)
    assert project.summary("s")["reused"] == 5000 * len(kept) < 30_000
    assert kept.items() <= snapshot(project.results / "cache").items()
    project.assert_right("s")


@pytest.mark.system
def test_a_failed_write_with_keep_going_and_overlapping_studies(project):
    project.write("large", grid("{k: {from: 1, to: 20000, step: 1}}", M=1))
    project.write("left", grid("{M: [10, 20], w: [400, 900]}"))
    project.write("right", grid("{M: [20, 30], w: [900, 400]}"))
    project.write("twin", grid("{M: [10, 20], w: [400, 900]}"))
    plans = project.plans()

    def nearly_full_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

    output = project.solve("--keep-going", succeeds=False, preexec_fn=nearly_full_disk).output
    assert "Traceback" not in output
    assert "File too large" in (project.results / "large/logs/solve-0.log").read_text()
    assert [path.name for path in (project.results / "large").glob("[!.]*")] == ["logs"]
    assert not list(project.results.rglob("*.unfinished"))
    for name in ("left", "right", "twin"):
        project.assert_right(name)
        assert project.summary(name)["solved"] == plans[name]["solved"]
    project.solve()
    project.assert_right("large")


@pytest.mark.system
def test_bad_input_stops_the_run_before_any_job_and_leaves_results_alone(project):
    project.write("good", grid("{M: [10]}"))
    project.jobs("good", "results")
    before = snapshot(project.results)
    project.write("good", grid("{M: [10, 20]}"))
    project.write("bad", grid("{p: [5]}") + "titel: x\n")
    for done in (project.snakemake(succeeds=False), project.twowh("plan", succeeds=False)):
        assert "bad.yaml, line 3" in done.stderr
        assert "bad.yaml, line 4" in done.stderr
        assert "Traceback" not in done.output
    assert (
        "Did you mean 'results'" in project.snakemake("--config", "result=x", succeeds=False).stderr
    )
    assert snapshot(project.results) == before


@pytest.mark.system
def test_an_edit_that_was_planned_and_then_undone(project):
    project.write("s", grid("{M: [10]}"))
    project.solve()
    project.write("s", grid("{M: [20]}"))
    jobs.plan(
        registry,
        str(project.results / "s/.work/plan/plan.json"),
        str(project.file("s")),
        "0",
        "killed",
    )
    project.write("s", grid("{M: [10]}"))
    project.solve()
    assert project.summary("s")["solved"] == 0
    project.assert_right("s")


def test_an_edit_during_a_run_is_not_mixed_into_its_results(project):
    project.write("s", grid("{M: [10]}"))
    folder = project.jobs("s", "results")
    project.write("s", grid("{M: [20]}"))
    with pytest.raises(InputError, match="changed during the run"):
        jobs.tabulate(registry, str(folder / ".work/tables.json"), "1")


def test_bytes_reach_the_disk_before_the_name_that_vouches_for_them(tmp_path, monkeypatch):
    flushed, target = [], tmp_path / "folder"
    monkeypatch.setattr(
        os, "fsync", lambda file: flushed.append((os.fstat(file).st_ino, target.exists()))
    )
    with atomically(target) as draft:
        draft.mkdir()
        (draft / "file").write_text("x")
    inodes = [path.stat().st_ino for path in (target / "file", target, tmp_path)]
    assert flushed == list(zip(inodes, (False, False, True), strict=True))
