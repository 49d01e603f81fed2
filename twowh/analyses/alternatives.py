"""The choice among alternatives: which one wins in each scenario, and by how much.

Alternatives are a study's options, or rival rows of its scenario file, such as suppliers' offers.
Each is solved at its own best decisions. The margin is the winner's lead over the runner-up, and a
shortfall is an alternative's distance from the winner. Both are in the objective's unit.

Start at `answer`. The plots (`shortfalls`, `wins` and `winners`), the sentences and the report's
table follow it.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Drawing, Evidence, Sentence, View
from twowh.analyses.grid_plots import MAP_ROLES
from twowh.analyses.regions import prepare_label_map
from twowh.libraries import pd
from twowh.models.columns import NOISE, Array, Ranking
from twowh.models.protocol import Model
from twowh.models.quantities import Quantity
from twowh.reading.data_frame import to_frame
from twowh.report.plots import (
    BLUE,
    GREY,
    INK,
    Draw,
    Frame,
    bar_rows,
)
from twowh.report.tables import (
    MOST_INPUTS_PRINTED,
    Column,
    ReportTable,
    columns_of,
    keyed,
    keys_of,
    result_columns,
)
from twowh.report.wording import Wording, counted, listed, quoted, shortened
from twowh.study.design import varying_names
from twowh.study.options import OPTION
from twowh.study.schema import PlotLayout
from twowh.study.study import reference_point, reference_setting, row_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_NAMED = 6


def answer(evidence: Evidence, answers: Answers) -> None:
    """Make the table `choices`, and find the winner or count each alternative's wins.

    `choices` has a row for each scenario, with its inputs, best `option`, main outputs, `runner_up`
    and `margin`. A scenario file or a lone scenario also gets the table `alternatives`, with the
    `shortfall` of each at the grid's reference point, where the grid changes nothing.
    """
    study, ranking = evidence.study, evidence.ranking
    assert ranking is not None
    design, scenarios, model = study.design, study.scenarios, study.model
    merit = model.merit(evidence.every_row.numbers(model.objective))
    best = merit[ranking.winner]
    answers.tables["choices"] = _choices(evidence, ranking, merit)
    table = margins_of(model, answers.tables["choices"])

    # A file that is crossed with a grid is described at one point of that grid first.
    is_shown = np.arange(scenarios.size) % scenarios.points == reference_point(study)
    if design.file or scenarios.size == 1:
        rows = np.flatnonzero(is_shown[ranking.scenario])
        answers.tables["alternatives"] = pd.DataFrame(
            {
                "row": ranking.scenario[rows] // scenarios.points,
                "option": design.labels_of(rows),
                "shortfall": best[ranking.scenario[rows]] - merit[rows],
            }
        )
    if scenarios.size == 1:
        if not np.isnan(best[0]):
            answers.find("winner", **table.iloc[0][["option", "runner_up", "margin"]].to_dict())
        return
    if design.sample:  # the Monte Carlo analysis says how often each wins
        return

    options = list(design.options) if design.groups is None else []
    if design.file:
        gain, total = (best - merit[ranking.first])[is_shown], None
        if design.file.adds_up:
            total = {"gain": np.nansum(gain), "compared": (~np.isnan(gain)).sum()}
        _find_wins(answers, table[is_shown], options, reference_setting(study), total)
    if not design.file or scenarios.points > 1:
        _find_wins(answers, table, options, None, None)


def _choices(evidence: Evidence, ranking: Ranking, merit: Array) -> pd.DataFrame:
    """Make the table `choices`. `merit` has every alternative's objective, with more as better."""
    study, design = evidence.study, evidence.study.design
    winner, runner_up, best = ranking.winner, ranking.runner_up, merit[ranking.winner]
    labels = [name for name in design.label_columns if name != OPTION]
    # A file's own columns name its rows better than its numbers do.
    axes = study.scenarios.crossed if labels and design.file else study.scenarios.axes
    inputs = study.rows_at(winner)
    keys = to_frame(study.model, {name: inputs[name] for name in (*labels, *varying_names(axes))})
    margin = np.where(runner_up >= 0, best - merit[runner_up], np.nan)
    return pd.DataFrame(
        {
            **keyed(dict(keys.items())),
            "option": pd.Series(design.labels_of(winner)).mask(np.isnan(best)),
            **{name: evidence.numbers(name) for name in study.model.main_outputs},
            study.model.spare_name("runner_up"): pd.Series(design.labels_of(runner_up)).mask(
                runner_up < 0
            ),
            study.model.spare_name("margin"): np.where(margin <= NOISE * np.abs(best), 0.0, margin),
        }
    )


def margins_of(model: Model, choices: pd.DataFrame) -> pd.DataFrame:
    """Return the table `choices` without the outputs, and with `runner_up` and `margin` so named.

    In `choices` those two have other names if the model itself uses these.
    """
    ours = {model.spare_name(name): name for name in ("runner_up", "margin")}
    return choices.drop(columns=list(model.main_outputs)).rename(columns=ours)


