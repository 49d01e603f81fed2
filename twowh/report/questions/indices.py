"""Which inputs matter most, by their Sobol indices."""

from collections.abc import Iterator

from twowh.analysis.questions.indices import answer
from twowh.report.number_text import percent
from twowh.report.phrases import subject, within_sentence
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import Sheet, plain_sheet
from twowh.report.view import View
from twowh.study.study import Study


def say_largest_shares(_: Study, output: str, shares: list[tuple[str, float]]) -> str:
    """The inputs with the largest total indices."""
    told = "; ".join(f"{within_sentence(name)} {percent(min(share, 1))}" for name, share in shares)
    return (
        f"The largest shares of the variance of {subject(output)}, as estimated with "
        f"interactions included: {told}."
    )


def say_largest_pairs(_: Study, output: str, pairs: list[tuple[str, str, float]]) -> str:
    """The pairs of inputs with the largest second-order indices."""
    start = f"Beyond what each does alone, {{}} of the variance of {subject(output)}"
    if not pairs:
        return start.format("no pair of inputs clearly adds 1%") + "."
    told = "; ".join(
        f"{within_sentence(one)} with {within_sentence(other)} {percent(min(share, 1))}"
        for one, other, share in pairs
    )
    return f"{start.format('pairs add these shares')}: {told}."


def sheets(view: View) -> Iterator[Sheet]:
    """The tables of indices, and of where samples have no optimum."""
    yield plain_sheet("main", "Sobol indices, with 95% intervals", view.tables["sobol"])
    if (pairs := view.tables.get("second_order")) is not None:
        title = "Second-order indices, with 95% intervals"
        yield plain_sheet("second_order", title, pairs, "folded")
    if len(ranges := view.tables.get("infeasible_ranges", ())):
        title = f"Ranges in which samples have no best {view.study.model.noun}"
        yield plain_sheet("infeasible_ranges", title, ranges)


def plots(view: View) -> Iterator[str]:
    """The plots of the indices."""
    yield "sobol"
    if "second_order" in view.tables:
        yield "second_order"


QUESTION = Question(
    "indices",
    lambda study: study.design.sample,
    answer,
    {"largest_shares": Sentence(say_largest_shares), "largest_pairs": Sentence(say_largest_pairs)},
    sheets,
    plots,
)
