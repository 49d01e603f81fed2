"""What each input does when it moves by itself."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from twowh.inventory.maths.outputs import CODED
from twowh.inventory.maths.parameters import Quantity
from twowh.inventory.spelling import HEADLINES
from twowh.report.labels import PERCENT, as_given, counted, percent, quantity, sign
from twowh.report.phrases import amount, goes_up, subject, within_sentence
from twowh.report.tables.sheet import Column, Sheet, columns_of
from twowh.report.view import View
from twowh.study.design import Study

_MOST_NAMED = 4


def _move(name: str, change: float) -> str:
    return (
        f"{within_sentence(name)} {'up' if change > 0 else 'down'} {as_given(abs(change) * 100)}%"
    )


def has_shares(output: str, start: float) -> bool:
    """A percentage of a loss, or of nothing, would mislead."""
    return sign(output) * start > 0 and output not in CODED


def say_lots_lost(_: Study, moves: list[tuple[str, float]]) -> str:
    told = "; ".join(_move(*move) for move in moves[:_MOST_NAMED])
    more = f"; and {len(moves) - _MOST_NAMED} more" * (len(moves) > _MOST_NAMED)
    return f"There is no best lot after {counted(len(moves), 'move')}: {told}{more}."


def say_largest_moves(
    _: Study, output: str, start: float, moves: list[tuple[str, float, float]]
) -> str:
    effects = (
        f"{_move(name, change)} {'raises' if goes_up(output, by) else 'lowers'} it by "
        + (percent(abs(by / start)) if has_shares(output, start) else amount(output, abs(by)))
        for name, change, by in moves
    )
    return f"The largest effects on {subject(output)}: {'; '.join(effects)}."


def say_not_moved(_: Study, count: int) -> str:
    return f"{counted(count, 'move')} could not be made; the table's notes say why."


def shown_change(moves: pd.DataFrame, output: str) -> Column:
    """From the first row: in percent where that makes sense, else in the result's unit."""
    about, start = quantity(output), moves[output].iloc[0]
    change, label = moves[output] - start, f"Change in {subject(output)}"
    if has_shares(output, start):
        return Column(Quantity("change_in", about.symbol, label, PERCENT), change / start)
    return Column(Quantity("change_in", about.symbol, label, about.unit), change * sign(output))


def sheets(view: View) -> Iterator[Sheet]:
    moves, study = view.tables["moves"], view.study
    outputs = list(
        dict.fromkeys(["order_quantity", "cycle_years", "annual_profit", *study.subjects])
    )
    inputs = columns_of(moves, ["parameter", "change", "value"])
    levels, changes = columns_of(moves, outputs), [shown_change(moves, name) for name in outputs]

    # As the literature prints it: the results together, and then their changes.
    brief = [
        replace(c, label=c.about.symbol or quantity(n).label)
        for c, n in zip(changes, outputs, strict=True)
    ]
    columns = [*inputs, *(replace(column, group="Optimum") for column in levels)]
    columns += [
        replace(c, group=f"Change ({c.about.unit})" if c.about.unit else "Change") for c in brief
    ]
    data = moves[["parameter", "change", "value", *outputs]].copy()
    for name in outputs:
        start = moves[name].iloc[0]
        share = (moves[name] - start) / start if has_shares(name, start) else np.nan
        data[f"{name}_change_percent"] = 100 * share
    title = f"{study.title}: sensitivity of the optimum"
    yield Sheet("sensitivity", title, data, columns, nested=1).with_footnotes(moves["note"])

    paired = [c for pair in zip(levels[: len(HEADLINES)], changes, strict=False) for c in pair]
    columns = [*inputs, *columns_of(moves, ["case"]), *paired]
    yield Sheet("main", study.title, moves, columns, 1, "files").with_footnotes(moves["note"])


def plots(_: View) -> Iterator[str]:
    yield "tornado"
