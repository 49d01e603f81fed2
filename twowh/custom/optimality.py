"""The question that a referee asks: is the baseline's optimum a true one, and of what kind?"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from twowh.analysis.evidence import Analysis, Evidence, first_row
from twowh.custom.model import FunctionModel
from twowh.custom.surroundings import Surroundings
from twowh.models.quantities import Quantity
from twowh.report.labels import with_unit
from twowh.report.number_text import rounded
from twowh.report.phrases import listed, subject, within_sentence
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import Column, Place, Sheet
from twowh.report.view import View
from twowh.study.study import Study


def facts_of(around: Surroundings) -> dict[str, Any]:
    """What `say_optimality` needs to know of an optimum."""
    table = around.optimality()
    is_smooth = np.array([not each.step for each in around.decisions.values()])
    eigenvalues = table["eigenvalue"][~np.isnan(table["eigenvalue"])]
    return {
        "on_bounds": table["decision"][table["on_bound"]].tolist(),
        "limits": around.tight_limits(),
        "kinked": table["decision"][is_smooth & np.isnan(table["slope"])].tolist(),
        "is_flat": bool((table["slope"][is_smooth] == 0).all()),
        "eigenvalues": eigenvalues.tolist(),
    }


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Make the table `optimality`, and the figures of the objective's plots."""
    model, best = evidence.study.model, first_row(analysis.tables["baseline"])
    assert isinstance(model, FunctionModel)
    if best[model.objective] is None:
        return
    around = Surroundings(model, best)
    analysis.tables["optimality"] = pd.DataFrame(around.optimality())
    if evidence.study.design.file:  # its baseline is none of its rows
        return
    analysis.tables["along_each"] = pd.DataFrame(around.along_each())
    if len(model.decisions) > 1:
        analysis.tables["over_pairs"] = pd.DataFrame(around.over_pairs())
    analysis.find("optimality", **facts_of(around))


def say_optimality(
    study: Study,
    on_bounds: list[str],
    limits: list[str],
    kinked: list[str],
    is_flat: bool,
    eigenvalues: list[float],
) -> str:
    """What holds the optimum where it is: a bound, a limit, a kink, or its own curvature."""
    told, objective = [], subject(study.model.objective)
    for name in on_bounds:
        told.append(
            f"It has {within_sentence(name)} at an end of its range. If that end is no real "
            "limit, widen the range."
        )
    if limits:
        told.append(f"It is held by {listed(limits)}.")
    if kinked:
        along = listed(map(within_sentence, kinked))
        told.append(f"Along {along}, {objective} has a kink, a jump or an edge there, so no slope.")
    if is_flat and eigenvalues:
        signs = np.sign(eigenvalues) * (-1 if study.model.maximizes else 1)
        kind = "maximum" if study.model.maximizes else "minimum"
        verdict = f"as a local {kind} needs" if (signs > 0).all() else f"so it is no strict {kind}"
        values = listed(rounded(value) for value in eigenvalues)
        which = "eigenvalues are" if len(eigenvalues) > 1 else "eigenvalue is"
        told.append(f"Every slope is 0 there, and the Hessian's {which} {values}, {verdict}.")
    return " ".join([*told, "A search can miss a better point in a narrow valley."])


def sheets(view: View) -> Iterator[Sheet]:
    """The table of slopes and eigenvalues."""
    if (table := view.tables.get("optimality")) is None:
        return

    def figures(name: str, label: str) -> Column:
        return Column(Quantity(name, "", label, rounding="4 digits"), table[name])

    columns = [
        Column(Quantity("decision", "", "Decision"), table["decision"].map(with_unit)),
        figures("value", "Best found"),
        figures("slope", f"Slope of {subject(view.study.model.objective)}"),
        Column(Quantity("on_bound", "", "On a bound"), table["on_bound"]),
        figures("eigenvalue", "Eigenvalue"),
    ]
    note = (
        "The Hessian's eigenvalues are in rising order, and belong to no one decision. A cell is "
        "empty for a whole number, and at a kink or a jump."
    )
    place: Place = "files" if view.study.design.file else "open"
    yield Sheet("optimality", "The optimum at the baseline", table, columns, 0, place, [note])


QUESTION = Question(
    "optimality",
    lambda _: True,
    answer,
    {"optimality": Sentence(say_optimality, "box", "A check of that optimum", rank=None)},
    sheets,
    lambda _: ("objective", "objective_pairs"),
)
