"""The whole workflow on a model that knows nothing of stock, and that minimises."""

import html
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from figures import faults
from support import DATA, load_study, run, said

from twowh import InputError

BASELINE = {"outside": -10, "liked": 20, "fuss": 2, "tariff": 1, "fee": -700}
STOCK_WORDS = r"(?i)\b(lots?|profit|rent\w*|warehouse|stock|demand|products?|Jaggi)\b"


def optimum(**changes):
    """The setpoint and its cost, in a closed form that the model does not use."""
    outside, liked, fuss, tariff, fee = (BASELINE | changes).values()
    share = tariff / (fuss + tariff)
    return liked + share * (outside - liked), fuss * share * (liked - outside) ** 2 + fee


def write(project, text):
    shutil.copy(DATA / "thermostat.py", project.file("thermostat.py"))
    return project.write("s", f"model: thermostat.py\nbaseline: {BASELINE}\n{text}\n")


def report(project, text):
    """Make a study's whole report, check its rows, and return its sentences and plots."""
    write(project, text)
    sentences = [text for _, text in said(project, "s")]
    folder, rows = project.jobs("s"), project.rows("s")
    page = html.unescape((folder / "report.html").read_text("utf-8"))
    assert [sentence for sentence in sentences if sentence not in page] == []
    assert re.findall(STOCK_WORDS, re.sub(r'src="data:[^"]*"', "", page)) == []
    assert (folder / "tables/main.tex").exists()

    has_optimum = rows["fuss"] + rows["tariff"] > 0
    assert rows["status"].tolist() == np.where(has_optimum, "optimal", "runaway").tolist()
    rows = rows[has_optimum]
    wanted = optimum(**{name: rows[name].to_numpy() for name in BASELINE})
    assert pytest.approx(np.array(wanted)) == rows[["setpoint", "cost"]].to_numpy().T
    return sentences, {path.stem for path in folder.glob("plots/*.png")}


def test_a_grid_over_negative_values(project):
    sentences, plots = report(project, "grid: {outside: [-20, -10, 0], tariff: [-3, 1, 2]}")
    assert plots == {"lines", "heatmap"}
    start, end = (
        np.mean(optimum(outside=outside, tariff=np.array([1, 2])), axis=1) for outside in (-20, 0)
    )
    claims = [
        ("from # to # °C", -20, 0),
        (r"mean cost falls by # a day \(#%\)", start[1] - end[1], 100 * (1 - end[1] / start[1])),
        ("each of the # comparable steps", 4),
        ("mean setpoint rises by # °C", end[0] - start[0]),
        ("leaves out # of the # pairs", 1, 3),
    ]
    assert faults(sentences[0], claims) == []
    assert sentences[-2:] == [
        "The best setting is setpoint = 10.000 °C, which gives cost = −$100 a day.",
        "With one input changed from the baseline, the heating stops with outside temperature "
        "above 20 °C (now −10) or liked temperature below −10 °C (now 20).",
    ]
    assert project.summary("s")["notes"] == [
        "3 of 9 scenarios are runaway: the tariff pays for ever more heat."
    ]


def test_one_at_a_time_does_not_say_that_a_negative_input_goes_down_when_it_shrinks(project):
    sentences, plots = report(project, "one_at_a_time: {parameters: [fee, liked, tariff]}")
    assert plots == {"tornado"}
    moves = ({"liked": 30}, {"fee": -350}, {"tariff": 0.5})
    changes = [optimum(**moved)[1] - optimum()[1] for moved in moves]
    assert sentences[0] == (
        f"The largest effects on cost: liked temperature up 50% raises it by ${changes[0]:.0f} a "
        f"day; fee times 0.5 raises it by ${changes[1]:.0f} a day; tariff down 50% lowers it by "
        f"${-changes[2]:.0f} a day."
    )
    slopes = project.table("s", "marginal_values").set_index("parameter")["marginal_cost"]
    assert slopes.to_dict() == pytest.approx(
        {"outside": -40, "liked": 40, "fuss": 100, "tariff": 400, "fee": 1}
    )


