"""What is solved after each kind of edit, through real Snakemake runs.

Each edit has a study of its own, with a demand that no other shares, so one run tries them all.
"""

import os
import shutil
import time
from contextlib import chdir
from types import SimpleNamespace

import pytest
from support import NO_PLOTS, REPOSITORY, Project, snapshot

START = (
    "set: {{D: {D}, Ie: 0.10}}\ngrid:\n  w: [400, 900]\n  M: [10, 20]\n  hr, ho: [[7, 5], [6, 6]]\n"
)
BASELINE = (REPOSITORY / "config/baselines/example_1a.yaml").read_text("utf-8")
UNTOUCHED = None
# The replacements that make the edit, and how many of its scenarios are then new.
EDITS = {
    "none": ({}, UNTOUCHED),
    "comment": ({"grid:": "# swept:\ngrid:"}, UNTOUCHED),
    "percent": ({"0.10": "10%"}, UNTOUCHED),
    "decimal_point": ({"400": "400.0"}, UNTOUCHED),
    "name_for_symbol": ({"w:": "owned_capacity:"}, UNTOUCHED),
    "title": ({"grid:": "title: New\ngrid:"}, UNTOUCHED),
    "keys_reordered": ({"  w: [400, 900]\n  M: [10, 20]": "  M: [10, 20]\n  w: [400, 900]"}, 0),
    "value_added": ({"[400,": "[400, 650,"}, 4),
    "values_added_to_two_axes": ({"[400,": "[1, 400,", "20]": "20, 30]"}, 10),
    "fixed_becomes_axis": ({"grid:": "grid:\n  k: [500, 1000, 2000]"}, 16),
    "value_removed": ({"400, ": ""}, 0),
    "values_reordered": ({"400, 900": "900, 400"}, 0),
    "row_added": ({"[6, 6]": "[6, 6], [7, 6]"}, 4),
    "row_edited": ({"[6, 6]": "[6, 5]"}, 4),
    "joint_axis_split": ({"hr, ho: [[7, 5], [6, 6]]": "hr: [7, 6]\n  ho: [5, 6]"}, 8),
    "baseline_swapped": ({}, 8),
}


def start_text(name):
    baseline = "mine" if name == "baseline_swapped" else "example_1a"
    return f"baseline: {baseline}\n" + START.format(D=10000 + list(EDITS).index(name))


@pytest.fixture(scope="module")
def edited(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("edits"))
    mine = project.root / "config/baselines/mine.yaml"
    mine.write_text(BASELINE, "utf-8")
    for name in EDITS:
        project.write(name, start_text(name))
    with chdir(project.root):
        for name in EDITS:
            project.jobs(name, "results")
    before = snapshot(project.results)

    for name, (replacements, _) in EDITS.items():
        text = start_text(name)
        for old, new in replacements.items():
            assert old in text
            text = text.replace(old, new)
        project.write(name, text)
    mine.write_text(
        BASELINE.replace("unit_cost: 45", "unit_cost: 30").replace(
            "salvage_price: 30", "salvage_price: 45"
        ),
        "utf-8",
    )
    project.write("copied", start_text("none"))
    plans = project.plans()
    assert snapshot(project.results) == before
    project.solve()
    return SimpleNamespace(
        project=project, plans=plans, before=before, after=snapshot(project.results)
    )


@pytest.mark.parametrize("name", EDITS)
def test_exactly_the_new_scenarios_are_solved(edited, name):
    project, solved = edited.project, EDITS[name][1]
    project.assert_right(name)
    summary, plan = project.summary(name), edited.plans[name]
    if solved is UNTOUCHED:
        for file in ("run.json", "scenarios.parquet"):
            assert (
                edited.after[project.results / name / file]
                == edited.before[project.results / name / file]
            )
        assert (plan["solved"], plan["up_to_date"]) == (0, True)
    else:
        assert (summary["solved"], summary["reused"]) == (solved, summary["scenarios"] - solved)
        assert all(plan[key] == summary[key] for key in ("scenarios", "solved", "reused", "jobs"))


