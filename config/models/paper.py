"""The model of Jaggi et al. (2017) in its own symbols: all fifteen sub-cases in one formula."""

import numpy as np

import twowh


def G(r, t):
    """The stock that meets a demand of one unit a year for t years, if it decays at rate r."""
    return np.expm1(r * np.maximum(t, 0)) / r


def H(r, t):
    """The integral of G over t. A series avoids rounding error where decay is slow."""
    t, z = np.maximum(t, 0), r * t
    return np.where(z < 1e-4, t * t * (1 / 2 + z / 6 + z * z / 24), (G(r, t) - t) / r)


# fmt: off
@twowh.maximize("TPU", over={"y": (0, "100 * D")}, subject_to=["slack >= 0"],
                labels={"y": "Lot size (units)", "TPU": "Profit ($/year)", "T": "Cycle (years)"})
def paper(y, D=15000, x=60000, w=500, p=0.05, alpha=0.2, beta=0.125, k=1000, c=45, s=70, v=30,
          d=1, hr=7, ho=5, M=20, Ie=0.10, Ip=0.12):
    """Order y units. The first w go to the owned warehouse, and the rented one is emptied first."""
    M, alpha, beta = M / 365, np.maximum(alpha, 1e-30), np.maximum(beta, 1e-30)
    qo, qr = np.minimum(y, w), np.maximum(y - w, 0)                 # owned and rented units
    tw, ts = qo / x, qr / x                                         # when screening ends
    go, gr = qo * (1 - p * np.exp(alpha * tw)), qr * (1 - p * np.exp(beta * ts))  # good units
    tr = np.log1p(beta * gr / D) / beta                             # rented stock runs out
    T = tr + np.log1p(alpha * go * np.exp(-alpha * tr) / D) / alpha  # the cycle ends

    def rented(m):  # unit-years of stock held after time m
        return D * H(beta, tr - m) + p * qr * G(beta, ts - m)

    def owned(m):
        waiting = go * np.exp(-alpha * m) * G(-alpha, tr - m)
        return waiting + D * H(alpha, T - np.maximum(tr, m)) + p * qo * G(alpha, tw - m)

    n = np.minimum(M, T)
    revenue = s * D * T + v * p * y
    salvage_waits = qo * np.maximum(M - tw, 0) + qr * np.maximum(M - ts, 0)
    earned = Ie * (s * D * n * (M - n / 2) + v * p * salvage_waits)
    paid = c * Ip * (rented(M) + owned(M))
    costs = k + (c + d) * y + hr * rented(0) + ho * owned(0) + paid
    # No shortage: each warehouse has good units, and is screened before it runs out.
    slack = np.minimum(np.minimum(go / D, T - tw), tr - ts)
    return {"TPU": (revenue + earned - costs) / T, "T": T, "rents": y > w, "slack": slack}
# fmt: on
