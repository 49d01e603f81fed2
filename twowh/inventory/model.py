"""The two-warehouse model of Jaggi et al. (2017), as the workflow sees it.

Start at `TwoWarehouse`, which implements the `Model` protocol by calling `inventory.solver`.
`TWO_WAREHOUSE` is its instance. The rest describes the model to the general analyses: its statuses,
the events whose break-even values are sought, and a constraint between two inputs.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from twowh.inventory.decisions import against_rivals, decision_columns
from twowh.inventory.quantities import CURRENT_LOT, QUANTITIES, Spelling
from twowh.inventory.solver.results import default_term_outputs, evaluate_columns, solve_columns
from twowh.inventory.solver.terms import CASES, STATUSES, has_terms
from twowh.models import columns
from twowh.models.columns import Array, Columns, Mask, Ranking, Results, Scenarios
from twowh.models.fingerprints import cache_name
from twowh.models.protocol import JUST_INSIDE, Model
from twowh.models.quantities import Parameter, Tolerance
from twowh.models.traits import Constraint, Event, Regions, Status, ValuesOf

_STATUSES = (
    Status("optimal"),
    Status("limited", "the best lot sits on the no-shortage limit"),
    Status(
        "infeasible",
        "no lot avoids a shortage, as screening yields good units too slowly for demand",
        after_a_move="No lot avoids a shortage and keeps to any order constraints.",
    ),
    Status(
        "unbounded",
        "profit rises without end as the lot grows, because holding stock costs nothing",
        after_a_move="Profit rises without end as the lot grows.",
    ),
    Status("feasible", is_always_counted=False),
    Status(
        "no_demand",
        "nothing is sold, so there is nothing to order",
        is_always_counted=False,
        state="without demand",
    ),
)
assert tuple(status.name for status in _STATUSES) == STATUSES, "the solver gives their positions"

SOLVER, SAFETY_STOCK, LEVELS = "solver/[!.]*.py", "safety_stock.py", "levels/[!.]*.py"
"""Patterns for the files whose code decides the results, to pass to `fingerprint_of`."""


@cache
def fingerprint_of(*patterns: str) -> str:
    """Compute the digest that names cached results, from the code that produces them.

    `patterns` are glob patterns, relative to this folder. `models/columns.py` always counts too.
    Comments and docstrings do not change the digest.
    """
    here = Path(__file__).parent
    files = [file for pattern in patterns for file in sorted(here.glob(pattern))]
    return cache_name([*files, Path(columns.__file__)])


def may_rent(values_of: ValuesOf) -> bool:
    """Say whether any scenario of a study could use the rented warehouse.

    That needs a finite owned capacity, or a dispatch order other than the paper's. `values_of`
    gives the distinct values that a parameter takes in the study.
    """
    return bool(values_of("dispatch").any() or np.isfinite(values_of("owned_capacity")).any())


def sells(values_of: ValuesOf) -> bool:
    """Say whether any scenario of a study has a selling price. If none has, profit is minus a cost.

    `values_of` gives the distinct values that a parameter takes in the study.
    """
    return bool(values_of("selling_price").any())


RENTS = Event(
    "rents",
    reads=("rents",),
    happens=lambda rows: rows["rents"] == 1,
    sentence="Renting pays",
    starts="renting starts to pay",
    stops="renting stops paying",
    whether="whether renting pays",
    heading="Renting changes",
    is_open=may_rent,
)
LOSES_MONEY = Event(
    "loses_money",
    reads=("annual_profit", "selling_price"),
    happens=lambda rows: rows["annual_profit"] < 0,
    applies=lambda rows: rows["selling_price"] > 0,
    sentence="Even the best lot loses money",
    starts="the best lot starts to lose money",
    stops="the best lot stops losing money",
    whether="whether the best lot loses money",
    heading="Break even",
    clause="money is lost",
    has_own_finding=True,
    in_total="The products together lose money",
    matters=sells,
)


def _spread_fits(scenarios: Scenarios) -> Mask:
    """Say where the defect fraction's range, from p − δ to p + δ, lies within [0, 1)."""
    fraction, spread = scenarios["defect_fraction"], scenarios["defect_spread"]
    return np.asarray((spread <= fraction) & (fraction + spread < 1))


SPREAD = Constraint(
    ("defect_fraction", "defect_spread"),
    _spread_fits,
    text="defect_fraction ± defect_spread must stay at least 0 and below 1",
    values="{defect_fraction:g} ± {defect_spread:g}",
    cure="Lower the spread.",
)


