"""Study files as people type and save them."""

import json

import jsonschema
import pytest
import yaml
from support import REPOSITORY, grid, load_study

from twowh import InputError, registry
from twowh.inventory.extension import InventoryStudyFile
from twowh.inventory.model import TWO_WAREHOUSE
from twowh.pipeline.project import Settings, load_studies, read_settings
from twowh.reading.yaml_file import Document
from twowh.study.schema import json_schema

BASE = "baseline: example_1a\n"
CLEAN = (
    "title: Crème\n"
    + BASE
    + "set:\n  D: 16000\n  c: 45.5\n  Ie: 0.12\n  alpha: 0.001\ngrid:\n  M: [21, 14]\n"
)


@pytest.fixture
def load(tmp_path):
    def loaded(content):
        path = tmp_path / "study.yml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_study(path)

    return loaded


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, line_end):
    study = load(CLEAN.replace("\n", line_end).encode(encoding))
    assert (study.presentation.title, study.design_digest) == ("Crème", load(CLEAN).design_digest)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        *[
            ("0.12", typed)
            for typed in (
                "12%",
                "12 %",
                '"0.12"',
                ".12",
                "0,12",
                "1.2E-1",
                "1% per month",
                "12% p.a.",
            )
        ],
        *[
            ("16000", typed)
            for typed in ("16000.0", "1.6e4", "16_000", "16 000", "16,000.0", "16000 units/year")
        ],
        *[("45.5", typed) for typed in ("$45.5", "$ 45.50", "45,5 €", "USD 45.5")],
        *[("alpha", typed) for typed in ("α", "Alpha", "Owned Decay Rate", "owned-decay-rate")],
        *[
            ("[21, 14]", typed)
            for typed in (
                "[3 weeks, 14 days]",
                "[21,14,21.0]",
                "{from: 21, to: 14, step: 7}",
                "{From: 21, To: 14, Step: -7}",
                "\n  - 21\n  - 14",
            )
        ],
        ("0.001", "1e-3"),
        ("  D:", "  Demand Rate:"),
        ("grid:", "Grid:  # a comment"),
        ("  c: 45.5", "  <<: {c: 45.5, D: 1}"),
        ("title", "---\ntitle"),
    ],
)
def test_other_spellings_mean_the_same(load, clean, typed):
    assert load(CLEAN.replace(clean, typed)).design_digest == load(CLEAN).design_digest


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ("alpha: {from: 0.1, to: 0.3, step: 0.1}", [0.1, 0.2, 0.3]),
        ("alpha: {from: 0.1, to: 0.4, count: 7}", [0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4]),
        ("k: {from: 10, to: 10000, count: 4, scale: log}", [10, 100, 1000, 10000]),
        ("E(p): 5%", [0.05]),
        ("w: [0, .inf]", [0, float("inf")]),
        ("M: [0.05 years]", [18.25]),
        ("M: [1 month, 2 quarters]", [365 / 12, 182.5]),
        ("x: [inf]", [float("inf")]),
        ("D: [1 500, 250 000]", [1500, 250000]),
        ("M: [0.5, 1]", [0.5, 1]),
        ("credit_days: 0.055", [0.055]),
        ("Ie: [150%, 0]", [1.5, 0]),
        ("d: [2]", [2]),
        ("hr, ho: [[7, 5], [6, 6], [7, 5]]", [7, 5, 6, 6]),
    ],
)
def test_axis_values_are_exact(load, axis, values):
    assert load(f"{BASE}grid:\n  {axis}\n").design.axes[0].rows.ravel().tolist() == values


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("gird: {M: [1]}", "Did you mean 'grid'"),
        ("M: 30", "under 'set:'"),
        ("set: {demand_rat: 1}", "Did you mean demand_rate"),
        ("set: {M: 1, M: 2}", "twice"),
        ("set: {M: 1, credit_days: 2}", "twice"),
        ("set: {M: [1, 2]}", "use 'grid:'"),
        ("set: {p: 5}", "write 5%"),
        ("set: {p: 0,05}", "comma"),
        ("set: {Ie: 12}", "write 12%"),
        ("set: {M: 0.055}", "days or in years"),
        ("set: {M: 2 hours}", "days, weeks, months or years"),
        ("set: {ho: 22%}", "20% * c"),
        ("set: {holding_rate: 0.22}", "ho: 20% * c"),
        ("set: {D: 1200¹}", "not a number"),
        ("grid: {w: '100,200,300'}", "Write 100200300 or [100, 200, 300]"),
        ("grid: {k: [250 500 750]}", "Write 250500750 or [250, 500, 750]"),
        ("grid: {k: [250 500, 750]}", "one number or 2"),
        ("grid: {M: '10,20'}", "Write 10.20 or [10, 20]"),
        ("set: {D: '1,500'}", "1500 or 1.5"),
        ("set: {D: 15k}", "not a unit"),
        ("set: {D: 1e999}", "too large"),
        ("set: {w: 010}", "octal"),
        ("set: {M: 1:30}", "not a number"),
        ("set: {M: yes}", "not a number"),
        ("set: {M: .nan}", "not a number"),
        ("set: {k: -1}", "above 0"),
        ("set: {k: }", "empty"),
        ("set: {delta: 0.1}", "Lower the spread"),
        ("set: [1]", "'key: value' pairs"),
        ("grid: {M: []}", "empty"),
        ("grid:", "empty"),
        ("grid: {alpha: [0,1, 0,2]}", "decimal commas"),
        ("grid: {alpha: [0,1,0,2]}", "decimal commas"),
        ("grid: {w: [1,500]}", "thousands"),
        ("grid: {'hr, ho': [[7, 5], [6]]}", "wrong length"),
        ("grid: {p: {from: 0, to: 0.1, step: 1e-12}}", "TB of disk"),
        ("grid: {p: {from: 0, to: 0.1, step: 0}}", "leads nowhere"),
        ("grid: {p: {from: 0, to: 0.1, step: 0.03}}", "count: 5"),
        ("grid: {p: {from: 0, to: 0.1}}", "'step' or 'count'"),
        ("grid: {p: {from: 0, count: 3}}", "'to' is missing"),
        ("grid: {p: {from: 0, to: 0.1, count: 3, scale: log}}", "cannot reach 0"),
        ("sobol: {samples: 1000, ranges: {M: [0, 9]}}", "512 or 1024"),
        ("sobol: {ranges: {M: [9, 9]}}", "different"),
        ("one_at_a_time: {changes: [25]}", "percentage"),
        ("scenarios: nowhere.csv", "no file"),
        ("scenarios: " + "x" * 300, "cannot be opened"),
        ("published: ~no-such-user/x.csv", "cannot be opened"),
        ("tables: {t: {values: [proffit]}}", "annual_profit"),
        ("tables: {../t: {}}", "file name"),
        ("plots: {heatmap: {}}", "two axes"),
        ("within: lots", "not a number"),
        ("within: 5k", "no amount to give up"),
        ("within: 2‰", "no amount to give up"),
        ("\tset: {}", "tabs"),
        ("set: " + "[" * 5000, "limit of 20"),
        ("set: &a [*a]", "Define it first"),
        (
            "x: [&a0 [1, 1], " + ", ".join(f"&a{n + 1} [*a{n}, *a{n}]" for n in range(40)) + "]",
            "aliases",
        ),
    ],
    ids=lambda value: value[:40],
)
def test_a_mistake_is_named_with_its_file_and_line(load, line, words):
    with pytest.raises(InputError) as caught:
        load(f"{BASE}{line}\n")
    assert "study.yml, line 2: " in str(caught.value)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "Name a baseline"),
        ("- a\n", "key: value"),
        ("baseline: exampel_1a\n", "Did you mean 'example_1a'"),
        ("baseline: {D: 1}\n", "no value for screening_rate (x)"),
        (BASE + "---\n" + BASE, "second document"),
        (BASE + "grid: {M: 1}\nsobol: {ranges: {w: [1, 2]}}", "cannot be combined"),
        (
            grid("{M: [1, 2], w: [1, 2]}") + "tables: {t: {rows: [k], columns: [M]}}",
            "Add to rows: owned_capacity",
        ),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not a text file"),
        ("title: Crème brûlée\n".encode() + b"# \xe9\n", "line 2: a stray byte"),
        ("#" * 2**21, "limit of 1 MB"),
    ],
    ids=lambda value: str(value[:30]),
)
def test_a_file_that_is_no_study(load, content, words):
    with pytest.raises(InputError, match=r"study\.yml") as caught:
        load(content)
    assert words in str(caught.value)


