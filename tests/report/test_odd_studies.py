"""Studies of unusual shapes still give sensible tables, plots and pages."""

import html
import itertools
import re

import odd_studies
import openpyxl
import pandas as pd
import pytest
from matplotlib.text import Text
from odd_studies import AWKWARD, TITLE
from reference import example
from support import REPOSITORY, Project, grid, unrendered

import twowh
from twowh.pipeline.state import Folder
from twowh.report import plots as frame
from twowh.store.files import remove

SCRIPT = f"<script>{(REPOSITORY / 'twowh/report/templates/tables.js').read_text()}</script>"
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
    "no_owned_space": ({"tornado"}, "Even the best lot loses money in"),
    "sobol_infeasible": ({"uncertainty"}, "There are no Sobol indices"),
    "sobol_of_one": ({"sobol", "uncertainty"}, "The lot size is the same in every sample"),
    "sobol_of_offers": (
        {"sobol", "second_order", "uncertainty", "choices"},
        "“$x_1$ & 5%” wins in",
    ),
    "awkward": ({"products"}, TITLE),
    "cjk": ({"products"}, odd_studies.CJK),
    "many_products": ({"products"}, "The first 2,000 of 10,000 rows"),
    "mixed_statuses": ({"products"}, "rented space is cheaper to hold stock in"),
    "products_by_grid": ({"totals", "products"}, "total profit rises"),
}


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("odd"))
    odd_studies.write_all(project)
    return project


def slow(value):
    return pytest.param(value, marks=pytest.mark.system)


class Texts(list):
    """The texts of a plot, and its width."""

    centimetres = 0.0


def shown_texts(figure):
    """Every piece of text that is drawn, with its box."""
    drawn = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, _: drawn.append(text))
        figure.draw_without_rendering()
    return [
        (text.get_text(), text.get_window_extent())
        for text in dict.fromkeys(drawn)
        if text.get_visible() and text.get_text()
    ]


@pytest.fixture
def plot_texts(monkeypatch, odd):
    """Checks each plot as it is saved: no text is clipped, overlaps other text or is an offset."""
    seen = {}
    remove(Folder(odd.results).figures)  # as a figure that is kept is not drawn again

    def checked_save(words, figure, folder, name, formats):
        # Saving in no format lays the figure out. The system tests render these studies.
        legible = frame.save(
            words, figure, folder, name, [each for each in formats if each == "svg"]
        )
        unrendered(words, figure, folder, name, ["png", "pdf"])
        texts = shown_texts(figure)
        assert min(text.get_size() for text in figure.findobj(Text) if text.get_text()) >= 7
        for text, box in texts:
            assert "\ufdd0" not in text
            assert figure.bbox.padded(1).contains(*box.min), (name, text)
            assert figure.bbox.padded(1).contains(*box.max), (name, text)
            assert not re.search(r"\de[+−-]?\d|\bnan\b", text), (name, text)
        for (a, box_a), (b, box_b) in itertools.combinations(texts, 2):
            assert not box_a.padded(-1).overlaps(box_b), (name, a, b)
        seen[name] = Texts(text.replace("\\$", "$") for text, _ in texts)
        seen[name].centimetres = figure.get_figwidth() * 2.54
        return legible

    monkeypatch.setattr("support.unrendered", checked_save)
    return seen


@pytest.mark.parametrize(
    "name", [slow(name) if name == "many_products" else name for name in odd_studies.STUDIES]
)
def test_an_odd_study(odd, name, plot_texts):
    folder = odd.jobs(name)
    plots, words = EXPECTED[name]
    assert {path.stem for path in folder.glob("plots/*.png")} == plots | (
        set() if name == "all_infeasible" else BASELINE_PLOTS
    )
    page = re.sub(r'src="data:[^"]*"', "", (folder / "report.html").read_text("utf-8"))
    page = page.replace(SCRIPT, "")
    assert words in html.unescape(page)
    assert not re.search(r"\b(nan|NaN|None\b(?!\.| of)|inf)\b|<script", page)
    assert set(plot_texts) >= plots


