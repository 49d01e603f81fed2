"""The names under which this model's results are cached. They cover its mathematics alone."""

from functools import cache
from pathlib import Path

from twowh.models import columns
from twowh.models.fingerprints import cache_name

SOLVER = ("solver/[!.]*.py",)
SAFETY_STOCK = ("safety_stock.py",)
SHARING = tuple(f"warehouse/{name}.py" for name in ("curves", "search", "occupancy", "allocation"))


@cache
def _digest_of(*patterns: str) -> str:
    here = Path(__file__).parent
    files = [file for pattern in patterns for file in sorted(here.glob(pattern))]
    return cache_name([*files, Path(columns.__file__)])


def paper_fingerprint() -> str:
    """The name of the two-warehouse model's cache."""
    return _digest_of(*SOLVER)


def reorder_fingerprint() -> str:
    """The name of the cache of the model `reorder`."""
    return _digest_of(*SOLVER, *SAFETY_STOCK)


def sharing_fingerprint() -> str:
    """The part of a cached allocation's name that stands for the search."""
    return _digest_of(*SAFETY_STOCK, *SHARING)
