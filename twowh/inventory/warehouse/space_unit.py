"""What a study measures space in. It is only a label, and nothing is converted."""

import re
from typing import Any

from twowh.reading.units import SCALES

_WITH_UNIT = re.compile(r"([\d.,' ]*\d(?:[eE][-+]?\d+)?+) ?((?!to\b)[^\W\d_][\w .^]{0,24})")
_IN_HEADERS = {
    r"\b(lit(re|er)s?|l)\W*$": "litres",
    r"\b(lit(re|er)s?|l)\W*/ ?1000$": "m³",
    r"\b(m3|m³|cbm|cubic met(re|er)s?)\W*$": "m³",
    r"\b(m2|m²|sqm)\W*$": "m²",
    r"\b(cu\.? ?ft|cubic feet|ft3)\W*$": "cubic feet",
    r"^pallets?( per unit)?$": "pallets",
}
UNKNOWN = "units of space"


def without_units(capacity: Any, units: set[str]) -> Any:
    """A capacity, or a list or range of them, as bare numbers. Their units go into `units`."""
    if isinstance(capacity, dict):
        return {key: without_units(value, units) for key, value in capacity.items()}
    if isinstance(capacity, list):
        return [without_units(value, units) for value in capacity]
    match = _WITH_UNIT.fullmatch(str(capacity).strip())
    # As a label, the k of 120k would be lost. Left in place, it is refused.
    if not match or SCALES.fullmatch(match[2].split()[0].casefold()):
        return capacity
    units.add({"m3": "m³", "m2": "m²"}.get(match[2], match[2]))
    return match[1]


def unit_shown_by(space_per_unit: str) -> str:
    """The unit of a space that is one column as it stands, or litres over 1000. Else nothing."""
    text = space_per_unit.replace("_", " ").strip().casefold()
    if text == "1":
        return "units"
    if re.search(r"[*+^]|/(?! ?1000$)", text):
        return ""
    return next((unit for words, unit in _IN_HEADERS.items() if re.search(words, text)), "")
