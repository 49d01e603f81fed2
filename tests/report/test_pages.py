"""A page as a manager reads it."""

import re
from pathlib import Path

import openpyxl
import pytest
from support import NO_PLOTS, grid, load_study, page_text, said, view_of

import twowh
from twowh.analyses.analysis import study_plots
from twowh.pipeline import steps
from twowh.pipeline.state import Folder


def test_products_that_need_action_are_named_with_the_reason(project):
    project.copy("unnamed.yaml", "unnamed.csv")
    text = page_text(project, "unnamed")
    for sentence in (
        "No lot is allowed for 1 product: salmon (the smallest order does not sell within the",
        "the current lot lasts longer than the shelf life, and so spoils: milk (4,560 units).",
        "The yearly loss: milk ($7,496).",
        "1 of 3 products is infeasible",
    ):
        assert sentence in text
    assert text.index("Totals") < text.index("salmon") < text.index("How the inputs were read")
    assert not re.search(r"TPU|\bCase\b|of 3 scenarios", text)

    book = openpyxl.load_workbook(project.results / "unnamed/tables/tables.xlsx")
    assert [sheet.title for sheet in book if "baseline" in sheet["A1"].value] == []
    assert book["baseline"]["A1"].value == "Every figure of the first row, milk"
    assert project.table("unnamed", "baseline")["row_name"].item() == "milk"


def test_a_doubt_about_the_inputs_comes_before_the_answer(project):
    project.write("p.csv", "sku,Annual demand,Unit cost,Selling price,k\na,900,12,2,40\n")
    project.write("s", "baseline: plain\nscenarios: p.csv\nset: {ho: 20% * c}")
    text = page_text(project, "s")
    assert text.index("unit cost is above the selling price") < text.index("Totals")
    assert text.index("column 'Unit cost'") < text.index("Totals")


def test_only_the_papers_studies_have_its_notation(project):
    project.write("s", grid("{M: [10, 20]}"))
    assert re.search(r"Profit TPU.*\bCase\b", page_text(project, "s"))
    project.write(
        "s", "baseline: plain\nset: {D: 900, k: 40, ho: 2, s: 5, w: 99}\ngrid: {M: [10, 20]}"
    )
    assert not re.search(r"TPU|\b[Cc]ase\b|Eq\. ", page_text(project, "s"))


def test_findings_that_nobody_can_use_are_dropped(project):
    project.write(
        "s", "baseline: plain\nset: {D: 900, k: 4, ho: 2, c: 1, s: 9, order_multiple: 12}"
    )
    text = " ".join(sentence for _, sentence in said(project, "s"))
    switches = project.table("s", "switching_values").set_index("parameter")["value"].dropna()
    assert switches["order_multiple"] > 5000
    assert "unit cost above" in text
    assert "order multiple above" not in text
    project.write(
        "s",
        "baseline: plain\n"
        "set: {D: 9000, k: 40, ho: 2, hr: 2.001, s: 5, w: 300, dispatch: owned_first}",
    )
    text = " ".join(sentence for _, sentence in said(project, "s"))
    assert 0 < project.table("s", "baseline")["dispatch_gain"].item() < 1
    assert "dispatch" not in text


def test_each_plot_has_a_title_of_its_own(project):
    project.write("s", grid("{M: [10, 20], w: [400, 900]}") + "title: My study")
    view, analyses, extension = view_of(project, "s")
    plots = study_plots(view, analyses, extension.plot_kinds)
    titles = [plot.frame.title for plot in plots if not plot.of_one_scenario]
    assert titles == [
        "Lot size and profit along the grid",
        "Lot size and profit over two axes",
        "Where renting pays",
    ]


