"""Sales histories, as people save them; and the replay of a plan through one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import page_text

from twowh.inventory.importing import history as loading

DAYS = pd.date_range("2025-01-01", periods=40)
SOLD = np.random.default_rng(0).poisson(2, 40) + np.r_[1, np.zeros(38, int), 1]
SALES = pd.DataFrame({"Date": DAYS, "SKU": "007", "Qty": SOLD})
COSTS = "--model reorder k=20 ho=1"


def demand_of(solve, more="", file="h.csv"):
    rows, said = solve(f"--history {file} {COSTS} {more}")
    assert rows is not None, said
    return rows["demand_rate"].tolist(), rows["daily_demand_sd"].tolist(), said


def assert_is_daily(solve, more="", file="h.csv"):
    rate, deviation, said = demand_of(solve, more, file)
    assert [*rate, *deviation] == pytest.approx([365 * SOLD.mean(), SOLD.std(ddof=1)])
    return said


@pytest.mark.parametrize(
    "form",
    [
        *(
            "%Y-%m-%d",
            "%Y/%m/%d 10:30",
            "%Y-%m-%dT23:59:59+02:00",
            "%Y%m%d",
            "%d.%m.%Y",
            "%d/%m/%y",
        ),
        *("%m/%d/%Y %I:%M %p", "%y-%m-%d", "%d-%b-%y", "%B %d, %Y", "%a %d %b %Y", "%Y年%m月%d日"),
    ],
)
def test_dates_in_text_in_any_order_and_with_empty_days_left_out(solve, form):
    lines = SALES[SALES["Qty"] > 0].sample(frac=1, random_state=0)
    lines.assign(Date=lines["Date"].dt.strftime(form)).to_csv("h.csv", index=False)
    assert_is_daily(solve)


def test_dates_in_workbooks_parquet_serial_numbers_and_several_columns(solve):
    SALES.to_excel("h.xlsx", index=False)
    assert_is_daily(solve, file="h.xlsx")
    SALES.to_parquet("h.parquet")
    assert_is_daily(solve, file="h.parquet")
    SALES.assign(Date=np.arange(40) + 45658).to_csv("h.csv", index=False)
    assert_is_daily(solve)
    SALES.drop(columns="Date").assign(Year=DAYS.year, Month=DAYS.month, Day=DAYS.day).to_csv(
        "h.csv", index=False
    )
    assert_is_daily(solve)


@pytest.mark.parametrize(
    ("header", "dates", "days"),
    [
        ("Date", pd.date_range("2024-12-02", periods=5, freq="7D"), 7),
        ("Date", ["2024-12-02", "2024-12-09", "2024-12-16", "2024-12-24", "2024-12-30"], 7),
        ("Week", ["2024-W51", "2024-W52", "2025-W01", "2025-W02", "2025-W03"], 7),
        ("Week", [1, 2, 3, 4, 5], 7),
        ("Date", pd.date_range("2024-11-01", periods=5, freq="MS"), 365 / 12),
        ("Date", pd.date_range("2024-11-01", periods=5, freq="BME"), 365 / 12),
        ("Month", ["Nov-24", "Dec-24", "Jan-25", "Feb-25", "Mar-25"], 365 / 12),
        ("Period", [202411, 202412, 202501, 202502, 202503], 365 / 12),
        ("Quarter", ["Q3 2024", "Q4 2024", "Q1 2025", "Q2 2025", "Q3 2025"], 365 / 4),
    ],
)
def test_totals_of_longer_periods(solve, header, dates, days):
    sold = np.array([30, 10, 0, 65, 20])
    pd.DataFrame({header: dates, "Item": "a", "Units sold": sold}).to_csv("h.csv", index=False)
    rate, deviation, _ = demand_of(solve)
    assert [*rate, *deviation] == pytest.approx([25 * 365 / days, sold.std(ddof=1) / days**0.5])


def test_invoice_lines_are_added_up_and_returns_netted_across_the_parts_of_a_file(
    solve, monkeypatch
):
    monkeypatch.setattr(loading, "LINES_AT_ONCE", 60)
    lines = pd.concat(
        [SALES.assign(Qty=SOLD + 2), SALES.assign(Qty=1), *[SALES.assign(Qty="(1)")] * 3]
    )
    lines = lines.assign(Invoice=range(len(lines)), **{"Unit cost": 4}).sample(
        frac=1, random_state=1
    )
    Path("h.csv").write_text(f"Sales by line\n\n{lines.to_csv(index=False)}Total,,{SOLD.sum()},,\n")
    said = assert_is_daily(solve)
    assert "120 returns, of 120 units" in said
    assert "Left out as summing up other lines: line 204" in said
    assert "unit_cost (c): column 'Unit cost'" in said


def test_a_late_start_counts_only_where_it_is_no_chance(solve):
    new = SALES.assign(SKU="new", Qty=6)[30:]
    rare = SALES.assign(SKU="rare", Qty=6).iloc[[9, 22, 35]]
    pd.concat([SALES, new, rare]).to_csv("h.csv", index=False)
    rate, _, said = demand_of(solve)
    assert rate[1:] == pytest.approx([6 * 365, 18 / 40 * 365])
    assert "measured from their first date: 'new' (2025-01-31)." in said


def test_where_day_and_month_could_be_swapped_it_asks(solve):
    Path("h.csv").write_text("Date,SKU,Qty\n01/01/2025,a,30\n01/02/2025,a,60\n01/03/2025,a,0\n")
    rows, said = solve(f"--history h.csv {COSTS}")
    assert rows is None
    assert "line 3" in said
    assert "--history date_order=day-first or --history date_order=month-first" in said
    assert demand_of(solve, "--history date_order=day-first")[0] == pytest.approx([360])
    assert demand_of(solve, "--history date_order=month-first")[0] == pytest.approx([30 * 365])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "Date,SKU,Qty\n13/01/2025,a,1\n01/14/2025,a,2",
            "line 3, column 'Date': '01/14/2025' has its month first",
        ),
        ("Date,SKU,Qty\n2025-05-01,a,1\n13/01/2025,a,2", "likely swapped their day and month"),
        (
            "Date,SKU,Qty\n2025-01-01,a,1\n2025-02-30,a,2",
            "line 3, column 'Date': '2025-02-30' is not a date",
        ),
        (
            "Date,SKU,Qty\n2025-01-01,a,1\n2025-01-02,a,1\n2052-01-03,a,2",
            "line 4, column 'Date': No line is dated",
        ),
        ("Date,SKU,Qty\nMar 23,a,1\nMar 24,a,2\nMar 25,a,2", "may lack its year"),
        ("Week,SKU,Qty\n50,a,1\n51,a,2\n1,a,2", "Add the year"),
        ("Date,SKU,Qty\n2025-01-01,a,1\n2025-01-01,b,2", "makes no history"),
        ("Date,SKU,Qty\n2025-01-01,a,1\n,b,2", "line 3: the date is empty"),
        ("Date,SKU,Qty\n2025-01-01,a,1\n2025-01-02,,2", "line 3: the product is empty"),
        (
            "Date,SKU,Qty\n2025-01-01,a,1\n2025-01-02,a,n/a",
            "line 3, column 'Qty': 'n/a' is not a number",
        ),
        ("Date,SKU,Qty\n2025-01-01,a,-1\n2025-01-02,a,-2", "Write sales as positive numbers"),
        ("Date,SKU,Qty\n2025-01-01,a,1.200\n2025-01-02,a,900", "could mean 1200 or 1.2"),
        ("Date,SKU,Sales\n2025-01-01,a,9.99\n2025-01-02,a,4.50", "may be money"),
        (
            "Date,SKU,Weekly sales\n2025-01-01,a,9\n2025-01-02,a,4",
            "the quantity's header says every 7",
        ),
        ("Order date,Ship date,SKU,Qty\n2025-01-01,2025-01-02,a,1", "--history 'date=<header>'"),
        ("SKU,1,2,3\na,1,2,3", "head it with its date, month or week"),
    ],
)
def test_what_could_be_misread_is_refused(solve, text, words):
    Path("h.csv").write_text(text + "\n")
    rows, said = solve(f"--history h.csv {COSTS}")
    assert rows is None
    assert words in said


def test_products_are_joined_by_their_very_key_and_the_rest_are_named(solve):
    pd.concat([SALES, SALES.assign(SKU="123"), SALES.assign(SKU="old")]).to_csv(
        "h.csv", index=False
    )
    Path("p.csv").write_text("Name,Article,Annual demand\nTea,007,5\nJam,00123,5\nTotal,,10\n")
    rows, said = solve(f"p.csv --history h.csv {COSTS}")
    assert list(rows["demand_rate"][:2]) == pytest.approx([365 * SOLD.mean(), 0])
    for words in (
        "without demand: '00123'",
        "left out: '123', 'old'.",
        "were not joined: '00123' and '123'.",
        "these are not used: 'Annual demand'",
    ):
        assert words in said
    Path("p.csv").write_text("SKU,Store,k\n007,North,5\n007,South,5\n")
    assert "Give h.csv a column of sites" in solve("p.csv --history h.csv ho=1")[1]


def test_lines_that_are_marked_as_returns_are_not_counted_as_sales_in_silence(solve):
    SALES.assign(Type=["Return", "Sale"] * 20).to_csv("h.csv", index=False)
    assert "Where 'Type' is 'Return'" in demand_of(solve)[2]


STUDY = """\
model: reorder
baseline: plain
history: {file: h.csv, date: Datum}
set: {k: 5, ho: 2, service_level: 95%, lead_time_days: 5}
"""


def test_a_replay_tells_steady_demand_from_the_rest(project):
    random, days = np.random.default_rng(1), pd.date_range("2020-01-01", periods=2000)
    sold = {
        "steady": random.gamma(4, 5, 2000),
        "rising": random.gamma(4, 5, 2000) * np.linspace(0.5, 1.5, 2000),
        "lumpy": (random.random(2000) < 0.1) * 30.0,
        "new": np.r_[np.zeros(1990), np.full(10, 20)],
    }
    lines = (
        pd.DataFrame(sold, days)
        .rename_axis("Datum")
        .melt(ignore_index=False, var_name="SKU", value_name="Qty")
    )
    lines[lines["Qty"] > 0].round(1).to_csv(project.file("h.csv"))
    project.write("s", STUDY)
    text, replay = page_text(project, "s"), project.table("s", "replay").set_index("SKU")
    assert replay["cycle_service"]["steady"] == pytest.approx(0.95, abs=0.04)
    assert replay["cycle_service"]["rising"] < 0.6
    assert replay["first_half_demand"]["rising"] == pytest.approx(
        365 * sold["rising"][:1000].mean(), rel=1e-3
    )
    flagged = {
        flag: list(replay.index[replay[flag]]) for flag in ("intermittent", "drifting", "too_short")
    }
    assert flagged == {"intermittent": ["lumpy"], "drifting": ["rising"], "too_short": ["new"]}
    cycles = replay["cycles"].sum()
    served = 1 - replay["short_cycles"].sum() / cycles
    assert (
        f"{served:.0%} of {cycles:.0f} cycles ended without a shortage, against a target of 95%"
        in text
    )
    assert "Clearly below the target: rising (" in text

    # The same totals in another order of days are the same scenarios, but not the same replay.
    before = project.rows("s").set_index("SKU")["demand_rate"]["rising"]
    lines.loc[lines["SKU"] == "rising", "Qty"] = random.permutation(sold["rising"])
    lines[lines["Qty"] > 0].round(1).to_csv(project.file("h.csv"))
    assert "Clearly below the target: rising" not in page_text(project, "s")
    assert project.rows("s").set_index("SKU")["demand_rate"]["rising"] == pytest.approx(before)
