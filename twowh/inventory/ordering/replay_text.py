"""The replay in sentences and a table."""

from collections.abc import Iterator

from twowh.analysis.keys import keys_of
from twowh.inventory.history.patterns import DRIFTING, INTERMITTENT, TOO_SHORT
from twowh.inventory.ordering.replay import answer
from twowh.report.number_text import counted, percent, shortened
from twowh.report.phrases import some_named
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import Sheet, columns_of, result_columns
from twowh.report.view import View
from twowh.study.study import Study

_PATTERNS = {
    INTERMITTENT: "Demand is intermittent for {}, so a mean and a deviation describe it poorly",
    DRIFTING: "Demand differs clearly between the halves for {}, and twowh does not forecast",
    TOO_SHORT: "The history is too short to judge the service of {}",
}


def say_replay(
    _: Study,
    products: int,
    cycles: int,
    served: float,
    target: float,
    is_one_target: bool,
    fill_rate: float,
    behind: int,
    worst: list[tuple[str, float]],
    is_daily: bool,
    has_varying_lead_time: bool,
) -> str:
    """The service that the second half of the history got, against the target."""
    aim = f", against a {'' if is_one_target else 'mean '}target of {percent(target)}"
    told = [
        "With levels set from the first half of the history and run through the second, "
        f"{percent(served)} of {counted(cycles, 'cycle')} ended without a shortage"
        f"{aim if target else ''}. Of all units asked for, {percent(fill_rate)} came from stock."
    ]
    if behind and products > 1:
        parts = [f"{shortened(name, 60)} ({percent(share)})" for name, share in worst]
        told.append(f"Clearly below the target: {some_named(parts, behind)}.")
    if not is_daily:
        told.append("Each period's sales were spread evenly over its days, which flatters this.")
    if has_varying_lead_time:
        told.append("Every delivery came on time in the replay, which flatters it.")
    return " ".join(told)


def say_no_replay(_: Study) -> str:
    """That no order fell within the second half."""
    return (
        "The history is too short to judge the service: no delivery falls within its second half. "
        "Its demand and deviation are no more than rough figures."
    )


def say_pattern(_: Study, flag: str, count: int, names: list[str]) -> str:
    """The products whose history has one of the patterns."""
    named = some_named([shortened(name, 60) for name in names], count)
    return f"{_PATTERNS[flag].format(counted(count, 'product'))}: {named}."


def sheets(view: View) -> Iterator[Sheet]:
    """The table of each product's service."""
    table = view.tables["replay"]
    shown = table.assign(target=table["service_level"]).sort_values("cycle_service", kind="stable")
    columns = result_columns(view.study, shown, keys_of(table)[:2])
    columns += columns_of(shown, ["target", "cycle_service", "fill_rate", "cycles", *_PATTERNS])
    columns += columns_of(shown, ["first_half_demand", "second_half_demand"], printed=False)
    note = "The order list uses the whole history. Only this test keeps to its first half."
    yield Sheet("replay", "The service achieved in a replay", table, columns, footnotes=[note])


def plots(view: View) -> Iterator[str]:
    """The plot of stock over the replay."""
    yield "replay"


QUESTION = Question(
    "replay",
    lambda study: study.attachment,
    answer,
    {
        "replay": Sentence(say_replay, "box", "Tried on the history", rank=1),
        "no_replay": Sentence(say_no_replay, "lead", rank=None),
        "pattern": Sentence(say_pattern, rank=None),
    },
    sheets,
    plots,
)
