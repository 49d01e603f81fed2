"""The one lot to order while the inputs are unknown."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from twowh.report.labels import as_given, decimals_for, money, wording
from twowh.report.phrases import outcome, quoted
from twowh.report.tables.sheet import Sheet, columns_of
from twowh.report.view import View
from twowh.study.design import Study


def say_robust(study: Study, **robust: Any) -> str:
    share, profit, worth = (
        robust[name] for name in ("share_allowed", "expected_profit", "value_of_information")
    )
    draws = study.sobol.draws if study.sobol else 0

    def of_draws(part: float) -> str:
        return f"{part * draws:,.0f} of the {draws:,} draws"

    works = "avoids a shortage" + " and keeps to the order rules" * study.has_terms
    order = _order(robust["order_quantity"], robust["option"])
    if share == 1:
        told = [f"The best single order for all draws is {order}, {_on_average(profit)}."]
    else:
        told = [
            f"No lot {works} in every draw. The most is {of_draws(share)}, and the best lot "
            f"that reaches it is {order}, {_on_average(profit)} over those draws."
        ]
    if (lot := robust["mean_inputs_lot"]) is None:
        told.append("The mean inputs have no best lot.")
    else:
        usual = f"The best order for the mean inputs, {_order(lot, robust['mean_inputs_option'])},"
        its_share, its_profit = robust["mean_inputs_share_allowed"], robust["mean_inputs_profit"]
        if its_share == share and profit - its_profit <= 1e-6 * abs(profit):
            told.append(f"{usual} does about as well.")
        elif its_share == 1:
            worse = "costs {} a year more" if wording().of_costs else "earns {} a year less"
            told.append(f"{usual} {worse.format(money(profit - its_profit))}.")
        else:
            there = f", {_on_average(its_profit)} there" if its_share else ""
            told.append(f"{usual} {works} in {of_draws(its_share)}{there}.")
    if worth is not None:
        size = f"{money(worth)} a year" if worth else "nothing"
        told.append(
            f"Knowing the inputs before ordering is worth {size}."
            if share == 1
            else f"In the draws that allow the robust lot, knowing the inputs is worth {size}."
        )
    return " ".join(told)


def _order(lot: float, option: str | None) -> str:
    units = f"{as_given(round(lot, decimals_for(lot, 5)))} unit{'s' * (lot != 1)}"
    return f"{units} under {quoted(option)}" if option else units


def _on_average(profit: float) -> str:
    return f"{outcome(profit, 'mean ')} a year"


def sheets(view: View) -> Iterator[Sheet]:
    table = view.tables["robust"]
    shown = pd.DataFrame(
        [
            (label, *(row[name] for name in names), worth)
            for row in table.to_dict("records")
            for label, names, worth in (
                (
                    "all draws",
                    ("option", "order_quantity", "expected_profit", "share_allowed"),
                    row["value_of_information"],
                ),
                (
                    "the mean inputs",
                    (f"mean_inputs_{n}" for n in ("option", "lot", "profit", "share_allowed")),
                    None,
                ),
            )
        ],
        columns=[
            *("best_for", "option", "order_quantity", "expected_profit", "share_allowed"),
            "value_of_information",
        ],
    )
    figures = list(shown)[2:]
    shown = shown.astype(dict.fromkeys(figures, float))
    columns = columns_of(shown, ["best_for", *["option"] * bool(view.study.options), *figures])
    note = "Means are over the draws in which the lot avoids a shortage and keeps to any rules."
    yield Sheet("robust", "One lot for all draws", table, columns, footnotes=[note])
