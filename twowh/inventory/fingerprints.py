"""The names under which this model's results are cached. They cover its mathematics alone."""

from functools import cache
from pathlib import Path

from twowh.models import columns
from twowh.models.fingerprints import cache_name


@cache
def _digest_of(*folders: str) -> str:
    here = Path(__file__).parent
    files = [file for folder in folders for file in sorted((here / folder).glob("[!.]*.py"))]
    return cache_name([*files, Path(columns.__file__)])


def paper_fingerprint() -> str:
    """The name of the two-warehouse model's cache."""
    return _digest_of("maths")


def reorder_fingerprint() -> str:
    """The name of the cache of the model `reorder`."""
    return _digest_of("maths", "safety")


def sharing_fingerprint() -> str:
    """The part of a cached allocation's name that stands for the search."""
    return _digest_of("safety", "sharing")
