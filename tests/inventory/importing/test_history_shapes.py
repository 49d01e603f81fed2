"""Wide histories, till rolls and sites give what the same sales give as a long history."""

import calendar
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DATA, NO_PLOTS, load_study, page_text

from twowh.inventory.importing import history as loading

COSTS = "--model reorder k=20 ho=1 lead_time_days=14"
WEEKS = pd.date_range("2024-11-04", periods=30, freq="7D")
MONTHS = pd.date_range("2024-07-01", periods=12, freq="MS")
SOLD = np.random.default_rng(3).poisson([40, 9, 2], (30, 3)) + 0
SOLD[[0, -1]] = [44, 10, 3]


def sheet(dates=WEEKS, form="%Y-%m-%d", names=("A", "B", "C")):
    """A row for each product, and a column for each period."""
    headers = dates.strftime(form) if form else dates
    return pd.DataFrame(SOLD[: len(dates)].T, pd.Index(names, name="SKU"), headers)


def assert_demand(solve, periods=30, days=7.0, more="", file="h.csv"):
    rows, said = solve(f"--history {file} {COSTS} {more}")
    assert rows is not None, said
    sold = SOLD[:periods]
    assert list(rows["demand_rate"]) == pytest.approx(sold.mean(axis=0) * 365 / days)
    assert list(rows["daily_demand_sd"]) == pytest.approx(sold.std(axis=0, ddof=1) / days**0.5)
    return said


def refusal(solve, text, more=""):
    Path("h.csv").write_text(text)
    rows, said = solve(f"--history h.csv {COSTS} {more}")
    assert rows is None
    return said


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%Y%m%d", "%G-W%V", "%Y-%m-%d 00:00:00"),
        *("w/c %d %b %Y", "Week ending %d/%m/%Y", "Units sold %Y-%m-%d", "W%V"),
    ],
)
@pytest.mark.parametrize("corner", ["SKU", ""])
def test_a_column_for_each_week(solve, form, corner):
    sheet(form=form, names=["Product A", "Item 2", "Bolt"]).rename_axis(corner).to_csv("h.csv")
    assert "a column for each period" in assert_demand(solve)


@pytest.mark.parametrize("form", ["%b", "%B %Y", "%b-%y", "%Y-%m", "%Y%m", "qty_%Y_%m", "%m/%Y"])
def test_a_column_for_each_month(solve, form):
    sheet(MONTHS, form).to_csv("h.csv", sep=";")
    assert_demand(solve, 12, 365 / 12)


def test_months_without_years_keep_their_order(solve):
    sheet(MONTHS, "%b").to_csv("h.csv")
    sheet(MONTHS, "%b %Y").to_csv("dated.csv")
    sheet(MONTHS, "%b").T.rename_axis("Month").to_csv("down.csv")
    yearless, dated, down = (
        solve(f"--history {file} --history demand=smoothed {COSTS}")[0]["demand_rate"]
        for file in ("h.csv", "dated.csv", "down.csv")
    )
    assert list(yearless) == pytest.approx(list(dated))
    assert list(down) == pytest.approx(list(dated))


@pytest.mark.parametrize("turned", [False, True])
def test_workbooks_parquet_and_long_files_either_way_round(solve, turned, monkeypatch):
    def either_way(table):
        return table.T.rename_axis("Date") if turned else table

    either_way(sheet(form="")).to_excel("h.xlsx", startrow=2)
    assert_demand(solve, file="h.xlsx")
    either_way(sheet()).reset_index().to_parquet("h.parquet")
    assert_demand(solve, file="h.parquet")
    monkeypatch.setattr(loading, "LINES_AT_ONCE", 2)
    assert_demand(solve, file="h.parquet")


@pytest.mark.parametrize("turned", [False, True])
def test_a_pivot_table_with_totals_and_empty_cells(solve, turned):
    table = sheet().T if turned else sheet()
    table["Grand Total"] = table.sum(axis=1)
    table.loc["Grand Total"] = table.sum()
    text = table.astype(str).replace("0", "").rename_axis("Row Labels").to_csv()
    Path("h.csv").write_text(f"Sum of Qty,Column Labels\n{text}")
    said = assert_demand(solve)
    assert "An empty cell counts as nothing sold" in said
    assert "Not read as sales: 'Grand Total" in said


def test_a_column_for_each_product_beside_the_calendar(solve):
    table = sheet(names=["1001", "Item A", "D"]).T.rename_axis("date").reset_index()
    table.assign(Year=WEEKS.year, Month=WEEKS.month, Weekday="Monday").to_csv("h.csv")
    assert "Each of 3 columns was read as a product's sales" in assert_demand(solve)


def test_the_other_columns_of_a_wide_history_describe_its_products(solve):
    table = sheet(MONTHS, "%b %Y")
    table.insert(3, "Q3 2024", table.iloc[:, :3].sum(axis=1))
    table = table.assign(**{"Last order date": "2025-06-13", "Total qty": 7, "On hand": [1, 2, 3]})
    table.to_csv("h.csv")
    assert "stock_on_hand: column 'On hand'" in assert_demand(solve, 12, 365 / 12)


