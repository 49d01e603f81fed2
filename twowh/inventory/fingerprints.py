"""The names under which this model's results are cached. They cover its mathematics alone."""

from functools import cache
from pathlib import Path

from twowh.models import columns
from twowh.models.fingerprints import logic_digest

SAME_RESULTS, RELEASED = "d501231108249dd7", "060214f481f62f08"
"""A digest of `maths/` that is known to give the released results, and the name of their cache."""


@cache
def _digest_of(*folders: str) -> str:
    here = Path(__file__).parent
    files = [file for folder in folders for file in sorted((here / folder).glob("[!.]*.py"))]
    return logic_digest([*files, Path(columns.__file__)])


def paper_fingerprint() -> str:
    """The name of the two-warehouse model's cache."""
    found = _digest_of("maths")
    return RELEASED if found == SAME_RESULTS else found


def reorder_fingerprint() -> str:
    """The name of the cache of the model `reorder`."""
    return _digest_of("maths", "safety")


def sharing_fingerprint() -> str:
    """The part of a cached allocation's name that stands for the search."""
    return _digest_of("safety", "sharing")
