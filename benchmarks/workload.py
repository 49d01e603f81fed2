"""The seven-axis workload: Example 1a with M, Ie, Ip, α, β, w and p swept."""

import runpy
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import twowh
from twowh import registry
from twowh.inventory.extension import WAREHOUSE_SOLVER
from twowh.package import SHIPPED_PROJECT
from twowh.pipeline.project import load_study
from twowh.pipeline.solving import TaskSolving
from twowh.reading.yaml_file import read_yaml

RANGES: dict[str, tuple[float, float]] = {
    "credit_days": (0, 60),
    "interest_earned_rate": (0.02, 0.15),
    "interest_paid_rate": (0.05, 0.2),
    "owned_decay_rate": (0.1, 0.4),
    "rented_decay_rate": (0, 0.1),
    "owned_capacity": (300, 2000),
    "defect_fraction": (0, 0.1),
}
PERISHABLES = {
    "owned_decay_rate": (2, 20),
    "rented_decay_rate": (0.5, 2),
    "owned_capacity": (100, 600),
}
MILLION = (10, 10, 10, 5, 4, 10, 5)
TEN_MILLION = (10,) * 7
BILLION = (20, 20, 20, 20, 10, 25, 25)


def random_scenarios(
    count: int, changes: Mapping[str, tuple[float, float]] | None = None
) -> pd.DataFrame:
    written = read_yaml(SHIPPED_PROJECT / "config/baselines/example_1a.yaml").data
    baseline = {name: float(text) for name, text in written.items()}
    random = np.random.default_rng(0)
    return pd.DataFrame(
        baseline
        | {
            name: random.uniform(*ends, count)
            for name, ends in (RANGES | dict(changes or {})).items()
        }
    )


def wide_businesses(count: int) -> pd.DataFrame:
    """The tests' wild scenarios, with each commercial term on in a third of them."""
    reference = runpy.run_path(str(SHIPPED_PROJECT / "tests/reference.py"))
    return reference["with_random_terms"](reference["wild_scenarios"](count, 0), 1)


def study_text(counts: Sequence[int], extra_capacity: float | None = None) -> str:
    axes = {
        name: np.linspace(*ends, n).tolist()
        for (name, ends), n in zip(RANGES.items(), counts, strict=True)
    }
    if extra_capacity is not None:
        axes["owned_capacity"] = sorted([*axes["owned_capacity"], extra_capacity])
    return "baseline: example_1a\ngrid:\n" + "".join(
        f"  {name}: {values}\n" for name, values in axes.items()
    )


def product_list(count: int) -> tuple[pd.DataFrame, float]:
    """The workload with each product's own demand, order cost and space; and a tight capacity."""
    own = {"demand_rate": (500, 30_000), "order_cost": (50, 1500), "space": (0.2, 5)}
    table = random_scenarios(count, own)
    lots = twowh.solve(table.assign(owned_capacity=np.inf))["order_quantity"]
    return table, float(lots @ table["space"]) / 2


def share_out(table: pd.DataFrame, capacity: float) -> float:
    """Returns the gap."""
    plan = twowh.allocate(table.drop(columns="owned_capacity"), capacity, "space", 10 * len(table))
    return float(plan.warehouse["gap"].item())


def with_lead_times(scenarios: pd.DataFrame) -> pd.DataFrame:
    random, count = np.random.default_rng(1), len(scenarios)
    return scenarios.assign(
        lead_time_days=random.uniform(1, 40, count),
        daily_demand_sd=random.uniform(5, 100, count),
        service_level=random.uniform(0.8, 0.995, count),
    )


def plan_study(path: Path, results: Path) -> None:
    """Search every plan of a study with a warehouse."""
    TaskSolving(load_study(registry, path), results, WAREHOUSE_SOLVER).solve()


def export(count: int, others: int) -> pd.DataFrame:
    """A shop's products in five columns, and `others` more: text, numbers, sparse and empty."""
    random = np.random.default_rng(0)
    columns = {
        "SKU": [f"P{number}" for number in range(count)],
        "Annual demand": random.integers(50, 9000, count),
        "Unit cost": random.integers(100, 9000, count) / 100,
        "Order cost": 50,
        "Holding cost": 2,
    }
    kinds = (["red", "green", "light blue"], range(1000), ["yes", *[""] * 99], [""])
    for number in range(others):
        columns[f"Attribute {number}"] = random.choice(kinds[number % len(kinds)], count)
    return pd.DataFrame(columns)


def study_of(table: pd.DataFrame, stem: Path) -> Path:
    """Save a table as CSV, and return the file of a study that reads it."""
    table.to_csv(stem.with_suffix(".csv"), index=False)
    study = stem.with_suffix(".yaml")
    study.write_text(f"baseline: plain\nscenarios: {stem.name}.csv\n")
    return study


def write_invoice_lines(path: Path, count: int) -> None:
    """Two years of a shop's lines, in no order, with a product for each 1,000 of them."""
    random = np.random.default_rng(0)
    product = random.integers(0, count // 1000, count)
    hours = pd.date_range("2024-01-01", periods=730 * 24, freq="h").strftime("%d/%m/%Y %H:%M")
    lines = {
        "Invoice": np.arange(count) // 3 + 500_000,
        "Invoice date": hours.to_numpy()[random.integers(0, len(hours), count)],
        "SKU": np.char.add("P", product.astype(str)),
        "Description": np.char.add("Article number ", product.astype(str)),
        "Quantity": random.integers(-1, 24, count),
        "Unit cost": product % 40 + 0.95,
        "Customer": random.integers(10_000, 20_000, count),
    }
    pd.DataFrame(lines).to_csv(path, index=False)


if __name__ == "__main__":  # for the memory of a process that does nothing else
    share_out(*product_list(int(sys.argv[1])))
