"""Whatever a user's model reads, one run after it changes gives the new answer."""

import os
import py_compile
import shutil
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest
from support import Project, run, unrendered

import twowh
from twowh.errors import InputError

MODEL = """import os, runpy, sqlite3, time
from pathlib import Path
import numpy as np, twowh
{start}

@twowh.minimize("cost", over={{"Q": (1, {top})}}{more})
def lots(Q, k=8):
    {inside}
    return {{"cost": k * 1300 / Q + h * Q / 2}}
"""


def write_model(project, name, start="", inside="", more="", top=5000, values="[8, 32]"):
    project.write(f"{name}.py", MODEL.format(start=start, inside=inside, more=more, top=top))
    project.write(name, f"model: {name}.py\ngrid: {{k: {values}}}\n")


def assert_solved_with(project, name, h):
    rows = project.rows(name)
    assert rows["Q"].tolist() == pytest.approx(np.sqrt(2600 * rows["k"] / h).tolist(), rel=1e-6)


def write_database(file, h):
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("drop table if exists rates")
        database.execute(f"create table rates as select {h} as h")


ARROW = "import pyarrow.csv; h = pyarrow.csv.read_csv('h.csv')['h'][0].as_py()"
CAUSES = {
    "npy": ("h = float(np.load('h.npy'))", "h.npy has changed"),
    "arrow": (ARROW, "is now"),
    "sqlite": (
        "(h,) = sqlite3.connect('h.db').execute('select h from rates').fetchone()",
        "h.db has changed",
    ),
    "variable": ("h = float(os.environ['HOLDING'])", "is now"),
    "script": ("h = runpy.run_path('settings.py')['h']", "settings.py has changed"),
    "helper": ("from far_helper import h", "far_helper.py has changed"),
    "same_helper": ("from far_helper import h as rate; h = rate", "far_helper.py has changed"),
}


@pytest.mark.system
def test_one_run_brings_each_unseen_cause_up_to_date_and_says_why(project, tmp_path_factory):
    library = tmp_path_factory.mktemp("library")

    def environment_with(h):
        np.save(project.root / "h.npy", h)
        (project.root / "h.csv").write_text(f"h\n{h}\n")
        write_database(project.root / "h.db", h)
        for file in (project.root / "settings.py", library / "far_helper.py"):
            file.write_text(f"h = {h}\n")
            os.utime(file, (1e9, 1e9))  # so that old bytecode would pass for new
        return os.environ | {"HOLDING": str(h), "PYTHONPATH": str(library)}

    for name, (start, _) in CAUSES.items():
        write_model(project, name, start)
    first = environment_with(0.25)
    py_compile.compile(library / "far_helper.py")
    project.solve(env=first)
    assert "Nothing to be done" in project.solve(env=first).output

    second, blocks = environment_with(0.75), project.blocks()
    assert project.solve("-n", env=second).output.count("Planning ") == len(CAUSES)
    assert project.twowh("plan", env=second).stderr.count("rows are void") == len(CAUSES)
    assert project.blocks() == blocks

    said = project.solve(env=second).output
    for name, (_, why) in CAUSES.items():
        assert_solved_with(project, name, 0.75)
        assert project.summary(name)["solved"] == 2
        assert any(f"/{name}.py: " in line and why in line for line in said.splitlines()), said
    assert "Nothing to be done" in project.solve(env=second).output


@pytest.fixture
def here(project, monkeypatch):
    """A project for `twowh.run`, which takes the same steps sooner. Figures are left empty."""
    monkeypatch.chdir(project.root)
    monkeypatch.setattr("twowh.pipeline.figures.save", unrendered)
    monkeypatch.setenv("HOLDING", "0.25")
    return project


def test_tables_and_other_studies_follow_a_change_that_one_study_found(here, monkeypatch):
    write_model(here, "a", CAUSES["variable"][0])
    here.write("b", "model: a.py\ngrid: {k: [2, 4]}\n")
    twowh.run("a"), twowh.run("b")
    monkeypatch.setenv("HOLDING", "1")
    for name in ("a", "b"):
        result, cold = twowh.run(name), twowh.run(name, results=f"cold_{name}")
        assert result.solved == 2
        assert result.findings == cold.findings
        assert all(table.equals(cold.tables[key]) for key, table in result.tables.items())
    assert twowh.run("a").solved == 0


