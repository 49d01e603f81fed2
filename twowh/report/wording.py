"""Labels, numbers and phrases, as the reader of one study sees them.

Start with `Wording`, which every function that writes for a reader is given. It combines a study
with a `Style`, the choices that its model makes about wording. The plain functions at the top
format numbers and text, and need no study.

A stored figure and a shown figure can differ in sign: a cost that is stored as a negative amount is
shown as positive. `Wording.sign` gives the factor.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from twowh.models.protocol import STATUS, Model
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
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if abs(value) >= 1e6:
        return fixed(value, 0)
    return f"{value:z,.7g}".replace("-", "−")


def percent(share: float) -> str:
    """Write a fraction as a percentage, never rounding it to 0% or up to 100%.

    >>> percent(0.1234), percent(0.9999), percent(2e-6), percent(-2e-6)
    ('12%', 'over 99%', 'under 0.001%', '−0.00020%')
    """
    if 0 < share < 1e-5:
        return "under 0.001%"
    return "over 99%" if 0.995 <= share < 1 else f"{rounded(100 * share, 2)}%"


def plural(noun: str, count: float) -> str:
    """Return a noun unchanged for a count of 1, and otherwise with "s" or "es" added."""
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
    """List the outputs that get marginal values: the objective, and then the decisions."""
    return [model.outputs[name] for name in (model.objective, *model.decisions)]


def per_step(output: Output) -> str:
    """Name the column that holds an output's change for one everyday step of an input."""
    return f"{output.short_name}_per_step"


def no_optimum(model: Model) -> str:
    """Name the outcome that a scenario has no optimum, such as "no_best_lot"."""
    return f"no_best_{model.noun}"


# Two code points that Unicode keeps for a program's own use, and that no real text has.
_MARKED = re.compile("\ufdd0(\\w+)\ufdd1")


def has_math(text: str) -> bool:
    """Return whether a text has a symbol that `Wording.symbol` marked."""
    return bool(_MARKED.search(text))


