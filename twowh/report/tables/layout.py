"""The tables that a study file lays out."""

from dataclasses import replace

import pandas as pd

from twowh.analysis.keys import key, without_mark
from twowh.report.labels import named, quantity
from twowh.report.number_text import as_given
from twowh.report.tables.sheet import Column, Sheet, columns_of, result_columns
from twowh.study.schema import TableLayout
from twowh.study.study import Study

LEFT_OUT = "left_out"


def laid_out(name: str, layout: TableLayout, study: Study, results: pd.DataFrame) -> Sheet:
    """The table that a layout describes, made from rows of results."""
    title, nested = layout.title or study.presentation.title, max(len(layout.rows) - 1, 0)
    rows, across = list(map(key, layout.rows)), list(map(key, layout.columns))
    values, footnotes = list(map(key, layout.values)), []
    results = results[layout.rows + layout.columns + layout.values].rename(columns=key)
    if layout.aggregate:
        results = _merged(results, rows + across, values, layout.aggregate)
        how = "Sums" if layout.aggregate == "sum" else "Means"
        footnotes = [f"{how} over the scenarios that the rows and columns do not tell apart."]
        if results[LEFT_OUT].any():
            values.append(LEFT_OUT)
            footnotes.append(
                "Scenarios without a value are left out, so cells are not like with like."
            )

    def value_columns(table: pd.DataFrame) -> list[Column]:
        columns = result_columns(study, table, layout.values)
        if layout.aggregate:
            columns = [replace(column, verbatim=False) for column in columns]
        return columns + columns_of(table, [LEFT_OUT] if LEFT_OUT in values else [])

    if not across:
        table = results[rows + values]
        # Rows that share their leading values go together, in the order of first appearance.
        for depth in range(nested, 0, -1):
            group = table.groupby(rows[:depth], sort=False, dropna=False).ngroup()
            table = table.loc[group.sort_values(kind="stable").index]
        columns = [*result_columns(study, table, layout.rows), *value_columns(table)]
        return Sheet(name, title, table, columns, nested, footnotes=footnotes)

    cells = results.drop_duplicates(rows + across)
    side = cells[rows].drop_duplicates() if rows else pd.DataFrame(index=[0])
    side = side.reset_index(drop=True)
    data, columns = dict(side.items()), result_columns(study, side, layout.rows)
    for setting, part in cells.groupby(across, sort=False, dropna=False):
        settings = dict(zip(layout.columns, setting, strict=True))
        part = side.merge(part, how="left") if layout.rows else part.reset_index(drop=True)
        heading = ", ".join(
            str(value)
            if column in study.design.label_columns
            else f"{quantity(column).symbol or named(column)} = {as_given(value)}"
            for column, value in settings.items()
        )
        suffix = " ".join(f"{column}={value}" for column, value in settings.items())
        data |= {f"{without_mark(value)} at {suffix}": part[value] for value in values}
        columns += [replace(column, group=heading) for column in value_columns(part)]
    return Sheet(name, title, pd.DataFrame(data), columns, nested, footnotes=footnotes)


def _merged(results: pd.DataFrame, keys: list[str], values: list[str], how: str) -> pd.DataFrame:
    """The sum or the mean of the values for each key, and how many rows lack one."""
    numbers = results[values].astype("Float64").astype(float)
    by = [results[name] for name in keys] or (lambda _: 0)
    groups = numbers.groupby(by, sort=False, dropna=False)
    merged = groups.sum(min_count=1) if how == "sum" else groups.mean()
    missing = numbers.isna().any(axis=1).groupby(by, sort=False, dropna=False).sum()
    return merged.assign(**{LEFT_OUT: missing.to_numpy()}).reset_index(drop=not keys)