def test_the_workbook_of_solve_opens_on_the_winners(solve):
    Path("p.csv").write_text("SKU,Vendor,D,c,k,ho\na,X,900,5,40,2\na,Y,900,4,40,2\nb,X,50,1,40,2\n")
    rows, _ = solve("p.csv --alternatives-by SKU")
    solve("p.csv --alternatives-by SKU -o out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    assert (book.sheetnames, book.active.title) == (["results", "summary"], "summary")
    assert [cell.value for cell in book["results"][1]] == list(rows)
    heading, *lines = book.active.iter_rows(min_row=3, max_col=3, values_only=True)
    assert (heading[2], lines) == ("Best whole lot (units)", [("a", "Y", 190), ("b", "X", 45)])
    assert list(solve("out.xlsx")[0]["order_quantity"]) == pytest.approx(
        list(rows["order_quantity"])
    )


def test_a_robust_lot_that_gains_pennies_is_not_said_to_gain(project):
    project.write(
        "s", "baseline: example_1a\nsobol: {samples: 16, ranges: {alpha: [0.1, 0.6], M: [0, 30]}}"
    )
    text = " ".join(sentence for _, sentence in said(project, "s"))
    robust = project.table("s", "robust").iloc[0]
    assert 0 < robust["expected_profit"] - robust["mean_inputs_profit"] < 10
    assert "does about as well" in text


JOURNAL = """tables:
  mine: {rows: [w, M], values: [T, y, TPU, case]}
  pivot: {rows: [w], columns: [M], values: [y]}
headings: symbols
decimals: {"T, M": 2, y: 0, annual_profit: 1}
"""


def test_a_journals_look_holds_in_every_form_but_csv(project):
    project.write("s", grid("{w: [500], M: [20, 30]}") + JOURNAL)
    tables = project.jobs("s") / "tables"
    tex = (tables / "mine.tex").read_text("utf-8")
    assert r"$w$ & $M$ & $T$ & $y$ & $\mathrm{TPU}$ & Case \\" in tex
    assert "500 & 20.00 & 0.08 & 1,311 & 328,188.5 & 1.4" in tex
    assert r"$y$: lot size (units); $\mathrm{TPU}$: profit (\$/year)." in tex
    assert "$M$ = 20.00" in (tables / "pivot.tex").read_text("utf-8")
    assert "| 0.08 | 1,311 | 328,188.5 |" in (tables / "mine.md").read_text("utf-8")
    row = openpyxl.load_workbook(tables / "tables.xlsx")["mine"][4]
    assert [cell.number_format for cell in row[2:5]] == ["#,##0.00", "#,##0", "#,##0.0"]
    assert project.table("s", "mine")["order_quantity"][0] == pytest.approx(1311.14, abs=0.01)

    text = page_text(project, "s")
    assert text.index("w M T y TPU Case 500 20.00 0.08 1,311 328,188.5") < text.index("At the base")


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("decimals: {TPV: 2}", "line 4: 'TPV' cannot be used here"),
        ("decimals: {case: 2}", "line 4: 'case' cannot be used here"),
        ("decimals: {y: 2.5}", "line 4: y: .*whole number"),
        ("decimals: {y: 1, order_quantity: 2}", "line 4: order_quantity is given twice"),
        ("headings: journal", "line 4: .*'words' or 'symbols'"),
    ],
)
def test_a_faulty_look_is_refused(project, text, wanted):
    with pytest.raises(twowh.InputError, match=wanted):
        load_study(project.write("s", grid("{M: [20, 30]}") + text))


def test_the_index_leads_with_the_published_and_ends_with_no_group(project):
    project.write("paper.csv", "M,order_quantity\n20,1311\n")
    more = {"a": "", "b": "group: <Mine>", "c": "group: Theirs\npublished: paper.csv"}
    for name, text in more.items():
        project.write(name, grid("{M: [20]}") + NO_PLOTS + text)
        project.jobs(name)
    steps.write_index(Folder(project.results))
    page = (project.results / "index.html").read_text("utf-8")
    found = re.findall(r'<h2>(.*?)</h2>|class="quiet">(\w):', page)
    assert ["".join(each) for each in found[:6]] == [
        "Theirs",
        "c",
        "&lt;Mine&gt;",
        "b",
        "Other studies",
        "a",
    ]
