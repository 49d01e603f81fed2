"""The `plots` section, with every name resolved to an axis or to a column of the results."""

from collections.abc import Sequence
from typing import Any

from twowh.errors import did_you_mean
from twowh.reading.yaml_file import Document, Where
from twowh.study.look import check_look, is_off
from twowh.study.plot_kinds import PlotKind
from twowh.study.schema import PlotLayout
from twowh.study.sections import section
from twowh.study.study import Study
from twowh.study.subjects import read_subjects, resolve
from twowh.study.table_layouts import file_names


def read_plots(
    document: Document, given: dict[str, Any], study: Study, kinds: Sequence[PlotKind]
) -> dict[str, PlotLayout | None]:
    """Each plot that the study lays out, by name. One that is turned off is None."""
    known = {kind.name: kind for kind in kinds}
    plots: dict[str, PlotLayout | None] = {}
    for name, where in file_names(document, "plots", given):
        if is_off(given[name]):
            if name not in known:
                document.complain(where, f"no plot is called {name!r}. {did_you_mean(name, known)}")
            plots[name] = None
            continue
        layout = section(PlotLayout, given[name], document, where)
        if layout is None:
            continue
        check_look(document, where, layout)
        kind = known.get(layout.kind or name)
        if kind is None:
            document.complain(where, f"say which kind of plot this is: {', '.join(known)}.")
        elif need := _unmet_need(kind, study):
            document.complain(where, f"{kind.name} needs {need}. Remove this plot.")
        else:
            changes: dict[str, Any] = _roles(document, where, layout, kind, study)
            if "values" in layout.model_fields_set:
                changes["values"] = _values(document, (*where, "values"), layout, kind, study)
            plots[name] = layout.model_copy(update=changes | {"kind": kind.name})
    return plots


def _unmet_need(kind: PlotKind, study: Study) -> str:
    if study.joint and not kind.suits_joint:
        return f"a study without {study.joint.key!r}"
    if study.design.is_of_totals and not kind.suits_totals:
        return "a study that does not sample or move a file"
    return "" if kind.is_possible(study) else kind.needs


def _values(
    document: Document, where: Where, layout: PlotLayout, kind: PlotKind, study: Study
) -> list[str]:
    values = read_subjects(document, where, layout.values, study)
    if not kind.has_values:
        document.complain(where, f"{kind.name} has no values. Remove them.")
    for name in values:
        if kind.shows_totals and not study.model.outputs[name].adds_up:
            document.complain(where, f"{name} has no total. Remove it.")
    return values


def _roles(
    document: Document, where: Where, layout: PlotLayout, kind: PlotKind, study: Study
) -> dict[str, str]:
    """The column that the layout gives each role."""
    axis_of = {name: at for at, axis in enumerate(study.scenarios.grid) for name in axis.varying}
    chosen = {}
    for role in ("x", "y", "hue", "facet"):
        text = getattr(layout, role)
        if text and role not in kind.roles:
            cure = f"Use {', '.join(kind.roles)} or values." if kind.roles else "Remove it."
            document.complain((*where, role), f"{kind.name} has no {role}. {cure}")
        elif text and (found := resolve(study.model, document, (*where, role), [text], axis_of)):
            chosen[role] = found[0]
    if len({axis_of[column] for column in chosen.values()}) < len(chosen):
        document.complain(where, "one axis of the grid has two roles here. Give it one.")
    return chosen
