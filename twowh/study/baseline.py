"""A study's values before any axis varies them: its baseline, then `set`, then `options`.

Start at `read_layers`, which lays these three over the model's defaults. `Definitions` holds the
outcome: a value or a formula for each name, and where it came from. A formula that reads its own
name, as in `M: M + 10`, adjusts the value beneath it, which lives on as given_<name>.

The functions at the top find a baseline's file, and other files that a study names.
"""

import math
import os
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from graphlib import CycleError
from pathlib import Path
from typing import Any, NamedTuple

from twowh.errors import UnreadableError, did_you_mean
from twowh.models.protocol import Model
from twowh.models.quantities import GIVEN, Parameter
from twowh.package import SHIPPED_PROJECT
from twowh.reading.formulas import Formula, Operation, Percentage, parse
from twowh.reading.header_row import Vocabulary
from twowh.reading.paths import Folders, places_looked_in
from twowh.reading.units import refuse_blanks, signs_in
from twowh.reading.yaml_file import Document, Where, read_yaml
from twowh.study.options import OPTION_NUMBER, as_formulas
from twowh.study.recipe import Definition, Recipe, reached
from twowh.study.schema import StudyFile
from twowh.study.values import Names, read_one, read_values

YAML_SUFFIXES = (".yaml", ".yml")


def yaml_files(folder: Path) -> list[Path]:
    """List a folder's YAML files in order, without those whose names start with . or ~."""
    return sorted(
        path
        for path in folder.glob("[!.~]*")
        if path.suffix.casefold() in YAML_SUFFIXES and not path.is_dir()
    )


def relative_to(folder: Path, written: str) -> Path:
    """Resolve a path that a study file gives, from `folder`. It may have backslashes or a ~.

    Raises:
        UnreadableError: If the system cannot look the path up. It need not exist.
    """
    try:
        path = folder / Path(written.strip().replace("\\", "/")).expanduser()
        path.exists()
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise UnreadableError(
            f"{written[:60]!r} cannot be opened ({reason}). Check the path."
        ) from None
    return path


def existing_file(folders: Folders, written: str) -> Path:
    """Return the path of a file or folder that a study file names, from the folders beside it.

    Raises:
        UnreadableError: If the text is blank, or nothing is at that path.
    """
    paths = [relative_to(folder, written) for folder in folders]
    if written.strip() and (found := next(filter(Path.exists, paths), None)):
        return found
    raise UnreadableError(f"there is no file {_either(paths)}. Paths start at the study file.")


def _either(paths: Iterable[Path]) -> str:
    return " or ".join(dict.fromkeys(repr(str(path)) for path in paths))


def find_baseline(reference: str, folders: Folders) -> Path:
    """Find the YAML file of a baseline that a study gives by path or by name.

    A name is looked for, in any letter case, in a folder `baselines`: beside the study file, then
    one level up, then in config/ under the working directory, and last among those shipped.

    Args:
        reference: The path or the name, as written.
        folders: The folders beside the study file, where paths start.

    Raises:
        UnreadableError: If there is no such baseline.
    """
    paths = [relative_to(folder, reference) for folder in folders]
    for path in paths:
        if path.suffix.casefold() in YAML_SUFFIXES and path.is_file():
            return path
    near = [home for folder in folders for home in (folder, folder / "..")]
    path, homes = paths[0], (*near, Path("config"), SHIPPED_PROJECT / "config")
    named = {file.stem: file for home in reversed(homes) for file in yaml_files(home / "baselines")}
    by_folded = {name.casefold(): file for name, file in named.items()}
    name = path.stem if path.suffix.casefold() in YAML_SUFFIXES else reference.strip()
    if path.parent != folders[0]:
        raise UnreadableError(f"there is no YAML file {_either(paths)}. Check the path.")
    if found := named.get(name) or by_folded.get(name.casefold()):
        return Path(os.path.relpath(found.resolve()))
    where = f" {places_looked_in(folders)}" if len(folders) > 1 else ""
    raise UnreadableError(
        f"there is no baseline {reference!r}{where}. {did_you_mean(name, sorted(named))}"
    )


