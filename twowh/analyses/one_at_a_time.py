"""One-at-a-time (OAT) sensitivity: what each input does when it moves by itself.

A move changes one input, or a group of inputs, by a fraction of its baseline value, and the
decisions are then optimised anew. `twowh.study.one_at_a_time` builds the moves. Start here at
`answer`, whose table `moves` is the source of the tornado plot, the sentences, and the sensitivity
table in the form that papers print.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Drawing, Evidence, Sentence, View, values_of
from twowh.libraries import mpl, pd, sns
from twowh.models.protocol import STATUS
from twowh.models.quantities import PERCENT, Quantity
from twowh.report.plots import BLUE, RED, Draw, Frame, bar_rows
from twowh.report.tables import Column, ReportTable, columns_of, result_columns
from twowh.report.wording import Wording, as_given, counted, percent, some_named
from twowh.study.design import Move
from twowh.study.schema import PlotLayout
from twowh.study.study import Study
from twowh.study.values import BASELINE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_EFFECTS_NAMED = 3
"""The most inputs that the sentence on an output's largest effects names."""
MOST_LOST_NAMED = 4
"""The most moves that the sentence on lost optima names."""
NOT_MOVED = "not moved"
"""The status of a move that could not be made, and so was not solved."""


def moved_outputs(study: Study) -> list[str]:
    """List the outputs of the table `moves`, in the order in which papers print them."""
    model = study.model
    chosen = (name for name in model.decisions if name not in study.held)
    usual = (*chosen, *model.other_headlines, model.objective)
    if study.design.is_of_totals:
        usual = (model.objective,)
    return list(dict.fromkeys([*usual, *study.presentation.subjects]))


def answer(evidence: Evidence, answers: Answers) -> None:
    """Make the table `moves`, with the baseline in its first row and then every move.

    The findings name the largest effects on each output and the moves after which there is no
    optimum, and count the moves that could not be made.
    """
    study, model = evidence.study, evidence.study.model
    notes = {status.name: status.after_a_move for status in model.statuses if status.after_a_move}
    table = answers.tables["moves"] = _table(evidence, notes)
    moves = table.iloc[1:]
    parameter, change = map(model.spare_name, ("parameter", "change"))
    is_made = moves[STATUS] != NOT_MOVED
    lost = moves[is_made & moves[model.objective].isna()]
    if len(lost) and table[model.objective].notna().iloc[0]:
        answers.find("optima_lost", moves=lost[[parameter, change]].to_numpy(object))
    for output in study.presentation.outputs:
        start = table[output].iloc[0]
        by = moves[output] - start
        noise = model.outputs[output].noise * abs(start)
        sizes = by.abs()[by.abs() > noise].sort_values(ascending=False, kind="stable")
        top = moves.loc[sizes.index].drop_duplicates(parameter).head(MOST_EFFECTS_NAMED)
        if len(top):
            listed = top[[parameter, change]].assign(by=by).to_numpy(object)
            answers.find("largest_moves", output=output, start=start, moves=listed)
    if left_out := (~is_made).sum():
        answers.find("not_moved", count=left_out)


def _table(evidence: Evidence, status_notes: dict[str, str]) -> pd.DataFrame:
    """Tabulate the moves, with each output y and its relative change (y − y₀) / |y₀|.

    y₀ is the baseline's value, and the change is NaN if that is 0. `status_notes` has the note for
    a move that ends in each status.
    """
    study, model = evidence.study, evidence.study.model
    assert study.design.one_at_a_time is not None
    table = pd.DataFrame([Move(BASELINE, 0.0, float("nan"), 0), *study.design.one_at_a_time.moves])
    rows, notes = table.pop("row"), table.pop("note")
    table = table.rename(columns=model.spare_name)
    found = evidence.rows.reindex(rows).reset_index(drop=True)
    table[STATUS] = found[STATUS].fillna(NOT_MOVED)
    if model.regions and model.regions.output in found:
        table[model.regions.output] = found[model.regions.output]
    for output in moved_outputs(study):
        values = pd.Series(evidence.numbers(output)).reindex(rows).to_numpy()
        table[output] = values
        change = (values - values[0]) / (abs(values[0]) or np.nan)
        table[model.spare_name(f"{model.outputs[output].short_name}_change")] = change
        if output == model.objective:  # the outputs that a study adds come after the note
            table[model.spare_name("note")] = found[STATUS].map(status_notes).fillna(notes)
    return table


