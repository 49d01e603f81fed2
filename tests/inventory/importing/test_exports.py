"""Exports that are easy to misread: what is read, what is asked, and what is shown."""

import json
import re
import shutil
from pathlib import Path

import openpyxl
import pytest
from support import DATA, NO_PLOTS, page_text

REORDER = "--model reorder ho=2.5"


@pytest.fixture(autouse=True)
def exports(solve, tmp_path):
    shutil.copytree(DATA / "exports", tmp_path, dirs_exist_ok=True)


def pasted(said, blank=""):
    """The first command that was offered, with any blank for a header filled in."""
    return re.search(r"^twowh solve (.*)", said, re.MULTILINE)[1].replace("<header>", blank)


def test_open_orders_may_be_the_customers(solve):
    rows, said = solve(f"open_orders.csv {REORDER}")
    assert rows is None
    assert "they may be customers' orders" in said
    rows, said = solve(pasted(said, "Open orders"))
    assert (rows["order_now"][0], rows["stock_on_order"][0]) == (0, 900)
    assert "stock_on_order: column 'Open orders'" in said
    rows, _ = solve(f"open_orders.csv {REORDER} --own-columns 'Open orders'")
    assert rows["order_now"][0] > 0


@pytest.mark.parametrize("header", ["Max order frequency", "Min order weight", "Max order lines"])
def test_a_header_with_a_word_that_is_not_understood_is_not_read(solve, header):
    text = Path("order_frequency.csv").read_text().replace("Min order weight", "Note")
    Path("p.csv").write_text(text.replace("Max order frequency", header))
    rows, _ = solve(f"p.csv {REORDER}")
    assert rows["order_quantity"][0] == pytest.approx(382.1, abs=0.1)
    assert rows[header][0] == 12


def test_working_days_are_turned_into_days_with_a_note(solve):
    rows, said = solve(f"working_days.csv {REORDER}")
    assert rows["lead_time_days"][0] == pytest.approx(14)
    assert rows["order_now"][0] > 0
    assert "5 working days count as a week" in said


@pytest.mark.parametrize("unit", ["shifts", "dagen", "sprints"])
def test_a_unit_that_is_not_known_is_a_question(solve, unit):
    Path("p.csv").write_text(Path("working_days.csv").read_text().replace("working days", unit))
    rows, said = solve(f"p.csv {REORDER}")
    assert rows is None
    assert f"'Lead time ({unit})' may be lead_time_days" in said


def test_nothing_is_put_off_on_a_lead_time_that_nobody_gave(solve):
    rows, said = solve(f"lieferzeit.csv {REORDER} k=20 c=5")
    assert rows is None
    for _ in range(2):  # the lead time, and then the stock
        rows, said = solve(pasted(said, "Bestand"))
        assert "Nothing is due now" not in said
        if rows is not None and "order_now" in rows:
            break
    assert list(rows["order_now"] > 0) == [True, False]

    Path("p.csv").write_text("SKU,On hand,Daily demand,Levertijd\nA,100,20,10\n")
    _, said = solve(f"p.csv {REORDER} k=20 c=5")
    assert "Nothing is due now" not in said
    assert "Unused columns of numbers: 'Levertijd' (10)" in said
    assert solve(pasted(said, "Levertijd"))[0]["order_now"][0] > 0


def test_an_order_cost_that_equals_the_unit_cost_is_a_question(solve):
    rows, said = solve(f"order_cost.csv {REORDER}")
    assert rows is None
    assert "on most rows it equals 'Average Unit Cost'" in said
    assert list(solve(f"order_cost.csv {REORDER} k=20")[0]["order_cost"]) == [20, 20]
    rows, _ = solve(f"order_cost.csv {REORDER} --column 'k=Order Cost'")
    assert list(rows["order_cost"]) == [400, 0.1]


@pytest.mark.parametrize("header", ["Reorder_Point_Units", "Order quantities", "Units on order"])
def test_an_amount_of_goods_is_not_offered_as_the_cost_of_an_order(solve, header):
    Path("p.csv").write_text(f"SKU,Annual demand,Unit cost,{header}\nA,900,4,70\n")
    assert "No column gives order_cost (k). " in solve("p.csv ho=1")[1]


def test_the_stock_of_a_shop_is_offered(solve):
    _, said = solve(f"shopify.csv {REORDER} D=500 k=20 lead_time_days=14")
    assert list(solve(pasted(said))[0]["stock_on_hand"]) == [4, 9]


@pytest.mark.parametrize(
    ("file", "wanted"),
    [("labels.csv", {"SKU", "Depot"}), ("shopify.csv D=500", {"Variant SKU", "Title"})],
)
def test_the_order_sheet_has_the_products_key_and_name(solve, file, wanted):
    solve(f"{file} {REORDER} k=20 lead_time_days=14 -o x.xlsx")
    _, _, headings, *_ = openpyxl.load_workbook("x.xlsx")["orders"].values
    assert wanted <= set(headings)


def test_the_report_shows_every_column_that_was_used(project):
    project.file("p.csv").write_text(
        "SKU,Annual demand,Price paid,Lead time (days),On hand,On order\nA,900,4,7,10,20\n"
    )
    project.write(
        "s",
        "model: reorder\nbaseline: plain\nscenarios: p.csv\nalternatives_by: SKU\n"
        f"columns: {{paid: Price paid}}\nset: {{k: 20, ho: 1, c: 1.1 * paid}}\n{NO_PLOTS}",
    )
    text = page_text(project, "s")
    for header in ("Annual demand", "Price paid", "Lead time (days)", "On hand", "On order", "SKU"):
        assert f"column {header!r}" in text
    run = json.loads(next(project.root.glob("results/s/run.json")).read_text())
    assert run["other_sources"]["stock_on_order"] == "column 'On order'"
