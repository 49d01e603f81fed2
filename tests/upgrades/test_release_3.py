"""The third release's project and cache, which every later version must honour.

Never remake these files.
"""

import pandas as pd
import pytest
from releases import assert_keeps_study, assert_keeps_table, run_again
from support import DATA

RELEASE = DATA / "release_3"
SOLVED = ["function", "levels", "shared"]


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return run_again(RELEASE, tmp_path_factory.mktemp("release"), SOLVED)


@pytest.mark.parametrize("name", SOLVED)
def test_its_sound_cache_is_reused_and_its_results_and_tables_keep_their_columns(old, name):
    # That release's search could miss optima, so what it cached of a function is not trusted.
    # Some levels of that release were wrong, so its cache of them is not trusted. These are of
    # steady goods in large lots, and must come out the same.
    assert old.summary(name)["solved"] == {"function": 2, "levels": 3}.get(name, 0)
    keys = ("format_version", "scenarios", "statuses", "study", "sources")
    corrected = ["switching_values"] if name == "levels" else []
    assert_keeps_study(old, RELEASE / "project/results" / name, keys, corrected)


def test_its_break_even_values_change_only_where_its_levels_were_wrong(old):
    now = old.table("levels", "switching_values")
    released = pd.read_csv(RELEASE / "project/results/levels/tables/switching_values.csv")
    # So little demand makes a slow mover. The others make lots that reviews need several of.
    is_corrected = released["parameter"].isin(
        ["demand_rate", "owned_decay_rate", "owned_holding_cost", "daily_demand_sd"]
    )
    assert_keeps_table(now[~is_corrected], released[~is_corrected], rtol=1e-5)
    found = sorted(now["value"][is_corrected].dropna())
    assert found == pytest.approx([66.4, 73.3, 442.6, 761], rel=0.01)
