"""Switching values in words and in cells, for the report and for the command line."""

import math
from collections.abc import Sequence

from twowh.analysis.scenario import FARTHEST_TOLD, Answer
from twowh.report.number_text import as_given, decimals_for
from twowh.report.phrases import event_named, input_values, listed, quoted, within_sentence
from twowh.study.options import OPTION

SEARCHED = "searched_to"
_SIDES = {"down": "below", "up": "above"}


def switch_heading(group: str) -> str:
    """The heading over a decision's switching values, or over the ranges that were searched."""
    if group == SEARCHED:
        return "Searched"
    return "Another option wins" if group == OPTION else event_named(group).heading


def _change(decision: str, becomes: str) -> str:
    if decision == OPTION:
        return f"{quoted(becomes)} wins"
    event = event_named(decision)
    return event.starts if becomes == "yes" else event.stops


def _short(value: float, start: float) -> float:
    """A value rounded to four digits, or to as many more as tell it from where it started."""
    places = max(decimals_for(value, 4), decimals_for(value - start, 2))
    return round(value, places) if math.isfinite(value) else value


def switch_sentence(decision: str, closest: Sequence[Answer], origin: str = "") -> str:
    """The sentence on the inputs that change a decision soonest, when moved from `origin`."""
    start = f"With one input changed from {origin}" if origin else "With one input changed"
    if not closest:
        what = "which option wins" if decision == OPTION else event_named(decision).whether
        return f"{start} by a factor of up to {FARTHEST_TOLD}, nothing alters {what}."
    by_change: dict[str, list[str]] = {}
    for row in closest:
        change = _change(decision, row["becomes"])
        name, now = row["parameter"], row["baseline_value"]
        value = input_values(name, [_short(row["value"], now)])
        by_change.setdefault(change, []).append(
            f"{within_sentence(name)} {_SIDES[row['direction']]} {value} (now {as_given(now)})"
        )
    told = (f"{change} with {listed(ways, 'or')}" for change, ways in by_change.items())
    return f"{start}, {'; '.join(told)}."


def switch_cells(rows: Sequence[Answer]) -> dict[tuple[str, str], dict[str, str]]:
    """For each column, under its two headings, the text of each input that has any."""
    groups = [*dict.fromkeys(row["decision"] for row in rows), SEARCHED]
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for group in groups:
        for direction, side in _SIDES.items():
            column = cells[group, f"{direction} to" if group == SEARCHED else side] = {}
            for row in rows:
                value = row[SEARCHED if group == SEARCHED else "value"]
                is_its = row["direction"] == direction and group in (SEARCHED, row["decision"])
                if is_its and value is not None and not math.isnan(value):
                    winner = f" ({row['becomes']})" if group == OPTION else ""
                    column[row["parameter"]] = (
                        as_given(_short(value, row["baseline_value"])) + winner
                    )
    return cells
