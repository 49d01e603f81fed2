"""What the two-warehouse model adds to the workflow, beyond its mathematics.

Start at `paper_extension`, which gathers all of it in one `Extension`: the study file's keys
`warehouse` and `history`, the reader of product tables, the analyses and plots, and the wording of
reports and of `twowh solve`. `reorder.extension` builds on it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pydantic import ConfigDict, Field, SkipValidation

from twowh.analyses import (
    alternatives,
    break_even,
    grid_effects,
    monte_carlo,
    one_at_a_time,
    overview,
    published,
    scenario_discovery,
    sobol,
)
from twowh.analyses.analysis import Answers, ranking_of
from twowh.analyses.file_rows import Review, winners_table
from twowh.errors import Doubt
from twowh.extension import GENERAL_PLOTS, Extension, JointSolver
from twowh.inventory import attention, lot_size, products, renting, robust_lot
from twowh.inventory.decisions import best_dispatch, dispatch_columns, is_worth_saying
from twowh.inventory.early_payment import study_credit_notes
from twowh.inventory.importing.history import History, read_history
from twowh.inventory.importing.history_columns import HISTORY, HistorySection
from twowh.inventory.importing.history_join import site_header, with_rows_matched
from twowh.inventory.importing.labels import names_places
from twowh.inventory.importing.plausibility import (
    NO_TOTALS,
    borrowed_figures,
    implausible,
    rows_add_up,
)
from twowh.inventory.importing.product_table import IS_A_HISTORY, product_vocabulary, read_products
from twowh.inventory.model import TWO_WAREHOUSE, may_rent, sells
from twowh.inventory.solver.terms import has_terms
from twowh.inventory.warehouse import verdict
from twowh.inventory.warehouse.plans import allocation_tasks, write_allocations
from twowh.inventory.warehouse.section import (
    SHARED,
    WarehouseSection,
    check_sharing,
    read_warehouse,
    warehouse_of,
)
from twowh.inventory.wording import adds_up, against_the_paper, is_of_a_business
from twowh.models.columns import Columns, Index, take
from twowh.models.protocol import Model
from twowh.models.quantities import PERCENT, Quantity
from twowh.reading.yaml_file import Document
from twowh.report.wording import Style, Wording, general_style
from twowh.study.baseline import Definitions
from twowh.study.building import OwnSection
from twowh.study.scenario_file import ScenarioFile
from twowh.study.schema import StudyFile
from twowh.study.study import Study

ANALYSES = (
    attention.LOSSES,
    attention.ACTIONS,
    monte_carlo.ANALYSIS,
    robust_lot.ANALYSIS,
    alternatives.ANALYSIS,
    products.ANALYSIS,
    published.ANALYSIS,
    overview.ANALYSIS,
    renting.ANALYSIS,
    grid_effects.ANALYSIS,
    renting.REGIONS,
    one_at_a_time.ANALYSIS,
    sobol.ANALYSIS,
    scenario_discovery.ANALYSIS,
    lot_size.FIGURES,
    lot_size.ADVICE,
    break_even.ANALYSIS,
)
"""The analyses that a study may have, in the order in which a reader wants their answers."""

WAREHOUSE_SOLVER = JointSolver(
    allocation_tasks,
    write_allocations,
    # Every other analysis is about lots that ignore the sharing.
    analyses=(verdict.ANALYSIS, attention.LOSSES, attention.ACTIONS),
)
"""How a study with a shared warehouse is solved and analysed."""

PLOTS = (
    *GENERAL_PLOTS,
    robust_lot.HISTOGRAMS,
    renting.RENTING_MAP,
    products.PRODUCT_BARS,
    products.TOTALS,
    verdict.AGAINST_CAPACITY,
    verdict.SPACE_TAKEN,
    *lot_size.SCENARIO_PLOTS,
)

_TEX = {
    **{symbol: symbol for symbol in "DxwpkcsvdMyT"},
    **{symbol: "_".join(symbol) for symbol in ("hr", "ho", "Ie", "Ip", "tr", "ts", "tw", "t1")},
    "α": r"\alpha",
    "β": r"\beta",
    "δ": r"\delta",
    "TPU": r"\mathrm{TPU}",
}
_ABOUT = (
    "the model of Jaggi, Cárdenas-Barrón, Tiwari and Shafi (2017), Scientia Iranica E 24(1),\n"
    "390–412. It assumes constant demand, no shortages and no lead time."
)
_NOT_PRODUCTS = "These rows seem to be scenarios, which have none. Give a column such as SKU."
_WITH_CONSTRAINTS = "no lot is allowed. The column binding_rule says which constraints leave none"


class InventoryStudyFile(StudyFile):
    """A twowh study."""

    model_config = ConfigDict(title="StudyFile")

    model: str = Field(
        default=TWO_WAREHOUSE.name,
        description="The model's name, or the path of a Python file with a model of your own.",
    )
    warehouse: SkipValidation[WarehouseSection | None] = None
    history: SkipValidation[str | HistorySection | None] = Field(
        default=None, description="A sales history, from which each product's demand is estimated."
    )


def paper_extension(model: Model) -> Extension:
    """Gather what the two-warehouse model, or one built on it, adds to studies and reports."""
    return Extension(
        schema=InventoryStudyFile,
        baselines=("plain", "example_1a"),
        vocabulary=product_vocabulary(model),
        read_file=read_products,
        check_file=check_products,
        attachment=OwnSection(HISTORY, read_history),
        joint=OwnSection(SHARED, read_warehouse),
        joint_solver=WAREHOUSE_SOLVER,
        analyses=ANALYSES,
        plot_kinds=PLOTS,
        style=paper_style,
        notes=paper_notes,
        say_scenario=lot_size.say_scenario,
        review_rows=review_products,
    )


def check_products(
    document: Document, spec: StudyFile, study: Study, file: ScenarioFile, definitions: Definitions
) -> Study:
    """Check a study's file as a table of products, and mark whether its rows add up.

    Doubts and problems are added to `document`. The study that is returned also has any history
    matched to its rows.
    """
    document.notes += map(Doubt, borrowed_figures(file, definitions))
    if study.joint:
        check_sharing(document, study, file.table)
        document.notes += _sites_in_one_warehouse(file)
    if document.problems:
        return study
    if isinstance(study.attachment, History):
        study = replace(study, attachment=with_rows_matched(study.attachment, file.table))
    document.notes += map(Doubt, implausible(study))
    is_history = any(note.startswith(IS_A_HISTORY) for note in document.notes)
    if spec.published is not None or (is_history and not study.joint):
        return study
    assert study.design.file is not None
    do_add_up = rows_add_up(document, study, bool(spec.alternatives_by), site_header(file))
    for key in ("sobol", "one_at_a_time"):
        if key in spec.model_fields_set and not do_add_up:
            why = next((n for n in document.notes if n.startswith(NO_TOTALS)), _NOT_PRODUCTS)
            document.complain((key,), f"{key} studies the totals of a file. {why}")
    design = study.design.with_part(replace(study.design.file, adds_up=do_add_up))
    return replace(study, design=design)


def _sites_in_one_warehouse(file: ScenarioFile) -> Iterator[str]:
    """Yield a warning if the rows that share a warehouse are for several sites."""
    table = file.table
    header = site_header(file) or next(filter(names_places, table.headers), "")
    if header and len(set(table.columns[table.headers.index(header)])) > 1:
        yield Doubt(
            f"The rows of every {header!r} share one warehouse here. If each "
            "has its own space, make a study of each."
        )


def paper_notes(study: Study) -> list[str]:
    """Write the notes on scenarios that break the paper's assumptions, credit and rent."""
    return [*against_the_paper(study), *study_credit_notes(study), *_on_one_lease(study)]


