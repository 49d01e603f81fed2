"""The questions of the two-warehouse model: the general ones, with its own among them."""

from twowh.analyses import (
    alternatives,
    break_even,
    grid_effects,
    monte_carlo,
    one_at_a_time,
    overview,
    published,
    scenario_discovery,
    sobol,
)
from twowh.analyses.analysis import Drawing
from twowh.analyses.catalogue import GENERAL_DRAWINGS
from twowh.inventory import exceptions, lot_size, products, renting, robust_lot
from twowh.inventory.lot_size import prepare_scenario, profit_against_lot, profit_terms, stock
from twowh.inventory.products import prepare_products, prepare_totals
from twowh.inventory.renting import prepare_regions
from twowh.inventory.robust_lot import prepare_uncertainty
from twowh.inventory.warehouse import verdict
from twowh.inventory.warehouse.verdict import prepare_capacity, prepare_space

ANALYSES = (
    exceptions.LOSSES,
    exceptions.ACTIONS,
    monte_carlo.ANALYSIS,
    robust_lot.ANALYSIS,
    alternatives.ANALYSIS,
    products.ANALYSIS,
    published.ANALYSIS,
    overview.ANALYSIS,
    renting.ANALYSIS,
    grid_effects.ANALYSIS,
    renting.REGIONS,
    one_at_a_time.ANALYSIS,
    sobol.ANALYSIS,
    scenario_discovery.ANALYSIS,
    lot_size.FIGURES,
    lot_size.ADVICE,
    break_even.ANALYSIS,
)
"""They stand in the order in which a reader wants their answers."""

WITH_A_WAREHOUSE = (verdict.ANALYSIS, exceptions.LOSSES, exceptions.ACTIONS)
"""Every other question is about lots that ignore the sharing."""


DRAWINGS = GENERAL_DRAWINGS | {
    "uncertainty": GENERAL_DRAWINGS["uncertainty"]._replace(prepare=prepare_uncertainty),
    "regions": Drawing(
        prepare_regions,
        "Where renting pays",
        "Each cell is one pair of values, over all values of any other axes.",
    ),
    "totals": Drawing(
        prepare_totals,
        "The total along the grid",
        "The total over the products, with each lot chosen anew.",
    ),
    "products": Drawing(
        prepare_products, "The best lots, and what they come to", "Each at its own best lot."
    ),
    "capacity": Drawing(
        prepare_capacity,
        "With renting and without, at each capacity",
        "The best plan of each kind. A missing point has no plan that fits.",
    ),
    "space": Drawing(
        prepare_space,
        "Which products take the space",
        "The products that take most space, just after a delivery.",
    ),
    "stock": Drawing(
        prepare_scenario(stock),
        "",
        "Stock at the exact optimum, from one delivery to the next. Dotted lines mark where a "
        "warehouse is screened or empty, and where payment is due.",
    ),
    "profit_curve": Drawing(
        prepare_scenario(profit_against_lot),
        "",
        "How much a lot other than the best gives up. Any kink is where renting starts, or where "
        "screening ends just as payment is due.",
    ),
    "profit_terms": Drawing(
        prepare_scenario(profit_terms), "", "The yearly amounts at the exact optimum."
    ),
}
