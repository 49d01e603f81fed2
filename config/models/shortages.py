"""The paper's model with shortages, of which a part is backlogged and the rest is lost.

Once the stock is gone, the shelves stay empty for tb. A customer who would wait for u does so
with the chance exp(-delta * u). The next delivery brings y for stock, and more for those who have
waited. Those units are screened and sold on arrival, so their revenue earns interest for all of M.
"""

import numpy as np
from paper import paper

import twowh


# fmt: off
@twowh.maximize(
    "TPU", over={"y": (0, "100 * D"), "tb": (0, 1)}, subject_to=["slack >= 0"],
    labels={"y": "Lot for stock (units)", "tb": "Shortage (years)", "TPU": "Profit ($/year)",
            "T": "Cycle (years)", "B": "Backlog (units)", "delta": "Impatience (1/year)",
            "cb": "Backlog cost ($/unit/year)", "cl": "Lost sale cost ($/unit)"},
)
def shortages(y, tb, D=15000, x=60000, w=500, p=0.05, alpha=0.2, beta=0.125, k=1000, c=45, s=70,
              v=30, d=1, hr=7, ho=5, M=20, Ie=0.10, Ip=0.12, delta=2, cb=20, cl=5):
    """Stock y units as the paper does, and then run short for tb."""
    stocked = paper(y, D, x, w, p, alpha, beta, k, c, s, v, d, hr, ho, M, Ie, Ip)
    B = D * twowh.integral(lambda u: np.exp(-delta * u), 0, tb)
    waited = D * twowh.integral(lambda u: u * np.exp(-delta * u), 0, tb)  # in unit-years
    bought = B / (1 - p)
    revenue = (s * B + v * p * bought) * (1 + Ie * M / 365)
    costs = (c + d) * bought + cb * waited + cl * (D * tb - B)
    T = stocked["T"] + tb
    profit = stocked["TPU"] * stocked["T"] + revenue - costs
    return {"TPU": profit / T, "T": T, "B": B, "slack": stocked["slack"]}
# fmt: on
