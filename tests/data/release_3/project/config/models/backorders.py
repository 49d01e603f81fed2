"""The textbook's economic order quantity with planned backorders."""

import twowh


@twowh.minimize(
    "cost",
    over={"Q": (1, "5 * D"), "f": (0, 1)},
    labels={
        "Q": "Lot size (units)",
        "f": "Share backordered",
        "cost": "Cost ($/year)",
        "T": "Cycle (years)",
        "D": "Demand (units/year)",
        "k": "Order cost ($/order)",
        "h": "Holding cost ($/unit/year)",
        "b": "Backorder cost ($/unit/year)",
    },
)
def backorders(Q, f, D=1300, k=8, h=0.225, b=5):
    """Order Q at a time, and let the share f of each lot go to customers who have waited."""
    cost = k * D / Q + h * Q * (1 - f) ** 2 / 2 + b * Q * f**2 / 2
    return {"cost": cost, "T": Q / D}
