"""What a model may declare beyond its quantities: statuses, constraints, events and regions.

These are records that a `Model` lists as attributes. They hold both the tests and the words, so
that checks and analyses can speak of a model that they know nothing else about.
"""

from collections.abc import Callable
from typing import NamedTuple

from twowh.models.columns import Array, Columns, Mask, Scenarios


class Status(NamedTuple):
    """A value of the output `status`, which says how solving a scenario ended."""

    name: str
    meaning: str = ""
    """A clause for the note that counts such scenarios. Without one, there is no note."""
    after_a_move: str = ""
    """A sentence for a one-at-a-time table, if a scenario with this status has no optimum."""
    is_always_counted: bool = True
    """Whether run.json lists it even where no scenario has it."""
    state: str = ""
    """What such scenarios are said to be, as in 'without demand', if the name does not read so."""


class Constraint(NamedTuple):
    """A condition that ties parameters together, beyond the valid range of each.

    Attributes:
        names: The parameters that it reads. A breach is reported against the last of them.
        holds: Marks the scenarios that keep it.
        cure: A sentence that tells the user what to change.
    """

    names: tuple[str, ...]
    holds: Callable[[Scenarios], Mask]
    text: str
    """The condition in words, such as 'low must be below high'."""
    values: str
    """A format for the values that break it, such as '{low:g} to {high:g}'."""
    cure: str


ValuesOf = Callable[[str], Array]
"""Given a parameter's name, the distinct values that it takes in one study."""


class Event(NamedTuple):
    """Something that may be so at an optimum, and that a reader wants to know of.

    An event gets a probability in a Monte Carlo sample, switching values in a break-even analysis,
    and a rule from scenario discovery.
    """

    name: str
    reads: tuple[str, ...]
    """The parameters and outputs that `happens` and `applies` are given."""
    happens: Callable[[Columns], Mask]
    """Marks the rows in which it happens."""
    sentence: str
    """What it is, as in 'The tank overflows'."""
    starts: str
    """A clause for its beginning, as in 'the tank starts to overflow'."""
    stops: str
    """A clause for its end, as in 'the tank stops overflowing'."""
    whether: str
    """As in 'whether the tank overflows'."""
    heading: str
    """The heading of its switching values in a break-even analysis."""
    clause: str = ""
    """Its words beside a share of the draws, if those are not its sentence."""
    has_own_finding: bool = False
    """Whether the model has a finding of its own for the draws in which it happens."""
    applies: Callable[[Columns], Mask] | None = None
    """Marks the rows in which it means anything. None stands for all rows."""
    in_total: str = ""
    """Its sentence for the sums over a file's rows, if it means anything of those."""
    matters: Callable[[ValuesOf], bool] | None = None
    """Whether it means anything in a study. If not, no table has it."""
    is_open: Callable[[ValuesOf], bool] | None = None
    """Whether it could go either way in a study. If not, no sentence mentions it."""


class Regions(NamedTuple):
    """An output of words that divides a grid into regions, which summaries then describe."""

    output: str
    """The name of the output, which may have up to 31 different words."""
    listed_as: str
    """The column of a summary that lists the words which occur."""
    counted: tuple[str, ...]
    """The words whose share of the scenarios is given."""
    share_as: str
    """The column of a summary that holds the share of scenarios with a `counted` word."""
