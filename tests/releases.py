"""Comparing today's results with a release's. Columns and keys may be added after its own."""

import pandas as pd
import pytest


def assert_keeps_table(now, released, rtol=1e-7, atol=1e-7):
    assert list(now)[: len(released.columns)] == list(released)
    pd.testing.assert_frame_equal(now[list(released)], released, rtol=rtol, atol=atol)


def assert_keeps_json(now, released):
    if isinstance(released, dict):
        assert [key for key in now if key in released] == list(released)
        for key, value in released.items():
            assert_keeps_json(now[key], value)
    elif isinstance(released, list):
        for pair in zip(now, released, strict=True):
            assert_keeps_json(*pair)
    elif isinstance(released, float):
        assert now == pytest.approx(released, rel=1e-5, abs=1e-6)
    else:
        assert now == released
