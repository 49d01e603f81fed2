"""What is said of a shared warehouse, and what may not be said beside it."""

from twowh.inventory.maths.parameters import REAL_TERMS, Parameter

CAPACITY = Parameter("capacity", "", "Capacity", may_be_infinite=True)
SPACE_PER_UNIT = Parameter("space_per_unit", "", "Space of a unit")
RENT = REAL_TERMS["rent_per_year"]

PER_PRODUCT = {
    "owned_capacity": "each product's share of the warehouse's capacity is what the plan finds",
    "rent_per_year": "the warehouse's one rent_per_year is paid for all products together",
}
