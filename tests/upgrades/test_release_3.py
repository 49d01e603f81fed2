"""The third release's project and cache, which every later version must honour.

Never remake these files.
"""

import pytest
from releases import assert_keeps_study, run_again
from support import DATA

RELEASE = DATA / "release_3"
SOLVED = ["function", "levels", "shared"]


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return run_again(RELEASE, tmp_path_factory.mktemp("release"), SOLVED)


@pytest.mark.parametrize("name", SOLVED)
def test_its_sound_cache_is_reused_and_its_results_and_tables_keep_their_columns(old, name):
    # That release's search could miss optima, so what it cached of a function is not trusted.
    assert old.summary(name)["solved"] == (2 if name == "function" else 0)
    keys = ("format_version", "scenarios", "statuses", "study", "sources")
    assert_keeps_study(old, RELEASE / "project/results" / name, keys)