def test_all_problems_of_all_studies_come_at_once(project):
    project.write("a", BASE + "titel: x\nset:\n  p: 5\n  Ie: 12\n")
    project.write("b", grid("{M: [], bogus: [1]}"))
    project.write("cache", BASE)
    axis = "{from: 1, to: 1000, step: 1}"
    project.write("huge", grid(f"{{M: {axis}, w: {axis}, k: {axis}, c: {axis}}}"))
    with pytest.raises(InputError) as caught:
        load_studies(registry, Settings(studies=project.file("a").parent))
    assert len(caught.value.problems) == 7
    assert "1,000,000,000,000 scenarios would need about 110 TB" in caught.value.problems[-1]


def test_a_file_written_as_json_keeps_its_emoji(load):
    study = load(json.dumps({"title": "Tea 🍵", "baseline": "example_1a", "one_at_a_time": True}))
    assert (study.presentation.title, study.size) == ("Tea 🍵", 65)
    assert load(BASE + "one_at_a_time: True").size == 65


def test_a_baseline_kept_beside_its_study_is_not_a_study(project):
    project.write("mine", (REPOSITORY / "config/baselines/example_1b.yaml").read_text())
    project.write("study", "baseline: mine.yaml\n")
    (study,) = load_studies(registry, Settings(studies=project.file("study").parent))
    assert study.baseline.values["interest_earned_rate"] == 0.05


def test_run_settings(project, monkeypatch):
    monkeypatch.chdir(project.root)
    (project.root / "config/config.yaml").write_text(
        "scenarios_per_job: 2e5\nresults: a\n", "utf-16"
    )
    settings = read_settings(Document("--config", {"results": "b"}))
    assert (settings.scenarios_per_job, settings.results.name) == (200_000, "b")
    with pytest.raises(InputError, match=r"(?s)Did you mean 'studies'.*whole number"):
        read_settings(Document("--config", {"study": "x", "scenarios_per_job": 0}))


def test_the_published_schema_is_current_and_fits_the_shipped_studies():
    assert (REPOSITORY / "config/study.schema.json").read_text("utf-8") == json_schema(
        InventoryStudyFile, TWO_WAREHOUSE
    )
    validator = jsonschema.Draft202012Validator(
        json.loads(json_schema(InventoryStudyFile, TWO_WAREHOUSE))
    )
    for path in REPOSITORY.glob("config/studies/*.yaml"):
        validator.validate(yaml.safe_load(path.read_text("utf-8")))
    assert not validator.is_valid({"gird": {}})
    assert not validator.is_valid({"grid": {"M": {"from": 1}}})
