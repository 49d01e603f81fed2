"""The tables that a study file lays out."""

from dataclasses import replace

import pandas as pd

from twowh.inventory.maths.outputs import CODED
from twowh.inventory.maths.parameters import Quantity
from twowh.report.labels import as_given, named, quantity
from twowh.report.tables.sheet import Column, Sheet, result_columns
from twowh.study.design import Study
from twowh.study.schema import TableLayout

LEFT_OUT = "left_out"


def laid_out(name: str, layout: TableLayout, study: Study, results: pd.DataFrame) -> Sheet:
    title, nested = layout.title or study.title, max(len(layout.rows) - 1, 0)
    values, footnotes = list(layout.values), []
    if layout.aggregate:
        results = _merged(layout, results)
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
        count = (
            [Column(Quantity(LEFT_OUT, "", "Left out"), table[LEFT_OUT])]
            if LEFT_OUT in values
            else []
        )
        return columns + count

    if not layout.columns:
        table = results[layout.rows + values]
        # Rows that share their leading values go together, in the order of first appearance.
        for depth in range(nested, 0, -1):
            group = table.groupby(layout.rows[:depth], sort=False, dropna=False).ngroup()
            table = table.loc[group.sort_values(kind="stable").index]
        columns = [*result_columns(study, table, layout.rows), *value_columns(table)]
        return Sheet(name, title, table, columns, nested, footnotes=footnotes)

    cells = results.drop_duplicates(layout.rows + layout.columns)
    side = cells[layout.rows].drop_duplicates() if layout.rows else pd.DataFrame(index=[0])
    side = side.reset_index(drop=True)
    data, columns = dict(side.items()), result_columns(study, side, layout.rows)
    for key, part in cells.groupby(layout.columns, sort=False, dropna=False):
        settings = dict(zip(layout.columns, key, strict=True))
        part = side.merge(part, how="left") if layout.rows else part.reset_index(drop=True)
        heading = ", ".join(
            str(value)
            if column in study.label_columns
            else f"{quantity(column).symbol or named(column)} = {as_given(value)}"
            for column, value in settings.items()
        )
        suffix = " ".join(f"{column}={value}" for column, value in settings.items())
        data |= {f"{value} at {suffix}": part[value] for value in values}
        columns += [replace(column, group=heading) for column in value_columns(part)]
    return Sheet(name, title, pd.DataFrame(data), columns, nested, footnotes=footnotes)


def _merged(layout: TableLayout, results: pd.DataFrame) -> pd.DataFrame:
    keys = layout.rows + layout.columns
    numbers = results[layout.values].astype({v: "Float64" for v in layout.values if v in CODED})
    numbers = numbers.astype(float)
    by = [results[key] for key in keys] or (lambda _: 0)
    groups = numbers.groupby(by, sort=False, dropna=False)
    merged = groups.sum(min_count=1) if layout.aggregate == "sum" else groups.mean()
    missing = numbers.isna().any(axis=1).groupby(by, sort=False, dropna=False).sum()
    return merged.assign(**{LEFT_OUT: missing.to_numpy()}).reset_index(drop=not keys)
