import gc
import io
import os
import shlex
import sys

import pytest
from hypothesis import settings

# As in a job: the tests already fill both cores, and most of their objects live to the end.
os.environ.setdefault("OMP_NUM_THREADS", "1")
gc.set_threshold(100_000)

pytest.register_assert_rewrite("releases", "support")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def project(tmp_path):
    from support import Project

    return Project(tmp_path)


@pytest.fixture
def solve(monkeypatch, capsys, tmp_path):
    """`twowh solve` in this process. It gives the rows, or None if it failed; and what it said."""
    import pandas as pd

    from twowh.cli import main

    monkeypatch.chdir(tmp_path)

    def run(command):
        monkeypatch.setattr(sys, "argv", ["twowh", "solve", *shlex.split(command)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed, said = capsys.readouterr()
        if ended.value.code or ",status," not in printed:
            return None, said + printed
        return pd.read_csv(io.StringIO(printed), dtype={"SKU": str}), said

    return run
