"""Which alternative wins, and by how much."""

from collections.abc import Iterator
from typing import Any

from twowh.inventory.maths.parameters import Quantity
from twowh.report.labels import counted, money
from twowh.report.phrases import at_setting, listed, quoted, row_noun
from twowh.report.questions.overview import MOST_INPUTS_PRINTED
from twowh.report.tables.sheet import Column, Sheet, columns_of, result_columns
from twowh.report.view import View
from twowh.study.design import Study

_OUTCOME = ["option", "order_quantity", "annual_profit", "runner_up", "margin"]


def say_winner(_: Study, option: str, runner_up: str | None, margin: float | None) -> str:
    if runner_up is None or margin is None:
        return f"Only {quoted(option)} has a best lot."
    if not margin:
        return f"{quoted(option)} and {quoted(runner_up)} tie for best."
    return f"{quoted(option)} is best, by {money(margin)} a year over {quoted(runner_up)}."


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
    noun, word = ("scenario", "in") if setting is None else (row_noun(study), "for")
    parts: list[str] = []
    for option, count, least, most, ties in wins:
        by = "" if not most else f", by {money(most)} a year"
        if most and money(least) != money(most):
            by = f", by {f'{money(least)} to' if least else 'up to'} {money(most)} a year"
        tied = f" ({ties:,} tied with a later one)" * bool(ties)
        parts.append(f"{quoted(option)}{' is best' * (not parts)} {word} {count:,}{tied}{by}")
    parts += [f"others {word} {others:,}"] * bool(others)
    which = f"{counted(contested, noun)}{at_setting(setting or {})}"
    everything = study.size if setting is None else len(study.axes[0])
    told = [f"Of the {which}{' with a choice' * (contested < everything)}, {'; '.join(parts)}."]
    if never:
        told.append(f"{listed(map(quoted, never))} never win{'s' * (len(never) == 1)} there.")
    if total and total["gain"] > 0:
        start = f"always {quoted(first)}" if first else "each product's first offer"
        over = f" over the {total['compared']:,.0f} that can be compared" * (
            total["compared"] < everything
        )
        told.append(f"Against {start}, choosing gains {money(total['gain'])} a year{over}.")
    return " ".join(told)


def sheets(view: View) -> Iterator[Sheet]:
    table = view.tables["choices"]
    keys = [name for name in table if name not in _OUTCOME]
    labels = view.whole.label_columns
    printed = [*[k for k in keys if k in labels][:2], *[k for k in keys if k not in labels]][
        :MOST_INPUTS_PRINTED
    ]
    columns = result_columns(view.whole, table, printed)
    columns += [Column(Quantity("option", "", "Best"), table["option"], verbatim=True)]
    columns += columns_of(table, _OUTCOME[1:])
    columns += result_columns(view.whole, table, [key for key in keys if key not in printed], ())
    yield Sheet("choices", "The best alternative in each scenario", table, columns)


def plots(view: View) -> Iterator[str]:
    yield "choices"
    yield from ["winners"] * (view.study.kind in ("grid", "scenarios") and bool(view.study.grid))
