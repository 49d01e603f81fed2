"""A study's baseline, its changes and its options, each laid over the one before."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from graphlib import CycleError
from pathlib import Path
from typing import Any

from twowh.reading.formulas import Formula
from twowh.reading.yaml_file import Document, Where, read_yaml
from twowh.study.baselines import find_baseline
from twowh.study.definitions import Definitions, read_definitions
from twowh.study.extension import StudyExtension
from twowh.study.names import Names
from twowh.study.options import OPTION_NUMBER, as_formulas
from twowh.study.recipe import Recipe
from twowh.study.schema import StudyFile
from twowh.study.study import Baseline

COMMAND_LINE = "the command line"


@dataclass(frozen=True)
class Layers:
    """What a study's baseline, `set` and `options` come to together."""

    names: Names
    definitions: Definitions
    replaced: list[str]
    """The names that `set` gives a value, in place of adjusting the one they have."""
    options: list[str]
    currency: str

    def baseline(self, parameters: Collection[str]) -> Baseline:
        """The values under each option, as far as they can be worked out without any axis."""
        model = self.names.model
        known = {
            name: definition
            for name, definition in self.definitions.of.items()
            if name in parameters or name not in model.parameters
        }
        recipe = Recipe()
        with suppress(CycleError):  # which an axis may break
            recipe = Recipe.of(known, self.definitions.wanted, model.parameters)
        given = {n: d for n, d in known.items() if n in parameters and not isinstance(d, Formula)}
        by_option = []
        for option in [{OPTION_NUMBER: float(at)} for at in range(len(self.options))] or [{}]:
            values = {name: float(value) for name, value in recipe.work_out(given | option).items()}
            valid = {
                name: values[name]
                for name in parameters
                if name in values and model.parameters[name].accepts(values[name])
            }
            own = {name: value for name, value in values.items() if name not in model.parameters}
            by_option.append(valid | own)
        return Baseline(tuple(by_option), recipe)


def read_layers(
    extension: StudyExtension, document: Document, spec: StudyFile, folder: Path
) -> Layers:
    """Read the baseline, `set` and `options`. Paths start at `folder`."""
    home, where, origin, given = _baseline(document, spec, folder)
    stated = [given.pop(key) for key in list(given) if key.casefold() == "currency"]
    currency = spec.currency or next(iter(stated), "")
    if not isinstance(currency, str) or len(currency) > 10:
        document.complain(("currency",), "currency is a sign or a code, such as € or CHF.")
    options = _options(document, spec)
    sampled: dict[str, Any] = spec.sobol if isinstance(spec.sobol, dict) else {}
    ranges = [key for part in sampled.values() if isinstance(part, dict) for key in part]
    layers = [spec.set, given, *options.values()]
    names = Names(
        extension.model,
        [*spec.grid, *ranges, *spec.columns, *(key for layer in layers for key in layer)],
        [*(text for layer in layers for text in layer.values()), *extension.formula_texts(spec)],
    )

    definitions = Definitions(extension.model)
    changes = read_definitions(document, ("set",), spec.set, names)
    definitions.add(read_definitions(home, where, given, names), origin)
    definitions.add(changes, COMMAND_LINE if document.source == COMMAND_LINE else "set")
    replaced = [name for name in changes if name not in definitions.adjusted]
    offered = {
        label: read_definitions(document, ("options", label), its, names)
        for label, its in options.items()
    }
    definitions.add(as_formulas(offered, document.place(("options",))), "options", is_final=True)
    if options:
        definitions.vary({OPTION_NUMBER: "options"})
    if home is not document:
        document.problems += home.problems
        document.notes += home.notes
        document.signs |= home.signs
    return Layers(names, definitions, replaced, list(options), " ".join(str(currency).split()))


def _baseline(
    document: Document, spec: StudyFile, folder: Path
) -> tuple[Document, Where, str, dict[str, Any]]:
    """The document that it stands in, its place there, what to call it, and its entries."""
    if isinstance(spec.baseline, dict):
        return document, ("baseline",), "baseline", dict(spec.baseline)
    if not isinstance(spec.baseline, str) or not spec.baseline:
        document.complain(("baseline",), "the baseline is a name, a path or 'key: value' pairs.")
    else:
        with document.reading("baseline"):
            path = find_baseline(spec.baseline, folder)
            home = read_yaml(path)
            return home, (), f"baseline {path.stem}", dict(home.data)
    return document, (), "baseline", {}


def _options(document: Document, spec: StudyFile) -> dict[str, dict[str, Any]]:
    options = {}
    for label, changes in spec.options.items():
        if label and isinstance(changes or {}, dict):
            options[label] = changes or {}
        else:
            example = "as in 'cheap: {name: 0.68}', or {} for none"
            document.complain(("options", label), f"an option needs a name and changes, {example}.")
    return options
