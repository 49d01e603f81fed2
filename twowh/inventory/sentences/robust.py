"""The one lot to order while the inputs are unknown."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from twowh.inventory.advice.decisions import is_worth_saying
from twowh.inventory.questions.robust import answer
from twowh.inventory.sentences.phrases import outcome, shows_costs
from twowh.report.number_text import as_given, counted, decimals_for, money, plural
from twowh.report.phrases import quoted
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import Sheet, columns_of
from twowh.report.view import View
from twowh.study.study import Study


def say_robust(study: Study, **robust: Any) -> str:
    """The robust lot, how the lot for the mean inputs fares, and the worth of knowing."""
    share, profit, draws = robust["share_allowed"], robust["expected_profit"], robust["draws"]

    def of_draws(part: float) -> str:
        return f"{part * draws:,.0f} of the {draws:,} draws"

    order = _order(robust["order_quantity"], robust["option"])
    told = [f"The best single order is {order}, {_on_average(profit)}."]
    if share < 1:
        told.append(
            f"It is allowed in {of_draws(share)}, and in the others the nearest allowed lot "
            "takes its place."
        )
    if (lot := robust["mean_inputs_lot"]) is None:
        told.append("The mean inputs have no best lot.")
    else:
        usual = f"The best order for the mean inputs, {_order(lot, robust['mean_inputs_option'])},"
        its_share = robust["mean_inputs_share_allowed"]
        compared = _compared(robust["mean_inputs_profit"], profit)
        if its_share < 1:
            usual += f" is allowed in {of_draws(its_share)}. With the nearest allowed lot in the"
            usual += " others, it"
        told.append(f"{usual} {compared}.")
    if (worth := robust["value_of_information"]) is not None:
        size = f"{money(worth)} a year" if worth else "nothing"
        told.append(f"Knowing the inputs before ordering is worth {size}.")
    if "safety_stock" in study.model.outputs:
        told.append("Only the lot is fixed: each draw still has its own reorder point.")
    if left_out := robust["left_out"]:
        told.append(f"All this leaves out {counted(left_out, 'draw')} in which no lot is allowed.")
    return " ".join(told)


def _compared(profit: float, with_profit: float) -> str:
    if not is_worth_saying(abs(profit - with_profit), with_profit):
        return "does about as well"
    size, is_better = money(abs(profit - with_profit)), profit > with_profit
    if shows_costs():
        return f"costs {size} a year {'less' if is_better else 'more'}"
    return f"earns {size} a year {'more' if is_better else 'less'}"


def _order(lot: float, option: str | None) -> str:
    units = f"{as_given(round(lot, decimals_for(lot, 5)))} {plural('unit', lot)}"
    return f"{units} under {quoted(option)}" if option else units


def _on_average(profit: float) -> str:
    return f"{outcome(profit, 'mean ')} a year"


def sheets(view: View) -> Iterator[Sheet]:
    """The table that sets the robust lot beside the lot for the mean inputs."""
    table = view.tables["robust"]
    # The table has one row, or none if there is no robust lot. It is shown as two.
    labelled = table.assign(first="all draws", second="the mean inputs", nothing=None)

    def both(robust: str, for_mean_inputs: str) -> list[Any]:
        return [*labelled[robust], *labelled[for_mean_inputs]]

    shown = pd.DataFrame(
        {
            "best_for": both("first", "second"),
            "option": both("option", "mean_inputs_option"),
            "order_quantity": both("order_quantity", "mean_inputs_lot"),
            "expected_profit": both("expected_profit", "mean_inputs_profit"),
            "share_allowed": both("share_allowed", "mean_inputs_share_allowed"),
            "value_of_information": both("value_of_information", "nothing"),
        }
    )
    naming = ["best_for", "option"] if view.study.design.options else ["best_for"]
    figures = list(shown)[2:]
    columns = columns_of(shown.astype(dict.fromkeys(figures, float)), [*naming, *figures])
    note = (
        "Both means are over the same draws. Where a lot would run short or break a rule, the "
        "nearest allowed lot takes its place."
    )
    yield Sheet("robust", "One lot for all draws", table, columns, footnotes=[note])


QUESTION = Question(
    "robust",
    lambda study: study.design.sample,
    answer,
    {"robust": Sentence(say_robust, "box", "Before the inputs are known")},
    sheets,
)
