"""What makes an edit quick must leave nothing stale: kept figures, and the job server."""

import os
import re
import subprocess
import sys
import time

import psutil
import pytest
from support import NO_PLOTS, REPOSITORY, Project, grid, run, unrendered

from twowh.pipeline.steering import SERVER, JobServer

STUDY = grid("{M: [10, 20], w: [400, 900]}")
OF_THE_GRID = {"lines", "heatmap", "regions"}
OF_THE_BASELINE = {"stock", "profit_curve", "profit_terms"}
EDITS = [
    (STUDY + "title: New\ngroup: Mine", set()),
    (STUDY.replace("[10, 20]", "[10, 20, 30]"), OF_THE_GRID),
    (STUDY + "plots: {lines: {x: M}}", {"lines"}),
    (STUDY + "plots: {stock: {formats: [svg]}, heatmap: {title: Mine}}", {"stock", "heatmap"}),
    (STUDY + "currency: €", OF_THE_GRID | OF_THE_BASELINE),
    (STUDY.replace("set: {", "set: {k: 999"), OF_THE_GRID | OF_THE_BASELINE),
]


@pytest.mark.system
def test_a_figure_is_drawn_again_only_if_its_data_or_settings_changed(project, monkeypatch):
    drawn = set()

    def noted(words, figure, folder, name, formats):
        drawn.add(name)
        return unrendered(words, figure, folder, name, formats)

    monkeypatch.setattr("support.unrendered", noted)
    for text, wanted in [(STUDY, OF_THE_GRID | OF_THE_BASELINE), *EDITS]:
        drawn.clear()
        project.write("s", text)
        plots = project.jobs("s") / "plots"
        assert drawn == wanted, text
        assert {path.stem for path in plots.iterdir()} == OF_THE_GRID | OF_THE_BASELINE


def files_for_readers(project):
    """The bytes of each table, plot and page, but for what says when and how much was solved."""
    folder = project.results / "s"
    paths = [*folder.glob("plots/*"), *folder.glob("tables/*"), *project.results.rglob("*.html")]
    return {
        path.relative_to(project.results): re.sub(rb"Results of .* reused", b"", path.read_bytes())
        for path in paths
        if path.suffix != ".xlsx"
    }


@pytest.mark.system
def test_what_edits_leave_is_what_a_cold_run_makes(tmp_path):
    edited = Project(tmp_path / "edited")
    for number, text in enumerate([STUDY, *(text for text, _ in EDITS[:4])]):
        edited.write("s", text)
        edited.snakemake()
        if number in (2, 4):
            cold = Project(tmp_path / f"cold {number}")
            cold.write("s", text)
            cold.snakemake()
            assert files_for_readers(edited) == files_for_readers(cold)
            kept = [len(list(each.results.glob(".work/figures/*"))) for each in (edited, cold)]
            assert kept[0] == kept[1]


MODEL = """
import os, pathlib, time, twowh
@twowh.minimize("cost", over={"Q": (1, 9)})
def noting(Q, k=4):
    return k / Q + Q
if pathlib.Path("hang").exists():
    pathlib.Path("pid").write_text(str(os.getpid()))
    time.sleep(60)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="there is no server elsewhere")
def test_a_served_job_has_its_callers_folder_and_streams_and_ends_with_it(project):
    server = JobServer()
    server.start()
    project.write("m.py", MODEL)
    project.write("s", "model: m.py\nset: {kk: 1}")
    plan = ["plan", "log", "results/s/.work/plan/plan.json", "config/studies/s.yaml", "0", "run"]
    command = [sys.executable, "-P", REPOSITORY / "twowh/launch.py", *plan]
    served = os.environ | {SERVER: server.address}
    failed = run(*command, cwd=project.root, env=served, succeeds=False)
    assert "'kk' is not a parameter" in failed.stderr

    (project.root / "hang").touch()
    with subprocess.Popen(command, cwd=project.root, env=served) as caller:
        while not (project.root / "pid").exists() or not (project.root / "pid").read_text():
            assert caller.poll() is None
            time.sleep(0.05)
        job = psutil.Process(int((project.root / "pid").read_text()))
        assert "serve" in job.cmdline()
        caller.kill()
    job.wait(20)


def test_a_job_whose_server_has_gone_runs_by_itself(project):
    project.write("s", STUDY + NO_PLOTS)
    plan = ["plan", "log", "results/s/.work/plan/plan.json", "config/studies/s.yaml", "0", "run"]
    gone = os.environ | {SERVER: str(project.root / "gone")}
    run(sys.executable, "-P", REPOSITORY / "twowh/launch.py", *plan, cwd=project.root, env=gone)
    assert (project.results / "s/.work/plan/job-0.json").is_file()
