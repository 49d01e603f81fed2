"""Checking each figure of a sentence, with its sign, against the words that it stands in."""

import itertools
import re

import numpy as np

FIGURE = r"(?<![\w.,−$])−?\$?\d+(?:,\d{3})*(?:\.\d+)?(?:e[+−]\d+)?"


def _with_ends_as_figures(sentence):
    return sentence.replace("under 0.001%", "0.00%").replace("over 99%", "100%")


def _is_shown_as(value, figure):
    """Whether a value rounds to this figure, at the digits that it shows."""
    text = re.sub("[$,]", "", figure).replace("−", "-")
    half = 0 if "e" in text else 0.5001 * 10.0 ** -len(text.partition(".")[2])
    return np.isclose(float(text), value, rtol=1e-6, atol=half)


def faults(sentence, claims):
    """The figures that are wrong, and those that no claim covers.

    A claim is a regular expression with a # for each figure, and then their values. It need not
    match, but wherever it does, it must be true.
    """
    sentence, found = _with_ends_as_figures(sentence), []
    unclaimed = {match.start(): match[0] for match in re.finditer(FIGURE, sentence)}
    for words, *values in claims:
        for match in re.finditer(words.replace("#", f"((?>{FIGURE}))"), sentence):
            for group, value in enumerate(values, 1):
                unclaimed.pop(match.start(group), None)
                if not _is_shown_as(value, match[group]):
                    found.append(f"{match[group]} should be {value} in {match[0]!r}")
    return found + [f"{figure} at {at} is not checked" for at, figure in unclaimed.items()]


def corruptions(sentence):
    """The sentence with each figure's sign turned, and with each two unlike figures swapped."""
    parts = re.split(f"({FIGURE})", _with_ends_as_figures(sentence))
    values = {
        at: float(re.sub("[$,]", "", parts[at]).replace("−", "-")) for at in range(1, len(parts), 2)
    }
    for at, value in values.items():
        if value:
            turned = parts[at][1:] if value < 0 else "−" + parts[at]
            yield "".join([*parts[:at], turned, *parts[at + 1 :]])
    for one, other in itertools.combinations(values, 2):
        if not (_is_shown_as(values[one], parts[other]) or _is_shown_as(values[other], parts[one])):
            swapped = parts.copy()
            swapped[one], swapped[other] = parts[other], parts[one]
            yield "".join(swapped)
