"""Which alternative wins, and by how much."""

from collections.abc import Iterator
from typing import Any

from twowh.analysis.keys import keys_of
from twowh.analysis.questions.choices import answer
from twowh.models.quantities import Quantity
from twowh.report.labels import wording
from twowh.report.number_text import counted
from twowh.report.phrases import amount, at_setting, figure, listed, quoted
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import MOST_INPUTS_PRINTED, Column, Sheet, columns_of, result_columns
from twowh.report.view import View
from twowh.study.study import Study


def say_winner(study: Study, option: str, runner_up: str | None, margin: float | None) -> str:
    """The best alternative of one scenario, and its lead."""
    if runner_up is None or margin is None:
        return f"Only {quoted(option)} has a best {study.model.noun}."
    if not margin:
        return f"{quoted(option)} and {quoted(runner_up)} tie for best."
    by = amount(study.model.objective, margin)
    return f"{quoted(option)} is best, by {by} over {quoted(runner_up)}."


def say_wins(
    study: Study,
    setting: dict[str, float] | None,
    contested: int,
    wins: list[list[Any]],
    others: int,
    never: list[str],
    first: str | None,
    total: dict[str, float] | None,
) -> str:
    """How often each alternative wins, and what choosing gains.

    Each row of `wins` has an alternative, its count of wins, its least and its greatest margin, and
    its count of ties.
    """
    objective = study.model.objective
    noun, word = ("scenario", "in") if setting is None else (wording().row_noun, "for")
    parts: list[str] = []
    for option, count, least, most, ties in wins:
        verb = "" if parts else " is best"
        tied = f" ({ties:,} of them by a tie)" if ties else ""
        parts.append(f"{quoted(option)}{verb} {word} {count:,}{tied}{_by(objective, least, most)}")
    if others:
        parts.append(f"others {word} {others:,}")
    which = f"{counted(contested, noun)}{at_setting(setting or {})}"
    everything = study.scenarios.size if setting is None else study.scenarios.file_rows
    if contested < everything:
        which += " with a choice"
    told = [f"Of the {which}, {'; '.join(parts)}."]
    if contested == 1:
        option, _, least, most, _ = wins[0]
        which = which.replace("1 ", "one ", 1)
        told = [f"For the {which}, {quoted(option)} is best{_by(objective, least, most)}."]
    if never:
        told.append(
            f"{listed(map(quoted, never))} never {'wins' if len(never) == 1 else 'win'} there."
        )
    if total and total["gain"] > 0:
        start = f"always {quoted(first)}" if first else f"each {noun}'s first offer"
        gain = amount(objective, total["gain"])
        if total["compared"] < everything:
            gain += f" over the {total['compared']:,.0f} that can be compared"
        told.append(f"Against {start}, choosing gains {gain}.")
    return " ".join(told)


def _by(objective: str, least: float | None, most: float | None) -> str:
    """The range of an alternative's margins, as a clause."""
    if not most:
        return ""
    if not least:
        return f", by up to {amount(objective, most)}"
    if figure(objective, least) == figure(objective, most):
        return f", by {amount(objective, most)}"
    return f", by {figure(objective, least)} to {amount(objective, most)}"


def sheets(view: View) -> Iterator[Sheet]:
    """The table of each scenario's best alternative."""
    study, table = view.study, view.tables["choices"]
    keys, labels = keys_of(table), study.design.label_columns
    printed = [name for name in keys if name in labels][:2]
    printed = [*printed, *(name for name in keys if name not in labels)][:MOST_INPUTS_PRINTED]
    columns = [
        *result_columns(study, table, printed),
        Column(Quantity("option", "", "Best"), table["option"], verbatim=True),
        *result_columns(study, table, study.model.main_outputs),
        *columns_of(table, list(map(study.model.spare_name, ("runner_up", "margin")))),
        *result_columns(study, table, [name for name in keys if name not in printed], ()),
    ]
    yield Sheet("choices", "The best alternative in each scenario", table, columns)


def plots(view: View) -> Iterator[str]:
    """The plot of the margins, and for a grid the map of the winners."""
    yield "choices"
    if view.study.scenarios.grid:
        yield "winners"


QUESTION = Question(
    "choices",
    lambda study: study.design.has_alternatives,
    answer,
    {"winner": Sentence(say_winner), "wins": Sentence(say_wins)},
    sheets,
    plots,
)
