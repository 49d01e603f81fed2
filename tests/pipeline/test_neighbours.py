"""The workflow beside other people's rules, keys, profiles and permissions."""

import os
import shutil
import sys

import pandas as pd
import pytest
from support import NO_PLOTS, REPOSITORY, SNAKEMAKE, Project, grid, run

import twowh
from twowh.cli.run import targets_and_flags
from twowh.pipeline.project import read_settings
from twowh.reading.yaml_file import Document

pytestmark = [pytest.mark.system, pytest.mark.xdist_group("neighbours")]

OWN_RULES = """

rule gather:
    input:
        "results/s/tables/effects.csv", "results/s/plots/lines.pdf", "results/s/tables",
    output:
        "mine/{study}.csv", "mine/{study}.pdf",
    shell:
        "cp {input[0]} {output[0]} && cp {input[1]} {output[1]}"
"""
STUDY = grid("{M: [10, 20], k: [900, 1000]}") + NO_PLOTS.replace("lines: off, ", "")


@pytest.fixture(scope="module")
def gathered(tmp_path_factory):
    """A project whose own rule, with a `study` wildcard of its own, has run from nothing."""
    project = Project(tmp_path_factory.mktemp("gathered"))
    with (project.root / "Snakefile").open("a") as file:
        file.write(OWN_RULES)
    project.write("s", STUDY)
    project.snakemake("mine/not_ours.csv", "--config", "threshold=3")
    return project


@pytest.fixture
def copy(gathered, tmp_path):
    shutil.copytree(gathered.root, tmp_path / "copy")
    return Project(tmp_path / "copy")


def assert_is_current(project):
    for ours, theirs in (("tables/effects.csv", "csv"), ("plots/lines.pdf", "pdf")):
        made = (project.results / "s" / ours).read_bytes()
        assert made
        assert (project.root / f"mine/not_ours.{theirs}").read_bytes() == made


def test_a_rule_that_reads_a_named_table_and_plot_follows_an_edit_in_one_run(gathered, copy):
    assert_is_current(gathered)
    copy.write("s", STUDY.replace("900", "500"))
    copy.snakemake("mine/not_ours.csv")
    assert_is_current(copy)
    before, after = (pd.read_csv(each.root / "mine/not_ours.csv") for each in (gathered, copy))
    assert not before.equals(after)
    assert "Nothing to be done" in copy.snakemake("mine/not_ours.csv").output


def test_a_table_that_the_study_does_not_make_is_named_whether_or_not_it_is_current(copy):
    wrong = "results/s/tables/efects.csv"
    for edit in ("", "title: New\n"):
        copy.write("s", STUDY + edit)
        told = copy.snakemake(wrong, succeeds=False).output
        assert f"{wrong}: the study makes no such file. Did you mean 'effects.csv'?" in told
        assert "Traceback" not in told
        assert not (copy.root / wrong).exists()


def test_as_a_module_it_leaves_the_hosts_config_alone(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text("samples: x.tsv\nstudies: [a, b]\nresult: 1\n")
    (tmp_path / "mine.yaml").write_text(grid("{M: [10, 20, 30]}"))
    page = (REPOSITORY / "docs/running.md").read_text("utf-8")
    snakefile = page.split("```snakemake\n")[-1].split("```")[0]
    (tmp_path / "Snakefile").write_text('configfile: "config/config.yaml"\n' + snakefile)
    run(*SNAKEMAKE, cwd=tmp_path)
    assert len(pd.read_csv(tmp_path / "orders.csv")) == 3


@pytest.mark.parametrize("key", ["threshold", "resources", "scenarios", "study_id", "samples"])
def test_a_key_of_the_users_own_passes(key):
    assert read_settings(Document("--config", {key: [1]})) == read_settings()


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("result", "results"),
        ("Results", "results"),
        ("study", "studies"),
        ("studeis", "studies"),
        ("scenarios-per-job", "scenarios_per_job"),
        ("max_scenario", "max_scenarios"),
    ],
)
def test_a_near_miss_is_refused_unless_our_key_is_beside_it(key, meant):
    with pytest.raises(twowh.InputError, match=f"--config: {key}: .* Did you mean '{meant}'"):
        read_settings(Document("--config", {key: 5}))
    assert str(getattr(read_settings(Document("--config", {key: 5, meant: 7})), meant)) == "7"


@pytest.mark.parametrize(
    "words",
    [
        "s --configfile other.yaml",
        "--configfile other.yaml s",
        "s --profile by_file",
        "s --workflow-profile by_key",
        "s --config results=2026_12 mine=1",
        "s --configfile wrong.yaml --config results=2026_12",
    ],
)
def test_a_named_study_is_made_where_the_flags_put_the_results(project, monkeypatch, words):
    monkeypatch.chdir(project.root)
    project.write("s", STUDY)
    files = {
        "other.yaml": "results: 2026_12",
        "wrong.yaml": "results: wrong",
        "by_file/config.yaml": "configfile: other.yaml",
        "by_key/config.yaml": "config: [results=2026_12]",
    }
    for name, text in files.items():
        (project.root / name).parent.mkdir(exist_ok=True)
        (project.root / name).write_text(text)
    flags = [word for word in words.split() if word != "s"]
    assert targets_and_flags(words.split()) == (["2026_12/s/report.html"], flags)


def test_a_graph_is_printed_alone(gathered):
    graph = gathered.twowh("run", "s", "--dag").stdout.strip()
    assert (graph.partition(" ")[0], graph[-1]) == ("digraph", "}")


def test_a_folder_of_parquet_needs_no_final_slash(solve, tmp_path):
    (tmp_path / "products").mkdir()
    pd.DataFrame({"D": [1000, 4000]}).to_parquet(tmp_path / "products/part-0.parquet")
    rows, _ = solve("products k=5 ho=1")
    assert list(rows["order_quantity"]) == pytest.approx([100, 200])


@pytest.mark.parametrize(
    ("locked", "command"),
    [(".", "twowh run"), (".", "snakemake -c1"), ("results", "snakemake -c1 --keep-going")],
)
def test_a_read_only_project_is_told_so(project, locked, command):
    project.write("s", STUDY)
    project.results.mkdir()
    (project.root / locked).chmod(0o555)
    # Root may write anywhere, unless it gives that right up.
    as_a_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    words = (*as_a_user, sys.executable, "-m", *command.split())
    told = run(*words, cwd=project.root, succeeds=False).stderr
    assert f"twowh: {(project.root / locked).resolve()}: is read-only" in told
    assert "Error" not in told


def test_a_file_that_cannot_be_written_is_called_by_its_own_name(solve):
    _, told = solve("example_1a -o /proc/lots.csv")
    assert "'/proc/lots.csv'" in told


def test_the_rules_have_one_source():
    assert str(REPOSITORY / "workflow/rules/all.smk") == twowh.RULES
    assert not list((REPOSITORY / "twowh").rglob("*.smk"))
