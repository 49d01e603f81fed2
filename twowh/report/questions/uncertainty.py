"""How far results spread over uncertain inputs, and the chance of each decision."""

from collections.abc import Iterator

import pandas as pd

from twowh.report.labels import money, percent, sign, with_unit
from twowh.report.phrases import amount, event, listed, quoted, subject
from twowh.report.tables.sheet import Sheet, columns_of
from twowh.report.view import View
from twowh.study.design import Study

MOST_NAMED = 6
_STATISTICS = ["mean", "sd", "p05", "p50", "p95"]


def say_losses(_: Study, losing: int, draws: int, worst: float) -> str:
    return (
        f"Even the best lot loses money in {percent(losing / draws)} of the {draws:,} draws, "
        f"by {'up to ' * (losing > 1)}{money(worst)} a year."
    )


def say_chances(
    _: Study,
    draws: int,
    renting: int | None,
    losing: int | None,
    without_lot: int,
    wins: list[tuple[str, int]],
) -> str:
    def share(count: int) -> str:
        return {0: "none", draws: "all"}.get(count) or percent(count / draws)

    parts = [f"renting pays in {share(renting)}"] if renting is not None else []
    parts += ["money is lost in none"] * (losing == 0)
    parts += [f"there is no best lot in {share(without_lot)}"] * bool(without_lot)
    ranked = sorted(wins, key=lambda win: -win[1])
    parts += [f"{quoted(option)} wins in {share(count)}" for option, count in ranked[:MOST_NAMED]]
    if others := sum(count for _, count in ranked[MOST_NAMED:]):
        parts.append(f"other options in {share(others)}")
    return f"Of the {draws:,} draws, {listed(parts or ['all have a best lot'])}."


def say_spread(_: Study, output: str, draws: int, is_of_all: bool, **figures: float) -> str:
    mean, sd, low, _median, high = _as_shown(output, figures)
    over = "" if is_of_all else f" That is over the {draws:,} draws that have this result."
    return (
        f"With the lot chosen for each draw, {subject(output)} averages {amount(output, mean)} "
        f"(standard deviation {amount(output, sd)}), and 90% of the draws lie from "
        f"{amount(output, low)} to {amount(output, high)}.{over}"
    )


def _as_shown(output: str, figures: dict[str, float]) -> list[float]:
    """Costs are shown as positive amounts, which turns the percentiles round."""
    mean, sd, *percentiles = (figures[name] for name in _STATISTICS)
    return [sign(output) * mean, sd, *[sign(output) * p for p in percentiles][:: sign(output)]]


def sheets(view: View) -> Iterator[Sheet]:
    table = view.tables["uncertainty"]
    shown = pd.DataFrame(
        [_as_shown(row["output"], row) for row in table.to_dict("records")], columns=_STATISTICS
    ).assign(result=table["output"].map(with_unit), draws=table["draws"])
    title = "The spread of results, with the lot chosen for each draw"
    yield Sheet("uncertainty", title, table, columns_of(shown, ["result", *_STATISTICS, "draws"]))

    table = view.tables["chances"]
    shown = table.assign(outcome=list(map(event, table["decision"], table["option"])))
    yield Sheet("chances", "Chances", table, columns_of(shown, ["outcome", "draws", "chance"]))


def plots(_: View) -> Iterator[str]:
    yield "uncertainty"
