"""The analyses and the plots that every model has."""

from twowh.analyses import (
    alternatives,
    baseline,
    break_even,
    file_rows,
    grid_effects,
    monte_carlo,
    one_at_a_time,
    overview,
    published,
    scenario_discovery,
    sobol,
)
from twowh.analyses.alternatives import prepare_choices, prepare_winners
from twowh.analyses.analysis import Drawing
from twowh.analyses.file_rows import prepare_rows
from twowh.analyses.grid_plots import prepare_heatmap, prepare_lines, prepare_main_effects
from twowh.analyses.monte_carlo import histograms_of
from twowh.analyses.one_at_a_time import prepare_tornado
from twowh.analyses.sobol import pair_bars, prepare_indices, sobol_bars

GENERAL_ANALYSES = (
    monte_carlo.ANALYSIS,
    alternatives.ANALYSIS,
    file_rows.ANALYSIS,
    published.ANALYSIS,
    overview.ANALYSIS,
    grid_effects.ANALYSIS,
    one_at_a_time.ANALYSIS,
    sobol.ANALYSIS,
    scenario_discovery.ANALYSIS,
    baseline.ANALYSIS,
    baseline.OPTIMUM,
    break_even.ANALYSIS,
)
"""They stand in the order in which a reader wants their answers."""

OF_TOTALS = (
    monte_carlo.ANALYSIS.boxed("In all"),
    one_at_a_time.ANALYSIS.boxed("What moves the total"),
    sobol.ANALYSIS.boxed("What drives it"),
    file_rows.SUMMED,
)
"""The questions of a study that samples or moves a file, whatever its model."""


GENERAL_DRAWINGS = {
    "lines": Drawing(
        prepare_lines,
        "{values} along the grid",
        "Results along one axis. Of more than seven lines, a selection.",
    ),
    "heatmap": Drawing(
        prepare_heatmap,
        "{values} over two axes",
        "Results over a pair of axes, averaged over any others.",
    ),
    "main_effects": Drawing(
        prepare_main_effects,
        "What each axis does by itself",
        "Each axis by itself, over all values of the others.",
    ),
    "rows": Drawing(prepare_rows, "{values} of each row", "Each row at its best {noun}."),
    "tornado": Drawing(
        prepare_tornado,
        "What each input does when it moves by itself",
        "The change from the baseline when one input moves and the {noun} is chosen anew.",
    ),
    "sobol": Drawing(
        prepare_indices("sobol", sobol_bars),
        "Which inputs drive the results",
        "How much of each result's variance is due to each input.",
    ),
    "second_order": Drawing(
        prepare_indices("second_order", pair_bars),
        "Which inputs act together",
        "What each pair of inputs adds to their shares alone.",
    ),
    "uncertainty": Drawing(
        histograms_of,
        "How far the results spread",
        "Results over the draws, with the {noun} chosen for each.",
    ),
    "choices": Drawing(
        prepare_choices,
        "How the alternatives compare",
        "The alternatives compared, each at its own best {noun}.",
    ),
    "winners": Drawing(
        prepare_winners,
        "Where each alternative wins",
        "The best alternative at each point of the grid.",
    ),
}