def test_another_processors_rounding_voids_nothing_but_a_small_change_does(here, monkeypatch):
    write_model(here, "a", CAUSES["variable"][0])
    twowh.run("a")
    monkeypatch.setenv("HOLDING", repr(0.25 * (1 + 1e-12)))
    assert twowh.run("a").solved == 0
    monkeypatch.setenv("HOLDING", repr(0.25 * (1 + 1e-7)))
    assert twowh.run("a").solved == 2


@pytest.mark.parametrize(
    "model",
    [
        {"start": "h = 0.25", "top": "20000 * float(os.environ['HOLDING'])"},
        {"inside": "h = np.where(Q > 1000, float(os.environ['HOLDING']), 0.25)"},
        {"inside": "h = np.where(k == 32, float(os.environ['HOLDING']), 0.25)"},
    ],
    ids=["a range", "away from the optimum", "in one scenario"],
)
def test_a_change_that_leaves_the_baselines_optimum_alone_is_found(here, monkeypatch, model):
    write_model(here, "a", **model)
    before = twowh.run("a").scenarios["Q"]
    monkeypatch.setenv("HOLDING", "0.001")
    after = twowh.run("a").scenarios["Q"]
    assert after.equals(twowh.run("a", results="cold").scenarios["Q"])
    assert not np.allclose(after, before)


def test_a_file_that_one_scenario_opens_or_misses_counts(here):
    inside = "h = 0.25\n    if float(k) == 32:\n        try: h = float(open('h.txt').read())"
    write_model(here, "a", inside=f"{inside}\n        except OSError: pass")
    twowh.run("a")
    for h in (1, 4):
        (here.root / "h.txt").write_text(str(h))
        assert twowh.run("a").scenarios["Q"][1] == pytest.approx((2600 * 32 / h) ** 0.5)


def test_a_models_own_log_and_timer_void_nothing(here):
    write_model(here, "a", "h = 0.25; open('log', 'a').write('x'); open('log').read()")
    model = here.file("a.py")
    model.write_text(model.read_text().replace('{"cost"', '{"at": time.time_ns() % 9973, "cost"'))
    twowh.run("a")
    assert twowh.run("a").solved == 0


def test_a_cache_of_the_models_own_is_no_change(here):
    start = """try: open('memo').read()
except OSError: Path('draft').write_text('1'); os.replace('draft', 'memo')
h = float(open('memo').read())"""
    write_model(here, "a", start)
    assert [twowh.run("a").solved for _ in range(2)] == [2, 0]


def test_copies_of_a_model_with_their_own_data_do_not_share_rows(here):
    start = "h = float(Path(__file__).with_suffix('.txt').read_text())"
    for name, h in (("a", 1), ("b", 4)):
        write_model(here, name, start)
        here.write(f"{name}.txt", str(h))
        twowh.run(name)
        assert_solved_with(here, name, h)
    assert twowh.run("a").solved == 0


def test_a_helper_that_the_notebook_imported_before_an_edit_is_not_used(here, monkeypatch):
    write_model(here, "a", "from early_helper import h")
    here.write("early_helper.py", "h = 1")
    monkeypatch.syspath_prepend(here.file("a").parent)
    stale = __import__("early_helper")
    here.write("early_helper.py", "h = 4.0")
    twowh.run("a")
    assert sys.modules.pop("early_helper") is stale
    assert_solved_with(here, "a", 4)


def test_depends_on_names_files_folders_and_packages(here, monkeypatch):
    write_model(here, "a", "h = 1", more=", depends_on=['rates.json', 'data', 'numpy', 'yaml']")
    with pytest.raises(InputError, match=r"a\.py, line 6: `depends_on` names 'rates\.json'"):
        twowh.run("a")
    (here.root / "data").mkdir()
    for text, solved in (("1", 2), ("2", 2), ("1", 0)):
        here.write("rates.json", text)
        assert twowh.run("a").solved == solved
    (here.root / "data/new.csv").write_text("1")
    assert twowh.run("a").solved == 2
    monkeypatch.setattr("twowh.custom.code._version_of", lambda _: "99")
    assert twowh.run("a").solved == 2


def test_a_check_costs_a_few_calls_and_is_skipped_where_one_is_slow(here, monkeypatch, capsys):
    write_model(here, "a", "h = 1", "float(Q); open('calls', 'a').write('.')")
    twowh.run("a")
    (here.root / "calls").unlink()
    assert here.plans()["a"]["up_to_date"]
    assert 0 < len((here.root / "calls").read_text()) < 100
    monkeypatch.setattr("twowh.custom.provenance.MOST_SECONDS", 0)
    assert twowh.run("a").solved == 0
    assert "rows are not checked by calling it" in capsys.readouterr().err


