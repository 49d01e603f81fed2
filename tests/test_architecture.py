"""The layers of the package, and the line between the workflow and the models."""

import ast
import re
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest
from support import REPOSITORY, grid, run

import twowh
from twowh.inventory.model import LEVELS, SAFETY_STOCK, SOLVER, TWO_WAREHOUSE
from twowh.inventory.warehouse.plans import SEARCH, SEARCH_WITH_LEVELS

PACKAGE = REPOSITORY / "twowh"
WORKFLOW = [
    *("errors", "package", "libraries", "models", "reading", "study", "store"),
    *("report", "analyses", "extension", "pipeline"),
]
"""Each may import those before it."""
MODELS = ["inventory", "custom", "registry"]
"""The models and their list, which the workflow must not know of."""
ENTRANCES = ["api", "running", "cli", "launch"]
OF_COPIED_RULES = "twowh.pipeline.workflow"
"""An entrance too. It lies where the rules of the first release look for it."""
MODULES = {
    ".".join(path.relative_to(REPOSITORY).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def files_of(layer):
    files = [path for path in PACKAGE.glob(f"{layer}/**/*") if path.is_file()]
    return [path for path in (*files, *PACKAGE.glob(f"{layer}.py")) if path.suffix != ".pyc"]


def imports(source, package):
    """Every dotted name that some code imports, or that a text of it could be used to import.

    Imports inside functions count, and so do those that are only for types.
    """
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "twowh":
            yield f"twowh.{node.attr}"
        elif isinstance(node, ast.Constant):
            named = re.findall(r"^(?:twowh)?\.+(([a-z]+)[\w.]*)$", str(node.value))
            yield from (f"twowh.{name}" for name, layer in named if f"twowh.{layer}" in MODULES)


def modules_imported(source, package):
    """The modules of ours that some code imports. The package's own functions count as its api."""
    found = set()
    for name in imports(source, package):
        if name.removeprefix("twowh.") in twowh.__all__:
            name = "twowh.api"
        while name and name not in MODULES:
            name = name.rpartition(".")[0]
        found.add(name)
    return found - {""}


def imported_by(module):
    path = MODULES[module]
    package = ".".join(path.relative_to(REPOSITORY).parent.parts)
    return modules_imported(path.read_text("utf-8"), package) - {module}


def layer_of(module):
    return f"{module}.".split(".")[1]


def layers_used_by(layer):
    modules = [name for name in MODULES if layer_of(name) == layer and name != OF_COPIED_RULES]
    return {layer_of(used) for module in modules for used in imported_by(module)}


def test_every_module_has_its_layer():
    found = {path.stem for path in PACKAGE.iterdir() if not path.name.startswith(("_", "."))}
    assert found == {*WORKFLOW, *MODELS, *ENTRANCES}


def test_no_imports_go_in_a_circle():
    graph = {module: imported_by(module) for module in MODULES}
    assert "twowh.inventory.extension" in graph["twowh.registry"]  # which is a late import
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize("layer", WORKFLOW)
def test_the_workflow_imports_one_way_and_knows_no_model(layer):
    assert layers_used_by(layer) <= {*WORKFLOW[: WORKFLOW.index(layer) + 1]}


@pytest.mark.parametrize("layer", ["inventory", "custom"])
def test_a_model_needs_no_other_and_nothing_of_the_pipeline(layer):
    assert layers_used_by(layer) <= {*WORKFLOW, layer} - {"pipeline"}


def test_only_the_entrances_ask_which_models_there_are():
    askers = {module for module in MODULES if "twowh.registry" in imported_by(module)}
    assert {layer_of(module) for module in askers - {OF_COPIED_RULES}} == {*ENTRANCES}
    assert not layers_used_by("cli") & {"inventory", "custom"}


@pytest.mark.parametrize(
    "source",
    [
        "import twowh.inventory.model as m",
        "from twowh import inventory",
        "from twowh import solve",
        "from ..inventory.solver import cycle",
        "from .. import api",
        "import twowh\ntwowh.decide({})",
        "def late():\n    from twowh.inventory import model",
        "if TYPE_CHECKING:\n    from twowh.inventory import model",
        "import_module('twowh.inventory.model')",
        "import_module('..inventory', __package__)",
        "__import__(f'twowh.inventory.{name}')",
    ],
)
def test_an_import_of_a_model_is_seen_in_any_form(source):
    assert set(map(layer_of, modules_imported(source, "twowh.study"))) & {*MODELS, "api"}


@pytest.mark.parametrize("layer", [*WORKFLOW, "registry", "cli"])
def test_the_workflow_names_no_column_of_the_inventory_model(layer):
    # Every model has a status, and to the reader of units a case is a box. Other everyday words
    # count where they stand alone in quotation marks.
    shared = {"status", "case"} if layer == "reading" else {"status"}
    names = TWO_WAREHOUSE.quantities.keys() - shared
    pattern = "|".join(rf"\b{name}\b" if "_" in name else f"[\"']{name}[\"']" for name in names)
    found = {path.name: re.findall(pattern, path.read_text("utf-8")) for path in files_of(layer)}
    assert found
    assert {name: words for name, words in found.items() if words} == {}


@pytest.mark.parametrize(
    "patterns",
    [[SOLVER], [SOLVER, SAFETY_STOCK, LEVELS], [SOLVER, *SEARCH], [SOLVER, *SEARCH_WITH_LEVELS]],
)
def test_what_names_a_cache_depends_on_nothing_outside_its_fingerprint(patterns):
    files = {path for pattern in patterns for path in (PACKAGE / "inventory").glob(pattern)}
    covered = {module for module, path in MODULES.items() if path in files}
    assert len(covered) == len(files) >= len(patterns)
    for module in covered:
        assert imported_by(module) <= {*covered, "twowh.models.columns"}
        libraries = {name.partition(".")[0] for name in imports(MODULES[module].read_text(), "")}
        assert libraries <= {*sys.stdlib_module_names, "numpy", "scipy", "twowh"}


def test_analyses_solve_by_way_of_safety_stock_so_that_they_work_under_both_models():
    wrapped = re.compile(
        r"solver\.\w+\.(best_lots\w*|profit_at|(solve|evaluate)_columns|usable_\w+)"
    )
    may_call = {PACKAGE / "inventory/model.py", PACKAGE / "inventory/safety_stock.py"}
    for path in files_of("inventory"):
        if path.parent.name != "solver" and path not in may_call:
            names = imports(path.read_text("utf-8"), "twowh.inventory")
            assert list(filter(wrapped.search, names)) == [], path


def test_reading_and_planning_a_study_loads_no_slow_library(project):
    project.write("s", grid("{M: [1, 2]}"))
    script = """
import sys
from twowh import registry
from twowh.pipeline import jobs
jobs.plan(registry, "results/s/.work/plan/plan.json", "config/studies/s.yaml", "0", "run")
print(*set(sys.modules) & {"pandas", "pyarrow", "scipy", "matplotlib", "jinja2", "xlsxwriter"})
"""
    assert run(sys.executable, "-c", script, cwd=project.root).stdout.split() == []
    assert (project.results / "s/.work/plan/job-0.json").is_file()


def test_a_solver_job_imports_only_what_it_uses_and_keeps_to_one_thread(project):
    project.write("s", grid("{M: [1, 2]}"))
    work = project.jobs("s", "results") / ".work/plan"
    project.blocks()[0].unlink()
    script = f"""
import runpy, sys
main = runpy.run_path({str(REPOSITORY / "twowh/launch.py")!r})["main"]
assert main("solve", "log", {str(work / "job-0.done")!r}) == 0
import pyarrow
heavy = set(sys.modules) & {{"pandas", "scipy", "matplotlib", "pydantic"}}
print(pyarrow.cpu_count(), pyarrow.io_thread_count(), *heavy)
"""
    assert run(sys.executable, "-c", script, cwd=project.root).stdout.split() == ["1", "1"]
    assert len(project.blocks()) == 1
