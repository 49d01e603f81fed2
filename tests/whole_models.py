"""Families of models with whole-number decisions, each with its optimum by enumeration.

Each `least_*` function takes the parameters as columns, and uses closed forms alone.
"""

from itertools import product

import numpy as np

import twowh

N = np.arange(1, 101)[:, None]


def _eoq(a, b, low, high):
    """The least of a / q + b * q for q from low to high, or inf if there is no such q."""
    q = np.clip(np.sqrt(a / b), low, high)
    return np.where(low <= high, a / q + b * q, np.inf)


def _tiers(first, off):
    """The ends and the rate of each tier of an all-units tariff."""
    ends = [1, first, 2 * first, 4 * first, 1e9]
    return [(ends[at], ends[at + 1], 2 - at * off) for at in range(4)]


def _rate(q, first, off):
    return 2 - off * ((q >= first) * 1 + (q >= 2 * first) + (q >= 4 * first))


@twowh.minimize("cost", over={"n": range(1, 101), "q": (1, 1e6)})
def freight(n, q, D=1000, S=3000, A=5, h=5, first=150, off=0.1):
    return D / q * (A + S / n) + q / 2 * (h + 2.8 * n - 1.6) + _rate(q, first, off) * D


def least_freight(D, S, A, h, first, off, n=N):
    a, b = D * (A + S / n), (h + 2.8 * n - 1.6) / 2
    return np.min([_eoq(a, b, lo, hi) + r * D for lo, hi, r in _tiers(first, off)], axis=(0, 1))


@twowh.minimize("cost", over={"n": range(1, 5001), "q": (1, 1e5)})
def wide_freight(n, q, D=1000, S=30000, A=5, h=5, first=50, off=0.05):
    return freight(n, q, D, S, A, h, first, off)


def least_wide_freight(**parameters):
    return least_freight(**parameters, n=np.arange(1, 5001)[:, None])


@twowh.minimize("cost", over={"n": range(1, 101), "q": range(1, 5001)})
def whole_freight(n, q, D=1000, S=3000, A=5, h=5, first=150, off=0.1):
    return freight(n, q, D, S, A, h, first, off)


def least_whole_freight(D, S, A, h, first, off):
    best = np.sqrt(D * (A + S / N) / ((h + 2.8 * N - 1.6) / 2))
    lots = [np.floor(best), np.ceil(best), *(np.ceil(times * first) for times in (1, 2, 4))]
    return np.min(
        [
            freight(N, q, D, S, A, h, first, off)
            for q in np.clip(np.broadcast_arrays(*lots), 1, 5000)
        ],
        axis=(0, 1),
    )


@twowh.minimize("cost", over={"n": range(1, 101), "T": (0, 20)})
def discount_on_batch(n, T, D=1000, S=800, A=25, h=5, first=500, off=0.05):
    """The break is on the whole batch, so it lies elsewhere for each n."""
    return (A + S / n) / T + D * T / 2 * (h + 2.8 * n - 1.6) + _rate(n * D * T, first, off) * D


def least_discount_on_batch(D, S, A, h, first, off):
    a, b = D * (A + S / N), (h + 2.8 * N - 1.6) / 2
    costs = [_eoq(a, b, lo / N, hi / N) + r * D for lo, hi, r in _tiers(first, off)]
    return np.min(costs, axis=(0, 1))


@twowh.minimize("cost", over={"n": range(1, 101), "q": (1, 1e4)})
def trucks(n, q, D=1000, S=3000, A=60, h=5, load=40, fare=30):
    return D / q * (A + S / n + fare * np.ceil(q / load)) + q / 2 * (h + 2.8 * n - 1.6)


def least_trucks(D, S, A, h, load, fare):
    b = (h + 2.8 * N - 1.6) / 2
    costs = [_eoq(D * (A + S / N + fare * j), b, 1, j * load) for j in range(1, 1500)]
    return np.min(costs, axis=(0, 1))


