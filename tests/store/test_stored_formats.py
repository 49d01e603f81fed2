"""What a release has stored must open in every later one. Never remake these files: add others."""

import json
import shutil

import pandas as pd
import pytest
from support import DATA, grid

from twowh.inventory.model import TWO_WAREHOUSE
from twowh.store.cache import Cache


def test_format_1_results_open_and_feed_back_in(project):
    stored = pd.read_parquet(DATA / "format_1/scenarios.parquet")
    project.write("s", f"scenarios: {json.dumps(str(DATA / 'format_1/scenarios.parquet'))}\n")
    project.jobs("s", "results")
    pd.testing.assert_frame_equal(project.rows("s")[list(stored)], stored, rtol=1e-9)


def test_a_format_1_block_is_reused(project):
    shutil.copytree(DATA / "format_1/block", Cache(project.results, TWO_WAREHOUSE).folder)
    project.write("s", grid("{M: [20, 30], x: [60000, 100]}"))
    project.jobs("s", "results")
    assert project.summary("s")["solved"] == 0
    assert project.rows("s")["annual_profit"][0] == pytest.approx(328188.53, abs=0.005)