def tornado(moves: pd.DataFrame, outputs: list[str], frame: Frame) -> Figure:
    """Draw the table `moves` as a tornado plot, with a panel for each output.

    Each input has a bar for each of its moves, and the input with the widest swing is at the top.
    """
    words = frame.words
    parameter, moved_by = map(words.model.spare_name, ("parameter", "change"))
    changes = sorted(set(moves[moved_by]) - {0}, key=abs, reverse=True)
    largest = max(map(abs, changes), default=1)
    colours = {
        change: sns.light_palette(BLUE if change < 0 else RED, as_cmap=True)(
            0.15 + 0.85 * abs(change) / largest
        )
        for change in changes
    }
    made = moves.iloc[1:].groupby(parameter).filter(lambda its: (its[STATUS] != NOT_MOVED).any())
    figure, axes, _ = frame.panels(len(outputs), 0.8 + 0.26 * made[parameter].nunique())
    is_marked = False
    for ax, output in zip(axes, outputs, strict=True):
        effect = shown_change(words, moves, output)
        sizes = effect.values * (100 if effect.is_percent else 1)
        table = made.assign(size=sizes).pivot(index=parameter, columns=moved_by, values="size")
        swing = table.max(axis=1).clip(lower=0) - table.min(axis=1).clip(upper=0)
        table = table.loc[swing.fillna(-1).sort_values(ascending=False, kind="stable").index]
        for rank, change in enumerate(changes):
            # Smaller moves are thinner, so that none hides a larger one.
            height = 0.8 - 0.5 * rank / len(changes)
            ax.barh(range(len(table)), table[change].fillna(0), height, color=colours[change], lw=0)
        gaps = table.isna().any(axis=1)
        is_marked |= bool(gaps.any())
        ax.use_sticky_edges = False
        labels = [words.named(name) + (" *" if gap else "") for name, gap in gaps.items()]
        bar_rows(words, ax, labels, effect.heading, ticks=3)
    key = [
        mpl.patches.Patch(color=colours[c], label=f"{'+' if c > 0 else ''}{as_given(100 * c)}%")
        for c in sorted(changes)
    ]
    mark = " (* one has no result)" if is_marked else ""
    frame.legend(figure, key, f"Change in the input{mark}")
    return figure


def prepare_tornado(view: View, layout: PlotLayout) -> Draw | None:
    """Prepare the tornado for outputs that the baseline and some move have, or return None."""
    moves, outputs = view.tables["moves"], values_of(view, layout, view.study.presentation.outputs)
    outputs = [o for o in outputs if moves[o].notna().iloc[0] and moves[o].notna().sum() > 1]
    return partial(tornado, moves, outputs) if outputs else None


def _move(words: Wording, names: str, change: float) -> str:
    """Word a move as up or down by a percentage; for a negative input, as a factor.

    "Up 50%" would mislead there, since a negative input that grows by half goes down.
    """
    if any(words.study.baseline.values.get(name, 0) < 0 for name in names.split(", ")):
        return f"{words.within_sentence(names)} times {as_given(1 + change)}"
    direction = "up" if change > 0 else "down"
    return f"{words.within_sentence(names)} {direction} {as_given(abs(change) * 100)}%"


def say_optima_lost(words: Wording, moves: list[tuple[str, float]]) -> str:
    """Name the moves after which there is no optimum, each given as (input, relative change)."""
    told = some_named([_move(words, *move) for move in moves[:MOST_LOST_NAMED]], len(moves))
    return f"There is no best {words.model.noun} after {counted(len(moves), 'change')}: {told}."


