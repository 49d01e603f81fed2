"""A question that studies answer: who asks it, its figures, and its sentences, tables and plots."""

from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple

from twowh.analysis.analyse import Answering
from twowh.analysis.evidence import Analysis, Evidence, Finding
from twowh.report.tables.sheet import Sheet
from twowh.report.view import View
from twowh.study.study import Study


class Sentence(NamedTuple):
    """The words for one kind of finding, and where on the page they stand."""

    say: Callable[..., str]
    """It is given the study, and then the finding's facts by name."""
    place: Literal["lead", "box", "action", "list"] = "list"
    """A lead is a warning above all else, a box is an answer, and an action is left to someone."""
    heading: str = ""
    """The heading of its box. If empty, that is the name of the scenario that is shown in full."""
    rank: int | None = 0
    """The first finding of the lowest rank stands for its study on the index. None never does."""


def _nothing(_: View) -> tuple[()]:
    return ()


def no_figures(evidence: Evidence, analysis: Analysis) -> None:
    """The answer of a question that only shows the figures of others."""


class Question(NamedTuple):
    """One row of a model's table of questions."""

    name: str
    is_asked: Callable[[Study], object]
    answer: Answering
    """Works out its tables and findings, as figures only."""
    sentences: Mapping[str, Sentence] = MappingProxyType({})
    """One for each kind of finding that `answer` makes."""
    sheets: Callable[[View], Iterable[Sheet]] = _nothing
    """Its tables, for reading."""
    plots: Callable[[View], Iterable[str]] = _nothing
    """The kinds of plot that show its answer."""

    def say(self, study: Study, finding: Finding) -> str:
        """One of its findings in words."""
        return self.sentences[finding.kind].say(study, **finding.facts)

    def boxed(self, heading: str) -> "Question":
        """The same question, with all of its sentences in one box."""
        sentences = {
            kind: each._replace(place="box", heading=heading)
            for kind, each in self.sentences.items()
        }
        return self._replace(sentences=sentences)
