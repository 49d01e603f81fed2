"""Order levels for 10,000 perishables, all different, each of which needs a simulation."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import twowh
from benchmarks.measure import command

COUNT = 10_000
MOST_SECONDS = 60


def fresh_foods(count: int) -> pd.DataFrame:
    """A grocer's chilled range, with shelf lives of 4 to 30 days. A fifth is bought weekly."""
    random = np.random.default_rng(0)
    daily, cost = np.exp(random.uniform(1, 5.5, count)), random.uniform(0.5, 10, count)
    review = random.choice([1, 1, 1, 1, 7], count)
    return pd.DataFrame(
        {
            "SKU": [f"F{number}" for number in range(count)],
            "demand_rate": 365 * daily,
            "daily_demand_sd": daily * random.uniform(0.2, 0.8, count),
            "unit_cost": cost,
            "selling_price": 1.5 * cost,
            "order_cost": random.uniform(5, 25, count),
            "owned_holding_cost": 0.25 * cost,
            "lead_time_days": random.integers(1, 8, count),
            "review_days": review,
            "shelf_life_days": random.integers(review + 3, 31),
            "order_multiple": random.choice([1, 6, 12], count),
            "service_level": 0.95,
            "stock_on_hand": np.round(daily * random.uniform(0, 8, count)),
        }
    )


def perishable_lines(scratch: Path) -> Iterator[tuple[str, str, str, str, str, bool]]:
    """Yield the cells of the benchmark's lines, and whether each meets its target."""
    foods = fresh_foods(COUNT)
    plain = dict.fromkeys(["p", "alpha", "beta", "v", "d", "M", "Ie", "Ip"], 0)
    scenarios = foods.assign(**plain, x=np.inf, w=np.inf, hr=foods["owned_holding_cost"])
    keeping = foods.drop(columns="shelf_life_days")

    def solved(rows: pd.DataFrame) -> float:
        started = time.process_time()
        twowh.solve(rows, model="reorder")
        return time.process_time() - started

    def listed(rows: pd.DataFrame) -> float:
        rows.to_csv(scratch / "foods.csv", index=False)
        words = "solve foods.csv --model reorder -o orders.csv"
        return command(scratch, "twowh", *words.split()).seconds

    for name, ours, theirs in (
        ("`twowh.solve`", solved(scenarios), solved(scenarios.drop(columns="shelf_life_days"))),
        ("the order list and decision figures", listed(foods), listed(keeping)),
    ):
        yield (
            f"{name} for 10,000 perishables",
            f"{ours:.0f} s",
            f"if they keep: {theirs:.1f} s",
            f"{ours / theirs:.0f} times slower",
            f"under {MOST_SECONDS} s",
            ours < MOST_SECONDS,
        )
