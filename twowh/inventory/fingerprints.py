"""The names under which this model's results are cached. They cover its mathematics alone."""

from functools import cache
from pathlib import Path

from twowh.models import columns
from twowh.models.fingerprints import logic_digest

SAME_RESULTS = {
    "maths": ("d501231108249dd7", "060214f481f62f08"),
    "sharing": ("65424f9a5ad6418c", "2ccb89980b17fc9b"),
}
"""For each folder: a digest of code that gives a release's results, and that release's digest."""


@cache
def fingerprint_of(folder: str) -> str:
    """The digest of one of this package's folders, or a release's if their results are the same."""
    files = sorted((Path(__file__).parent / folder).glob("[!.]*.py"))
    found = logic_digest([*files, Path(columns.__file__)])
    same, released = SAME_RESULTS[folder]
    return released if found == same else found