class Baseline(NamedTuple):
    """A study's values before any axis varies them. It lacks those that only an axis gives."""

    by_option: tuple[dict[str, float], ...]
    """The parameters and own names under each option, or just once without options."""
    recipe: Recipe
    """The formulas that link these values, for working them out again after a change."""

    @property
    def values(self) -> dict[str, float]:
        """The values under the first option."""
        return self.by_option[0]


def read_definitions(
    document: Document, where: Where, mapping: dict[str, Any], names: Names
) -> dict[str, Definition]:
    """Read a mapping such as `set` into a value or a formula for each name.

    A faulty value is recorded as a problem and comes back as NaN, so that it is not also reported
    as missing. A faulty key is recorded and left out.

    Args:
        document: The file that has the mapping, which collects the problems.
        where: The path of keys that leads to the mapping.
        mapping: The entries as written. A key such as 'hr, ho' takes a list of values.
        names: What the keys and the words of formulas stand for.
    """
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
    """Parse a text as a formula, or return None if it is a plain value.

    '100/month' is a value with a unit, unless the user has defined `month`.
    """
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
    formula = names.resolved(formula)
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
    """The value or the formula that each name has so far, and where that came from.

    It starts with the model's defaults, and is changed in place as a study is read.

    Attributes:
        of: The value or formula of each name. A name that an axis gives has none.
        origins: For messages, where each name gets its value, such as 'default', 'set' or 'grid'.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.of: dict[str, Definition] = {name: float(v) for name, v in model.defaults.items()}
        self.wanted = list(model.parameters)
        """The names that must be worked out for every row."""
        self.origins = dict.fromkeys(self.of, "default")
        self.adjusted: set[str] = set()
        """The names whose formulas read their own earlier value."""

    def copy(self) -> "Definitions":
        """Return a copy that can be changed without changing the original."""
        other = Definitions(self.model)
        other.of, other.origins = dict(self.of), dict(self.origins)
        other.adjusted = set(self.adjusted)
        return other

    def add(self, layer: Mapping[str, Definition], origin: str, is_final: bool = False) -> None:
        """Lay new definitions over those so far.

        A formula that reads its own name adjusts the earlier value, which is kept as given_<name>.
        Any other definition replaces the earlier one.

        Args:
            layer: The new value or formula of each name.
            origin: What to call their source in messages.
            is_final: Whether to treat every formula as an adjustment, so that it still applies when
                an axis or a file's column gives the same name.
        """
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
        """Forget the defaults of each optional group of parameters that the study never uses."""
        read = reached(self.of, self.model.core)
        named = [name for name, origin in self.origins.items() if origin != "default"]
        for name in self.model.optional.keys() - self.model.shown([*named, *read]):
            del self.of[name], self.origins[name]

    def key(self, name: str) -> str:
        """Return the name that an axis must supply: given_<name> if a formula adjusts `name`."""
        return GIVEN + name if name in self.adjusted else name

    def vary(self, origins: Mapping[str, str]) -> None:
        """Drop the definitions of names that axes will supply, and record each one's origin."""
        for name, origin in origins.items():
            self.of.pop(self.key(name), None)
            self.origins[self.key(name)] = origin

    def rename_in_formulas(self, names: Mapping[str, str]) -> None:
        """Replace words in every formula. `names` maps each old word to its new one."""
        parts = {word: (name,) for word, name in names.items()}
        for name, definition in self.of.items():
            if isinstance(definition, Formula):
                self.of[name] = definition.substituted(parts)

    def undefined_words(self, names: Names) -> list[str]:
        """List the words in formulas that `names` lacks, and that may be a file's headers."""
        formulas = (formula for formula in self.of.values() if isinstance(formula, Formula))
        words = (word for formula in formulas for word in formula.names)
        return [
            word
            for word in words
            if not (names.meaning(word) or word.startswith((GIVEN, OPTION_NUMBER)))
        ]

    def recipe(self, problems: list[str], others: Iterable[str] = ()) -> Recipe:
        """Put the formulas that the parameters need in the order of their evaluation.

        Args:
            problems: Gets a message for each unknown word, and for formulas that go in a circle.
            others: Further names to suggest for an unknown word, such as a file's headers.

        Returns:
            The recipe, which is empty if the formulas go in a circle.
        """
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
        """Word the message for a name that a formula reads and nothing defines."""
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
        """Say where a name's value comes from: its origin, or its formula and what that reads.

        The account stops at other parameters, since each of those has a source of its own.
        """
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
        """Describe one name's formula, value or origin, for `source`."""
        definition = self.of.get(name)
        if isinstance(definition, Formula):
            return definition.text or f"from {self.origins[name]}"
        if definition is None:
            return f"from {self.origins[name]}"
        return f"{self.model.as_written(name, definition)} ({self.origins[name]})"


