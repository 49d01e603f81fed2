"""The paper's model with shortages and partial backlogging.

Once the stock is gone, a shortage lasts for tb years. A customer who would have to wait for u years
does so with the probability exp(-delta * u), and otherwise the sale is lost. The next delivery
brings y units for stock, and enough to fill the backlog. The backlogged units are screened and sold
on arrival, so their revenue earns interest for the whole credit period M.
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
    """Stock y units as the paper does, and then allow a shortage of tb years."""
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