class TwoWarehouse(Spelling, Model):
    """The model of how much to order, with two warehouses, decay, defects and trade credit.

    Its one decision is the lot y, `order_quantity`, in units. It maximises the paper's TPU,
    `annual_profit`, in money a year. The commercial terms and `defect_spread` extend the paper, and
    their defaults give its model. Scenarios and results are dicts of equally long columns.
    """

    name = "two_warehouse"
    decisions = ("order_quantity",)
    objective = "annual_profit"
    maximizes = True
    statuses = _STATUSES

    source = "Jaggi, Cárdenas-Barrón, Tiwari and Shafi (2017), Scientia Iranica E 24(1), 390-412"
    noun = "lot"
    feasibility = (
        "A feasible lot needs screening_rate × (1 − defect_fraction) ≥ demand_rate, and must keep "
        "to any order constraints."
    )
    other_headlines = ("cycle_years",)
    constraints = (SPREAD,)
    events = (RENTS, LOSES_MONEY)
    regions = Regions("case", "cases", CASES[CASES.index("1.1") :], "share_renting")
    extension = "two_warehouse"

    def solve(self, scenarios: Scenarios) -> Results:
        """Find each scenario's most profitable lot, and return the results at that lot."""
        return solve_columns(scenarios)

    def evaluate(self, scenarios: Scenarios, decisions: Columns) -> Results:
        """Work out each scenario's results at its lot in `decisions["order_quantity"]`."""
        return evaluate_columns(scenarios, decisions["order_quantity"])

    def fingerprint(self) -> str:
        """Return the digest of the solver's code, which names this model's cache."""
        return fingerprint_of(SOLVER)

    def derive(self, rows: Columns, within: Tolerance) -> Results:
        """Work out the decision figures of solved rows, such as the best whole lot.

        `rows` holds the inputs and the results. `within` is the profit that a near-best lot may
        give up. See `decisions.decision_columns` for the columns that are returned.
        """
        return decision_columns(self.scenarios_in(rows), rows, within, rows.get(CURRENT_LOT.name))

    def against_rivals(self, rows: Columns, ranking: Ranking) -> Results:
        """Revise each winning alternative's decision figures, by comparing it with the others."""
        return against_rivals(self.scenarios_in(rows), rows, ranking)

    def outputs_at_defaults(self, scenarios: Scenarios, results: Results) -> Results:
        """Work out the commercial terms' outputs, for results that were cached without them."""
        return default_term_outputs(scenarios, results)

    def seconds_each(self, values: Mapping[str, Array]) -> float:
        """Estimate generously the seconds per scenario. A spread of defects takes longer."""
        with_spread = float((values["defect_spread"] > 0).mean())
        return 30e-6 + 200e-6 * with_spread

    def effort(self, scenarios: Scenarios) -> int:
        """Estimate how many times as long these scenarios take to solve as the paper's do."""
        for_terms = 2 if has_terms(scenarios) else 1
        return for_terms * (3 if scenarios["defect_spread"].any() else 1)

    def valid_ends(self, parameter: Parameter, fixed: Mapping[str, float]) -> tuple[float, float]:
        """Return the least and greatest value at which to cut off a parameter's distribution.

        The defect fraction p and its spread δ limit each other, as p ± δ must stay within [0, 1).
        `fixed` holds the values of the parameters that are not drawn.
        """
        if parameter.name == "defect_fraction":
            spread = fixed.get("defect_spread", 0.0)
            return spread, 1 - spread - JUST_INSIDE
        if parameter.name == "defect_spread":
            fraction = fixed.get("defect_fraction", 0.5)
            return 0.0, min(fraction, 1 - fraction - JUST_INSIDE)
        return super().valid_ends(parameter, fixed)

    def large_value(self, parameter: Parameter, scenarios: Scenarios) -> float:
        """Choose how far to search a parameter that is 0 or infinite, and so has no scale.

        That is 1,000 times the largest yearly demand for an amount, and 1,000 times the highest
        price or owned holding cost for money. For the yearly rent it is 1,000 times their product.
        """
        demand = scenarios["demand_rate"].max()
        if parameter.kind != "money":
            return float(1000.0 * demand)
        prices = ("unit_cost", "selling_price", "owned_holding_cost")
        price = max(scenarios[name].max() for name in prices) or 1
        return float(1000.0 * price * (demand if parameter.name == "rent_per_year" else 1))


TWO_WAREHOUSE = TwoWarehouse(QUANTITIES)
