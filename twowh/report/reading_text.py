"""How a study's inputs were read, for the terminal and for the report."""

import numpy as np

from twowh.inventory.spelling import with_symbol
from twowh.inventory.warehouse.inputs import PER_PRODUCT
from twowh.report.labels import as_given
from twowh.study.design import Study
from twowh.study.recipe import in_words


def own_sources(study: Study) -> dict[str, str]:
    """Without what a shared warehouse takes over from its products."""
    return {n: s for n, s in study.sources.items() if not (study.warehouse and n in PER_PRODUCT)}


def reading(study: Study) -> list[tuple[str, str]]:
    """Parameters beside their source: those from a file or a formula first, the baseline's last."""
    fixed = (
        study.baseline
        if study.moves
        else {
            name: axis.column(name)[0]
            for axis in study.given_axes
            if len(axis) == 1
            for name in axis.names
        }
    )
    by_source: dict[str, list[str]] = {}
    for name, source in own_sources(study).items():
        is_given = name in fixed and not source.startswith(("column", "formula"))
        told = (
            f"{name} = {as_given(in_words(name, np.array([fixed[name]]))[0])}"
            if is_given
            else with_symbol(name)
        )
        source = "the column of that name" if source == f"column {name!r}" else source
        by_source.setdefault(source, []).append(told)
    if shared := study.warehouse:
        by_source["warehouse"] = [
            f"capacity = {'; '.join(map(as_given, shared.capacities))}",
            f"space_per_unit = {shared.space}",
            f"rent_per_year = {as_given(shared.rent)}",
        ]
    ordered = sorted(by_source, key=lambda source: source.startswith(("baseline", "default")))
    return [(", ".join(by_source[source]), source) for source in ordered]


def reading_lines(study: Study) -> list[str]:
    lines = [
        f"{source}: {names}" if "=" in names else f"{names}: {source}"
        for names, source in reading(study)
    ]
    unused = ", ".join(map(repr, study.unused_columns))
    return lines + [f"unused columns: {unused}"] * bool(unused)
