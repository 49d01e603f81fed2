"""Wall time and peak memory of a call or of a command."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

# A child starts with its parent's peak memory as its own, so a small process stands between.
_METER = """
import resource, subprocess, sys, time
started = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=sys.stderr).returncode
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """Of the largest process."""


REPOSITORY = Path(__file__).parents[1]


def command(folder: Path, module: str, *arguments: str, code: Path = REPOSITORY) -> Cost:
    """The cost of running a module in this folder, with the twowh that lies in `code`."""
    os.sync()  # so that this command does not pay for the last one's writes
    done = subprocess.run(
        [sys.executable, "-S", "-c", _METER, sys.executable, "-m", module, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(code)},
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise RuntimeError(f"{module} {' '.join(arguments)} failed:\n{done.stderr}")
    seconds, peak = map(float, done.stdout.split())
    return Cost(seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def snakemake(folder: Path, *arguments: str, code: Path = REPOSITORY) -> Cost:
    return command(folder, "snakemake", "--cores", "2", *arguments, code=code)


def seconds(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started
