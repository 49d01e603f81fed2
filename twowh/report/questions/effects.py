"""What each axis of a grid does."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from twowh.analysis.questions.effects import answer, solved_column
from twowh.report.labels import named, sign, with_unit, wording
from twowh.report.number_text import counted, percent
from twowh.report.phrases import amount, goes_up, input_values, size_of_change, subject
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import Place, Sheet, axis_values, columns_of, plain_sheet
from twowh.report.view import View
from twowh.study.study import Study


def say_matters_most(_: Study, output: str, axis: str, share: float) -> str:
    """The axis that explains most of an output's variance."""
    return (
        f"{named(axis)} matters most for {subject(output)}: by itself it explains "
        f"{percent(share)} of the variance."
    )


def say_effect(
    study: Study,
    axis: str,
    ends: Sequence[Sequence[float]],
    pairs: int,
    possible_pairs: int,
    possible_steps: int,
    changes: dict[str, dict[str, Any]],
) -> str:
    """What one axis does to each output. A pair is two scenarios that differ only on it."""
    opening = f"{named(axis)}, from {input_values(axis, *ends)}"
    best = f"a best {study.model.noun}"
    if not pairs and not any(change["steps"] for change in changes.values()):
        return f"{opening}: nothing can be compared, as no two neighbours both have {best}."
    clauses = "; ".join(
        _clause(axis, output, change, pairs, possible_steps) for output, change in changes.items()
    )
    if not pairs:
        return f"{opening}: no pair has {best} at both ends. Step by step, {clauses}."
    if pairs == possible_pairs:
        return f"{opening}: {clauses}."
    return (
        f"{opening}: {clauses}. This leaves out {possible_pairs - pairs:,} of the "
        f"{counted(possible_pairs, 'pair')}, for lack of {best} at one end or both."
    )


def _clause(axis: str, output: str, facts: dict[str, Any], pairs: int, possible: int) -> str:
    """What one output does along an axis, from end to end and step by step."""
    name, change, steps = subject(output), facts["change"], facts["steps"]
    ways = {
        "rises": (facts["up"], facts["largest_rise"]),
        "falls": (facts["down"], facts["largest_fall"]),
    }
    if sign(output) < 0:
        ways = dict(zip(ways, reversed(ways.values()), strict=True))
    flat = steps - facts["up"] - facts["down"]
    of_steps = f"of the {counted(steps, 'step' if steps == possible else 'comparable step')}"
    if flat == steps and not change:
        return f"{name} does not change"
    mean = "mean " if pairs > 1 else ""
    if not change:
        moves: list[str] = []
        for verb, (count, most) in ways.items():
            if count:
                among = "" if moves else f" {of_steps}"
                moves.append(f"{verb} in {count:,}{among} (by {_at_most(output, most, count)})")
        told = " and ".join(moves)
        return f"{mean}{name} ends where it starts, but {told}" if pairs else f"{name} {told}"
    verb, opposite = ("rises", "falls") if goes_up(output, change) else ("falls", "rises")
    main = f"{mean}{name} {verb} by {size_of_change(output, change, facts['start'])}"
    against, most = ways[opposite]
    if against:
        size = _at_most(output, most, against)
        also = f", and is flat in {flat:,}" if flat else ""
        return f"{main}, but it {opposite} in {against:,} {of_steps}, by {size}{also}"
    if flat:
        tail = facts["flat_from"] if ways[verb][0] else None
        where = f" (always from {input_values(axis, tail)} on)" if tail else ""
        return f"{main}, and is flat in {flat:,} {of_steps}{where}"
    if steps == possible > 1:
        return f"{main}, a direction that holds across the whole grid"
    return f"{main}, as it does in each {of_steps}" if steps > 1 else main


def _at_most(output: str, largest: float, count: int) -> str:
    return f"up to {amount(output, largest)}" if count > 1 else amount(output, largest)


def sheets(view: View) -> Iterator[Sheet]:
    """The tables of means, effects, shares of variance and directions."""
    design, tables = view.study.scenarios, view.tables
    # Means over rows that add up are kept for programs. Readers get the totals.
    has_totals = "totals" in tables

    def place(usual: Place) -> Place:
        return "files" if has_totals else usual

    if view.rows is None:
        yield _margins("main", "Results by axis value", tables["by_axis"], place("open"))
    elif len(design.swept) > 1:
        yield _margins("by_axis", "Results by axis value", tables["by_axis"], place("folded"))
    if "by_pair" in tables and (view.rows is None or len(design.swept) > 2):
        title = "Results by pair of axis values"
        yield _margins("by_pair", title, tables["by_pair"], place("folded"))
    if len(effects := tables["effects"]):
        signs = effects["output"].map(sign)
        shown = effects.assign(
            result=effects["output"].map(with_unit), mean_change=effects["mean_change"] * signs
        )
        columns = columns_of(shown, ["axis", "result", "mean_change", "pairs", "left_out"])
        title = (
            f"Lowest to highest value, over the pairs that both have a best {wording().model.noun}"
        )
        yield Sheet("effects", title, effects, columns, nested=1, place=place("folded"))
    if len(tables["variance"]):
        title = "Each axis's share of the variance"
        yield plain_sheet("variance", title, tables["variance"], place("folded"))
    if len(steps := tables["directions"]):
        is_cost = steps["output"].map(sign) < 0
        up, down = steps["steps_up"], steps["steps_down"]
        shown = steps.assign(steps_up=up.mask(is_cost, down), steps_down=down.mask(is_cost, up))
        title = "Steps to the next higher value that raise or lower each result"
        yield Sheet("directions", title, steps, columns_of(shown, list(shown)), 1, place("folded"))


def _margins(name: str, title: str, table: pd.DataFrame, place: Place) -> Sheet:
    """For reading, the sparse column of each parameter folds into one column for each axis."""
    folded, names = {}, []
    for role, value in (("axis", "value"), ("other_axis", "other_value")):
        if role in table:
            folded[value] = pd.concat(axis_values(part, axis) for axis, part in table.groupby(role))
            names += [role, value]
    nested = len(names) - 1
    model = wording().model
    left_out, notes = table["scenarios"] - table[solved_column(model)], []
    if left_out.any():
        names.append("left_out")
        which = f"Scenarios with no best {model.noun}"
        notes.append(f"{which} are left out, so these rows are not like with like.")
    for output in model.main_outputs:
        ends = ("min", "max") if sign(output) > 0 else ("max", "min")
        names += [f"{statistic}_{output}" for statistic in ("mean", *ends)]
    if model.regions:
        names.append(model.regions.share_as)
    columns = columns_of(table.assign(left_out=left_out, **folded), names)
    return Sheet(name, title, table, columns, nested, place, notes)


def plots(view: View) -> Iterator[str]:
    """The plots of the results along the axes, and for several axes their map."""
    design = view.study.scenarios
    if design.file:
        if "totals" not in view.tables or design.points == 1:
            yield "main_effects"
        return
    yield "lines" if view.study.is_flat and len(design.swept) <= 3 else "main_effects"
    if len(design.swept) > 1:
        yield "heatmap"


def _is_asked(study: Study) -> bool:
    """A scenario file of ordinary size needs no summary: its rows speak for themselves."""
    if study.design.file:
        return study.scenarios.points > 1 or not study.is_flat
    return study.design.is_grid and study.scenarios.size > 1


QUESTION = Question(
    "effects",
    _is_asked,
    answer,
    {"matters_most": Sentence(say_matters_most), "effect": Sentence(say_effect)},
    sheets,
    plots,
)
