"""From an export's own headers to the sheet that a buyer acts on."""

import math
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from support import page_text

EXPORT = """\
SKU,Supplier,Weekly demand,Std dev,Unit cost,Order cost,Lead time (weeks),Case size,MOQ,\
On hand,On order
007,Zeta,700,140,2,30,2,24,48,100,0
008,Acme,70,14,5,30,1,6,0,40,
009,Acme,70,14,5,30,1,6,0,400,0
010,Zeta,7,1,5,30,1,1,0,900,0
011,Acme,700,140,1,30,2,10,0,300,5000
012,Acme,70,14,5,30,1,6,0,,0
013,Acme,70,14,5,30,1,6,0,-20,0
"""
COMMAND = "export.csv --model reorder service_level=95% ho=25%*c"


def test_what_is_due_and_when(solve):
    Path("export.csv").write_text(EXPORT)
    rows, said = solve(COMMAND)
    assert list(rows["daily_demand_sd"][:2]) == pytest.approx([140 / 7**0.5, 14 / 7**0.5])
    assert "in the period of 'Weekly demand'" in said
    assert rows[["lead_time_days", "order_multiple", "min_order_quantity"]].iloc[0].tolist() == [
        14,
        24,
        48,
    ]
    for row in rows.dropna(subset="stock_on_hand").fillna({"stock_on_order": 0}).itertuples():
        position, daily = row.stock_on_hand + row.stock_on_order, row.demand_rate / 365
        after = position + row.order_now
        assert after > row.reorder_point
        assert row.order_now == 0 or after - row.order_quantity <= row.reorder_point
        assert row.order_now % row.order_quantity == 0
        assert row.order_value == row.order_now * row.unit_cost
        assert row.days_until_order == pytest.approx(max(position - row.reorder_point, 0) / daily)
        assert row.days_of_cover == pytest.approx(row.stock_on_hand / daily)
    assert list(rows["order_now"] > 0) == [True, True, False, False, False, False, True]
    for sentence in (
        f"Order 3 of the 6 products now, for ${rows['order_value'].sum():,.0f}.",
        "3 products will run out before a delivery can come: 013 Acme (no stock, lead time 7 days)",
        "an open order must come soon, for 1 product: 011 Acme (3 days)",
        "over a year of stock, for 1 product: 010 Zeta (2.5 years)",
        "nothing is known to be due, for 1 product: 012 Acme",
    ):
        assert sentence in said


def test_the_workbook_opens_on_the_order_list_and_can_be_fed_back(solve):
    Path("export.csv").write_text(EXPORT)
    rows, _ = solve(COMMAND)
    solve(f"{COMMAND} -o orders.xlsx")
    book = openpyxl.load_workbook("orders.xlsx")
    assert (book.sheetnames[0], book.active.title) == ("results", "orders")
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["orders"]
    sheet = pd.read_excel("orders.xlsx", "orders", header=2, dtype={"SKU": str}).dropna(
        subset="SKU"
    )
    assert list(sheet["SKU"]) == ["008", "013", "007", "009", "011", "010", "012"]
    first, its = sheet.iloc[2], rows.iloc[0]
    assert first["Order now (units)"] == 24 * first["Order now (cases)"] == its["order_now"]
    assert first["Order value ($)"] == its["order_value"]
    assert first["Minimum level (units)"] == math.ceil(its["reorder_point"])
    assert first["Maximum level (units)"] == math.ceil(its["order_up_to"])
    again, _ = solve("orders.xlsx --model reorder")
    pd.testing.assert_frame_equal(again[list(rows)], rows, check_dtype=False)


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("LeadTime", "9", "lead_time_days", 9),
        ("Supplier Lead Time (months)", "1.2", "lead_time_days", 36.5),
        ("Lead time", "2 weeks", "lead_time_days", 14),
        ("Lead Time Std Dev (days)", "2", "lead_time_sd_days", 2),
        ("Demand_StdDev", "30", "daily_demand_sd", 30 / (365 / 12) ** 0.5),
        ("Daily demand std", "3", "daily_demand_sd", 3),
        ("Std dev of weekly demand", "21", "daily_demand_sd", 21 / 7**0.5),
        ("Review period (weeks)", "1", "review_days", 7),
        ("Service level", "97.5", "service_level", 0.975),
        ("Service Level (%)", "0.98", "service_level", 0.98),
        ("Target service level", "99%", "service_level", 0.99),
        ("Safety Stock", "40", "min_safety_stock", 40),
        ("safety_stock", "40", "min_safety_stock", 40),
        ("Current stock", "0", "stock_on_hand", 0),
        ("Qty on hand", "5", "stock_on_hand", 5),
        ("Minimum order quantity", "500", "min_order_quantity", 500),
        ("Units per case", "12", "order_multiple", 12),
        ("Shelf life (weeks)", "9", "shelf_life_days", 63),
        ("Stock No.", "4711", "stock_on_hand", None),
        ("Stock value (€)", "900", "stock_on_hand", None),
        ("Max stock", "900", "stock_on_hand", None),
        ("Pack size", "500 g", "order_multiple", None),
        ("Lead time demand", "70", "lead_time_days", 0),
    ],
)
def test_a_header_is_read_by_its_words(solve, header, cell, name, value):
    Path("p.csv").write_text(f"SKU,Monthly demand,{header}\na,300,{cell}\n")
    rows, _ = solve("p.csv --model reorder k=20 ho=1")
    assert rows[name].item() == pytest.approx(value) if value is not None else name not in rows


@pytest.mark.parametrize(
    ("headers", "cells", "question"),
    [
        ("Safety stock (days)", "5", "* 1 * D / 365"),
        ("Lead time,Std dev", "9,2", "the deviation of 'Lead time'"),
        ("Lead time,Supplier lead time", "9,20", "may be any of"),
        ("MOQ (€)", "500", "a sum of money"),
        ("Shelf life", "6", "no unit of time"),
    ],
)
def test_a_doubtful_header_is_asked_about(solve, headers, cells, question):
    Path("p.csv").write_text(f"SKU,Monthly demand,{headers}\na,300,{cells}\n")
    rows, said = solve("p.csv --model reorder k=20 ho=1 c=4")
    assert rows is None
    assert question in said
    assert "--model reorder" in said


def test_a_study_lists_each_product_once_under_its_best_offer(project):
    project.write("p.csv", EXPORT)
    project.write(
        "s",
        "model: reorder\nbaseline: plain\nscenarios: p.csv\n"
        "set: {service_level: 95%, ho: 25% * c, D: D * growth}\ngrid: {growth: [1.5, 1]}\n"
        "options: {list: {}, slow: {c: 0.97 * c, min_order_quantity: 2400, lead_time_days: 60}}",
    )
    text, rows = page_text(project, "s"), project.rows("s").query("growth == 1")
    best = rows.loc[rows.groupby("SKU")["annual_profit"].idxmax()].reset_index(drop=True)
    columns = ["SKU", "option", "order_quantity", "reorder_point", "order_up_to", "order_now"]
    orders = project.table("s", "orders", dtype={"SKU": str})
    pd.testing.assert_frame_equal(orders[columns], best[columns])
    assert set(orders["option"]) == {"list", "slow"}
    sums = best.groupby("Supplier")["order_value"].sum()
    assert (
        project.table("s", "suppliers").set_index("Supplier")["value_to_order"].to_dict()
        == sums.to_dict()
    )
    assert f"Safety stock comes to ${best['safety_stock'] @ best['unit_cost']:,.0f} at cost" in text