def test_no_cached_block_is_rewritten(edited):
    cached = {path: seen for path, seen in edited.before.items() if "cache" in path.parts}
    assert len(cached) == 2 * len(EDITS)
    assert cached.items() <= edited.after.items()


def test_a_copied_study_solves_nothing(edited):
    assert edited.project.summary("copied")["solved"] == 0
    edited.project.assert_right("copied")


@pytest.mark.system
def test_a_reverted_edit_a_new_name_and_a_new_job_size_solve_nothing(edited, tmp_path):
    shutil.copytree(edited.project.root, tmp_path / "again")
    project = Project(tmp_path / "again")
    project.write("row_edited", start_text("row_edited"))
    project.file("value_added").rename(project.file("renamed"))
    # Moved, and retitled too: the tables must be made from the file where it is now.
    project.write("none.yml", start_text("none") + "title: Moved")
    project.file("none").unlink()
    before = snapshot(project.results / "cache")
    project.solve("results/none/tables/main.md", "--config", "scenarios_per_job=3")
    assert "Moved" in (project.results / "none/tables/main.md").read_text("utf-8")
    assert snapshot(project.results / "cache") == before
    for name in ("row_edited", "renamed"):
        assert project.summary(name)["solved"] == 0
        project.assert_right(name)


@pytest.mark.system
def test_a_copy_without_snakemakes_folder_and_with_new_times(tmp_path):
    project = Project(tmp_path / "here")
    project.write("s", start_text("none") + NO_PLOTS)
    project.snakemake()
    shutil.copytree(project.root, tmp_path / "there", ignore=shutil.ignore_patterns(".snakemake"))
    project = Project(tmp_path / "there")

    def scramble_times():
        for age, path in enumerate(sorted(project.root.rglob("*"))):
            os.utime(path, (time.time() + 500 - age,) * 2)

    scramble_times()
    assert "Nothing to be done" in project.snakemake().output

    # The same copy must still notice an edit, though every result is newer than the study file.
    shutil.rmtree(project.root / ".snakemake")
    project.write("s", project.file("s").read_text().replace("400", "450"))
    os.utime(project.file("s"), (0, 0))
    project.snakemake("results/s/report.html")
    assert project.summary("s")["solved"] == 4
    project.assert_right("s")
    assert set(project.table("s", "main")["owned_capacity"]) == {450, 900}
    assert "450" in (project.results / "s/report.html").read_text("utf-8").split('id="inputs"')[1]


@pytest.mark.system
def test_presentation_and_code_remake_only_what_they_touch(tmp_path):
    project = Project(tmp_path, with_package=True)
    text = "baseline: example_1a\ngrid: {M: [10, 20]}\n"
    text += NO_PLOTS
    project.write("s", text)
    project.snakemake()

    def remade():
        before = snapshot(project.results)
        project.snakemake()
        changed = {
            path for path, seen in snapshot(project.results).items() if before.get(path) != seen
        }
        return {path.relative_to(project.results).parts[:2][-1] for path in changed} & {
            "v1",
            "scenarios.parquet",
            "tables",
            "plots",
            "report.html",
        }

    def append_to(module):
        with (project.root / "twowh" / module).open("a") as file:
            file.write("EDITED = True\n")

    project.write("s", text + "title: Fresh title\ntables: {mine: {values: [T]}}\n")
    assert remade() == {"tables", "plots", "report.html"}
    assert list(project.table("s", "mine")) == ["credit_days", "cycle_years"]
    assert "Fresh title" in (project.results / "index.html").read_text("utf-8")
    append_to("study/saltelli.py")
    assert remade() == {"scenarios.parquet", "tables", "plots", "report.html"}
    profit = project.root / "twowh/inventory/solver/profit.py"
    profit.write_text(
        profit.read_text("utf-8").replace('"""', '"""New. ', 1) + "# More.\n", "utf-8"
    )
    table = project.root / "twowh/inventory/quantities.py"
    table.write_text(table.read_text("utf-8").replace('"Demand"', '"Sales"'), "utf-8")
    assert project.plans()["s"]["solved"] == 0
    append_to("inventory/solver/profit.py")
    assert remade() == {"v1", "scenarios.parquet", "tables", "plots", "report.html"}
    assert project.summary("s")["solved"] == 2
