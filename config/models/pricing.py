"""The paper's model with the selling price s as a decision variable, and demand D = a - b s."""

from paper import paper

import twowh


# fmt: off
@twowh.maximize(
    "TPU", over={"s": (0, "a / b"), "y": (0, "100 * a")}, subject_to=["slack >= 0"],
    labels={"s": "Price ($/unit)", "y": "Lot size (units)", "TPU": "Profit ($/year)",
            "T": "Cycle (years)", "D": "Demand (units/year)", "a": "Demand intercept",
            "b": "Price sensitivity of demand", "c": "Unit cost ($/unit)"},
)
def pricing(s, y, a=50000, b=500, x=60000, w=500, p=0.05, alpha=0.2, beta=0.125, k=1000, c=45,
            v=30, d=1, hr=7, ho=5, M=20, Ie=0.10, Ip=0.12):
    """Sell at the price s, and order y. At a price of 70 this is the paper's Example 1a."""
    D = a - b * s
    return paper(y, D, x, w, p, alpha, beta, k, c, s, v, d, hr, ho, M, Ie, Ip) | {"D": D}
# fmt: on
