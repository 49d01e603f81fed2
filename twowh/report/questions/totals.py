"""What the totals of a sampled or moved file are over."""

from twowh.analysis.questions.totals import answer
from twowh.report.labels import wording
from twowh.report.number_text import counted, shortened
from twowh.report.phrases import some_named
from twowh.report.question import Question, Sentence
from twowh.study.study import Study


def say_summed(study: Study, count: int, left_out: int, names: list[str]) -> str:
    """How many rows the totals have, and those that they lack."""
    step, noun = "draw" if study.design.sample else "move", wording().row_noun
    told = f"These are totals over {counted(count, noun)}, and each {step} applies to all at once."
    if left_out:
        named = some_named([shortened(name, 60) for name in names], left_out)
        told += f" Left out of every total, for lack of a best {study.model.noun}"
        told += f" in one {step} or more: {named}."
    return told


QUESTION = Question("summed", lambda _: True, answer, {"summed": Sentence(say_summed, rank=3)})
