"""What each input does when it moves by itself."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from twowh.analysis.questions.moves import answer, moved_outputs
from twowh.models.quantities import PERCENT, Quantity
from twowh.report.labels import quantity, sign
from twowh.report.number_text import as_given, counted, percent
from twowh.report.phrases import amount, goes_up, has_shares, some_named, subject, within_sentence
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import Column, Sheet, columns_of, result_columns
from twowh.report.view import View
from twowh.study.study import Study

_MOST_NAMED = 4


def _move(study: Study, names: str, change: float) -> str:
    """A move in words. A negative input that grows by half goes down, so it gets its factor."""
    if any(study.baseline.values.get(name, 0) < 0 for name in names.split(", ")):
        return f"{within_sentence(names)} times {as_given(1 + change)}"
    direction = "up" if change > 0 else "down"
    return f"{within_sentence(names)} {direction} {as_given(abs(change) * 100)}%"


def say_optima_lost(study: Study, moves: list[tuple[str, float]]) -> str:
    """The moves after which there is no optimum."""
    told = some_named([_move(study, *move) for move in moves[:_MOST_NAMED]], len(moves))
    return f"There is no best {study.model.noun} after {counted(len(moves), 'move')}: {told}."


def say_largest_moves(
    study: Study, output: str, start: float, moves: list[tuple[str, float, float]]
) -> str:
    """The moves that change an output most, each with its input's change and the output's."""
    effects = (
        f"{_move(study, name, change)} {'raises' if goes_up(output, by) else 'lowers'} it by "
        + (percent(abs(by / start)) if has_shares(output, start) else amount(output, abs(by)))
        for name, change, by in moves
    )
    return f"The largest effects on {subject(output)}: {'; '.join(effects)}."


def say_not_moved(_: Study, count: int) -> str:
    """How many moves could not be made."""
    return f"{counted(count, 'move')} could not be made; the table's notes say why."


def shown_change(moves: pd.DataFrame, output: str) -> Column:
    """An output's change from the baseline: in percent where that makes sense, else in its unit."""
    about, start = quantity(output), moves[output].iloc[0]
    change, label = moves[output] - start, f"Change in {subject(output)}"
    if has_shares(output, start):
        return Column(Quantity("change_in", about.symbol, label, PERCENT), change / start)
    return Column(Quantity("change_in", about.symbol, label, about.unit), change * sign(output))


def sheets(view: View) -> Iterator[Sheet]:
    """The sensitivity table as papers print it, and the table of all its figures."""
    moves, study = view.tables["moves"], view.study
    model, outputs = study.model, moved_outputs(study)
    naming = list(map(model.spare_name, ("parameter", "change", "value")))
    inputs, notes = columns_of(moves, naming), moves[model.spare_name("note")]
    levels = result_columns(study, moves, outputs)
    changes = [shown_change(moves, name) for name in outputs]

    # As the literature prints it: the results together, and then their changes.
    brief = [
        replace(c, label=c.about.symbol or quantity(n).label)
        for c, n in zip(changes, outputs, strict=True)
    ]
    columns = [*inputs, *(replace(column, group="Optimum") for column in levels)]
    columns += [
        replace(c, group=f"Change ({c.about.unit})" if c.about.unit else "Change") for c in brief
    ]
    data = moves[[*naming, *outputs]].copy()
    for name in outputs:
        start = moves[name].iloc[0]
        share = (moves[name] - start) / start if has_shares(name, start) else np.nan
        data[f"{name}_change_percent"] = 100 * share
    of_what = "total" if study.design.is_of_totals else "optimum"
    title = f"{study.presentation.title}: sensitivity of the {of_what}"
    yield Sheet("sensitivity", title, data, columns, nested=1).with_footnotes(notes)

    paired = [
        c for pair in zip(levels[: len(model.headlines)], changes, strict=False) for c in pair
    ]
    regions = [model.regions.output] if model.regions and model.regions.output in moves else []
    columns = [*inputs, *columns_of(moves, regions), *paired]
    yield Sheet("main", study.presentation.title, moves, columns, 1, "files").with_footnotes(notes)


def plots(_: View) -> Iterator[str]:
    """The tornado plot."""
    yield "tornado"


QUESTION = Question(
    "moves",
    lambda study: study.design.moves,
    answer,
    {
        "optima_lost": Sentence(say_optima_lost),
        "largest_moves": Sentence(say_largest_moves),
        "not_moved": Sentence(say_not_moved),
    },
    sheets,
    plots,
)
