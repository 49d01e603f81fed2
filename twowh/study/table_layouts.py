"""The `tables` section, with every name resolved to a column of the results."""

import math
import re
from collections.abc import Iterator
from typing import Any

from twowh.reading.yaml_file import Document, Where
from twowh.study.axes import identifies
from twowh.study.design import varying_names
from twowh.study.options import OPTION, OPTION_NUMBER
from twowh.study.schema import TableLayout
from twowh.study.sections import section
from twowh.study.study import FLAT_ROWS, Study
from twowh.study.subjects import resolve

BUILT_IN_TABLES = (
    *("main", "published", "by_axis", "by_pair", "variance", "shares", "directions"),
    *("baseline", "marginal_values", "decisions", "infeasible_ranges"),
)
"""The names that a study's tables may not take. Our later tables give way to the user's."""
MOST_PIVOT_COLUMNS = 200


def read_tables(document: Document, given: dict[str, Any], study: Study) -> dict[str, TableLayout]:
    """Each table that the study lays out, by name."""
    model, design = study.model, study.design
    inputs = [*study.sources, *design.own_columns, *design.own_names]
    figures, tables = study.outputs, {}
    for name, where in file_names(document, "tables", given):
        if name.casefold() in BUILT_IN_TABLES:
            document.complain(where, f"twowh makes a table {name!r} itself. Choose another name.")
        if not study.is_flat:
            document.complain(
                where,
                f"a study of over {FLAT_ROWS:,} scenarios has only summaries. Remove this table.",
            )
        layout = section(TableLayout, given[name], document, where)
        if layout is None:
            continue
        problems_before = len(document.problems)
        rows = resolve(
            model,
            document,
            (*where, "rows"),
            layout.rows,
            inputs if layout.columns else [*inputs, *figures],
        )
        columns = resolve(model, document, (*where, "columns"), layout.columns, inputs)
        named = layout.values if "values" in layout.model_fields_set else list(model.main_outputs)
        values = resolve(model, document, (*where, "values"), named, [*figures, *inputs])
        if len(document.problems) > problems_before:
            continue
        if not rows and not layout.aggregate:
            varying = varying_names(study.scenarios.swept)
            rows = [name for name in varying if name not in columns + values]
        if not values or len({*rows, *columns, *values}) < len(rows + columns + values):
            document.complain(where, "a table needs values, and can show each column once only.")
        if columns:
            _check_pivot(document, where, study, rows, columns, bool(layout.aggregate))
        own = {name: column for axis in design.given_axes for name, column in axis.own.items()}
        texts = [v for v in values if v in model.labelled or (v in own and own[v].dtype == object)]
        if layout.aggregate and texts:
            document.complain(where, f"{texts[0]} has no {layout.aggregate}. Move it to rows.")
        tables[name] = layout.model_copy(
            update={"rows": rows, "columns": columns, "values": values}
        )
    return tables


def shows_alternatives(study: Study, keys: list[str]) -> bool:
    """Whether a table's keys tell alternatives apart. If not, it has only the winners."""
    return bool(set(keys) & set(study.design.own_columns) - set(study.scenarios.own_columns))


def _check_pivot(
    document: Document,
    where: Where,
    study: Study,
    rows: list[str],
    columns: list[str],
    merges: bool,
) -> None:
    for axis in (
        study.design if shows_alternatives(study, rows + columns) else study.scenarios
    ).axes:
        if not merges and not identifies(axis, rows + columns):
            missing = ", ".join(name for name in axis.varying if name not in rows + columns)
            missing = missing.replace(OPTION_NUMBER, OPTION)
            document.complain(
                where,
                f"a cell would hold several scenarios. Add to rows: {missing}. "
                "Or give 'aggregate: sum' or 'aggregate: mean'.",
            )
    across = (
        [axis.column(name).tolist() for name in columns if name in (*axis.names, *axis.own)]
        for axis in (*study.design.axes, *(tie.axis.only(tie.computed) for tie in study.ties))
    )
    if math.prod(len(set(zip(*side, strict=True))) for side in across if side) > MOST_PIVOT_COLUMNS:
        too_wide = f"this table would be over {MOST_PIVOT_COLUMNS} columns wide"
        document.complain(where, f"{too_wide}. Swap its rows and columns.")


def file_names(document: Document, key: str, given: dict[str, Any]) -> Iterator[tuple[str, Where]]:
    """The keys of a section that can name files, each with its place."""
    seen = set()
    for name in given:
        if re.fullmatch(r"\w[\w -]{0,30}", name) and name.casefold() not in seen:
            yield name, (key, name)
        else:
            rule = "a distinct name of up to 31 letters, digits, spaces, _ or -"
            document.complain((key, name), f"{name!r} becomes a file name. Use {rule}.")
        seen.add(name.casefold())