@pytest.mark.system
@pytest.mark.parametrize("size", ["one column", "two columns"])
@pytest.mark.parametrize(
    "name", ["three_axes", "seven_axes", "no_owned_space", "sobol_of_one", "products_by_grid"]
)
def test_figures_fit_a_journals_columns(project, name, size, plot_texts):
    project.write("awkward.csv", odd_studies.FILES["awkward.csv"])
    look = f"title: Mine\nfigures: {{size: {size}, title: off}}\n"
    look += "plots: {stock: {formats: [svg]}}\n"
    project.write("s", odd_studies.STUDIES[name] + look)
    plots = project.jobs("s") / "plots"
    assert set(plot_texts) == EXPECTED[name][0] | BASELINE_PLOTS
    points = re.search(r'width="([\d.]+)pt"', (plots / "stock.svg").read_text())[1]
    assert float(points) / 72 * 2.54 == pytest.approx(8.5 if "one" in size else 17.5)
    for texts in plot_texts.values():
        assert texts.centimetres == pytest.approx(8.5 if "one" in size else 17.5)
        assert not {"Mine", "Profit against lot size"} & set(texts)


@pytest.mark.system
def test_any_figure_can_be_the_subject(project, plot_texts):
    subjects = "[renting_worth, annual_interest_paid, rents]"
    plots = "".join(
        f"  {kind}: {{values: {subjects}}}\n" for kind in ("lines", "heatmap", "main_effects")
    )
    tables = (
        "tables: {t: {rows: [w], values: [renting_worth, annual_interest_paid], aggregate: sum}}\n"
    )
    axes = "{w: [0, 400, 900], value: [35 €, 45 €], x: [100, 60000]}"
    project.write("s", grid(axes, c="value") + tables + "plots:\n" + plots)
    folder = project.jobs("s")
    rows = project.rows("s")
    wanted = twowh.decide(rows)
    assert rows["renting_worth"].equals(wanted["renting_worth"])
    sums = wanted.groupby("owned_capacity")[["renting_worth", "annual_interest_paid"]].sum(
        min_count=1
    )
    table = project.table("s", "t").set_index("owned_capacity")
    pd.testing.assert_frame_equal(table[list(sums)], sums)
    assert list(table["left_out"]) == [4, 2, 2]
    shown = (folder / "tables/t.md").read_text("utf-8")
    assert "Interest paid (€/year)" in shown
    assert "−" not in shown
    assert "some scenarios left out" in plot_texts["main_effects"]
    assert not [text for text in plot_texts["lines"] if text.startswith("−")]

    project.write(
        "moves",
        "baseline: example_1a\none_at_a_time: {parameters: [k, hr], outputs: [T, renting_worth]}",
    )
    latex = (project.jobs("moves") / "tables/sensitivity.tex").read_text("utf-8")
    assert r"\label{tab:moves:sensitivity}" in latex
    assert "Rented holding cost $h_r$" in latex
    assert "Change in cycle $T$ (%)" in " ".join(plot_texts["tornado"]).replace("\n", " ")
    start, moved = twowh.decide(example(k=[1000, 500]))["renting_worth"]
    change = project.table("moves", "sensitivity")["renting_worth_change_percent"][1]
    assert change == pytest.approx(100 * (moved / start - 1))

    project.write(
        "drawn",
        "baseline: example_1a\nsobol: {samples: 64, outputs: renting_worth, "
        "ranges: {k: [500, 2000], s: [69, 70]}}",
    )
    project.jobs("drawn")
    indices = project.table("drawn", "main")
    assert set(indices["output"]) == {"renting_worth"}
    assert list(indices["total_order"]) == pytest.approx([1, 0], abs=0.05)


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
    assert {"Mine", "Cycle $T$ (years)", "Credit period $M$ (days)"} <= set(plot_texts["lines"])
    assert {"Mean cycle (years)", "Interest earned $I_e$ (1/year)"} <= set(plot_texts["other"])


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
