"""How far results spread over uncertain inputs, and the chance of each decision."""

from collections.abc import Iterator

import pandas as pd

from twowh.analysis.questions.uncertainty import answer
from twowh.report.labels import sign, with_unit
from twowh.report.number_text import percent
from twowh.report.phrases import (
    amount,
    event_named,
    listed,
    outcome_clause,
    outcome_sentence,
    quoted,
    subject,
)
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import Sheet, columns_of
from twowh.report.view import View
from twowh.study.study import Study

MOST_NAMED = 6
_STATISTICS = ["mean", "sd", "p05", "p50", "p95"]


def say_chances(
    study: Study,
    draws: int,
    events: list[tuple[str, int]],
    without_optimum: int,
    wins: list[tuple[str, int]],
) -> str:
    """The share of the draws in which each event happens, and in which each option wins."""

    def share(count: int) -> str:
        return {0: "none", draws: "all"}.get(count) or percent(count / draws)

    parts, best = [], f"best {study.model.noun}"
    for name, count in events:
        event = event_named(name)
        if study.design.is_of_totals:
            parts.append(f"{outcome_clause(name, None)} in {share(count)}")
        elif not (count and event.has_own_finding):
            parts.append(f"{event.clause or outcome_clause(name, None)} in {share(count)}")
    if without_optimum:
        parts.append(f"there is no {best} in {share(without_optimum)}")
    ranked = sorted(wins, key=lambda win: -win[1])
    parts += [f"{quoted(option)} wins in {share(count)}" for option, count in ranked[:MOST_NAMED]]
    if others := sum(count for _, count in ranked[MOST_NAMED:]):
        parts.append(f"other options in {share(others)}")
    return f"Of the {draws:,} draws, {listed(parts or [f'all have a {best}'])}."


def say_spread(study: Study, output: str, draws: int, is_of_all: bool, **figures: float) -> str:
    """An output's mean, its standard deviation, and the range of nine draws in ten."""
    mean, sd, low, _median, high = _as_shown(output, figures)
    over = "" if is_of_all else f" That is over the {draws:,} draws that have this result."
    return (
        f"With the {study.model.noun} chosen for each draw, {subject(output)} averages "
        f"{amount(output, mean)} (standard deviation {amount(output, sd)}), and 90% of the draws "
        f"lie from {amount(output, low)} to {amount(output, high)}.{over}"
    )


def _as_shown(output: str, figures: dict[str, float]) -> list[float]:
    """The statistics as they are shown. A cost is positive, which turns its percentiles round."""
    mean, sd, *percentiles = (figures[name] for name in _STATISTICS)
    return [sign(output) * mean, sd, *sorted(sign(output) * each for each in percentiles)]


def sheets(view: View) -> Iterator[Sheet]:
    """The tables of the spread and of the chances."""
    table = view.tables["uncertainty"]
    shown = pd.DataFrame(
        [_as_shown(row["output"], row) for row in table.to_dict("records")], columns=_STATISTICS
    ).assign(result=table["output"].map(with_unit), draws=table["draws"])
    title = f"The spread of results, with the {view.study.model.noun} chosen for each draw"
    yield Sheet("uncertainty", title, table, columns_of(shown, ["result", *_STATISTICS, "draws"]))

    table = view.tables["chances"]
    shown = table.assign(outcome=list(map(outcome_sentence, table["decision"], table["option"])))
    yield Sheet("chances", "Chances", table, columns_of(shown, ["outcome", "draws", "chance"]))


def plots(_: View) -> Iterator[str]:
    """The histograms of the draws."""
    yield "uncertainty"


QUESTION = Question(
    "uncertainty",
    lambda study: study.design.sample,
    answer,
    {"chances": Sentence(say_chances), "spread": Sentence(say_spread)},
    sheets,
    plots,
)
