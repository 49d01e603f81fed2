"""The values and formulas of a baseline and of `set`, each layer over the one before."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from graphlib import CycleError
from typing import Any

from twowh.errors import UnreadableError, did_you_mean
from twowh.models.protocol import Model
from twowh.models.quantities import Parameter
from twowh.models.table import GIVEN
from twowh.reading.currency import signs_in
from twowh.reading.formulas import Formula, Operation, Percentage, parse
from twowh.reading.units import refuse_blanks
from twowh.reading.yaml_file import Document, Where
from twowh.study.names import Names
from twowh.study.options import OPTION_NUMBER
from twowh.study.recipe import Definition, Recipe, reached
from twowh.study.values import read_one, read_values


def read_definitions(
    document: Document, where: Where, mapping: dict[str, Any], names: Names
) -> dict[str, Definition]:
    """The value or the formula of each key. One that is complained of comes back as NaN."""
    found: dict[str, Definition] = {}
    for key, named in names.of_keys(document, where, mapping):
        value, at = mapping[key], (*where, key)
        texts = value if isinstance(value, list) and len(value) == len(named) else [value]
        if len(texts) != len(named):
            document.complain(at, f"{key!r} needs {len(named)} values. Write a list.")
        for (part, parameter), text in zip(named, texts, strict=False):
            found[parameter.name] = math.nan
            try:
                if formula := _formula(document, at, parameter, text, names):
                    found[parameter.name] = formula
                    document.signs |= signs_in(re.sub(r"\w", "", formula.text))
                elif readings := read_values(document, parameter, part, [(at, text)]):
                    found[parameter.name] = float(readings[0].value)
            except UnreadableError as error:
                document.complain(at, f"{part}: {error}")
    return found


def _formula(
    document: Document, where: Where, parameter: Parameter, text: Any, names: Names
) -> Formula | None:
    """The formula in a text, or None for a value. 100/month is one, unless month is defined."""
    if not isinstance(text, str) or parameter.kind == "choice":
        return None
    refuse_blanks(text)
    is_value = False
    with suppress(UnreadableError):
        read_one(parameter, text)
        is_value = True
    try:
        formula = parse(text, document.place(where))
    except UnreadableError:
        if not is_value and re.search(r"[*^(×]|\S\s*[+]|\s[-/]\s|^=", text):
            raise
        return None
    meanings = {word: names.meaning(word) for word in formula.names}
    if is_value and not set(meanings.values()) & set(names.own.values()):
        if clash := next((word for word, name in meanings.items() if name), None):
            document.notes.append(
                f"In {text!r}, {clash} was read as a period. For the parameter, write its name."
            )
        return None
    if not formula.names and len(formula.steps) == 1:
        return None
    formula = formula.substituted({word: (name,) for word, name in meanings.items() if name})
    _check_percentages(names.model, formula)
    return formula


def _check_percentages(model: Model, formula: Formula) -> None:
    """Refuse an amount plus 20%, which would add a fifth of one unit."""
    for name, share, step in zip(*(formula.steps[at:] for at in range(3)), strict=False):
        if isinstance(name, str) and isinstance(share, Percentage) and isinstance(step, Operation):
            parameter, percent = model.parameters.get(name), f"{100 * share:g}%"
            if parameter and _is_amount(parameter) and step.symbol in "+-":
                raise UnreadableError(
                    f"{percent} is the number {share:g}, not a share of {name}. "
                    f"Write {parameter.symbol or name} * (1 {step.symbol} {percent})."
                )


def _is_amount(parameter: Parameter) -> bool:
    """Whether it is no rate or share. Of a bare number, only its default gives a clue."""
    if parameter.kind == "number":
        return abs(parameter.default or 0) >= 1
    return parameter.kind in ("amount", "money", "days")


class Definitions:
    """The value or the formula that each name has so far, and where that came from."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.of: dict[str, Definition] = {name: float(v) for name, v in model.defaults.items()}
        self.wanted = list(model.parameters)
        """The names that must be worked out for every row."""
        self.origins = dict.fromkeys(self.of, "default")
        self.adjusted: set[str] = set()
        """The names whose formulas read their own earlier value."""

    def copy(self) -> "Definitions":
        """A copy that can be changed without changing these."""
        other = Definitions(self.model)
        other.of, other.origins = dict(self.of), dict(self.origins)
        other.adjusted = set(self.adjusted)
        return other

    def add(self, layer: Mapping[str, Definition], origin: str, is_final: bool = False) -> None:
        """Lay definitions over those so far. A final layer stands over axes and columns too."""
        for name, definition in layer.items():
            earlier = self.of.get(name)
            if not isinstance(definition, Formula) or not (is_final or name in definition.names):
                self.adjusted.discard(name)
            elif name in self.adjusted and isinstance(earlier, Formula):
                text = f"{earlier.text}, then {definition.text}"
                definition = replace(definition.substituted({name: earlier.steps}), text=text)
            else:
                self.adjusted.add(name)
                definition = definition.substituted({name: (GIVEN + name,)})
                if earlier is not None:
                    self.of[GIVEN + name], self.origins[GIVEN + name] = earlier, self.origins[name]
            self.of[name], self.origins[name] = definition, origin

    def drop_unnamed_groups(self) -> None:
        """Forget the optional parameters of each group that the study names none of."""
        read = reached(self.of, self.model.core)
        named = [name for name, origin in self.origins.items() if origin != "default"]
        for name in self.model.optional.keys() - self.model.shown([*named, *read]):
            del self.of[name], self.origins[name]

    def key(self, name: str) -> str:
        """What an axis of this name gives: the name's value before any formula adjusts it."""
        return GIVEN + name if name in self.adjusted else name

    def vary(self, origins: Mapping[str, str]) -> None:
        """Let axes give these names."""
        for name, origin in origins.items():
            self.of.pop(self.key(name), None)
            self.origins[self.key(name)] = origin

    def rename_in_formulas(self, names: Mapping[str, str]) -> None:
        """Replace these words in every formula."""
        parts = {word: (name,) for word, name in names.items()}
        for name, definition in self.of.items():
            if isinstance(definition, Formula):
                self.of[name] = definition.substituted(parts)

    def undefined_words(self, names: Names) -> list[str]:
        """The words of formulas that only a table's headers can explain."""
        formulas = (formula for formula in self.of.values() if isinstance(formula, Formula))
        words = (word for formula in formulas for word in formula.names)
        return [
            word
            for word in words
            if not (names.meaning(word) or word.startswith((GIVEN, OPTION_NUMBER)))
        ]

    def recipe(self, problems: list[str], others: Iterable[str] = ()) -> Recipe:
        """The formulas in order. `others` are further names to suggest for an unknown one."""
        for name in reached(self.of, self.wanted):
            if isinstance(formula := self.of.get(name), Formula):
                problems += [
                    f"{formula.place}: {self._unknown(word, formula, others)}"
                    for word in formula.names
                    if word not in self.origins and word not in self.model.parameters
                ]
        try:
            return Recipe.of(self.of, self.wanted, self.model.parameters)
        except CycleError as error:
            circle = error.args[1][::-1]
            formulas = {name: self.of[name] for name in circle}
            told = "; ".join(
                f"{name} = {formula.text} ({formula.place})"
                for name, formula in formulas.items()
                if isinstance(formula, Formula)
            )
            problems.append(f"formulas go in a circle: {told}. Give one of these a value.")
            return Recipe()

    def _unknown(self, word: str, formula: Formula, others: Iterable[str]) -> str:
        if word.startswith(GIVEN):
            name = word.removeprefix(GIVEN)
            return (
                f"{formula.text!r} changes {name}, which has no value to start from. Give it one."
            )
        known = [*others, *(name for name in self.origins if not name.startswith(GIVEN))]
        return (
            f"{word!r} is not a number, a parameter, a name of your own or a column of the "
            f"scenario file. {did_you_mean(word, dict.fromkeys([*known, *self.model.parameters]))}"
        )

    def source(self, name: str) -> str:
        """Where a value comes from, as far back as the parameters that it reads."""
        formula = self.of.get(name)
        if not isinstance(formula, Formula) or not formula.text:
            return self.origins[name]
        own = {n: d for n, d in self.of.items() if n == name or n not in self.model.parameters}
        parts = [
            f"{word.replace(GIVEN, 'the given ')} is {self._told(word)}"
            for word in reached(own, [name])
            if word not in (*self.model.parameters, OPTION_NUMBER)
            and self.origins[word] != f"column {word!r}"
        ]
        where = f", where {' and '.join(parts)}" if parts else ""
        return f"formula {formula.text} ({self.origins[name]}){where}"

    def _told(self, name: str) -> str:
        definition = self.of.get(name)
        if isinstance(definition, Formula):
            return definition.text or f"from {self.origins[name]}"
        if definition is None:
            return f"from {self.origins[name]}"
        return f"{self.model.as_written(name, definition)} ({self.origins[name]})"