def test_a_long_history_with_a_flag_for_each_month_stays_long(solve):
    lines = sheet().rename_axis(columns="Date").stack().rename("Quantity used").reset_index()
    flags = pd.get_dummies(pd.to_datetime(lines["Date"]).dt.month_name(), dtype=int)
    lines.join(flags).to_csv("h.csv", index=False)
    assert "'Quantity used' by 'SKU' and 'Date'" in assert_demand(solve)


def test_a_row_for_each_year_and_months_yet_to_come(solve):
    for blank in ("", 0):
        years = np.r_[SOLD[:18], np.full((6, 3), blank, object)].T.reshape(6, 12)
        table = pd.DataFrame(years, columns=calendar.month_name[1:])
        table.assign(SKU=list("AABBCC"), Year=[2024, 2025] * 3).to_csv("h.csv", index=False)
        assert_demand(solve, 18, 365 / 12)


def test_of_several_series_only_the_units_sold_are_read(solve):
    def both(first, second):
        series = [sheet(MONTHS, f"{first} %b %Y"), 9.5 * sheet(MONTHS, f"{second} %b %Y")]
        pd.concat(series, axis=1).to_csv("h.csv")

    both("Qty", "Revenue")
    assert_demand(solve, 12, 365 / 12)
    both("Afzet", "Omzet")
    assert "'Afzet' (" in solve(f"--history h.csv {COSTS}")[1]
    assert_demand(solve, 12, 365 / 12, "--history quantity=Afzet")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("SKU,Jan,Feb,Mar\na,1,n/a,3", "line 2, column 'Feb'"),
        ("Date,a,b\n2025-01-01,1,2\n2025-01-02,3,x", "line 3, column 'b'"),
        ("SKU,Year,Nov,Dec,Jan\na,2025,1,2,3", "the periods run into a new year"),
        ("Jan,Feb,Mar\n1,2,3\n4,5,6", "no column names the products"),
        ("SKU,Jan,Feb,Mar,Jan\na,1,2,3,4", "'Jan' has two columns"),
        ("Date,a,a\n2025-01-01,1,2\n2025-01-02,3,4", "'a' has two columns"),
        ("SKU,Jan,Feb,Mra,Apr\na,1,2,3,4", "'Mra' (3) stands among the periods"),
        ("SKU,Jan 6,Jan 13,Jan 20\na,1,2,3", "line 1: 'Jan 6' is not a date"),
        ("SKU,1/2/25,2/2/25,3/2/25\na,1,2,3", "--history date_order=day-first"),
        ("SKU,Of,Jan,Feb,Mar\na,sold,1,2,3\na,stock,9,8,7", "line 3: this product has a row"),
        ("SKU,Sales Jan,Sales Feb,Sales Mar\na,1.5,2.25,3", "may be money"),
        ("SKU,Jan,Feb,Mar\na,$1,$2,$3", "no header names the quantity"),
        ("SKU,Jan,Feb,Mar\na,1,2,3\nb,1,2\nc,1,2,3", "line 3: this line has fewer cells"),
        ("Date,Afzet,Unit price\n2025-01-01,1,2\n2025-01-02,3,4", "no header names the quantity"),
    ],
)
def test_a_wide_history_that_could_be_misread_is_refused(solve, text, words):
    assert words in refusal(solve, text)


def test_a_wide_history_is_offered_as_one_and_gets_a_backtest(solve, project):
    shutil.copy(DATA / "exports/wide.csv", ".")
    command = re.search(r"twowh solve (--history .*)", solve(f"wide.csv {COSTS}")[1])[1]
    weekly = pd.read_csv("wide.csv", index_col=0)
    rows, _ = solve(command)
    assert list(rows["demand_rate"]) == pytest.approx(list(weekly.mean(axis=1) * 365 / 7))
    shutil.copy("wide.csv", project.file("wide.csv"))
    changes = "{k: 20, ho: 1, lead_time_days: 14, service_level: 95%}"
    project.write(
        "s", f"model: reorder\nbaseline: plain\nhistory: wide.csv\nset: {changes}\n{NO_PLOTS}"
    )
    assert "cycles ended without a shortage" in page_text(project, "s")


def test_a_till_roll_is_counted_once_the_user_says_so(solve, project):
    shutil.copy(DATA / "exports/till.csv", ".")
    rows, said = solve(f"--history till.csv {COSTS}")
    assert rows is None
    assert said.rstrip().endswith("--history quantity=1")

    days, product = np.nonzero(np.ones((30, 3)))
    lines = pd.DataFrame({"Date": pd.date_range("2025-03-01 09:30", periods=30)[days]})
    lines["Item"] = np.array(list("ABC"))[product]
    lines.loc[lines.index.repeat(SOLD.ravel())].rename_axis("Receipt").to_csv("h.csv")
    assert "the number of lines by" in assert_demand(solve, days=1, more="--history quantity=1")
    shutil.copy("h.csv", project.file("h.csv"))
    project.write("s", "baseline: plain\nhistory: {file: h.csv, quantity: 1}\nset: {k: 2, ho: 1}")
    assert "the number of lines by" in page_text(project, "s")


