"""The Slurm profile on a real, throw-away cluster: .ci/local-slurm.sh start DIR && . DIR/env.sh"""

import os
import subprocess
import sys
import time
from collections import Counter

import pytest
from support import NO_PLOTS, Project, assert_same_rows, grid, run

pytestmark = [pytest.mark.system, pytest.mark.xdist_group("slurm")]

# Fit for a private cluster without accounting, and too eager for a shared one.
ON_SLURM = (
    *(sys.executable, "-m", "snakemake", "--profile", "workflow/profiles/slurm"),
    *("--slurm-status-command", "squeue"),
    *("--slurm-init-seconds-before-status-checks", "2"),
    *("--seconds-between-status-checks", "2"),
)
OWN_RULE = """
rule mine:
    input: "results/small/tables/effects.csv"
    output: "mine.csv"
    shell: "cp {input} {output}"
"""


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
    with (cluster.root / "Snakefile").open("a") as file:
        file.write(OWN_RULE)

    log = tmp_path / "snakemake.log"
    with (
        log.open("w") as output,
        subprocess.Popen(
            [*ON_SLURM[:3], "all", "mine", *ON_SLURM[3:], "--config", "scenarios_per_job=400000"],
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
        "mine": 1,
    }
    assert (cluster.root / "mine.csv").read_text().startswith("axis,output,")

    local.solve()
    assert_same_rows(cluster.rows("large"), local.rows("large"), ordered=False)
    assert_same_rows(cluster.rows("small"), local.rows("small"))
    assert (cluster.results / "index.html").is_file()


def test_files_that_show_late_on_a_node_are_waited_for(project):
    name = "coût; (a) & b=c"
    project.write(name, grid("{M: [10, 20]}") + NO_PLOTS)
    work, log = project.results / name / ".work", project.root / "snakemake.log"
    with (
        log.open("w") as output,
        subprocess.Popen(ON_SLURM, cwd=project.root, stdout=output, stderr=output) as running,
    ):
        try:
            for rule, late in (("solve", ["plan.json", "job-0.json"]), ("collect", ["plan.json"])):
                while not any(rule in job[1] for job in jobs(project.root, "PENDING,RUNNING")):
                    assert running.poll() is None, log.read_text()
                    time.sleep(0.05)
                for file in late:
                    (work / "plan" / file).rename(work / f"hidden-{file}")
                for file in late:
                    time.sleep(8)
                    (work / f"hidden-{file}").rename(work / "plan" / file)
            assert running.wait(timeout=300) == 0, log.read_text()
        finally:
            running.kill()
    assert not jobs(project.root, "FAILED"), log.read_text()
    project.assert_right(name)
    assert f"{name}: 2 solved, 0 reused" in log.read_text()
    assert "Nothing to be done" in run(*ON_SLURM, cwd=project.root).output


@pytest.mark.parametrize("name", ["prices, 2026", "it's $(touch x)"])
def test_a_name_that_no_job_could_be_given_is_refused_before_any(project, name):
    project.write(name, grid("{M: [10, 20]}"))
    refusal = run(*ON_SLURM, cwd=project.root, succeeds=False).output
    assert f"results/{name}: Snakemake cannot pass" in refusal
    assert "Traceback" not in refusal
    assert not jobs(project.root, "all")


def test_the_profile_runs_the_jobs_that_plan_predicts(project):
    thousand = "{from: 1, to: 1000, step: 1}"
    project.write("s", grid(f"{{k: {thousand}, c: {thousand}, M: {thousand}}}"))
    (project.root / "config/config.yaml").write_text("scenarios_per_job: 2e8")
    predicted = project.plans()["s"]["jobs"]
    run(*ON_SLURM[:3], "results/s/.work/plan/plan.json", *ON_SLURM[3:], cwd=project.root)
    assert len(list(project.results.glob("s/.work/plan/job-*.json"))) == predicted == 5


SLOW_MODEL = """import time, twowh

@twowh.minimize("cost", over={"Q": (1, 1e5)})
def slow(Q, k=8):
    done = time.perf_counter() + 0.05 / 350  # a search of one decision takes some 350 calls
    while time.perf_counter() < done:
        pass
    return k * 1300 / float(Q) + Q / 2
"""


def test_a_model_of_50_ms_a_scenario_is_spread_over_jobs(project):
    project.write("slow.py", SLOW_MODEL)
    project.write("s", "model: slow.py\ngrid: {k: {from: 1, to: 400, step: 1}}")
    run(*ON_SLURM[:3], "results/s/run.json", *ON_SLURM[3:], cwd=project.root)
    rows = project.rows("s")
    assert rows["Q"].tolist() == pytest.approx(((2600 * rows["k"]) ** 0.5).tolist())
    solving = [job for job in jobs(project.root, "COMPLETED") if job[1].startswith("rule_solve")]
    assert len(solving) == project.summary("s")["jobs"] > 2


@pytest.mark.parametrize(
    ("rules", "submitted"),
    [
        ("collect tabulate report_study", 3),
        ("plan solve collect collect_dataset tabulate report_study index", 1),
    ],
    ids=["the last steps", "every rule"],
)
def test_jobs_can_be_grouped(project, rules, submitted):
    project.write("a", grid("{M: [10, 20]}") + NO_PLOTS)
    thousand = "{from: 1, to: 1000, step: 1}"
    large = f"{{k: {thousand}, w: {thousand}}}" if "dataset" in rules else "{k: [800, 900]}"
    project.write("b", grid(large) + NO_PLOTS)
    flags = (
        *("--groups", *(f"{rule}=h" for rule in rules.split()), "--group-components", "h=2"),
        # So that the group fits the one small node.
        *("--set-resources", *(f"{rule}:mem_mb=500" for rule in rules.split())),
        *("--set-threads", "collect_dataset=1", "tabulate=1", "report_study=1"),
        *("--config", "scenarios_per_job=1e6"),
    )
    run(*ON_SLURM, "-n", *flags, cwd=project.root)
    done = run(*ON_SLURM, *flags, cwd=project.root)
    assert not jobs(project.root, "FAILED"), done.output
    assert len(jobs(project.root, "COMPLETED")) == submitted
    project.assert_right("a")
    assert all(
        f"{name}/report.html" in (project.results / "index.html").read_text() for name in "ab"
    )
    assert "Nothing to be done" in run(*ON_SLURM, *flags, cwd=project.root).output
    project.write("a", grid("{M: [10, 20, 30]}") + NO_PLOTS)
    assert "Planning a" in run(*ON_SLURM, "-n", *flags, cwd=project.root).output
