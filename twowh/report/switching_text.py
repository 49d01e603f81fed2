"""Switching values in words and in cells, for the report and for the command line."""

import math
from collections.abc import Sequence

from twowh.analysis.outcomes import LOSES_MONEY, RENTS
from twowh.analysis.scenario import Answer
from twowh.report.labels import as_given, decimals_for
from twowh.report.phrases import input_values, listed, quoted, within_sentence
from twowh.study.options import OPTION

SEARCHED = "searched_to"
HEADINGS = {
    RENTS: "Renting changes",
    LOSES_MONEY: "Break even",
    OPTION: "Another option wins",
    SEARCHED: "Searched",
}
_SIDES = {"down": "below", "up": "above"}
_CHANGES = {
    (RENTS, "no"): "renting stops paying",
    (RENTS, "yes"): "renting starts to pay",
    (LOSES_MONEY, "no"): "the best lot stops losing money",
    (LOSES_MONEY, "yes"): "the best lot starts to lose money",
}
_HOLDS = {
    RENTS: "whether renting pays",
    LOSES_MONEY: "whether the best lot loses money",
    OPTION: "which option wins",
}


def _short(value: float, start: float) -> float:
    """To four digits, or as many more as tell it from where it started."""
    places = max(decimals_for(value, 4), decimals_for(value - start, 2))
    return round(value, places) if math.isfinite(value) else value


def switch_sentence(decision: str, closest: Sequence[Answer], origin: str = "") -> str:
    start = "With one input changed" + f" from {origin}" * bool(origin)
    if not closest:
        return f"{start}, nothing in the ranges searched alters {_HOLDS[decision]}."
    by_change: dict[str, list[str]] = {}
    for row in closest:
        change = _CHANGES.get((decision, row["becomes"])) or f"{quoted(row['becomes'])} wins"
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
                    winner = f" ({row['becomes']})" * (group == OPTION)
                    column[row["parameter"]] = (
                        as_given(_short(value, row["baseline_value"])) + winner
                    )
    return cells
