import ast
import sys

import pytest
from support import REPOSITORY, grid, run

LAYERS = [
    "errors",
    "model",
    "sharing",
    "reading",
    "study",
    "store",
    "analysis",
    "api",
    "report",
    "pipeline",
    "commands",
    "cli",
]


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    package = REPOSITORY / "twowh"
    files = [*package.glob(f"{layer}/**/*.py"), *package.glob(f"{layer}.py")]
    modules = {module for path in files for module in imported_by(path)}
    assert modules
    ours = {module.split(".")[1] for module in modules if module.startswith("twowh.")}
    assert ours <= set(LAYERS[: LAYERS.index(layer) + 1])
    if layer == "model":
        assert {module.split(".")[0] for module in modules} - sys.stdlib_module_names == {
            "numpy",
            "twowh",
        }


def test_a_solver_job_imports_only_what_it_uses_and_keeps_to_one_thread(project):
    project.write("s", grid("{M: [1, 2]}"))
    work = project.jobs("s", "results") / ".work/plan"
    project.blocks()[0].unlink()
    script = f"""
import runpy, sys
main = runpy.run_path({str(REPOSITORY / "twowh/pipeline/launch.py")!r})["main"]
assert main("solve", "log", {str(work / "job-0.done")!r}) == 0
import pyarrow
heavy = set(sys.modules) & {{"pandas", "scipy", "matplotlib", "pydantic"}}
print(pyarrow.cpu_count(), pyarrow.io_thread_count(), *heavy)
"""
    assert run(sys.executable, "-c", script, cwd=project.root).stdout.split() == ["1", "1"]
    assert len(project.blocks()) == 1