def test_a_sample_with_a_distribution_around_zero(project):
    ranges = "{outside: [-20, 30], fee: {normal: {mean: 0, sd: 300}}}"
    sentences, plots = report(project, f"sobol: {{samples: 1024, ranges: {ranges}}}")
    assert plots == {"sobol", "uncertainty"}
    draws = project.rows("s").head(2048)
    assert draws["fee"].mean() == pytest.approx(0, abs=2)
    assert sentences[2] == "Of the 2,048 draws, the room is heated in 80%."
    cost = draws["cost"]
    claims = [
        (r"averages # a day \(standard deviation #", cost.mean(), cost.std()),
        ("#% of the draws lie from # a day to #", 90, *cost.quantile([0.05, 0.95])),
    ]
    assert faults(sentences[0], claims) == []
    from_outside = optimum(outside=np.linspace(-20, 30, 10_001))[1].var()
    indices = project.table("s", "main").set_index(["output", "parameter"])["total_order"]
    assert indices["cost", "fee"] == pytest.approx(300**2 / (300**2 + from_outside), abs=0.02)
    assert any(
        "outside temperature below 20 °C, the room is heated in 100%" in s for s in sentences
    )


def test_a_scenario_file_whose_best_row_is_the_cheapest(project):
    project.write("rooms.csv", "Room,outside,liked\nCellar,-5,12\nHall,-13,17\nAttic,27,21\n")
    sentences, plots = report(project, "scenarios: rooms.csv")
    assert plots == {"rows"}
    assert sentences == [
        "The best cost is that of Attic (−$676 a day), and the worst that of Hall (−$100 a day)."
    ]


def test_options_and_formulas_choose_the_least_cost(project):
    sentences, plots = report(
        project,
        "set: {liked: 20 + outside / 10}\ngrid: {outside: [-20, -10, 30]}\n"
        "options: {bare: {}, lagged: {tariff: tariff / 2, fee: fee + 100}}",
    )
    assert plots == {"choices", "winners", "lines"}
    where = {"outside": np.array([-20, -10, 30]), "liked": np.array([18, 19, 23])}
    saved = optimum(**where)[1] - optimum(**where, tariff=0.5, fee=-600)[1]
    choices = project.table("s", "choices")
    assert choices["option"].tolist() == ["lagged", "lagged", "bare"]
    assert choices["margin"].tolist() == pytest.approx(abs(saved))
    claims = [
        ("Of the # scenarios, “lagged” is best in #, by # to # a day", 3, 2, saved[1], saved[0]),
        ("“bare” in #, by # a day", 1, -saved[2]),
    ]
    assert faults(sentences[0], claims) == []


@pytest.mark.system
def test_two_models_share_a_folder_and_a_run_and_each_has_its_own_cache(project):
    write(project, "grid: {outside: [-20, -10]}")
    project.write("lots", "baseline: example_1a\ngrid: {M: [1, 2]}")
    project.solve()
    assert len({block.parent for block in project.blocks()}) == 2
    write(project, "grid: {outside: [-30, -10, -20]}")
    project.twowh("cache", "--prune")
    assert {name: plan["solved"] for name, plan in project.plans().items()} == {"s": 1, "lots": 0}
    project.jobs("s", "results")
    wanted = pd.Series(optimum(outside=np.array([-30, -10, -20]))[1])
    assert project.rows("s")["cost"].tolist() == pytest.approx(wanted.tolist())


def test_nothing_of_the_inventory_model_is_even_loaded(project):
    write(project, "grid: {outside: [-20, -10]}")
    script = (
        "import sys; from pathlib import Path; from twowh import registry; "
        "import twowh.pipeline.steps; from twowh.pipeline.project import load_study; "
        "load_study(registry, Path('config/studies/s.yaml')); "
        "print([name for name in sys.modules if name.startswith('twowh.inventory')])"
    )
    assert run(sys.executable, "-c", script, cwd=project.root).stdout.strip() == "[]"


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("set: {fuss: -1}", "line 3: .*above 0"),
        ("grid: {D: [1, 2]}", "line 3: .*'D'"),
        ("grid: {outsid: [1, 2]}", "line 3: .*outside"),
        ("warehouse: {capacity: 5}", "line 3: .*warehouse"),
        ("plots: {stock: {}}", "line 3: say which kind"),
    ],
)
def test_what_belongs_to_another_model_is_refused(project, text, wanted):
    with pytest.raises(InputError, match=wanted):
        load_study(write(project, text))
