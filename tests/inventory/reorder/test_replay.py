"""Levels that follow drifting demand, and the replay that tries them."""

import re

import numpy as np
import pandas as pd
import pytest
import simulation
from level_products import products
from support import load_study, page_text

import twowh
from twowh.inventory.reorder.replay import Replay, simulate

DAYS = pd.date_range("2023-01-02", periods=728)


def drifting(count=30):
    """Daily sales whose logarithm wanders, and tends to grow."""
    random = np.random.default_rng(0)
    level = np.exp(np.cumsum(random.normal(0.0005, 0.02, (len(DAYS), count)), axis=0))
    return pd.DataFrame(random.poisson(level * random.uniform(3, 40, count)), DAYS)


def write_sales(path, sold):
    lines = sold.rename_axis("Date").melt(ignore_index=False, var_name="SKU", value_name="Qty")
    lines.assign(SKU="P" + lines["SKU"].astype(str)).to_csv(path)


def test_where_the_mean_falls_short_the_switch_is_given_and_it_serves(solve):
    sold = drifting()
    write_sales("h.csv", sold)
    command = "--history h.csv --model reorder c=10 k=5 ho=2.5 lead_time_days=7 service_level=95%"
    _, said = solve(command)
    by_mean, smoothed = map(int, re.findall(r"served (\d+)% of cycles with a mean stock of", said))
    assert by_mean < 85 < 92 <= smoothed

    rows, said = solve(f"{command} {re.search('To switch, use (.*)', said)[1]}")
    assert f"{smoothed}% of" in said
    assert "To switch" not in said
    weeks = sold.groupby(np.arange(len(sold)) // 7).mean()
    latest = weeks.ewm(alpha=0.2, adjust=False).mean().iloc[-1]
    assert list(rows["demand_rate"]) == pytest.approx(list(365 * latest), rel=1e-6)
    assert f"scaled by {rows['safety_factor'][0]:#.3g}" in said
    assert "no way to find the demand" in solve(f"{command} --history demand=arima")[1]


STUDY = """model: reorder
baseline: plain
history: {file: h.csv, demand: smoothed}
set: {c: 10, k: 5, ho: 2.5, lead_time_days: 5, service_level: 95%}
"""


def test_the_replay_does_not_know_the_future(project):
    def replayed(sold):
        write_sales(project.file("h.csv"), sold)
        study = load_study(project.write("s", STUDY))
        rows = study.rows_at(np.arange(study.size))
        replay = Replay(study, rows | study.model.solve(rows), np.arange(study.size))
        return replay.run_smoothed(replay.planned, keeps_stock=True).stock

    sold = drifting(5)
    before = replayed(sold)
    sold.iloc[-100:] *= 2
    after = replayed(sold)
    np.testing.assert_allclose(after[:-100], before[:-100], rtol=1e-6, atol=1e-6)
    assert not np.allclose(after[-100:], before[-100:])


@pytest.mark.system
@pytest.mark.parametrize("kind", ["perishable", "steady"])
def test_the_replay_counts_expiry_and_the_maximum_order_as_the_simulation_does(kind):
    items = products(kind, 8, seed=5).assign(lead_time_days=3)
    items["shelf_life_days"] = items["review_days"] + (4 if kind == "perishable" else np.inf)
    rows = twowh.solve(items, model="reorder").dropna(subset="mean_stock")
    columns = {name: rows[name].to_numpy() for name in rows.select_dtypes("number")}
    random, days = np.random.default_rng(0), 12_000
    asked = [
        simulation.demands(random, rate / 365, deviation, days, False)
        for rate, deviation in zip(rows["demand_rate"], rows["daily_demand_sd"], strict=True)
    ]
    ours = simulate(columns, np.transpose(asked), np.zeros(len(rows), int), days)
    seen = [simulation.simulate(row) for _, row in rows.iterrows()]
    assert list(ours.mean_stock) == pytest.approx([each.mean_stock for each in seen], rel=0.05)
    wasted = np.array([each.units_expired_per_year for each in seen]) / columns["demand_rate"]
    assert list(ours.expired / ours.demanded) == pytest.approx(list(wasted), abs=0.02)
    assert (wasted.max() > 0.04) == (kind == "perishable")


def test_under_a_shared_warehouse_the_offer_that_is_taken_is_the_one_replayed(project):
    sold = drifting(2)
    write_sales(project.file("h.csv"), sold)
    project.write("p.csv", "Use,SKU,Unit cost,Selling price\nglue,P0,10,10\nglue,P1,10,30\n")
    study = "model: reorder\nbaseline: plain\nscenarios: p.csv\nalternatives_by: Use\n"
    study += "history: h.csv\nset: {k: 5, ho: 2.5, service_level: 95%}\nwarehouse: {capacity: 900}"
    project.write("s", study)
    assert "In the backtest" in page_text(project, "s")
    (replay,) = project.table("s", "replay").to_dict("records")
    assert replay["SKU"] == "P1"
    assert replay["first_half_demand"] == pytest.approx(365 * sold[1][:364].mean())
