"""Small businesses for which plain formulas give wrong levels, through `twowh solve`."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from level_products import products
from simulation import simulate
from support import DATA

import twowh


@pytest.fixture
def case(solve):
    """Solve with the usual costs and a 95% target. It gives the rows by SKU, and what was said."""
    shutil.copytree(DATA / "reorder", ".", dirs_exist_ok=True)

    def run(words):
        holding = "" if "ho=" in words else "ho=25%*c"
        level = "" if "crossed" in words else "service_level=95%"
        rows, said = solve(f"{words} --model reorder {holding} {level}")
        assert rows is not None or " -o " in words, said
        return rows if rows is None else rows.set_index("SKU"), said

    return run


def order_sheet(case, words):
    case(f"{words} -o orders.xlsx")
    return pd.read_excel("orders.xlsx", "orders", header=2).dropna(subset="SKU").set_index("SKU")


def test_perishables_count_their_waste_and_earn_what_is_stated(case):
    rows, said = case("fresh.csv")
    seen = [simulate(row) for _, row in rows.iterrows()]
    earned = np.array([each.annual_profit for each in seen])
    assert (abs(rows["annual_profit"] - earned) < 0.015 * rows["annual_revenue"]).all()
    assert earned.sum() > 125_000  # lots that just last at mean demand earn about 113,800
    assert min(each.cycle_service for each in seen) > 0.93
    assert rows["units_expired_per_year"]["strawberries"] > 100
    assert "expires in a year" in said
    # Of the 500 on hand, 18 days' sales can be used.
    ham = rows.loc["ham"]
    assert ham["days_of_cover"] == pytest.approx(18)
    assert ham["days_until_order"] == pytest.approx(18 - ham["reorder_point"] / 15)


def test_what_cannot_be_bought_weekly_is_named_with_the_true_reason(case):
    rows, said = case("fresh.csv review_days=7")
    assert "strawberries Berry (its shelf life is 6 days, and reviews are 7 days apart)" in said
    assert "salad Berry (no reorder point reaches the service level" in said
    for _, row in rows.dropna(subset="order_quantity").iterrows():
        seen = simulate(row)
        assert seen.cycle_service > 0.93
        assert abs(row["annual_profit"] - seen.annual_profit) < 0.015 * row["annual_revenue"]

    rows, said = case("nolot.csv review_days=7")
    assert "prawns Fish (its shelf life is 5 days, and reviews are 7 days apart)" in said
    assert simulate(rows.loc["salmon"]).cycle_service > 0.93
    _, said = case("smalllot.csv review_days=7 max_order_quantity=600")
    assert "the maximum order is less than sells between two reviews" in said


def test_spares_have_one_whole_level_in_every_column(case):
    rows, _ = case("spares.csv")
    assert list(rows["reorder_point"][["gearbox", "pump", "ecu", "shaft"]]) == [1, 2, 1, 0]
    sheet = order_sheet(case, "spares.csv").loc[rows.index]
    assert list(sheet["Minimum level (units)"]) == list(rows["reorder_point"])
    assert list(sheet["Maximum level (units)"]) == list(rows["order_up_to"])
    assert list(sheet["Order now (units)"].fillna(0)) == list(rows["order_now"])


def test_stock_is_due_just_when_it_is_at_the_minimum_level(case):
    rows, said = case("minlevel.csv")
    assert list(rows["reorder_point"]) == [1, 0]
    assert "The next to fall due is gearbox, in 365 days" in said

    level = np.ceil(case("smalllot.csv")[0]["reorder_point"].item())
    for on_hand, is_due in ((level, True), (level + 1, False)):
        pd.read_csv("smalllot.csv").assign(**{"On hand": on_hand}).to_csv("at.csv", index=False)
        row, said = case("at.csv")
        assert (row["order_now"].item() > 0) == (row["days_until_order"].item() == 0) == is_due
        assert ("Nothing is due" not in said) == is_due


def test_a_weekly_review_orders_once_a_week_and_serves_its_target(case):
    row = case("smalllot.csv review_days=7")[0].iloc[0]
    assert row["orders_per_year"] == pytest.approx(365 / 7, rel=1e-3)
    assert simulate(row).cycle_service == pytest.approx(0.95, abs=0.015)


def test_an_order_keeps_to_its_maximum_and_has_the_price_that_its_size_earns(case):
    rows, said = case("breaks.csv ho=35%*c --alternatives-by SKU")
    assert (rows["order_now"] <= rows["max_order_quantity"]).all()
    chosen = rows[rows["wins"] == "yes"]
    assert chosen["order_now"].to_dict() == {"tiles": 1050, "drums": 300, "pans": 1000}
    assert "drums Ningbo (900 more units)" in said

    rows, said = case("missedbreak.csv ho=35%*c --alternatives-by SKU")
    (chosen,) = rows[rows["wins"] == "yes"].to_dict("records")
    assert [chosen[n] for n in ("unit_cost", "order_now", "order_value")] == [10, 1050, 10_395]
    assert "for $10,395" in said

    # Another supplier's discount is not this order's.
    pd.read_csv("missedbreak.csv").assign(Supplier=["A", "B"]).to_csv("two.csv", index=False)
    assert "for $10,500" in case("two.csv ho=35%*c --alternatives-by SKU")[1]


def test_the_sheet_says_what_to_add_for_an_erp_that_counts_defectives(case):
    words = "importer.csv --alternatives-by SKU"
    row, levels = case(words)[0].loc["glasses"], order_sheet(case, words).loc["glasses"]
    typed = levels[["Minimum level (units)", "Maximum level (units)"]].to_numpy(float)
    added = int(re.search(r"add ([\d,]+) units to both", levels["Warning"])[1].replace(",", ""))
    assert simulate(row, erp=typed).cycle_service < 0.5
    assert simulate(row, erp=typed + added).cycle_service > 0.93


@pytest.mark.system
@pytest.mark.parametrize("kind", ["steady", "perishable"])
def test_levels_work_in_an_erp_unless_the_sheet_warns(case, kind):
    items = products(kind, 24, seed=2).rename_axis("SKU")
    items.drop(columns="ho").to_csv("crossed.csv")
    rows, sheet = twowh.solve(items, model="reorder"), order_sheet(case, "crossed.csv")
    sheet = sheet.dropna(subset="Minimum level (units)")
    sheet = sheet[~sheet["Warning"].fillna("").str.contains("ERP")]
    assert len(sheet) >= 6
    for sku, levels in sheet.iterrows():
        row = rows.loc[int(sku)]
        typed = levels[["Minimum level (units)", "Maximum level (units)"]].to_numpy(float)
        assert simulate(row, erp=typed).cycle_service > row["service_level"] - 0.02


def test_one_lease_for_several_products_is_sent_to_a_shared_warehouse(case):
    assert "under 'warehouse'" in case("rent.csv hr=30%*c w=800 rent_per_year=3000")[1]
    assert "under 'warehouse'" not in case("rent.csv hr=30%*c w=800")[1]


def test_a_cost_of_zero_is_named(case):
    cure = "its unit cost is 0: give that, or its holding cost"
    assert cure in case("zero_cost.csv k=20")[1]
    assert order_sheet(case, "zero_cost.csv k=20")["Warning"]["A"] == f"no best lot: {cure}"


COSTS = "c=10 k=20 lead_time_days=14"


def test_a_write_off_is_left_out_and_named(case):
    rows, said = case(f"--history writeoff.csv {COSTS}")
    assert rows["reorder_point"].item() == pytest.approx(150, abs=5)
    assert "line 32 (-595 of 'A', a write-off)" in said


@pytest.mark.parametrize(
    ("lines", "more_sold", "words"),
    [
        (["2025-01-20,A,5000", "2025-02-03,A,-5000"], 0, "taken off the order on line 62"),
        (["2025-01-20,A,5000", "2025-02-03,A,-4990"], 10, "line 63 (-4,990 of 'A'"),
        (["2025-01-20,A,2500"] * 2 + ["2025-02-03,A,-5000"], 0, "line 64 (-5,000 of 'A'"),
        (["2025-02-03,A,-9000"], 0, "a write-off"),
        (["2025-02-03,A,9000"], 0, "line 62 (9,000 of 'A', a freak sale)"),
    ],
)
def test_a_cancelled_order_is_no_demand(case, lines, more_sold, words):
    usual = [f"{day:%Y-%m-%d},A,10" for day in pd.date_range("2025-01-06", periods=60)]
    Path("h.csv").write_text("\n".join(["Date,SKU,Qty", *usual, *lines]))
    rows, said = case(f"--history h.csv {COSTS}")
    assert rows["demand_rate"].item() == pytest.approx(365 * (600 + more_sold) / 60)
    assert rows["reorder_point"].item() < 165
    assert words in said


def test_a_product_that_has_stopped_selling_is_named_and_not_ordered(case):
    words = "dead_stock.csv --history dead.csv k=20 lead_time_days=14"
    rows, said = case(words)
    assert list(rows["status"]) == ["optimal", "no_demand"]
    assert re.search(r"no longer selling.*'gone' \(2025-06-30\)", said)
    assert "run out" not in said
    assert order_sheet(case, words)["Warning"]["gone"] == "no longer selling"


def test_closed_days_are_no_noise(case):
    rows, said = case("weekdays.csv --history weekdays_sales.csv")
    assert list(rows["reorder_point"]) == pytest.approx([4420, 1210], rel=0.01)
    assert "count as closed" in said
    # A short lead time may or may not span a weekend, and the level must allow for that.
    said = case("--history weekdays_sales.csv c=12 k=10 lead_time_days=3")[1]
    assert int(re.search(r"second, (\d+)% of", said)[1]) >= 93


def test_an_unfinished_last_month_is_left_out(case):
    rows, said = case("partial.csv --history partial_sales.csv")
    months = pd.read_csv("partial_sales.csv")["Qty"][:-1]
    assert rows["demand_rate"].item() == pytest.approx(12 * months.mean())
    assert rows["daily_demand_sd"].item() == pytest.approx(months.std() / (365 / 12) ** 0.5)
    assert "The last period (2025-12)" in said