@twowh.minimize("cost", over={"n": range(1, 31), "q": (1, 1e4), "short": (0, "q")})
def backordered(n, q, short, D=1000, S=1000, A=25, h=5, b=8, first=150, off=0.1):
    held = (h * (q - short) ** 2 + b * short**2) / (2 * q) + q / 2 * (2.8 * n - 1.6)
    return D / q * (A + S / n) + held + _rate(q, first, off) * D


def least_backordered(h, b, **others):
    return least_freight(h=h * b / (h + b), **others, n=N[:30])


@twowh.minimize(
    "cost", over={"n": range(1, 21), "q": (1, 1e4), "r": (1, 1e4)}, subject_to=["q + r <= room"]
)
def shared_room(n, q, r, S=400, A=25, B=60, h=3, room=150):
    return 1000 * (A + S / n) / q + 1000 * B / r + (h + n) * (q + r)


def least_shared_room(S, A, B, h, room):
    a = 1000 * (np.sqrt(A + S / N[:20]) + np.sqrt(B)) ** 2
    return _eoq(a, h + N[:20], 2, room).min(axis=0)


@twowh.minimize("cost", over={"T": (0, 5), **{f"m{i}": range(1, 31) for i in range(1, 6)}})
def joint_orders(
    T, m1, m2, m3, m4, m5, K=4, a1=9, a2=2, a3=26, a4=39, a5=30, b1=1280, b2=310, b3=2310, b4=160
):
    held = b1 * m1 + b2 * m2 + b3 * m3 + b4 * m4 + 40 * m5
    return (K + a1 / m1 + a2 / m2 + a3 / m3 + a4 / m4 + a5 / m5) / T + T / 2 * held


def least_joint_orders(K, a1, a2, a3, a4, a5, b1, b2, b3, b4):
    """An item's best multiple changes only at known cycles, so a cycle above each is tried."""
    a, b = np.array([a1, a2, a3, a4, a5]), np.array([b1, b2, b3, b4, 40 + 0 * K])
    changes = np.sqrt(2 * a / b / (N[:29] * N[1:30])[:, None])
    cycles = np.vstack([*changes, [0 * K]]) * (1 + 1e-12)
    m = 1 + (changes[:, None] > cycles[:, None]).sum(axis=0)
    return np.sqrt(2 * (K + (a / m).sum(axis=1)) * (b * m).sum(axis=1)).min(axis=0)


@twowh.minimize("cost", over={**dict.fromkeys("lmn", range(1, 21)), "T": (1e-3, 10)})
def four_tiers(l, m, n, T, a=10, b=90, c=700, d=4000, h=400, g=120, e=40, f=9):  # noqa: E741
    return (a + (b + (c + d / n) / m) / l) / T + T * (h + l * (g + m * (e + f * n)))


def least_four_tiers(a, b, c, d, h, g, e, f):
    l, m, n = np.array(list(product(range(1, 21), repeat=3))).T[:, :, None]  # noqa: E741
    fixed, held = a + (b + (c + d / n) / m) / l, h + l * (g + m * (e + f * n))
    return _eoq(fixed, held, 1e-3, 10).min(axis=0)


@twowh.minimize("cost", over={"q": (1, 1e5), "short": (0, "q")})
def breaks_alone(q, short, D=1000, S=50, A=25, h=5, b=8, first=150, off=0.02):
    """No whole number, but a break that wins only once the other decision has moved too."""
    return backordered(1, q, short, D, S, A, h, b, first, off)


def least_breaks_alone(h, b, **others):
    return least_freight(h=h * b / (h + b), **others, n=N[:1])


FAMILIES = {
    freight: least_freight,
    wide_freight: least_wide_freight,
    whole_freight: least_whole_freight,
    discount_on_batch: least_discount_on_batch,
    trucks: least_trucks,
    backordered: least_backordered,
    shared_room: least_shared_room,
    joint_orders: least_joint_orders,
    four_tiers: least_four_tiers,
    breaks_alone: least_breaks_alone,
}