COMMAND_LINE = "the command line"
"""The `Document.source` of a study that is given as arguments, and not as a file."""


@dataclass(frozen=True)
class Layers:
    """What a study's baseline, `set` and `options` come to together.

    Attributes:
        names: The names that the study may use.
        definitions: The value or formula of each name, before any axis varies it.
        options: The names of the options, in order.
        currency: The currency that the study or its baseline states, or an empty text.
    """

    names: Names
    definitions: Definitions
    replaced: list[str]
    """The names that `set` gives a value, in place of adjusting the one they have."""
    options: list[str]
    currency: str

    def baseline(self, parameters: Collection[str]) -> Baseline:
        """Work out the values under each option, as far as that is possible without any axis.

        `parameters` names the parameters that the study has. One whose value cannot be worked out,
        or is outside its valid range, is left out.
        """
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
    vocabulary: Vocabulary,
    document: Document,
    spec: StudyFile,
    folders: Folders,
    other_texts: Iterable[Any],
) -> Layers:
    """Read a study's baseline, `set` and `options`, and lay them over the model's defaults.

    Args:
        vocabulary: The model, and its hints for unknown keys.
        document: The study file. It collects the problems, those of a baseline's file too.
        spec: The study file's top-level keys.
        folders: The folders beside the study file, where paths start.
        other_texts: Values elsewhere in the study that may be formulas, and so may use own names.
    """
    home, where, origin, given = _baseline(document, spec, folders)
    stated = [given.pop(key) for key in list(given) if key.casefold() == "currency"]
    currency = spec.currency or next(iter(stated), "")
    if not isinstance(currency, str) or len(currency) > 10:
        document.complain(("currency",), "currency is a sign or a code, such as € or CHF.")
    options = _options(document, spec)
    sampled: dict[str, Any] = spec.sobol if isinstance(spec.sobol, dict) else {}
    ranges = [key for part in sampled.values() if isinstance(part, dict) for key in part]
    layers = [spec.set, given, *options.values()]
    names = Names(
        vocabulary,
        [*spec.grid, *ranges, *spec.columns, *(key for layer in layers for key in layer)],
        [*(text for layer in layers for text in layer.values()), *other_texts],
    )

    definitions = Definitions(vocabulary.model)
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
    document: Document, spec: StudyFile, folders: Folders
) -> tuple[Document, Where, str, dict[str, Any]]:
    """Return the baseline's document, its place there, its name for messages, and its entries."""
    if isinstance(spec.baseline, dict):
        return document, ("baseline",), "baseline", dict(spec.baseline)
    if not isinstance(spec.baseline, str) or not spec.baseline:
        document.complain(("baseline",), "the baseline is a name, a path or 'key: value' pairs.")
    else:
        with document.reading("baseline"):
            path = find_baseline(spec.baseline, folders)
            home = read_yaml(path)
            return home, (), f"baseline {path.stem}", dict(home.data)
    return document, (), "baseline", {}


def _options(document: Document, spec: StudyFile) -> dict[str, dict[str, Any]]:
    """Return the changes of each well-formed option, by name, and report the others."""
    options = {}
    for label, changes in spec.options.items():
        if label and isinstance(changes or {}, dict):
            options[label] = changes or {}
        else:
            example = "as in 'cheap: {name: 0.68}', or {} for none"
            document.complain(("options", label), f"an option needs a name and changes, {example}.")
    return options
