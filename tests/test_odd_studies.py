"""Studies of unusual shapes still give sensible tables, plots and pages."""

import html
import itertools
import re

import odd_studies
import openpyxl
import pytest
from matplotlib.text import Text
from odd_studies import AWKWARD, TITLE
from support import Project, grid

from twowh.pipeline.jobs import report
from twowh.report.plots import style

BASELINE_PLOTS = {"stock", "profit_curve", "profit_terms"}
MAPS = {"heatmap", "regions"}
# The plots beside the baseline's, and something that the page must say.
EXPECTED = {
    "one_scenario": (set(), "Rent space for 811 units"),
    "axis_of_one": (set(), "Baseline, 1 scenario"),
    "axis_of_500": ({"lines", *MAPS}, "500 values from 10 to 4,000"),
    "three_axes": ({"lines", *MAPS}, "from 400 to ∞ units"),
    "seven_axes": ({"main_effects", *MAPS}, "64 of the 128 scenarios"),
    "constant": ({"lines", *MAPS}, "profit does not change"),
    "some_infeasible": ({"lines", *MAPS}, "6 of 12 scenarios are infeasible"),
    "all_infeasible": (set(), "None of the 4 scenarios has a best lot"),
    "no_owned_space": ({"tornado"}, "Even the best lot loses money"),
    "sobol_infeasible": (set(), "There are no Sobol indices"),
    "sobol_of_one": ({"sobol"}, "The lot size is the same in every sample"),
    "awkward": ({"products"}, TITLE),
    "cjk": ({"products"}, odd_studies.CJK),
    "many_products": ({"products"}, "The first 100 of 10,000 rows"),
    "mixed_statuses": ({"products"}, "1 with hr < ho"),
    "products_by_grid": ({"main_effects"}, "mean profit rises"),
}


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("odd"))
    odd_studies.write_all(project)
    return project


def shown_texts(figure):
    """Every piece of text that is drawn, with its box."""
    drawn = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, _: drawn.append(text))
        figure.canvas.draw()
    return [
        (text.get_text(), text.get_window_extent())
        for text in dict.fromkeys(drawn)
        if text.get_visible() and text.get_text()
    ]


@pytest.fixture
def plot_texts(monkeypatch):
    """Checks each plot as it is saved: no text is clipped, overlaps other text or is an offset."""
    seen = {}

    def checked_save(figure, folder, name):
        legible = style.save(figure, folder, name)
        texts = shown_texts(figure)
        for text, box in texts:
            assert figure.bbox.padded(1).contains(*box.min), (name, text)
            assert figure.bbox.padded(1).contains(*box.max), (name, text)
            assert not re.search(r"\de[+−-]?\d|\bnan\b", text), (name, text)
        for (a, box_a), (b, box_b) in itertools.combinations(texts, 2):
            assert not box_a.padded(-1).overlaps(box_b), (name, a, b)
        seen[name] = [text for text, _ in texts]
        return legible

    monkeypatch.setattr(report, "save", checked_save)
    return seen


@pytest.mark.parametrize("name", odd_studies.STUDIES)
def test_an_odd_study(odd, name, plot_texts):
    folder = odd.jobs(name)
    plots, words = EXPECTED[name]
    assert {path.stem for path in folder.glob("plots/*.png")} == plots | (
        set() if name == "all_infeasible" else BASELINE_PLOTS
    )
    page = re.sub(r'src="data:[^"]*"', "", (folder / "report.html").read_text("utf-8"))
    assert words in html.unescape(page)
    assert not re.search(r"\b(nan|NaN|None\b(?!\.| of)|inf)\b|<script", page)
    assert set(plot_texts) >= plots


def test_users_text_stays_text(odd, plot_texts):
    tables = odd.jobs("awkward") / "tables"
    assert {TITLE, *AWKWARD} <= set(plot_texts["products"])
    assert list(odd.table("awkward", "main", keep_default_na=False)["product"]) == AWKWARD
    book = openpyxl.load_workbook(tables / "tables.xlsx")
    assert [cell.value for cell in book["main"]["A"]] == [
        f"{TITLE}: every scenario",
        None,
        "product",
        *AWKWARD,
    ]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "b"}
    assert r"50\% off \& \$5\_a \#1 \{x\} \textasciitilde{}" in (tables / "main.tex").read_text(
        "utf-8"
    )
    markdown = (tables / "main.md").read_text("utf-8")
    assert "<script" not in markdown
    assert r"\[a\]\|\*b\*" in markdown


def test_plots_can_be_chosen_replaced_and_dropped(project, plot_texts):
    plots = """plots:
      lines: {x: M, hue: w, values: [T, tr, annual_interest_paid], title: Mine}
      regions: off
      other: {kind: heatmap, x: Ie, y: w, values: cycle_years}
    """
    project.write("s", grid("{M: [0, 30], w: [400, 900, 1400], Ie: [1%, 2%]}") + plots)
    project.jobs("s")
    assert set(plot_texts) - BASELINE_PLOTS == {"lines", "heatmap", "other"}
    assert {"Mine", "Cycle T (years)", "Credit period M (days)"} <= set(plot_texts["lines"])
    assert {"Mean cycle (years)", "Interest earned Ie (1/year)"} <= set(plot_texts["other"])


def test_published_rows_that_agree_differ_or_are_not_in_the_study(project):
    project.write("s", grid("{M: [20, 30], x: [60000, 100]}") + "published: theirs.csv\n")
    project.write(
        "theirs.csv", "M;x;y;case\n20;60000;1311,1;1,4\n30;60000;1282,1;\n25;60000;1;\n20;100;5;\n"
    )
    project.jobs("s")
    assert list(project.table("s", "published")["verdict"]) == [
        "agrees",
        "differs",
        "not in study",
        "differs",
    ]