def say_largest_moves(
    words: Wording, output: str, start: float, moves: list[tuple[str, float, float]]
) -> str:
    """Name the moves that change an output most.

    `start` is the output at the baseline. Each of `moves` has the input, its change as a fraction,
    and the output's change in its own unit. The output has the sign in which it is stored.
    """
    effects = (
        f"{_move(words, name, change)} {'raises' if words.goes_up(output, by) else 'lowers'} it by "
        + (
            percent(abs(by / start))
            if words.has_shares(output, start)
            else words.amount(output, abs(by))
        )
        for name, change, by in moves
    )
    return f"The largest effects on {words.subject(output)}: {'; '.join(effects)}."


def say_not_moved(words: Wording, count: int) -> str:
    """Say how many moves could not be made."""
    return f"{counted(count, 'change')} could not be made; the table's notes say why."


def shown_change(words: Wording, moves: pd.DataFrame, output: str) -> Column:
    """Make the column of an output's change from the baseline, for each row of table `moves`.

    It is relative, (y − y₀) / y₀, if the baseline's y₀ is an amount that is shown as positive.
    Otherwise a percentage would mislead, and the change is in the output's unit.
    """
    about, start = words.quantity(output), moves[output].iloc[0]
    change, label = moves[output] - start, f"Change in {words.subject(output)}"
    if words.has_shares(output, start):
        return Column(Quantity("change_in", about.symbol, label, PERCENT), change / start)
    return Column(
        Quantity("change_in", about.symbol, label, about.unit, is_money=about.is_money),
        change * words.sign(output),
    )


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield `sensitivity`, the table as papers print it, and `main`, with all of `moves`."""
    words = view.words
    moves, study = view.tables["moves"], view.study
    model, outputs = study.model, moved_outputs(study)
    naming = list(map(model.spare_name, ("parameter", "change", "value")))
    inputs, notes = columns_of(words, moves, naming), moves[model.spare_name("note")]
    shown = [name for name in outputs if name not in view.answers.undetermined]
    levels = result_columns(words, moves, shown)
    changes = [shown_change(words, moves, name) for name in shown]

    # As the literature prints it: the results together, and then their changes.
    brief = [
        replace(c, label=c.about.symbol or words.quantity(n).label)
        for c, n in zip(changes, shown, strict=True)
    ]
    columns = [*inputs, *(replace(column, group="Optimum") for column in levels)]
    columns += [
        replace(c, group=f"Change ({c.about.unit})" if c.about.unit else "Change") for c in brief
    ]
    data = moves[[*naming, *outputs]].copy()
    for name in outputs:
        start = moves[name].iloc[0]
        share = (moves[name] - start) / start if words.has_shares(name, start) else np.nan
        data[f"{name}_change_percent"] = 100 * share
    of_what = "total" if study.design.is_of_totals else "optimum"
    title = f"{study.presentation.title}: one-at-a-time sensitivity of the {of_what}"
    yield ReportTable("sensitivity", title, data, columns, nested=1).with_footnotes(notes)

    paired = [
        c for pair in zip(levels[: len(model.headlines)], changes, strict=False) for c in pair
    ]
    regions = [model.regions.output] if model.regions and model.regions.output in moves else []
    columns = [*inputs, *columns_of(words, moves, regions), *paired]
    yield ReportTable("main", study.presentation.title, moves, columns, 1, "files").with_footnotes(
        notes
    )


def plots(_: View) -> Iterator[str]:
    """Name the default plot, `tornado`."""
    yield "tornado"


ANALYSIS = Analysis(
    "moves",
    lambda study: study.design.one_at_a_time,
    answer,
    {
        "optima_lost": Sentence(say_optima_lost),
        "largest_moves": Sentence(say_largest_moves),
        "not_moved": Sentence(say_not_moved),
    },
    report_tables,
    plots,
)


TORNADO = Drawing(
    "tornado",
    "one_at_a_time",
    lambda study: study.design.one_at_a_time,
    suits_totals=True,
    prepare=prepare_tornado,
    title="One-at-a-time sensitivity",
    caption="A tornado plot. Each bar is the change from the baseline when one input changes "
    "and the {noun} is optimised again.",
)
