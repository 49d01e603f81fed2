"""Ranges of products that share a warehouse."""

import numpy as np
import pandas as pd
import reference

import twowh

INF = float("inf")
NOTHING_ELSE = dict.fromkeys(["p", "alpha", "beta", *"csvdM", "Ie", "Ip"], 0) | {"x": INF, "hr": 1}
TAHA = pd.DataFrame(NOTHING_ELSE | {"k": [10, 5, 15], "D": [2, 4, 4], "ho": [0.3, 0.1, 0.2]})


def foods(count, seed, with_terms=0.0):
    """Products, the space of their units, and what their best lots would take if it were free."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high), count))

    cost, demand, decay = between(1, 50), between(200, 5e4), between(0.02, 3)
    table = pd.DataFrame(
        reference.example(
            D=demand,
            x=demand * between(3, 50),
            p=random.uniform(0, 0.08, count),
            a=decay,
            b=decay * between(0.4, 1.5),
            k=between(20, 500),
            c=cost,
            s=1.5 * cost,
            v=0.3 * cost,
            d=0.01 * cost,
            ho=0.2 * cost,
            hr=0.2 * cost * between(0.8, 4),
            M=random.uniform(0, 60, count),
            w=INF,
        )
    )
    lot, size = twowh.solve(table)["order_quantity"].to_numpy(), between(0.2, 5)

    def sometimes(values, otherwise):
        return np.where(random.random(count) < with_terms, values, otherwise)

    if with_terms:
        table = table.assign(
            order_multiple=sometimes(np.ceil(lot * between(0.03, 0.6)), 0),
            min_order_quantity=sometimes(lot * between(0.1, 1.1), 0),
            rented_handling_cost=sometimes(0.02 * cost, 0),
            shelf_life_days=sometimes(365 * lot / demand * between(1.3, 3), INF),
            dispatch=sometimes("owned_first", "rented_first"),
        )
    return table.drop(columns="owned_capacity"), size, lot @ size
