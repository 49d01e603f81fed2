"""The errors that bad input raises."""

import difflib
from collections.abc import Iterable

MOST_PROBLEMS_SHOWN = 40


class InputError(ValueError):
    """Input that cannot be used. Each problem names its place, its cause and its cure."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(dict.fromkeys(problems))
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"  - {problem}" for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > MOST_PROBLEMS_SHOWN:
            lines.append(f"  ... and {len(self.problems) - MOST_PROBLEMS_SHOWN:,} more")
        return "\n".join([f"{len(self.problems):,} problems:", *lines])


class UnreadableError(ValueError):
    """What is wrong with one value, and how to mend it. The caller adds the place."""


class Doubt(str):
    """A note that the inputs may have been misread, which a report shows before its answer."""


def did_you_mean(text: str, choices: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest choice, or else all of them."""
    known = list(dict.fromkeys(choices))
    folded = {choice.casefold(): choice for choice in known}
    if close := difflib.get_close_matches(text.casefold(), folded, n=1):
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Use one of: {', '.join(known)}."
