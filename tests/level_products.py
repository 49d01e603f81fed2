"""Seeded products with the features of `reorder` crossed, and their figures against the simulation.

`PYTHONPATH=. python tests/level_products.py` prints the table in docs/reorder.md.
"""

import numpy as np
import pandas as pd
from simulation import simulate

import twowh

KINDS = ("steady", "perishable", "slow", "late")


def products(kind, count, seed=0):
    """Products with reviews, cases, minimum and maximum orders, defects, decay and rented space."""
    random = np.random.default_rng(seed)

    def among(*values):
        return random.choice(values, count)

    def for_some(share, values, otherwise):
        return np.where(random.random(count) < share, values, otherwise)

    def between(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high), count))

    cost, review, is_slow = between(1, 20), among(1, 1, 3, 7), kind == "slow"
    daily, lead, days = between(3, 300), among(1, 2, 5, 14, 30), between(0.5, 30)
    deviation = daily * among(0.1, 0.3, 0.5, 1, 2)
    if kind == "perishable":
        deviation, lead = daily * among(0.1, 0.3, 0.5, 1), among(1, 2, 3, 5, 10)
    if is_slow:
        daily, lead = between(6 / 365, 1), among(5, 20, 60)
        deviation, days = np.sqrt(daily * among(1, 1, 2, 5)), among(0.5, 1, 2, 5) / daily
    case = for_some(0.4, np.ceil(daily * between(0.1, 2)), 0)
    least = for_some(0.3, np.ceil(daily * between(0.5, 4)), 0)
    most = for_some(0.2, np.ceil(least + case + daily * review * between(1.5, 4)), np.inf)
    decay = among(0, 0, 0, 1) * (not is_slow)
    return pd.DataFrame(
        dict.fromkeys(["v", "d", "M", "Ie", "Ip"], 0)
        | {"D": 365 * daily, "daily_demand_sd": deviation, "x": np.inf, "alpha": decay}
        | {"beta": decay, "p": among(0, 0, 0, 0.05) * (not is_slow)}
        | {"c": cost, "s": 1.5 * cost, "ho": 0.25 * cost, "hr": 0.4 * cost}
        | {"k": days**2 * daily * 0.25 * cost / 730}
        | {"w": for_some(0.25, daily * between(2, 15), np.inf)}
        | {"review_days": review, "lead_time_days": lead, "service_level": among(0.9, 0.95, 0.98)}
        | {"order_multiple": case, "min_order_quantity": least, "max_order_quantity": most}
        | {"lead_time_sd_days": 0.2 * lead * (kind == "late")}
        | {"shelf_life_days": review + among(2, 4, 7, 14, 30) if kind == "perishable" else np.inf}
    )


def errors(rows, in_whole_units=False, cycles=2500, least_days=20_000, most_days=200_000):
    """How far each solved row's figures lie above the simulation's; and its service its target."""
    found = {}
    for at, row in rows[rows["order_quantity"].notna()].iterrows():
        days = int(np.clip(365 * cycles / row["orders_per_year"], least_days, most_days))
        seen = simulate(row, days, at, in_whole_units)
        found[at] = {
            "over_target": seen.cycle_service - row["service_level"],
            "cycle_service": row["cycle_service"] - seen.cycle_service,
            "fill_rate": row["fill_rate"] - seen.fill_rate,
            "orders": row["orders_per_year"] / seen.orders_per_year - 1,
            "stock": row["mean_stock"] / seen.mean_stock - 1,
            "expired": (row["units_expired_per_year"] - seen.units_expired_per_year)
            / row["demand_rate"],
            "profit": (row["annual_profit"] - seen.annual_profit) / row["annual_revenue"],
        }
    return pd.DataFrame(found).T


if __name__ == "__main__":
    for kind in KINDS:
        solved = twowh.solve(products(kind, 100, seed=1), model="reorder")
        days = 600_000 if kind == "slow" else 60_000
        off = 100 * errors(solved, kind == "slow", 6000, days, 3 * days // 2)
        print(
            f"{kind}: {len(off)} with a lot; least over its target {off['over_target'].min():.1f}"
        )
        print(off.iloc[:, 1:].abs().quantile([0.9, 1]).round(1), flush=True)