def _on_one_lease(study: Study) -> Iterator[str]:
    """Yield a warning if one rent is set for a file of products, as each would pay all of it."""
    if study.joint or not adds_up(study) or study.scenarios.file_rows < 2:
        return
    if "column" in study.sources.get("rent_per_year", "column"):
        return
    rents = study.distinct("rent_per_year")
    if ((rents > 0) & np.isfinite(rents)).any() and may_rent(study.distinct):
        yield Doubt(
            "Each product is planned by itself here: it has the whole owned capacity, and pays the "
            "whole rent_per_year if it rents. For one lease that all products share, give the "
            "capacity and the rent under 'warehouse' in a study file."
        )


def paper_style(study: Study) -> Style:
    """Choose a study's wording and columns: for a planner or a researcher, in profits or costs."""
    is_for_planner, has_its_terms = is_of_a_business(study), has_terms(study.sources)
    printed = ["order_quantity", "cycle_years", "annual_profit", "rents", "case", "status"]
    if is_for_planner:
        printed.remove("case")

    rows_noun = "scenarios"
    if adds_up(study) and study.scenarios.points == 1:
        rows_noun = "offers" if study.design.has_alternatives else "products"

    meanings = dict(general_style(study).status_meanings)
    if study.joint:  # its findings name the products that have no lot
        meanings = {}
    elif has_its_terms:
        meanings["infeasible"] = _WITH_CONSTRAINTS

    return Style(
        about=_ABOUT,
        index_title="Two-warehouse studies",
        row_noun="product" if adds_up(study) else "row",
        rows_noun=rows_noun,
        is_for_planner=is_for_planner,
        shows_costs=not sells(study.distinct),
        status_meanings=meanings,
        printed=printed,
        on_screen=["binding_rule"] if has_its_terms else [],
        at_terminal=["order_quantity", "annual_profit", "rents", "switching_gain", "status"],
        columns=_table_columns(warehouse_of(study).unit if study.joint else ""),
        tex=_TEX,
    )


