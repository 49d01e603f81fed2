"""Which tables a study gets, and what each of them shows."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from twowh.analysis.analyse import Analysis
from twowh.model.outputs import OUTPUTS
from twowh.model.parameters import PARAMETERS
from twowh.reading.columns import CURRENT_LOT, DECISIONS, HEADLINES, QUANTITIES
from twowh.report.labels import as_given, named, quantity
from twowh.report.tables.sheet import Column, Sheet, columns_of
from twowh.study.design import Study
from twowh.study.schema import TableLayout

MOST_INPUTS_SHOWN = 7
MOST_OWN_SHOWN = 3
_PLAIN_TITLES = {
    "variance": "Each axis's share of the variance",
    "directions": "Steps to the next higher value that raise or lower each result",
    "infeasible_ranges": "Ranges in which samples have no best lot",
    "shares": "Scenarios by status and case",
}


def study_sheets(study: Study, analysis: Analysis, results: pd.DataFrame | None) -> list[Sheet]:
    """In the order in which a reader wants them. `results` is None for a study that is not flat."""
    return list(_sheets(study, analysis.tables, results))


def _sheets(
    study: Study, tables: dict[str, pd.DataFrame], results: pd.DataFrame | None
) -> Iterator[Sheet]:
    own = study.label_columns
    if results is not None:
        for name, layout in study.tables.items():
            yield _laid_out(name, layout.title or study.title, layout, results, own)
    if "published" in tables:
        yield _comparison(tables["published"], own)

    if "sobol" in tables:
        yield _plain("main", "Sobol indices, with 95% intervals", tables["sobol"])
    elif "moves" in tables:
        moves = tables["moves"]
        shown = columns_of(moves, [name for name in moves if name not in ("status", "note")])
        yield Sheet("main", study.title, moves, shown, nested=1).with_footnotes(moves["note"])
    elif results is None:
        yield _margins("main", "Results by axis value", tables["by_axis"])
    else:
        yield from _scenario_sheets(study, results, own)
        if len(study.swept) > 1:
            yield _margins("by_axis", "Results by axis value", tables["by_axis"])
    if "by_pair" in tables and (results is None or len(study.swept) > 2):
        yield _margins("by_pair", "Results by pair of axis values", tables["by_pair"])
    for name, title in _PLAIN_TITLES.items():
        if len(tables.get(name, ())):
            yield _plain(name, title, tables[name])
    yield _baseline(tables["baseline"])
    if tables["baseline"]["order_quantity"].notna().all():
        marginals = tables["marginal_values"]
        shown_marginals = marginals.assign(
            unit=[quantity(name).unit for name in marginals["parameter"]]
        )
        names = [*marginals.columns[:2], "unit", *marginals.columns[2:]]
        yield Sheet(
            "marginal_values",
            "Marginal values at the baseline",
            marginals,
            columns_of(shown_marginals, names),
        )


def _plain(name: str, title: str, table: pd.DataFrame) -> Sheet:
    return Sheet(name, title, table, columns_of(table, list(table)), nested=1)


def _scenario_sheets(study: Study, results: pd.DataFrame, own: list[str]) -> Iterator[Sheet]:
    """Every scenario; and for a scenario file, the decision figures of each."""
    varying = [name for axis in study.swept for name in axis.varying]
    crossed = [name for name in varying if name not in study.axes[0].names]
    keys = own[:MOST_OWN_SHOWN] + crossed if own and study.kind == "scenarios" else varying
    inputs = keys if own or len(varying) <= MOST_INPUTS_SHOWN else varying[:MOST_INPUTS_SHOWN]
    outputs = ["order_quantity", "cycle_years", "annual_profit", "rents", "case", "status"]
    nested = max(len(inputs) - 1, 0) if study.kind == "grid" else 0
    title = f"{study.title}: every scenario" if study.tables else study.title
    yield Sheet("main", title, results, columns_of(results, inputs + outputs, own), nested)
    if study.kind == "scenarios":
        figures = [name for name in (CURRENT_LOT.name, *DECISIONS) if name in results]
        shown = [name for name in figures if "profit" not in name]
        table = results[
            [*own, *(name for name in keys if name not in own), *HEADLINES[:2], *figures]
        ]
        yield Sheet("decisions", "What to order", table, columns_of(results, inputs + shown, own))


def _laid_out(
    name: str, title: str, layout: TableLayout, results: pd.DataFrame, own: list[str]
) -> Sheet:
    nested = max(len(layout.rows) - 1, 0)
    if not layout.columns:
        table = results[layout.rows + layout.values]
        # Rows that share their leading values go together, in the order of first appearance.
        for depth in range(nested, 0, -1):
            group = table.groupby(layout.rows[:depth], sort=False, dropna=False).ngroup()
            table = table.loc[group.sort_values(kind="stable").index]
        return Sheet(name, title, table, columns_of(table, list(table), own), nested)

    cells = results.drop_duplicates(layout.rows + layout.columns)
    side = cells[layout.rows].drop_duplicates() if layout.rows else pd.DataFrame(index=[0])
    side = side.reset_index(drop=True)
    data, columns = dict(side.items()), columns_of(side, layout.rows, own)
    for key, part in cells.groupby(layout.columns, sort=False, dropna=False):
        settings = dict(zip(layout.columns, key, strict=True))
        part = side.merge(part, how="left") if layout.rows else part.reset_index(drop=True)
        heading = ", ".join(
            str(value)
            if column in own
            else f"{quantity(column).symbol or named(column)} = {as_given(value)}"
            for column, value in settings.items()
        )
        suffix = " ".join(f"{column}={value}" for column, value in settings.items())
        for column in columns_of(part, layout.values, own):
            data[f"{column.about.name} at {suffix}"] = column.values
            columns.append(replace(column, group=heading))
    return Sheet(name, title, pd.DataFrame(data), columns, nested)


def _comparison(table: pd.DataFrame, own: list[str]) -> Sheet:
    """The headline figures side by side. The note names any other that differs."""
    figures = [name for name in OUTPUTS if f"published_{name}" in table]
    keys = list(table.columns[: table.columns.get_loc(f"published_{figures[0]}")])
    varying = [name for name in keys if table[name].nunique() > 1] or keys[:1]
    columns = columns_of(table, varying[:MOST_INPUTS_SHOWN], own)
    for name in [name for name in figures if name in (*HEADLINES[:2], "case")] or figures:
        heading = Column(quantity(name), table[f"computed_{name}"]).heading
        for source in ("published", "computed", "difference"):
            if f"{source}_{name}" in table:
                (column,) = columns_of(table, [f"{source}_{name}"])
                columns.append(replace(column, group=heading, label=source.capitalize()))
    columns += columns_of(table, ["verdict"])
    return Sheet("published", "Published and computed figures", table, columns).with_footnotes(
        table["note"]
    )


def _margins(name: str, title: str, table: pd.DataFrame) -> Sheet:
    """For reading, the sparse column of each parameter folds into one column for each axis."""
    shown = table.copy()
    names = []
    for role, value in (("axis", "value"), ("other_axis", "other_value")):
        if role in table:
            shown[value] = pd.concat(axis_values(part, axis) for axis, part in table.groupby(role))
            names += [role, value]
    nested = len(names) - 1
    names += [f"{end}_{output}" for output in HEADLINES[:2] for end in ("mean", "min", "max")]
    return Sheet(name, title, table, columns_of(shown, [*names, "share_renting"]), nested)


def axis_values(table: pd.DataFrame, axis: str) -> pd.Series:
    """Numbers, or text for an axis of several parameters."""
    names = axis.split(", ")
    if len(names) == 1:
        return table[axis]
    return table[names].map(as_given).agg(", ".join, axis=1)


def _baseline(table: pd.DataFrame) -> Sheet:
    figures = [name for name in table if name not in PARAMETERS]
    shown = pd.DataFrame(
        {
            "figure": [named(name) for name in figures],
            "amount": pd.Series([table[name].iloc[0] for name in figures], dtype=object),
            "unit": [QUANTITIES[name].unit for name in figures],
        }
    )
    return Sheet("baseline", "The baseline in full", table, columns_of(shown, list(shown)))
