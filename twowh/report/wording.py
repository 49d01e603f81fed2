"""Labels, numbers and phrases, as the reader of one study sees them."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Any, NamedTuple

from twowh.models.protocol import Model
from twowh.models.quantities import GIVEN, OURS, PERCENT, Output, Quantity, own_name
from twowh.models.traits import Event
from twowh.study.options import OPTION
from twowh.study.study import Study
from twowh.study.values import FILE_AXIS


def decimals_for(size: float, digits: int) -> int:
    """How many decimals show this many significant digits of a number of this size."""
    if not 0 < abs(size) < math.inf:
        return 0
    return min(max(digits - 1 - math.floor(math.log10(abs(size))), 0), 20)


def fixed(value: float, decimals: int) -> str:
    """A number with this many decimals, thousands separators and a true minus sign."""
    return f"{value:z,.{decimals}f}".replace("-", "−").replace("inf", "∞")


def rounded(value: float, digits: int = 4) -> str:
    """A number with this many significant digits, but with all those before the point.

    >>> rounded(328188.53), rounded(0.082134), rounded(-0.0)
    ('328,189', '0.08213', '0')
    """
    return fixed(value, decimals_for(value, digits))


def as_given(value: float | str) -> str:
    """An input as someone would type it.

    >>> as_given(15000.0), as_given(0.125), as_given(1e-9), as_given(float("inf"))
    ('15,000', '0.125', '1e−09', '∞')
    """
    if isinstance(value, str):
        return value
    if abs(value) >= 1e6:
        return fixed(value, 0)
    return f"{value:z,.7g}".replace("-", "−")


def money(value: float) -> str:
    """An amount in the study's currency."""
    size, currency = abs(value), wording().currency
    digits = rounded(size, 3) if size < 1 else fixed(size, 2 if size < 100 else 0)
    if currency[-1].isalpha():
        currency += " "
    return f"{'−' if value < 0 else ''}{currency}{digits}"


def percent(share: float) -> str:
    """A share in percent. It is never 0% or 100% for a share that is neither."""
    if 0 < abs(share) < 1e-5:
        return "under 0.001%"
    return "over 99%" if 0.995 <= share < 1 else f"{rounded(100 * share, 2)}%"


def plural(noun: str, count: float) -> str:
    """A noun in the form that suits this count."""
    if count == 1:
        return noun
    return noun + ("es" if noun.endswith("s") else "s")


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the singular or the plural."""
    return f"{count:,} {plural(noun, count)}"


def one_line(text: str) -> str:
    """A text without line breaks or control characters."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())


