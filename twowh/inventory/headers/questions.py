"""All that must be asked before a table can be read: its doubtful columns, and what it lacks."""

from collections.abc import Iterator

from twowh.inventory.headers.assignment import Assignment
from twowh.inventory.headers.claims import HOLDING_RATES, TEXTBOOK_LETTERS
from twowh.inventory.headers.proposals import Proposal, meaning_of
from twowh.inventory.headers.series import propose_series
from twowh.inventory.headers.vocabulary import shares_a_word
from twowh.reading.glance import each_with_values

_HOLDING_BLANK = "<number, or percentage * c>"
_HOLDING_COMMENT = "money a unit a year, or a yearly share of the unit cost: <percent>% * c"


def questions_about(assignment: Assignment) -> list[Proposal]:
    """The questions that stop a run. There are none if the table can be read as it is."""
    table, wishes = assignment.table, assignment.wishes
    questions, spare = dict(assignment.questions), assignment.spare
    if "demand_rate" not in {*assignment.taken, *wishes.given}:
        doubted = questions["demand_rate"].columns if "demand_rate" in questions else ()
        open_columns = sorted({*spare, *(at for at in doubted if at is not None)})
        if series := propose_series(table, open_columns):
            questions["demand_rate"] = series
            spare = [at for at in spare if at not in series.columns]
    lacking = [name for name in assignment.lacking if name not in questions]
    is_foreign = not (assignment.taken or questions)
    if is_foreign and not (wishes.mapped or wishes.in_formulas or wishes.carried):
        first, *others = _for_lacking(assignment, lacking or ["demand_rate"], spare, is_foreign)
        return [first._replace(text=f"No header names a parameter. {first.text}"), *others]
    return [*questions.values(), *_for_lacking(assignment, lacking, spare, is_foreign)]


def _for_lacking(
    assignment: Assignment, names: list[str], spare: list[int], is_foreign: bool
) -> Iterator[Proposal]:
    """A blank for each input that no header names."""
    table = assignment.table
    for name in names:
        parameter = assignment.model.inputs[name]
        letters = tuple(TEXTBOOK_LETTERS.get(name, ""))
        likely = [
            at
            for at, header in enumerate(table.headers)
            if header in letters or (at in spare and shares_a_word(header, name))
        ]
        text = f"No column gives {parameter.with_symbol}"
        text += f", unless it is {each_with_values(table, likely)}." if likely else "."
        if name == names[-1] and spare:
            text += f" Unused columns of numbers: {each_with_values(table, spare)}."
        comment = meaning_of(parameter)
        if likely or (spare and (is_foreign or name == "demand_rate")):
            if name in HOLDING_RATES:
                comment += ". For a share of the unit cost, put ho: <percent>% * c under set"
            yield Proposal(parameter, text, (None,), comment=comment)
        elif name in HOLDING_RATES:
            yield Proposal(parameter, text, (), _HOLDING_BLANK, _HOLDING_COMMENT)
        else:
            yield Proposal(parameter, text, (), "<number>", comment)