def general_columns(model: Model) -> list[Quantity]:
    """Describe the label, unit and rounding of the table columns that every model shares."""
    slopes = [
        Quantity(
            per_step(each),
            label=f"Change in {each.short_name}",
            unit=each.unit,
            rounding="3 digits",
            as_cost=each.as_cost and f"Change in {each.as_cost.lower()}",
        )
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
        Quantity("chance", "", "Probability", PERCENT, rounding="chance"),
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


def listed(parts: Iterable[str], word: str = "and") -> str:
    """Join one or more parts as in 'a, b and c', with `word` before the last."""
    *others, last = parts
    return f"{', '.join(others)} {word} {last}" if others else last


def some_named(parts: Sequence[str], count: int) -> str:
    """Join the first few of `count` things with semicolons, and say how many more there are."""
    more = f"; and {count - len(parts):,} more" if count > len(parts) else ""
    return "; ".join(parts) + more


def quoted(option: str) -> str:
    """The name of an option, in quotation marks."""
    return f"“{shortened(option, 60)}”"


@dataclass(frozen=True, kw_only=True)
class Style:
    """What a model decides about how one study reads. `general_style` has the defaults."""

    about: str
    """The end of the sentence at the foot of each page, which starts 'Made by twowh with'."""
    index_title: str = "Studies"
    row_noun: str = "row"
    """What a row of the study's file is."""
    rows_noun: str = "scenarios"
    """What the rows of its results are, in the plural."""
    is_for_planner: bool = False
    """Whether its reader has no use for the model's symbols and regions."""
    shows_costs: bool = False
    """Whether nothing is sold, so that each profit is shown as a cost, with its sign turned."""
    status_meanings: Mapping[str, str]
    """The meaning of each status that deserves a note."""
    printed: Sequence[str]
    """The outputs in the table of every scenario, which must fit a page."""
    on_screen: Sequence[str]
    """More outputs for that table, where there is room."""
    at_terminal: Sequence[str]
    """The outputs that `twowh solve` shows for each row of a file."""
    columns: Sequence[Quantity] = ()
    """The labels of the columns that the model's own tables have."""
    tex: Mapping[str, str] = field(default_factory=dict)
    """The TeX of each of the model's symbols."""


def general_style(study: Study) -> Style:
    """Return the default style of a study, for a model that has none of its own."""
    model = study.model
    main = [*study.main_outputs, STATUS]
    return Style(
        about=f"the model {model.name}.",
        status_meanings={each.name: each.meaning for each in model.statuses if each.meaning},
        printed=main,
        on_screen=[
            name for name in model.shown_outputs(study.sources) if name not in (*main, *study.held)
        ],
        at_terminal=main,
    )


class Wording:
    """The labels, signs and phrases of one study.

    Methods take quantities by name. Where they take `names` or an `axis`, that may be several names
    joined by ", ", for inputs that vary together.
    """

    def __init__(self, study: Study, style: Style, marks_symbols: bool = False) -> None:
        """Set up the wording of a study in a style.

        With `marks_symbols`, the model's symbols are marked in labels, so that `with_math` can turn
        them into TeX. Plots and LaTeX tables need that.
        """
        self.study, self.style, self.model = study, style, study.model
        self.currency, self.row_noun = study.presentation.currency, style.row_noun
        self.tex = style.tex if marks_symbols else {}
        self.quantities = {name: self._shown(each) for name, each in self.model.quantities.items()}
        """The model's quantities, as they are shown."""
        columns = (*general_columns(self.model), *style.columns)
        self.table_columns = {each.name: self._shown(each) for each in columns}
        """The other columns of our tables, as they are shown."""

    def _shown(self, quantity: Quantity) -> Quantity:
        """A quantity with the label, sign, unit and rounding that this study's reader sees."""
        presentation = self.study.presentation
        decimals = presentation.decimals.get(quantity.name)
        shown = replace(quantity, label=quantity.label or quantity.name, decimals=decimals)
        if self.style.is_for_planner and not presentation.has_symbol_headings:
            shown = replace(shown, symbol="")
        if self.style.shows_costs and shown.as_cost:
            shown = replace(shown, label=shown.as_cost, symbol="", sign=-1)
        if isinstance(shown, Output):
            if not (shown.unit or shown.values or shown.is_text or shown.rounding):
                shown = replace(shown, rounding="own scale")
            if self.study.design.is_of_totals:
                label = shown.label if shown.label == shown.name else shown.label.lower()
                shown = replace(shown, label=f"Total {label}", symbol="", is_noun=True)
        unit = shown.unit.replace("$", self.currency)
        return replace(shown, unit=unit, is_money=unit in (self.currency, f"{self.currency}/year"))

    def symbol(self, text: str) -> str:
        """Mark a symbol for `with_math`, if this wording marks symbols and has TeX for it."""
        return f"\ufdd0{text}\ufdd1" if text in self.tex else text

    def with_math(self, text: str, escaped: Callable[[str], str]) -> str:
        """Turn the marked symbols in a text into TeX, and pass all the rest through `escaped`."""
        tex, parts = self.tex, enumerate(_MARKED.split(text))
        return "".join(
            f"${tex[part]}$" if at % 2 and part in tex else escaped(part) for at, part in parts
        )

    def quantity(self, name: str, is_statistic: bool = False) -> Quantity:
        """Describe an input, an output or a statistic of one, as this study shows it.

        A statistic is a known name with a prefix such as `mean_`. A name that could be either is
        taken for the model's own quantity, unless `is_statistic`. An unknown name is taken for a
        column of the user's.
        """
        known = self.quantities
        if decision := getattr(known.get(name), "holds", ""):  # which is shown as an input
            return replace(self.quantity(decision), rounding="as given")
        prefix = next((p for p in _PREFIXES if name.removeprefix(p) in known.keys() - {name}), "")
        if name in known and not (prefix and is_statistic):
            about = known[name]
            label = self.symbol(name) if about.label == name else about.label
            return replace(about, symbol=self.symbol(about.symbol), label=label)
        if not prefix:
            return replace(own_name(name), decimals=self.study.presentation.decimals.get(name))
        about = known[name.removeprefix(prefix)]
        if about.name in self.model.coded and prefix == "mean_":
            return Quantity(name, "", f"{about.label}, share of scenarios")
        if about.sign < 0:  # the least of what is stored is the greatest of what is shown
            prefix = {"min_": "max_", "max_": "min_"}.get(prefix, prefix)
        label = f"{_PREFIXES[prefix]} {self.in_lower_case(about)}"
        is_kept = about.rounding == "own scale" or (
            about.rounding == "as given" and prefix in ("computed_", "min_", "max_")
        )
        rounding = about.rounding if is_kept else ""
        # What was printed keeps its own digits, and a difference from it may need more.
        decimals = None if prefix in ("published_", "difference_") else about.decimals
        return Quantity(
            name,
            "",
            label,
            about.unit,
            sign=about.sign,
            rounding=rounding,
            decimals=decimals,
            is_money=about.is_money,
        )

    def sign(self, name: str) -> int:
        """Return 1 or -1: the factor that turns a quantity's stored value into its shown value."""
        return self.quantity(name).sign

    def column_quantity(self, name: str) -> Quantity:
        """Describe a column of a table that an analysis computed, as this study shows it."""
        if name.startswith(OURS):
            return self.table_columns.get(
                name.removeprefix(OURS), own_name(name.removeprefix(OURS))
            )
        if name in self.table_columns:
            return self.table_columns[name]
        about = self.quantity(name, is_statistic=True)
        if about == own_name(name) and name not in self.quantities:
            return Quantity(name, "", name.replace("_", " ").capitalize())
        return about

    def named(self, names: str) -> str:
        """A label with its symbol, as in 'Flow rate Q'. Several names get only their symbols."""
        parts = [self.quantity(name) for name in names.split(", ")]
        if len(parts) > 1:
            return ", ".join(part.symbol or part.label for part in parts)
        return f"{parts[0].label} {parts[0].symbol}".strip()

    def with_unit(self, names: str) -> str:
        """A label with its symbol and its unit, as in 'Flow rate Q (litres)'."""
        unit = "" if ", " in names else self.quantity(names).unit
        return f"{self.named(names)} ({unit})" if unit else self.named(names)

    def in_lower_case(self, about: Quantity) -> str:
        """A label for the middle of a sentence. One that is only a name keeps its case."""
        return (
            about.label
            if about.label in (about.name, self.symbol(about.name))
            else about.label.lower()
        )

    def money(self, value: float) -> str:
        """Write an amount in the study's currency: whole from 100 up, and with decimals below."""
        size, currency = abs(value), self.currency
        digits = rounded(size, 3) if size < 1 else fixed(size, 2 if size < 100 else 0)
        if currency[-1].isalpha():
            currency += " "
        return f"{'−' if value < 0 else ''}{currency}{digits}"

    def subject(self, output: str) -> str:
        """An output as the subject of a sentence. A label that is no noun is quoted."""
        label = self.in_lower_case(self.quantity(output))
        return label if self.model.outputs[output].is_noun else f"“{label}”"

    def figure(self, output: str, value: float, digits: int = 3) -> str:
        """Write a value of an output without `unit_words`, leaving its sign as it is.

        Money gets its currency. Anything else is rounded to `digits` significant digits.
        """
        is_money = self.model.quantities[output].unit.startswith("$")
        return self.money(value) if is_money else rounded(value, digits)

    def unit_words(self, output: str) -> str:
        """The words that follow an amount of an output, such as ' a year', with their space."""
        unit = self.model.quantities[output].unit.replace("/", " a ")
        return unit.removeprefix("$") if unit.startswith("$") or not unit else f" {unit}"

    def amount(self, output: str, value: float, digits: int = 3) -> str:
        """Write a value of an output with its unit, as in '$120 a year', leaving its sign as it is.

        `digits` is the number of significant digits, and does not apply to money.
        """
        return self.figure(output, value, digits) + self.unit_words(output)

    def has_shares(self, output: str, start: float | None) -> bool:
        """Return whether changes in an output can be given as percentages of a stored `start`.

        They cannot if the start is unknown or is shown as 0 or less, or if the output is coded.
        """
        return (
            start is not None and self.sign(output) * start > 0 and output not in self.model.coded
        )

    def size_of_change(self, output: str, change: float, start: float | None) -> str:
        """Write the size of a change, with its percentage of `start` if that has meaning."""
        size = self.amount(output, abs(change))
        return (
            f"{size} ({percent(abs(change / start))})"
            if start and self.has_shares(output, start)
            else size
        )

    def goes_up(self, output: str, change: float) -> bool:
        """Whether a change in what is stored is a rise in what is shown."""
        return self.sign(output) * change > 0

    def input_values(self, axis: str, *rows: Sequence[float]) -> str:
        """Some rows of an axis, as in '10 to 30 days', or for several names '(7, 5) to (6, 6)'."""
        if ", " in axis:
            return " to ".join(f"({', '.join(map(as_given, row))})" for row in rows)
        unit = self.quantity(axis).unit.replace("1/", "per ")
        return f"{' to '.join(as_given(row[0]) for row in rows)} {unit}".strip()

    def setting_in_words(self, setting: Mapping[str, Any]) -> str:
        """Write a point of a grid, as in 'growth at 1.2 and credit period at 30 days'."""
        return listed(
            f"{self.within_sentence(name)} at {self.input_values(name, [value])}"
            for name, value in setting.items()
        )

    def at_setting(self, setting: Mapping[str, Any]) -> str:
        """Write a point of a grid as a clause, ' with growth at 1.2', or '' if it is empty."""
        return f" with {self.setting_in_words(setting)}" if setting else ""

    def within_sentence(self, names: str) -> str:
        """The label of an input or an axis, for the middle of a sentence."""
        text = self.named(names)
        is_bare = text == self.quantity(names).name
        return text if is_bare or ", " in names else text[0].lower() + text[1:]

    def stated(self, output: str, value: Any) -> str:
        """An output with its value, as in 'flow rate Q = 12.500 litres'."""
        if isinstance(value, bool):
            shown = "yes" if value else "no"
        elif isinstance(value, str):
            shown = quoted(value)
        elif self.quantity(output).rounding == "as given":
            shown = as_given(value) + self.unit_words(output)
        else:
            shown = self.amount(output, self.sign(output) * value, digits=5)
        return f"{self.within_sentence(output)} = {shown}"

    def event_named(self, name: str) -> Event:
        """The model's event of this name."""
        return next(event for event in self.model.events if event.name == name)

    def outcome_sentence(self, decision: str, option: Any) -> str:
        """Write an outcome as a sentence.

        Args:
            decision: The name of one of the model's events, or `OPTION` for the win of an option,
                or the name that `no_optimum` gives.
            option: The name of the option that wins. It is used only with `OPTION`.
        """
        if decision == OPTION:
            return f"{quoted(option)} wins"
        if decision == no_optimum(self.model):
            return f"There is no best {self.model.noun}"
        event = self.event_named(decision)
        return event.in_total if self.study.design.is_of_totals else event.sentence

    def outcome_clause(self, decision: str, option: Any) -> str:
        """Write an outcome as `outcome_sentence` does, but starting in lower case."""
        text = self.outcome_sentence(decision, option)
        return text[0].lower() + text[1:]
