"""The planner against plain sets of scenarios."""

import itertools
import math
from collections import Counter
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from twowh.inventory.model import TWO_WAREHOUSE
from twowh.store.blocks import Block, volume
from twowh.store.cache import Entry
from twowh.store.planner import MOST_BLOCK_ROWS, cover, pack
from twowh.study.axes import Axis

NAMES = ("demand_rate", "owned_capacity", "order_cost", "credit_days")


def scenarios(block):
    columns = block.scenarios(0, block.size)
    return list(zip(*(column.tolist() for column in columns.values()), strict=True))


def product(values):
    return Block.of(
        TWO_WAREHOUSE, [Axis((name,), np.array([list(v)], float).T) for name, v in values.items()]
    )


def run_edit(study, cache, per_job):
    """Plan, 'solve' the jobs into the cache, and return the cover and the jobs."""
    found = cover(study, cache, lambda _: True)
    jobs = pack(found.missing, per_job)
    cache += [Entry(study.part(box), Path(), 0, 0, 0, "") for job in jobs for box in job]
    return found, jobs


@st.composite
def designs(draw):
    """Any grouping of the parameters into axes, each with any rows."""
    groups = draw(st.lists(st.integers(0, 3), min_size=4, max_size=4))
    axes = []
    for group in set(groups):
        names = draw(st.permutations([n for n, g in zip(NAMES, groups, strict=True) if g == group]))
        row = st.tuples(*[st.sampled_from([0.0, 0.5, 2.0, math.inf])] * len(names))
        axes.append(Axis(tuple(names), np.array(draw(st.lists(row, min_size=1, max_size=6)))))
    return Block.of(TWO_WAREHOUSE, axes)


@settings(max_examples=150)
@given(st.lists(st.tuples(designs(), st.integers(1, 40)), min_size=1, max_size=8))
def test_blocks_cover_the_study_exactly_once_and_nothing_is_solved_twice(edits):
    cache, solved = [], set()
    for study, per_job in edits:
        found, jobs = run_edit(study, cache, per_job)
        new = [row for job in jobs for box in job for row in scenarios(study.part(box))]
        reused = []
        for entry, boxes in found.cached:
            rows = [row for box in boxes for row in scenarios(study.part(box))]
            assert set(rows) <= set(scenarios(entry.block))
            reused += rows
        assert Counter(new + reused) == Counter(set(scenarios(study)))
        assert not solved & set(new)
        assert all(sum(map(volume, job)) <= per_job for job in jobs)
        solved |= set(new)


def test_fifty_edits_do_not_multiply_jobs():
    for seed in range(5):
        random, cache, per_job = np.random.default_rng(seed), [], 300
        values = {name: set(range(5)) for name in NAMES}
        for _ in range(50):
            for name in random.choice(NAMES, random.integers(1, 3)):
                values[name] = values[name] ^ {int(random.integers(12))} or {0}
            found, jobs = run_edit(product(values), cache, per_job)
            assert len(jobs) <= 2 * found.missing_count / per_job + 1
        assert len(cache) < 300


def test_a_product_written_out_as_rows_is_reused_as_one_box():
    rows = np.array(list(itertools.product(range(12), repeat=4)), float)
    written_out = Entry(Block.of(TWO_WAREHOUSE, [Axis(NAMES, rows)]), Path(), 0, 0, 0, "")
    found = cover(product(dict.fromkeys(NAMES, range(13))), [written_out], lambda _: True)
    assert [list(map(volume, boxes)) for _, boxes in found.cached] == [[12**4]]


def test_a_billion_scenarios_are_planned_and_extended_without_being_written_out():
    values, cache = dict(zip(NAMES, map(range, (100, 100, 100, 1000)), strict=True)), []
    _, jobs = run_edit(product(values), cache, 10**8)
    assert len(jobs) == 10
    assert max(entry.block.size for entry in cache) <= MOST_BLOCK_ROWS
    found, jobs = run_edit(product(values | {"credit_days": range(1001)}), cache, 10**8)
    assert (found.missing_count, len(found.missing), len(jobs)) == (10**6, 1, 1)


def test_a_damaged_block_is_checked_only_when_needed():
    cache = []
    run_edit(product(dict.fromkeys(NAMES, (1, 2))), cache, 8)
    asked = []
    found = cover(product(dict.fromkeys(NAMES, (1,))), cache, lambda entry: asked.append(entry))
    assert asked == found.damaged == cache[:1]
    assert found.missing_count == 1