def shortened(text: str, most: int) -> str:
    """A text on one line of at most this many characters."""
    text = one_line(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def sloped_outputs(model: Model) -> list[Output]:
    """The outputs that get marginal values."""
    return [model.outputs[name] for name in (model.objective, *model.decisions)]


def per_step(output: Output) -> str:
    """The column of an output's change for one everyday step of an input."""
    return f"{output.short_name}_per_step"


def no_optimum(model: Model) -> str:
    """The name of the decision that says whether a scenario lacks an optimum."""
    return f"no_best_{model.noun}"


class Wording(NamedTuple):
    """How one study is worded. Like a locale, it holds for all labels and numbers while set."""

    model: Model
    currency: str
    quantities: Mapping[str, Quantity]
    """The model's, as they are shown."""
    table_columns: Mapping[str, Quantity]
    """The other columns of our tables, as they are shown."""
    row_noun: str
    is_of_totals: bool
    tex: Mapping[str, str]
    """The symbols that are to be marked for `with_math`, each with its TeX."""


_WORDING: ContextVar[Wording] = ContextVar("wording")


@contextmanager
def worded(chosen: Wording) -> Iterator[None]:
    """Let this wording hold inside a `with` block."""
    token = _WORDING.set(chosen)
    try:
        yield
    finally:
        _WORDING.reset(token)


def wording() -> Wording:
    """The wording that holds now."""
    return _WORDING.get()


# Two code points that Unicode keeps for a program's own use, and that no real text has.
_MARKED = re.compile("\ufdd0(\\w+)\ufdd1")


def symbol(text: str) -> str:
    """One of the model's symbols, marked as such where the wording asks for that."""
    return f"\ufdd0{text}\ufdd1" if text in wording().tex else text


def with_math(text: str, escaped: Callable[[str], str]) -> str:
    """A text with our symbols as TeX. All the rest, which may be the user's, is `escaped`."""
    tex, parts = wording().tex, enumerate(_MARKED.split(text))
    return "".join(
        f"${tex[part]}$" if at % 2 and part in tex else escaped(part) for at, part in parts
    )


def has_math(text: str) -> bool:
    """Whether a text has a marked symbol."""
    return bool(_MARKED.search(text))


def general_columns(model: Model) -> list[Quantity]:
    """The columns of the tables that every model gets, where their names do not say enough."""
    slopes = [
        Quantity(per_step(each), "", f"Change in {each.short_name}", each.unit, rounding="3 digits")
        for each in sloped_outputs(model)
    ]
    return [
        *slopes,
        Quantity(FILE_AXIS, "", "Row of the scenario file"),
        Quantity("output", "", "Result"),
        Quantity("value", "", "Value", rounding="as given"),
        Quantity("other_value", "", "Other value", rounding="as given"),
        Quantity("range_from", "", "Range from", rounding="as given"),
        Quantity("range_to", "", "Range to", rounding="as given"),
        Quantity("change", "", "Change", PERCENT, rounding="as given"),
        Quantity("mean_change", "", "Mean change", rounding="3 digits"),
        Quantity("amount", "", "Amount", rounding="4 digits"),
        Quantity("share", "", "Share", PERCENT),
        Quantity("share_of_variance", "", "Share of variance", PERCENT),
        Quantity("margin", "", "Margin", model.outputs[model.objective].unit),
        Quantity("published_gap", "", "Published point worse by", PERCENT, rounding="chance"),
        Quantity("runner_up", "", "Next best"),
        Quantity("chance", "", "Chance", PERCENT, rounding="chance"),
        Quantity("coverage", "", "Coverage", PERCENT, rounding="chance"),
        Quantity("purity", "", "Purity", PERCENT, rounding="chance"),
        Quantity("mean", "", "Mean", rounding="4 digits"),
        Quantity("sd", "", "Standard deviation", rounding="4 digits"),
        Quantity("p05", "", "5th percentile", rounding="4 digits"),
        Quantity("p50", "", "Median", rounding="4 digits"),
        Quantity("p95", "", "95th percentile", rounding="4 digits"),
    ]


_PREFIXES = {
    "published_": "Published",
    "computed_": "Computed",
    "difference_": "Difference in",
    "mean_": "Mean",
    "min_": "Least",
    "max_": "Greatest",
    "total_": "Total",
    GIVEN: "Given",
}


def quantity(name: str, is_statistic: bool = False) -> Quantity:
    """An input, an output, or a statistic of one, as it is shown. Any other name is the user's own.

    A name that is both an input and a statistic is the input, unless `is_statistic`.
    """
    known = wording().quantities
    prefix = next((p for p in _PREFIXES if name.removeprefix(p) in known.keys() - {name}), "")
    if name in known and not (prefix and is_statistic):
        about = known[name]
        label = symbol(name) if about.label == name else about.label
        return replace(about, symbol=symbol(about.symbol), label=label)
    if not prefix:
        return own_name(name)
    about = known[name.removeprefix(prefix)]
    if about.name in wording().model.coded and prefix == "mean_":
        return Quantity(name, "", f"{about.label}, share of scenarios")
    if about.sign < 0:  # the least of what is stored is the greatest of what is shown
        prefix = {"min_": "max_", "max_": "min_"}.get(prefix, prefix)
    label = f"{_PREFIXES[prefix]} {in_lower_case(about)}"
    rounding = about.rounding if about.rounding == "own scale" else ""
    return Quantity(name, "", label, about.unit, sign=about.sign, rounding=rounding)


def in_lower_case(about: Quantity) -> str:
    """A label for the middle of a sentence. One that is only a name keeps its case."""
    return about.label if about.label in (about.name, symbol(about.name)) else about.label.lower()


def sign(name: str) -> int:
    """What to multiply a stored figure by to show it. Costs are stored as negative amounts."""
    return quantity(name).sign


def column_quantity(name: str) -> Quantity:
    """A column of one of our own tables, as it is shown."""
    if name.startswith(OURS):
        return wording().table_columns.get(
            name.removeprefix(OURS), own_name(name.removeprefix(OURS))
        )
    if name in wording().table_columns:
        return wording().table_columns[name]
    about = quantity(name, is_statistic=True)
    if about == own_name(name) and name not in wording().quantities:
        return Quantity(name, "", name.replace("_", " ").capitalize())
    return about


def named(names: str) -> str:
    """A label with its symbol, as in 'Flow rate Q'. Several names get only their symbols."""
    parts = [quantity(name) for name in names.split(", ")]
    if len(parts) > 1:
        return ", ".join(part.symbol or part.label for part in parts)
    return f"{parts[0].label} {parts[0].symbol}".strip()


def with_unit(names: str) -> str:
    """A label with its symbol and its unit, as in 'Flow rate Q (litres)'."""
    unit = "" if ", " in names else quantity(names).unit
    return f"{named(names)} ({unit})" if unit else named(names)


def subject(output: str) -> str:
    """An output as the subject of a sentence. A label that is no noun goes in quotation marks."""
    label = in_lower_case(quantity(output))
    return label if wording().model.outputs[output].is_noun else f"“{label}”"


def figure(output: str, value: float, digits: int = 3) -> str:
    """An amount of an output, without the words that follow it."""
    is_money = wording().model.quantities[output].unit.startswith("$")
    return money(value) if is_money else rounded(value, digits)


def unit_words(output: str) -> str:
    """The words that follow an amount of an output, such as ' a year', with their space."""
    unit = wording().model.quantities[output].unit.replace("/", " a ")
    return unit.removeprefix("$") if unit.startswith("$") or not unit else f" {unit}"


def amount(output: str, value: float, digits: int = 3) -> str:
    """An amount of an output with its unit, as in '$5 a year'."""
    return figure(output, value, digits) + unit_words(output)


def has_shares(output: str, start: float | None) -> bool:
    """Whether changes from this start can be percentages. Those of 0 or less would mislead."""
    return start is not None and sign(output) * start > 0 and output not in wording().model.coded


def size_of_change(output: str, change: float, start: float | None) -> str:
    """The amount of a change, and its percentage where that makes sense."""
    size = amount(output, abs(change))
    return (
        f"{size} ({percent(abs(change / start))})" if start and has_shares(output, start) else size
    )


def goes_up(output: str, change: float) -> bool:
    """Whether a change in what is stored is a rise in what is shown."""
    return sign(output) * change > 0


def input_values(axis: str, *rows: Sequence[float]) -> str:
    """Some rows of an axis, as in '10 to 30 days', or for several names '(7, 5) to (6, 6)'."""
    if ", " in axis:
        return " to ".join(f"({', '.join(map(as_given, row))})" for row in rows)
    unit = quantity(axis).unit.replace("1/", "per ")
    return f"{' to '.join(as_given(row[0]) for row in rows)} {unit}".strip()


def at_setting(setting: Mapping[str, Any]) -> str:
    """The point of a grid at which a file is described, as in ' with growth at 1.2'."""
    parts = [f"{within_sentence(name)} at {input_values(name, [v])}" for name, v in setting.items()]
    return f" with {listed(parts)}" if parts else ""


def within_sentence(names: str) -> str:
    """The label of an input or an axis, for the middle of a sentence."""
    text = named(names)
    return text[0].lower() + text[1:] if names != text and ", " not in names else text


def listed(parts: Iterable[str], word: str = "and") -> str:
    """Some words as in 'a, b and c'."""
    *others, last = parts
    return f"{', '.join(others)} {word} {last}" if others else last


def some_named(parts: Sequence[str], count: int) -> str:
    """The first few of this many things, and a count of the rest."""
    more = f"; and {count - len(parts):,} more" if count > len(parts) else ""
    return "; ".join(parts) + more


def quoted(option: str) -> str:
    """The name of an option, in quotation marks."""
    return f"“{shortened(option, 60)}”"


def event_named(name: str) -> Event:
    """The model's event of this name."""
    return next(event for event in wording().model.events if event.name == name)


def outcome_sentence(decision: str, option: Any) -> str:
    """An outcome as a sentence: an event, an option's win, or having no optimum."""
    if decision == OPTION:
        return f"{quoted(option)} wins"
    if decision == no_optimum(wording().model):
        return f"There is no best {wording().model.noun}"
    event = event_named(decision)
    return event.in_total if wording().is_of_totals else event.sentence


def outcome_clause(decision: str, option: Any) -> str:
    """The same for the middle of a sentence."""
    text = outcome_sentence(decision, option)
    return text[0].lower() + text[1:]


def say_optimum(study: Study, status: str, option: str | None, values: dict[str, Any]) -> str:
    """One scenario's decisions and objective."""
    model = study.model
    if values[model.objective] is None:
        meaning = next(each.meaning for each in model.statuses if each.name == status)
        why = f": {meaning}" if meaning else ""
        return f"There is no best {model.noun}, and the status is {status}{why}."
    under = f"{quoted(option)}, with " if option else ""
    decisions = listed(stated(name, values[name]) for name in model.decisions)
    best = f"The best {model.noun}" if model.is_exact else f"The best {model.noun} found"
    objective = stated(model.objective, values[model.objective])
    return f"{best} is {under}{decisions}, which gives {objective}."


def stated(output: str, value: Any) -> str:
    """An output with its value, as in 'flow rate Q = 12.500 litres'."""
    if isinstance(value, bool):
        shown = "yes" if value else "no"
    elif isinstance(value, str):
        shown = quoted(value)
    elif quantity(output).rounding == "as given":
        shown = as_given(value) + unit_words(output)
    else:
        shown = amount(output, sign(output) * value, digits=5)
    return f"{within_sentence(output)} = {shown}"
