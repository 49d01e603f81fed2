"""The values and formulas of a baseline and of `set`, each layer over the one before."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from graphlib import CycleError
from typing import Any

from twowh.inventory.maths.parameters import (
    ALL_PARAMETERS,
    DEFAULTS,
    OPTIONAL_GROUPS,
    PARAMETERS,
    TERM_DEFAULTS,
    Parameter,
)
from twowh.inventory.spelling import did_you_mean
from twowh.reading.currency import signs_in
from twowh.reading.formulas import Formula, Operation, Percentage, parse
from twowh.reading.units import UnreadableError, refuse_blanks
from twowh.reading.yaml_file import Document, Where
from twowh.study.names import Names
from twowh.study.options import OPTION_NUMBER
from twowh.study.recipe import GIVEN, WANTED, Definition, Recipe, as_written, reached
from twowh.study.values import read_one, read_values


def read_definitions(
    document: Document, where: Where, mapping: dict[str, Any], names: Names
) -> dict[str, Definition]:
    """One that is complained of comes back as NaN."""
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
    """None for what is meant as a value. 100/month is one, unless the user has defined month."""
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
    _check_percentages(formula)
    return formula


def _check_percentages(formula: Formula) -> None:
    """D + 20% would add a fifth of one unit."""
    for name, share, step in zip(*(formula.steps[at:] for at in range(3)), strict=False):
        if isinstance(name, str) and isinstance(share, Percentage) and isinstance(step, Operation):
            parameter, percent = ALL_PARAMETERS.get(name), f"{100 * share:g}%"
            if parameter and parameter.kind in ("amount", "money", "days") and step.symbol in "+-":
                raise UnreadableError(
                    f"{percent} is the number {share:g}, not a share of {name}. "
                    f"Write {parameter.symbol} * (1 {step.symbol} {percent})."
                )


class Definitions:
    def __init__(self) -> None:
        self.of: dict[str, Definition] = dict(DEFAULTS | TERM_DEFAULTS)
        self.origins = dict.fromkeys(self.of, "default")
        self.adjusted: set[str] = set()
        """The names whose formulas read their own earlier value."""

    def copy(self) -> "Definitions":
        other = Definitions()
        other.of, other.origins = dict(self.of), dict(self.origins)
        other.adjusted = set(self.adjusted)
        return other

    def add(self, layer: Mapping[str, Definition], origin: str, is_final: bool = False) -> None:
        """A final layer stands over axes and columns too, even where it does not read them."""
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

    def drop_unnamed_terms(self) -> None:
        """The optional parameters of a group appear all together, or not at all."""
        read = reached(self.of, PARAMETERS)
        for group in OPTIONAL_GROUPS:
            if all(self.origins[name] == "default" and name not in read for name in group):
                for name in group:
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
        """`others` are further names to suggest for an unknown one."""
        for name in reached(self.of, WANTED):
            if isinstance(formula := self.of.get(name), Formula):
                problems += [
                    f"{formula.place}: {self._unknown(word, formula, others)}"
                    for word in formula.names
                    if word not in self.origins and word not in ALL_PARAMETERS
                ]
        try:
            return Recipe.of(self.of)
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
            f"scenario file. {did_you_mean(word, dict.fromkeys([*known, *ALL_PARAMETERS]))}"
        )

    def source(self, name: str) -> str:
        """Where a value comes from, as far back as the parameters that it reads."""
        formula = self.of.get(name)
        if not isinstance(formula, Formula) or not formula.text:
            return self.origins[name]
        own = {n: d for n, d in self.of.items() if n == name or n not in ALL_PARAMETERS}
        parts = [
            f"{word.replace(GIVEN, 'the given ')} is {self._told(word)}"
            for word in reached(own, [name])
            if word not in (*ALL_PARAMETERS, OPTION_NUMBER)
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
        return f"{as_written(name, definition)} ({self.origins[name]})"