def _find_wins(
    answers: Answers,
    table: pd.DataFrame,
    options: list[str],
    setting: dict[str, float] | None,
    total: dict[str, float] | None,
) -> None:
    """Add the finding `wins`, whose facts `say_wins` describes, if any scenario has a choice."""
    decided = table[table["option"].notna()]
    contested = decided if options else decided[decided["runner_up"].notna()]
    if contested.empty:
        return
    margins = contested.groupby("option", sort=False)["margin"]
    wins = margins.agg(["size", "min", "max"]).assign(ties=margins.agg(lambda m: (m == 0).sum()))
    wins = wins.sort_values("size", ascending=False, kind="stable")
    answers.find(
        "wins",
        setting=setting,
        contested=len(contested),
        wins=wins.head(MOST_NAMED).reset_index().to_numpy(object),
        others=wins["size"].iloc[MOST_NAMED:].sum(),
        never=[option for option in options if option not in wins.index],
        first=options[0] if options else None,
        total=total,
    )


MOST_BARS = 40
"""With more alternatives than this, the plot shows counts of wins in place of shortfalls."""


def _in_objective_units(words: Wording, label: str) -> str:
    unit = words.quantity(words.model.objective).unit
    return f"{label} ({unit})" if unit else label


def shortfalls(alternatives: pd.DataFrame, names: list[str], frame: Frame) -> Figure:
    """Draw a bar for how far each alternative falls short of its scenario's best.

    `alternatives` is the answers' table of that name. `names` has the name of each row of the
    scenario file, and is empty if there is no file.
    """
    figure = frame.figure(1.1 + 0.24 * len(alternatives))
    ax, most = figure.subplots(), 24 if frame.is_narrow else 48
    rows = alternatives.sort_values(["row", "shortfall"], kind="stable").reset_index(drop=True)
    labels = [
        shortened(f"{shortened(names[row], most // 2)}: {option}" if names else option, most)
        for row, option in zip(rows["row"], rows["option"], strict=True)
    ]
    ax.barh(rows.index, rows["shortfall"].fillna(0), 0.7, color=GREY, lw=0)
    is_best = ~rows["row"].duplicated() & rows["shortfall"].notna()
    for marked, look in (
        (is_best, {"marker": "o", "color": BLUE, "label": "best"}),
        (
            rows["shortfall"].isna(),
            {"marker": "x", "color": INK, "mew": 1, "label": f"no {frame.words.model.noun}"},
        ),
    ):
        if marked.any():
            ax.plot(
                [0] * marked.sum(), rows.index[marked], ls="", ms=6, clip_on=False, zorder=3, **look
            )
    ax.set_xlim(0, 1.05 * np.nan_to_num(rows["shortfall"].max()) or 1)
    bar_rows(frame.words, ax, labels, _in_objective_units(frame.words, "Short of the best"))
    ax.tick_params(axis="y", pad=7)
    frame.legend(figure)
    return figure


def wins(choices: pd.DataFrame, frame: Frame) -> Figure:
    """Draw the count of wins and the mean margin of the 20 alternatives that win most often.

    `choices` is the table as `margins_of` returns it.
    """
    margins = choices.groupby("option", sort=False)["margin"].agg(["size", "mean"])
    margins = margins.sort_values("size", ascending=False, kind="stable").head(20)
    figure, axes, _ = frame.panels(2, 0.7 + 0.3 * len(margins))
    labels = [shortened(option, 22 if frame.is_narrow else 36) for option in margins.index]
    titles = ("Scenarios won", _in_objective_units(frame.words, "Mean margin"))
    for ax, (_, values), title in zip(axes, margins.items(), titles, strict=True):
        ax.barh(
            range(len(labels)), values.fillna(0), 0.7, color=BLUE if ax is axes[0] else GREY, lw=0
        )
        bar_rows(
            frame.words,
            ax,
            labels if ax is axes[0] or frame.is_narrow else [""] * len(labels),
            title,
        )
    return figure


def prepare_choices(view: View, _: PlotLayout) -> Draw | None:
    """Prepare bars of the shortfalls if they are few, else of the wins; None if nothing wins."""
    study, design, table = view.study, view.study.design, view.tables.get("alternatives")
    if table is not None and len(table) <= MOST_BARS:
        names = row_names(study, range(study.scenarios.file_rows)) if design.file else []
        return partial(shortfalls, table, names)
    table = margins_of(study.model, view.tables["choices"])
    if design.sample:
        table = table.head(design.sample.draws)
    if design.groups is not None:
        table = table[table["runner_up"].notna()]
    return partial(wins, table) if table["option"].notna().any() else None


def prepare_winners(view: View, layout: PlotLayout) -> Draw:
    """Prepare the map of winners, by default over the axes along which they change most."""
    table = view.tables["choices"]
    return prepare_label_map(view, layout, table, table["option"], "Wins", "Wins most often")


