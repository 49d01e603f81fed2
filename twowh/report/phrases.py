"""The parts that the sentences of all questions share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from twowh.analysis.outcomes import no_optimum
from twowh.models.traits import Event
from twowh.report.labels import in_lower_case, named, quantity, sign, wording
from twowh.report.number_text import as_given, money, percent, rounded, shortened
from twowh.study.options import OPTION
from twowh.study.study import Study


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
