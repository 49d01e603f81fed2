"""What is said of a shared warehouse, and what may not be said beside it."""

from twowh.inventory.quantities import PARAMETERS
from twowh.models.quantities import Parameter

CAPACITY = Parameter("capacity", "", "Capacity", "", "amount", may_be_infinite=True)
SPACE_PER_UNIT = Parameter("space_per_unit", "", "Space of a unit", "", "amount")
RENT = PARAMETERS["rent_per_year"]

SPACE = "warehouse: space_per_unit"
"""The space of a unit. It is worked out like a parameter, under a name that no user has."""
PER_PRODUCT = {
    "owned_capacity": "each product's share of the warehouse's capacity is what the plan finds",
    "rent_per_year": "the warehouse's one rent_per_year is paid for all products together",
}
