"""What clusters and shared folders do to a run: other projects, kills, clocks and file systems."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import numpy as np
import psutil
import pytest
from support import NO_PLOTS, SNAKEMAKE, Project, grid

from twowh.store import scratch

WAITING_MODEL = """import os, time, twowh

@twowh.minimize("cost", over={"Q": (1, 5000)})
def waiting(Q, k=8):
    if is_solver_job() and os.path.exists("wait"):
        with open("pid", "w") as file:
            file.write(str(os.getpid()))
        os.replace("pid", "solving")
        while os.path.exists("wait"):
            time.sleep(0.05)
    return k * 1300 / Q + Q / 2

def is_solver_job():
    return os.path.exists("results/s/logs/solve-0.log")
"""


@contextmanager
def held_in_its_solver_job(project, **environment):
    """Yield a run of a study `s` and its solver's process, which waits for the block to end."""
    project.write("waiting.py", WAITING_MODEL)
    project.write("s", "model: waiting.py\ngrid: {k: [8, 32]}")
    (project.root / "wait").touch()
    with subprocess.Popen(
        [*SNAKEMAKE, "results/s/run.json"],
        cwd=project.root,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as running:
        try:
            while not (project.root / "solving").exists():
                assert running.poll() is None, running.stdout.read()
                time.sleep(0.05)
            yield running, psutil.Process(int((project.root / "solving").read_text()))
        finally:
            (project.root / "wait").unlink()
            running.communicate(timeout=120)


@pytest.mark.parametrize(
    ("victims", "number", "has_server"),
    [("job", signal.SIGKILL, True), ("all", signal.SIGTERM, False), ("all", signal.SIGKILL, False)],
    ids=["for memory", "for time", "with no process left"],
)
def test_a_killed_job_is_named_with_its_signal_and_the_flag(project, victims, number, has_server):
    too_long_for_a_socket = project.root / ("t" * 120)
    too_long_for_a_socket.mkdir()
    environment = {} if has_server else {"TMPDIR": str(too_long_for_a_socket)}
    with held_in_its_solver_job(project, **environment) as (running, job):
        attendant = job.parent()
        for process in [job] if victims == "job" else [attendant, attendant.parent(), job]:
            # A process may end with its parent, before its own signal comes.
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)
        said = running.stdout.read()
    cause = f"the job solve-0 was killed by {number.name}"
    assert f"s failed: {cause}" in said
    assert "--set-resources solve:mem_mb=" in said
    assert "Not made" not in said
    is_logged = cause in (project.results / "s/logs/solve-0.log").read_text()
    assert is_logged == ((victims, number) != ("all", signal.SIGKILL))


@pytest.mark.system
def test_a_second_project_is_told_who_is_writing_to_its_results(tmp_path):
    first, second = Project(tmp_path / "first"), Project(tmp_path / "second")
    second.write("s", grid("{M: [10, 20]}"))
    second.write("other", grid("{M: [30]}"))
    second.results.symlink_to(first.results)
    with held_in_its_solver_job(first) as (running, _):
        refusal = second.solve(succeeds=False).output
        assert f"results/s: is being written by the run in {first.root}" in refusal
        assert "Traceback" not in refusal
        second.snakemake("results/other/run.json")
    assert running.returncode == 0
    assert first.rows("s")["Q"].tolist() == pytest.approx([20800**0.5, 83200**0.5])


@pytest.mark.system
def test_pruning_a_shared_cache_keeps_the_other_projects_rows(tmp_path):
    owner, guest = Project(tmp_path / "owner"), Project(tmp_path / "guest")
    owner.write("s", grid("{M: [10, 20]}"))
    owner.solve()
    guest.results.mkdir()
    (guest.results / "cache").symlink_to(owner.results / "cache")
    for values in ("[30]", "[40]"):
        guest.write("s", grid(f"{{M: {values}}}"))
        guest.solve()

    owner.twowh("cache", "--prune")
    assert "kept for other projects" in guest.twowh("cache", "--prune").stdout
    assert len(owner.blocks()) == 2  # only that of M = 30 has gone
    guest.file("s").unlink()
    owner.twowh("cache", "--prune")
    assert len(owner.blocks()) == 1

    for claim in owner.results.glob("*/.work/claim.json"):  # as an earlier release left it
        claim.unlink()
    guest.write("s", grid("{M: [40]}"))
    assert "shares the cache" in guest.twowh("cache", "--prune", succeeds=False).stderr
    assert len(owner.blocks()) == 1


def with_site(project, code):
    """An environment in which every Python process starts with this code."""
    (project.root / "site").mkdir(exist_ok=True)
    (project.root / "site/sitecustomize.py").write_text(code)
    return os.environ | {"PYTHONPATH": str(project.root / "site")}


NO_MAPPING = """import errno, mmap
real = mmap.mmap
class mapping(real):
    def __new__(cls, descriptor, *more, **named):
        if descriptor != -1:
            open("refused", "w").close()
            raise OSError(errno.ENODEV, "No such device")
        return real(descriptor, *more, **named)
mmap.mmap = mapping
"""


@pytest.mark.system
def test_a_file_system_without_mmap_gives_the_same_tables(project):
    project.write("s", grid("{M: [30, 10, 20], w: [900, 400]}") + NO_PLOTS)
    project.snakemake("results/s/tables/main.csv", env=with_site(project, NO_MAPPING))
    assert (project.root / "refused").exists()
    project.assert_right("s")
    unmapped = project.table("s", "effects")
    project.jobs("s", "tables")
    assert project.table("s", "effects").equals(unmapped)


def test_an_unmapped_scratch_array_holds_scattered_rows(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError

    monkeypatch.setattr(scratch.mmap, "mmap", refuse)
    monkeypatch.setattr(scratch, "WINDOW_BYTES", 256)
    rows = np.random.default_rng(0).permutation(1000)
    with scratch.scratch_array(tmp_path, 1000, float) as array:
        for part in np.split(rows, 10):
            array.put(part, part / 2)
        assert array.take(rows).tolist() == (rows / 2).tolist()
        assert array.read(998, 2).tolist() == [499, 499.5]


FILE_SERVERS_CLOCK = """import os, time
real = os.utime
def utime(path, times=None, **more):
    if times is None and "ns" not in more and "results" in os.path.abspath(path).split(os.sep):
        times = (time.time() + {seconds},) * 2
    real(path, times, **more)
os.utime = utime
os.supports_follow_symlinks.add(utime)
"""


@pytest.mark.parametrize("seconds", [-7200, 7200])
@pytest.mark.system
def test_results_on_a_file_server_with_another_clock(project, seconds):
    project.results.mkdir()
    skewed = with_site(project, FILE_SERVERS_CLOCK.format(seconds=seconds))
    target = "results/s/tables/main.csv"
    project.write("s", grid("{M: [10, 20]}"))
    project.snakemake(target, env=skewed)
    assert (project.root / target).stat().st_mtime == pytest.approx(time.time() + seconds, abs=900)

    # And then the clock is put right, which leaves those files in the past or the future.
    project.snakemake(target, "-R", "collect")
    project.write("s", grid("{M: [10, 20, 30]}"))
    project.snakemake(target, env=skewed)
    assert len(project.table("s", "main")) == 3
