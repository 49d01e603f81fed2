"""How a study's inputs were read, for the terminal and for the report."""

import numpy as np

from twowh.report.number_text import as_given
from twowh.study.study import Study


def own_sources(study: Study) -> dict[str, str]:
    """The source of each parameter, but for those that a joint problem takes over."""
    taken_over = study.joint.takes_over if study.joint else ()
    return {name: source for name, source in study.sources.items() if name not in taken_over}


def reading(study: Study) -> list[tuple[str, str]]:
    """Parameters beside their source: those from a file or a formula first, the baseline's last."""
    model, axes = study.model, study.design.given_axes
    fixed = {name: axis.column(name)[0] for axis in axes if len(axis) == 1 for name in axis.names}
    if study.design.moves:
        fixed = study.baseline.values
    by_source: dict[str, list[str]] = {}
    for name, source in own_sources(study).items():
        told = model.with_symbol(name)
        if name in fixed and not source.startswith(("column", "formula")):
            told = f"{name} = {as_given(model.in_words(name, np.array([fixed[name]]))[0])}"
        source = "the column of that name" if source == f"column {name!r}" else source
        by_source.setdefault(source, []).append(told)
    if study.joint:
        by_source[study.joint.key] = [
            f"{name} = {'; '.join(map(as_given, value if isinstance(value, tuple) else [value]))}"
            for name, value in study.joint.settings().items()
        ]
    ordered = sorted(by_source, key=lambda source: source.startswith(("baseline", "default")))
    return [(", ".join(by_source[source]), source) for source in ordered]


def reading_lines(study: Study) -> list[str]:
    """How a study's inputs were read, as lines for a terminal."""
    lines = [
        f"{source}: {names}" if "=" in names else f"{names}: {source}"
        for names, source in reading(study)
    ]
    if study.unused_columns:
        lines.append(f"unused columns: {', '.join(map(repr, study.unused_columns))}")
    return lines
