"""What is said of a shared warehouse, and what may not be said beside it."""

from twowh.errors import UnreadableError
from twowh.inventory.quantities import PARAMETERS
from twowh.models.quantities import Parameter
from twowh.reading.numbers import read_share, read_value

CAPACITY = Parameter("capacity", "", "Capacity", "", "amount", may_be_infinite=True)
SPACE_PER_UNIT = Parameter("space_per_unit", "", "Space of a unit", "", "amount")
DELIVERIES = Parameter(
    "deliveries", "", "Deliveries", "", "choice", choices=("together", "staggered")
)
LEAST_CONFIDENCE = 0.5
RENT = PARAMETERS["rent_per_year"]

SPACE = "warehouse: space_per_unit"
"""The space of a unit. It is worked out like a parameter, under a name that no user has."""
PER_PRODUCT = {
    "owned_capacity": "each product's share of the warehouse's capacity is what the plan finds",
    "rent_per_year": "the warehouse's one rent_per_year is paid for all products together",
}


def is_staggered(deliveries: str) -> bool:
    """Whether this value of `deliveries` staggers them. It raises UnreadableError for a slip."""
    return DELIVERIES.choices[int(read_value(DELIVERIES, deliveries).value)] == "staggered"


def read_confidence(text: str) -> float:
    """The chance that stock fits. A low one is likelier the chance of overflow, and is refused."""
    if (confidence := read_share(text)) < LEAST_CONFIDENCE:
        raise UnreadableError(
            f"{text!r} is how often the stock fits. Write 50% or more, as in 99%."
        )
    return confidence
