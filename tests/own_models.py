"""Models such as papers have, each with what makes its optimum hard to find."""

import numpy as np

import twowh


@twowh.maximize("profit", over={"Q": (1, 1e7), "price": (0, 1e4), "care": (0, 1e6)})
def wide_box(Q, price, care, a=1000, b=8, c=20, k=300, h=2, theta=0.6, gamma=0.01):
    demand = a - b * price
    upkeep = h + c * theta * np.exp(-gamma * care)
    profit = (price - c) * demand - k * demand / Q - upkeep * Q / 2 - care
    return {"profit": np.where(demand > 0, profit, np.nan)}


@twowh.maximize("profit", over={"T": (1e-4, 50), "share": (0, 1)})
def large_and_flat(T, share, revenue=5e8, k=40, h=90, b=400):
    return {"profit": revenue - k / T - T * (h * share**2 + b * (1 - share) ** 2) / 2}


@twowh.minimize("cost", over={"T": (0.001, 5), "t1": (0, "T")})
def credit_kink(T, t1, D=1000, k=120, h=3, b=9, M=0.2, late=400):
    interest = late * np.maximum(t1 - M, 0) * 3
    return {"cost": (k + h * D * t1**2 / 2 + b * D * (T - t1) ** 2 / 2 + interest) / T}


@twowh.minimize("cost", over={"Q": (1, 1e5), "f": (0, 1)})
def price_breaks(Q, f, D=1300, k=8, i=0.3, b=2, first=400, second=1500):
    price = np.where(second <= Q, 0.66, np.where(first <= Q, 0.72, 0.75))
    return {"cost": price * D + k * D / Q + i * price * Q * (1 - f) ** 2 / 2 + b * Q * f**2 / 2}


@twowh.minimize("cost", over={"Q": (1, 1e5), "green": (0, 1e4)}, subject_to=["emitted <= cap"])
def carbon_cap(Q, green, D=5000, k=200, h=4, per_order=60, per_unit=0.4, cap=250):
    emitted = (per_order * D / Q + per_unit * Q / 2) * np.exp(-green / 900)
    return {"cost": k * D / Q + h * Q / 2 + green, "emitted": emitted}


@twowh.minimize(
    "cost",
    over=dict.fromkeys("abcd", (1, 10000.0)),
    subject_to=["a + 2 * b + c + 3 * d <= space", "a^2 + b^2 + 4 * c^2 <= risk^2"],
)
def two_limits(a, b, c, d, k=9000, m=4000, h=0.5, space=500, risk=140):
    return {"cost": k / a + m / b + 2 * k / c + 3 * m / d + h * (a + b + c + d) / 2}


@twowh.minimize("cost", over={"n": range(1, 500), "q": (1, 1e5)})
def shipments(n, q, D=1000, P=3200, setup=4000, each=25, hv=4, hb=5):
    vendor = hv * q / 2 * (n * (1 - D / P) - 1 + 2 * D / P)
    return {"cost": (setup / n + each) * D / q + vendor + hb * q / 2}


@twowh.minimize("cost", over={"m": range(1, 30), "n": range(1, 30), "T": (1e-3, 10)})
def three_tiers(m, n, T, a=20, b=150, c=900, h=300, g=120, e=40):
    return {"cost": (a + b / m + c / (m * n)) / T + T * (h + g * m + e * m * n)}


@twowh.minimize("cost", over={"x": (-1e3, 1e3), "y": (-1e3, 1e3), "z": (-50, 50)})
def ridge(x, y, z, a=3, b=-7, steep=20):
    kink = steep * np.abs(y - 0.1 * x * x - z)
    return {"cost": 50 + (x - a) ** 2 + (y - b) ** 2 + 2 * z * z + kink}


@twowh.minimize("cost", over={"theta": (0, 1), "T": (0.001, 3)})
def chosen_decay(theta, T, A=50, D0=100, beta=25, c=10, h=8, h0=13, alpha=2):
    z = theta * T
    held = (
        T * T * np.where(z < 1e-4, 1 / 2 + z / 6 + z * z / 24, (np.expm1(z) - z) / (z * z + 1e-99))
    )
    return {
        "cost": (A + (h + c * theta + h0 * (1 - theta) ** alpha) * (D0 - beta * theta) * held) / T
    }


@twowh.minimize("cost", over={"T": (0.01, 100), "u": (0, 10)})
def two_sub_cases(T, u, k=100, h=400, M=0.6, bonus=55, fee=30):
    early, late = k / T + h * T, k / T + 0.4 * h * T + 0.6 * h * M + fee * (M - T)
    return {"cost": np.minimum(early, late + bonus * (1 - u) ** 2) + 20 * (u - 0.3) ** 2}


@twowh.minimize("cost", over={"Q": (1, 1e6), "B": (0, "Q * (1 - D / P)")})
def production(Q, B, K=600, D=500, h=9.6, P=600, b=100):
    most = Q * (1 - D / P)
    return {"cost": K * D / Q + (h * (most - B) ** 2 + b * B**2) / (2 * most)}


HARD = [
    *(wide_box, large_and_flat, credit_kink, price_breaks, carbon_cap, two_limits),
    *(shipments, three_tiers, ridge, chosen_decay, two_sub_cases, production),
]