def _table_columns(space: str) -> list[Quantity]:
    """Label the columns of this model's own tables. `space` is a shared warehouse's unit."""

    def profit(name: str, label: str, as_cost: str) -> Quantity:
        return Quantity(name, "", label, "$/year", as_cost=as_cost)

    return [
        Quantity("share_renting", "", "Renting", PERCENT),
        Quantity("products", "", "Products with a lot"),
        Quantity("stock_value", "", "Mean stock at cost", "$"),
        Quantity("orders_per_year", "", "Orders a year"),
        Quantity("decay_loss", "", "Lost to decay at cost", "$/year"),
        Quantity("compared", "", "Products compared"),
        profit("change_in_profit", "Change in profit", "Change in cost"),
        Quantity("capacity", "", "Capacity", space, rounding="as given"),
        Quantity("owned_space", "", "Owned space", space),
        Quantity("rented_space", "", "Rented space", space),
        Quantity("mean_space", "", "Mean in use", space),
        Quantity("usual_peak_space", "", "Usual peak", space),
        Quantity("staggered_rents", "", "Rents if staggered"),
        profit("staggered_annual_profit", "Profit if staggered", "Cost if staggered"),
        profit("upper_bound", "Bound on profit", "Bound on cost"),
        profit("profit_with_renting", "Profit with renting", "Cost with renting"),
        Quantity("break_even_rent", "", "Highest rent that pays", "$/year"),
        Quantity("space_price", "", "Worth of one more unit of space", "$/year"),
        Quantity("gap", "", "Gap", PERCENT),
        profit("expected_profit", "Mean profit", "Mean cost"),
        Quantity("value_of_information", "", "EVPI", "$/year"),
        Quantity("share_allowed", "", "Draws that allow it", PERCENT, rounding="chance"),
    ]


def review_products(words: Wording, rows: Columns, winners: Index) -> Review:
    """Make what `twowh solve` prints for a file: notes on products to look at, and a short table.

    Args:
        words: The study's wording.
        rows: The inputs and results of every row, with the alternatives that lose.
        winners: For each product, the position in `rows` of its best alternative.
    """
    study = words.study
    results = ["whole_order_quantity", "annual_profit", "rents", "current_order_quantity"]
    results += ["switching_gain", "binding_rule", "order_quantity", "status"]
    if not may_rent(study.distinct):
        results.remove("rents")
    table = winners_table(words, take(rows, winners), results)
    rules = rows["binding_rule"][winners, None] if "binding_rule" in rows else None
    answers = Answers()
    attention.describe(study, rows["status"][winners, None], rules, answers)
    notes = [attention.ACTIONS.say(words, finding) for finding in answers.findings]
    return Review([*notes, *_on_dispatch(words, rows)], [table])


def _on_dispatch(words: Wording, rows: Columns) -> Iterator[str]:
    """Yield a note if another dispatch order would do better, unless a column already says so."""
    if "dispatch_gain" in rows:
        return
    profit = rows["annual_profit"]
    by_row = dispatch_columns(words.model.scenarios_in(rows), profit)
    ranking = ranking_of(words.study, profit)
    gain = best_dispatch(by_row, profit, ranking)["dispatch_gain"]
    if count := int(is_worth_saying(gain, profit[ranking.winner]).sum()):
        yield (
            f"Another dispatch order would do better for {count:,} of the rows, by up to "
            f"{words.money(np.nanmax(gain))} a year. For each row's, add: dispatch=rented_first"
        )