def say_winner(words: Wording, option: str, runner_up: str | None, margin: float | None) -> str:
    """Name one scenario's best alternative, and its lead over the runner-up.

    `margin` is in the objective's unit, and 0 for a tie. It and `runner_up` are None if no other
    alternative has an optimum.
    """
    if runner_up is None or margin is None:
        return f"Only {quoted(option)} has a best {words.model.noun}."
    if not margin:
        return f"{quoted(option)} and {quoted(runner_up)} tie for best."
    by = words.amount(words.model.objective, margin)
    return f"{quoted(option)} is best, by {by} over {quoted(runner_up)}."


def say_wins(
    words: Wording,
    setting: dict[str, float] | None,
    contested: int,
    wins: list[list[Any]],
    others: int,
    never: list[str],
    first: str | None,
    total: dict[str, float] | None,
) -> str:
    """Say how often each alternative wins, and what choosing among them gains.

    Args:
        words: The study's wording.
        setting: The grid's values at which a file's rows are counted, or None if all scenarios are.
        contested: The number of scenarios that have a winner. Without options, a runner-up is
            needed too.
        wins: For each leading alternative: its name, its number of wins, its least and greatest
            margin, and its number of wins by a tie.
        others: The number of wins of all the alternatives that are not in `wins`.
        never: The options that never win.
        first: The first option, or None if the alternatives are rows of a file.
        total: If the file's rows add up, the `gain` over always taking the first alternative, and
            the number of rows `compared` for it. Otherwise None.
    """
    objective = words.model.objective
    noun, word = ("scenario", "in") if setting is None else (words.row_noun, "for")
    parts: list[str] = []
    for option, count, least, most, ties in wins:
        verb = "" if parts else " is best"
        tied = f" ({ties:,} of them by a tie)" if ties else ""
        parts.append(
            f"{quoted(option)}{verb} {word} {count:,}{tied}{_by(words, objective, least, most)}"
        )
    if others:
        parts.append(f"others {word} {others:,}")
    how_many = f"one {noun}" if contested == 1 else counted(contested, noun)
    which = f"{how_many}{words.at_setting(setting or {})}"
    everything = words.study.scenarios.size if setting is None else words.study.scenarios.file_rows
    if contested < everything:
        which += " with a choice"
    told = [f"Of the {which}, {'; '.join(parts)}."]
    if contested == 1:
        option, _, least, most, _ = wins[0]
        told = [f"For the {which}, {quoted(option)} is best{_by(words, objective, least, most)}."]
    if never:
        told.append(
            f"{listed(map(quoted, never))} never {'wins' if len(never) == 1 else 'win'} there."
        )
    if total and total["gain"] > 0:
        start = f"always {quoted(first)}" if first else f"each {noun}'s first offer"
        gain = words.amount(objective, total["gain"])
        if total["compared"] < everything:
            gain += f" over the {total['compared']:,.0f} that can be compared"
        told.append(f"Against {start}, choosing gains {gain}.")
    return " ".join(told)


def _by(words: Wording, objective: str, least: float | None, most: float | None) -> str:
    """Word the range of an alternative's margins as a clause, which is empty if it has no lead."""
    if not most:
        return ""
    if not least:
        return f", by up to {words.amount(objective, most)}"
    if words.figure(objective, least) == words.figure(objective, most):
        return f", by {words.amount(objective, most)}"
    return f", by {words.figure(objective, least)} to {words.amount(objective, most)}"


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the table `choices`, with each scenario's best alternative, runner-up and margin."""
    words = view.words
    study, table = view.study, view.tables["choices"]
    keys, labels = keys_of(table), study.design.label_columns
    printed = [name for name in keys if name in labels][:2]
    printed = [*printed, *(name for name in keys if name not in labels)][:MOST_INPUTS_PRINTED]
    columns = [
        *result_columns(words, table, printed),
        Column(Quantity("option", "", "Best"), table["option"], verbatim=True),
        *result_columns(words, table, study.model.main_outputs),
        *columns_of(words, table, list(map(study.model.spare_name, ("runner_up", "margin")))),
        *result_columns(words, table, [name for name in keys if name not in printed], ()),
    ]
    yield ReportTable("choices", "The best alternative in each scenario", table, columns)


def plots(view: View) -> Iterator[str]:
    """Name the default plots: `choices`, and for a grid the map `winners`."""
    yield "choices"
    if view.study.scenarios.grid:
        yield "winners"


ANALYSIS = Analysis(
    "choices",
    lambda study: study.design.has_alternatives,
    answer,
    {"winner": Sentence(say_winner), "wins": Sentence(say_wins)},
    report_tables,
    plots,
)


MARGINS = Drawing(
    "choices",
    "options or alternatives_by",
    lambda study: study.design.has_alternatives,
    has_values=False,
    prepare=prepare_choices,
    title="Comparison of the alternatives",
    caption="The alternatives compared, each at its own best {noun}.",
)


WINNERS = Drawing(
    "winners",
    "a choice and a grid",
    lambda study: study.design.has_alternatives and study.scenarios.grid,
    roles=MAP_ROLES,
    has_values=False,
    prepare=prepare_winners,
    title="Where each alternative wins",
    caption="The best alternative at each point of the grid.",
)
