"""Where a decision holds, in a few words."""

from collections.abc import Iterator
from typing import Any

from twowh.analysis.questions.rules import FEWEST_SCENARIOS, answer, scenarios_for_rules
from twowh.report.number_text import percent
from twowh.report.phrases import (
    input_values,
    listed,
    outcome_clause,
    outcome_sentence,
    within_sentence,
)
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import Sheet, columns_of
from twowh.report.view import View
from twowh.study.study import Study

_RELATIONS = {"<": "below", ">": "above", "==": "at", "!=": "other than"}


def say_rule(
    study: Study,
    decision: str,
    option: str | None,
    conditions: list[list[Any]],
    coverage: float,
    purity: float,
    checked_on: int,
) -> str:
    """Where an outcome nearly always holds, and how well that rule did on other rows."""
    noun = "draws" if study.design.sample else "scenarios"
    return (
        f"With {_in_words(conditions)}, {outcome_clause(decision, option)} in {percent(purity)} of "
        f"the {noun}. That rule of thumb accounts for {percent(coverage)} of the times that it "
        f"happens. It was checked on {checked_on:,} {noun}."
    )


def _in_words(conditions: list[list[Any]]) -> str:
    parts = []
    for name in dict.fromkeys(name for name, _, _ in conditions):
        its = [(relation, value) for other, relation, value in conditions if other == name]
        told = " and ".join(f"{_RELATIONS[sign]} {input_values(name, [at])}" for sign, at in its)
        if [relation for relation, _ in its] == [">", "<"]:
            told = f"from {input_values(name, *([value] for _, value in its))}"
        parts.append(f"{within_sentence(name)} {told}")
    return listed(parts)


def sheets(view: View) -> Iterator[Sheet]:
    """The table of the rules of thumb."""
    table = view.tables["rules"]
    rules = [finding.facts for finding in view.analysis.findings if finding.kind == "rule"]
    shown = table.assign(
        outcome=[outcome_sentence(rule["decision"], rule["option"]) for rule in rules],
        where=[_in_words(rule["conditions"]) for rule in rules],
    )
    note = (
        "Purity is how often the outcome holds under the conditions, and coverage is the share of "
        "all its cases that meet them. Both are measured on rows that had no part in the search."
    )
    columns = columns_of(shown, ["outcome", "where", "purity", "coverage"])
    yield Sheet("rules", "Rules of thumb", table, columns, footnotes=[note])


QUESTION = Question(
    "rules",
    lambda study: scenarios_for_rules(study) >= FEWEST_SCENARIOS,
    answer,
    {"rule": Sentence(say_rule)},
    sheets,
)
