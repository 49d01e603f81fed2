"""The Slurm profile on a real, throw-away cluster: .ci/local-slurm.sh start DIR && . DIR/env.sh"""

import os
import subprocess
import sys
import time
from collections import Counter

import pytest
from support import Project, assert_same_rows, grid, run

pytestmark = pytest.mark.system

# Fit for a private cluster without accounting, and too eager for a shared one.
TEST_SETTINGS = (
    *("--slurm-status-command", "squeue"),
    *("--slurm-init-seconds-before-status-checks", "2"),
    *("--seconds-between-status-checks", "2"),
)


def jobs(cwd, states):
    """This test's own jobs, known by their folder: id, comment, memory, minutes."""
    listed = run("squeue", "--noheader", f"--states={states}", "--format=%Z|%i|%k|%m|%l", cwd=cwd)
    rows = [line.split("|") for line in listed.stdout.splitlines()]
    return [row[1:] for row in rows if row[0] == str(cwd)]


def test_a_cancelled_job_is_retried_and_the_rows_are_those_of_a_local_run(tmp_path):
    assert "SLURM_CONF" in os.environ, __doc__
    large = grid(
        "{k: [800, 1000, 1200], M: {from: 1, to: 60, count: 600}, "
        "w: {from: 1, to: 2000, count: 600}}"
    )
    cluster, local = Project(tmp_path / "cluster"), Project(tmp_path / "local")
    for project in (cluster, local):
        project.write("large", large)
        project.write("small", grid("{p: [0.01, 0.02]}"))

    command = [
        sys.executable,
        "-m",
        "snakemake",
        "--profile",
        "workflow/profiles/slurm",
        *TEST_SETTINGS,
    ]
    log = tmp_path / "snakemake.log"
    with (
        log.open("w") as output,
        subprocess.Popen(
            [*command, "--config", "scenarios_per_job=400000"],
            cwd=cluster.root,
            stdout=output,
            stderr=output,
        ) as running,
    ):
        try:
            deadline = time.monotonic() + 120
            while not (
                solving := [
                    job
                    for job in jobs(cluster.root, "RUNNING")
                    if job[1].startswith("rule_solve_wildcards_large")
                ]
            ):
                assert running.poll() is None, log.read_text()
                assert time.monotonic() < deadline, log.read_text()
                time.sleep(0.2)
            run("scancel", solving[0][0], cwd=cluster.root)
            assert running.wait(timeout=400) == 0, log.read_text()
        finally:
            running.kill()

    (cancelled,) = jobs(cluster.root, "CANCELLED")
    finished = jobs(cluster.root, "COMPLETED")
    (retried,) = (job for job in finished if job[1] == cancelled[1])
    assert int(retried[2].removesuffix("M")) == 2 * int(cancelled[2].removesuffix("M"))
    rules = (job[1].split("_wildcards")[0].removeprefix("rule_") for job in finished)
    assert Counter(rules) == {
        "solve": 4,
        "collect": 1,
        "collect_dataset": 1,
        "tabulate": 2,
        "report_study": 2,
    }

    local.solve()
    assert_same_rows(cluster.rows("large"), local.rows("large"), ordered=False)
    assert_same_rows(cluster.rows("small"), local.rows("small"))
    assert (cluster.results / "index.html").is_file()


def test_the_profile_asks_for_jobs_of_minutes(project):
    project.write(
        "s",
        grid(
            "{k: {from: 1, to: 1000, step: 1}, c: {from: 1, to: 1000, step: 1}, "
            "M: {from: 1, to: 1000, step: 1}}"
        ),
    )
    profile = ("--profile", "workflow/profiles/slurm", *TEST_SETTINGS)
    run(
        sys.executable,
        "-m",
        "snakemake",
        "results/s/.work/plan/plan.json",
        *profile,
        cwd=project.root,
    )
    assert len(list(project.results.glob("s/.work/plan/job-*.json"))) == 10
