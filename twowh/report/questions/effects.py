"""What each axis of a grid does."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from twowh.inventory.spelling import HEADLINES
from twowh.report.labels import counted, named, percent, sign, with_unit
from twowh.report.phrases import amount, goes_up, input_values, size_of_change, subject
from twowh.report.tables.sheet import Place, Sheet, axis_values, columns_of, plain_sheet
from twowh.report.view import View
from twowh.study.design import Study


def say_matters_most(_: Study, output: str, axis: str, share: float) -> str:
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
    opening = f"{named(axis)}, from {input_values(axis, *ends)}"
    if not pairs and not any(change["steps"] for change in changes.values()):
        return f"{opening}: nothing can be compared, as no two neighbours both have a best lot."
    clauses = "; ".join(
        _clause(axis, output, change, pairs, possible_steps) for output, change in changes.items()
    )
    if not pairs:
        return f"{opening}: no pair has a best lot at both ends. Step by step, {clauses}."
    left_out = possible_pairs - pairs
    caveat = (
        f" This leaves out {left_out:,} of the {counted(possible_pairs, 'pair')}, "
        "for lack of a best lot at one end or both."
    )
    return f"{opening}: {clauses}.{caveat * bool(left_out)}"


def _clause(axis: str, output: str, facts: dict[str, Any], pairs: int, possible: int) -> str:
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
    if not change:
        moves = [
            f"{verb} in {count:,}{{}} (by {'up to ' * (count > 1)}{amount(output, most)})"
            for verb, (count, most) in ways.items()
            if count
        ]
        told = " and ".join(
            m.replace("{}", f" {of_steps}" * (at == 0), 1) for at, m in enumerate(moves)
        )
        return (
            f"{'mean ' * (pairs > 1)}{name} ends where it starts, but {told}"
            if pairs
            else f"{name} {told}"
        )
    verb, opposite = ("rises", "falls") if goes_up(output, change) else ("falls", "rises")
    main = (
        f"{'mean ' * (pairs > 1)}{name} {verb} by {size_of_change(output, change, facts['start'])}"
    )
    against, most = ways[opposite]
    if against:
        size = f"{'up to ' * (against > 1)}{amount(output, most)}"
        also = f", and is flat in {flat:,}" * bool(flat)
        return f"{main}, but it {opposite} in {against:,} {of_steps}, by {size}{also}"
    if flat:
        tail = facts["flat_from"] if ways[verb][0] else None
        where = f", among them all from {input_values(axis, tail)} on" if tail else ""
        return f"{main}, and is flat in {flat:,} {of_steps}{where}"
    if steps == possible > 1:
        return f"{main}, a direction that holds across the whole grid"
    return f"{main}, as it does in each {of_steps}" if steps > 1 else main


def sheets(view: View) -> Iterator[Sheet]:
    study, tables = view.study, view.tables
    # Means over different products are kept for programs. Readers get the totals.
    is_of_products = study.adds_up and "totals" in tables

    def place(usual: Place) -> Place:
        return "files" if is_of_products else usual

    if view.rows is None:
        yield _margins("main", "Results by axis value", tables["by_axis"], place("open"))
    elif len(study.swept) > 1:
        yield _margins("by_axis", "Results by axis value", tables["by_axis"], place("folded"))
    if "by_pair" in tables and (view.rows is None or len(study.swept) > 2):
        title = "Results by pair of axis values"
        yield _margins("by_pair", title, tables["by_pair"], place("folded"))
    if len(effects := tables["effects"]):
        signs = effects["output"].map(sign)
        shown = effects.assign(
            result=effects["output"].map(with_unit), mean_change=effects["mean_change"] * signs
        )
        columns = columns_of(shown, ["axis", "result", "mean_change", "pairs", "left_out"])
        title = "Lowest to highest value, over the pairs that both have a best lot"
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
    left_out = table["scenarios"] - table["with_best_lot"]
    names += ["left_out"] * bool(left_out.any())
    for output in HEADLINES[:2]:
        names += [f"{end}_{output}" for end in ("mean", *("min", "max")[:: sign(output)])]
    columns = columns_of(table.assign(left_out=left_out, **folded), [*names, "share_renting"])
    warning = "Scenarios with no best lot are left out, so these rows are not like with like."
    return Sheet(name, title, table, columns, nested, place, [warning] * bool(left_out.any()))


def plots(view: View) -> Iterator[str]:
    study = view.study
    if study.kind == "scenarios":
        yield from ["main_effects"] * ("totals" not in view.tables or study.points == 1)
        return
    yield "lines" if study.is_flat and len(study.swept) <= 3 else "main_effects"
    if len(study.swept) > 1:
        yield "heatmap"
        yield "regions"