@pytest.fixture
def depots(solve):
    """Solve a table against a history in which Nord sells 3,650 of A a year, and Sued 365."""
    for name in ("sites.csv", "sites_sales.csv"):
        shutil.copy(DATA / "exports" / name, ".")

    def run(table=None, more=""):
        if table:
            Path("sites.csv").write_text(table)
        return solve(f"sites.csv --history sites_sales.csv {COSTS} {more}")

    return run


@pytest.mark.parametrize(
    "table",
    [
        None,
        "Depot,SKU\nNord,A\nSued,A",
        "Vestiging,SKU,Unit cost\nNord,A,4\nSued,A,5",
        "SKU,Depot,Supplier,Unit cost\nA,Nord,x,4\nA,Sued,y,5",
    ],
)
def test_sites_are_a_question_whose_answer_can_be_pasted(depots, table):
    rows, said = depots(table)
    assert rows is None
    rows, said = depots(table, re.search(r"--history site=\w+", said)[0])
    assert list(rows["demand_rate"]) == pytest.approx([3650, 365])
    assert "There are no totals" not in said


def test_a_table_of_one_depot_is_a_question_too(depots):
    assert "--history site=Almacen" in depots("Depot,SKU\nSued,A")[1]
    assert list(depots(more="--history site=Almacen")[0]["demand_rate"]) == pytest.approx([365])
    assert list(depots(more="--own-columns Depot")[0]["demand_rate"]) == pytest.approx([4015])
    assert list(depots("Location,SKU\nShelf 4,A")[0]["demand_rate"]) == pytest.approx([4015])


def test_rows_that_are_no_offers_never_share_a_demand(depots):
    for more in ("", "--alternatives-by none", "--alternatives-by SKU,Hal"):
        assert depots("Hal,SKU,On hand\nI,A,4\nII,A,5", more)[0] is None
    for table in ("Supplier,SKU\nAcme,A\nBest,A", "Offer,SKU,Unit cost\nAcme,A,4\nBest,A,5"):
        assert list(depots(table)[0]["demand_rate"]) == pytest.approx([4015, 4015])


def test_rows_without_a_key_are_no_sites(depots):
    rows, _ = depots("SKU,Name,On hand\nA,tea,4\n,jam,5\n,oil,6")
    assert list(rows["demand_rate"]) == pytest.approx([4015, 0, 0])


def test_a_spreadsheets_exponents_are_not_thousands(solve):
    sheet().map("{:.3E}".format).to_csv("h.csv")
    assert_demand(solve)


@pytest.mark.parametrize("twin", ["Cafe\u0301", "café", "Café."])
def test_keys_that_look_alike_are_named(solve, twin):
    sheet(names=["Café", twin, "C"]).to_csv("h.csv")
    assert "differ only in how they are written" in assert_demand(solve)


def test_sites_do_not_share_a_warehouse_in_silence(project):
    project.write(
        "s",
        f"baseline: plain\nhistory: {{file: {DATA}/exports/sites_sales.csv, site: Almacen}}\n"
        "set: {k: 20, ho: 1}\nwarehouse: {capacity: 300}",
    )
    notes = load_study(project.file("s")).notes
    assert any("every 'Almacen' share one warehouse" in note for note in notes)


def test_offers_compete_within_a_site(depots):
    table = "SKU,Depot,Supplier,Unit cost\nA,Nord,x,4\nA,Nord,y,5\nA,Sued,x,6\nA,Sued,y,5"
    rows, _ = depots(table, "--history site=Almacen --alternatives-by SKU")
    assert list(rows["wins"]) == ["yes", "no", "no", "yes"]


def test_a_table_without_sites_gets_a_row_for_each_unless_it_has_stock(depots, solve):
    by_site = "--history site=Almacen"
    for rows, _ in (
        depots("SKU,Unit cost,Terms\nA,4,net 30", by_site),
        solve(f"--history sites_sales.csv {by_site} {COSTS}"),
    ):
        assert dict(zip(rows["Almacen"], rows["demand_rate"], strict=True)) == pytest.approx(
            {"Nord": 3650, "Sued": 365}
        )
    assert "where the stock 'On hand' is" in depots("SKU,On hand\nA,4", by_site)[1]
    assert "Name them alike" in depots("SKU,Depot\nA,North\nA,South", by_site)[1]


@pytest.mark.parametrize("turned", [False, True])
def test_a_wide_history_by_site(solve, turned):
    table = sheet().T.rename_axis("Date") if turned else sheet()
    pd.concat({"North": table, "South": 2 * table}, names=["Store"]).to_csv("h.csv")
    yearly = SOLD.mean(axis=0) * 365 / 7
    rows, said = solve(f"--history h.csv {COSTS}")
    assert list(rows["demand_rate"]) == pytest.approx(3 * yearly)
    assert "were added up. To plan each, add --history site=Store" in said
    rows, _ = solve(f"--history h.csv {COSTS} --history site=Store")
    assert list(rows.query("Store == 'South'")["demand_rate"]) == pytest.approx(2 * yearly)