EDITS_AND_UNDOES = """h = 0.25
    is_solver_job = Path('results/a/logs/solve-0.log').exists()
    if float(k) == 32 and is_solver_job and Path('edit').exists():
        file = Path({file!r}); before = file.read_text()
        os.replace('edit', file)
        {read}
        Path('kept').write_text(before); os.replace('kept', file)
        globals()['late'] = h
    elif float(k) == 32:
        h = globals().get('late', h)"""


@pytest.mark.system
@pytest.mark.parametrize(
    ("file", "texts", "read"),
    [
        ("config/studies/late_helper.py", ("h = 0.25", "h = 4"), "from late_helper import h"),
        ("h.txt", ("0.25", "4"), "h = float(file.read_text())"),
    ],
)
def test_rows_of_an_edit_that_is_undone_during_a_job_are_never_reused(project, file, texts, read):
    write_model(project, "a", inside=EDITS_AND_UNDOES.format(file=file, read=read))
    (project.root / file).write_text(texts[0])
    (project.root / "edit").write_text(texts[1])
    assert "changed during the run" in project.solve(succeeds=False).output
    project.solve()
    assert_solved_with(project, "a", 0.25)


@pytest.mark.system
def test_clear_has_a_study_solved_and_made_again_and_leaves_the_others(here):
    here.write("paper", "baseline: example_1a\ngrid: {M: [10, 20]}")
    write_model(here, "a", "h = 1")
    twowh.run("paper"), twowh.run("a")
    for name, other in (("a", "paper"), ("paper", "a")):
        report = (here.results / name / "report.html").stat().st_mtime_ns
        assert "deleted 1 cached file" in here.twowh("cache", "--clear", name).stdout
        assert twowh.run(other).solved == 0
        here.snakemake(f"results/{name}/tables/main.csv")
        assert here.summary(name)["solved"] == 2
        twowh.run(name)
        assert (here.results / name / "report.html").stat().st_mtime_ns != report
    assert "Did you mean 'paper'" in here.twowh("cache", "--clear", "papr", succeeds=False).stderr


def test_a_model_is_loaded_once_for_all_of_its_studies(project):
    write_model(project, "a", "h = 1; open('loads', 'a').write('.')")
    for number in range(20):
        project.write(f"s{number}", f"model: a.py\ngrid: {{k: [1, {number + 2}]}}")
    project.snakemake("-n")
    assert (project.root / "loads").read_text() == "."


@pytest.mark.system
def test_names_in_a_link_are_sought_beside_it_and_then_beside_its_target(tmp_path):
    project, elsewhere = Project(tmp_path / "project"), tmp_path / "elsewhere"
    write_model(project, "a", "from rates import h")
    project.write("a", "model: a.py\nscenarios: rows.csv")
    elsewhere.mkdir()
    for file in (project.file("a.py"), project.file("a")):
        file.symlink_to(shutil.move(file, elsewhere))

    for missing, content in (("rates.py", "h = 1"), ("rows.csv", "k\n8\n32\n")):
        refusal = project.twowh("plan", succeeds=False).stderr
        assert all(place in refusal for place in ("'config/studies", "'../elsewhere")), refusal
        (elsewhere / missing).write_text(content)
    project.solve()
    assert_solved_with(project, "a", 1)

    project.write("rates.py", "h = 4")
    project.write("rows.csv", "k\n2\n")
    run(sys.executable, "-m", "twowh", "run", "--until", "collect", cwd=project.root)
    assert project.rows("a")["k"].tolist() == [2]
    assert_solved_with(project, "a", 4)


def test_a_change_under_one_policy_with_a_decision_held_is_found(here, monkeypatch):
    model = MODEL.format(start="", more="", top=5000, inside="h = float(os.environ.get(policy, 1))")
    here.write("a.py", model.replace("k=8", "k=8, policy='usual'"))
    here.write("a", "model: a.py\nset: {Q: 100}\ngrid: {policy: [usual, HOLDING]}")
    assert twowh.run("a").scenarios["cost"].tolist() == pytest.approx([154, 116.5])
    monkeypatch.setenv("HOLDING", "2")
    assert twowh.run("a").scenarios["cost"].tolist() == pytest.approx([154, 204])
