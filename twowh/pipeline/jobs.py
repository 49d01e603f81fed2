"""What each rule's job does with its arguments: it reads the study again, and takes one step.

Every function is given the registry, and then the words of the rule's command. The solver's job is
in `twowh.pipeline.solver_job`, where it need not import all this.
"""

from pathlib import Path

from twowh.errors import InputError
from twowh.extension import Registry
from twowh.pipeline import steps
from twowh.pipeline.checking import require_unchanged
from twowh.pipeline.project import load_study
from twowh.pipeline.solving import JobSize
from twowh.pipeline.state import Folder, wait_for
from twowh.pipeline.steps import Target
from twowh.store.files import read_record


def plan(
    registry: Registry,
    plan_file: str,
    study_file: str,
    scenarios_per_job: str,
    run_name: str,
    *problems: str,
) -> None:
    """Plan a study.

    Args:
        registry: The lookup of models.
        plan_file: The plan to write, in the study's folder of results.
        study_file: The study's YAML file.
        scenarios_per_job: The size of a solver job, or "0" to size jobs to the work.
        run_name: The name of the current run.
        *problems: Problems already found in the study. With --keep-going they are raised here, so
            that this study fails and the others go on.
    """
    if problems:
        raise InputError(problems)
    folder = Folder.holding(plan_file)
    study = load_study(registry, Path(study_file), Folder(folder.path.parent).memo())
    job_size = JobSize(scenarios=int(scenarios_per_job) or None)
    steps.write_plan(Target.of(registry, study, folder), study_file, job_size, run_name)


def collect(registry: Registry, plan_file: str, threads: str) -> None:
    """Collect the rows of the study that this plan is for."""
    folder = Folder.holding(plan_file)
    steps.collect_rows(target_behind(registry, folder, folder.plan, "results"), int(threads))


def tabulate(registry: Registry, manifest: str, threads: str) -> None:
    """Write the tables of the study in whose folder this manifest is to be written."""
    folder = Folder.holding(manifest)
    target = target_behind(registry, folder, folder.manifest("results"), "results")
    steps.write_tables(target, int(threads))


def report(registry: Registry, manifest: str, threads: str) -> None:
    """Write the plots and the page of the study in whose folder this manifest is to be written."""
    folder = Folder.holding(manifest)
    target = target_behind(registry, folder, folder.manifest("tables"), "tables")
    steps.write_report(target, steps.page_of(target), int(threads))


def index(_: Registry, manifest: str, *inputs: str) -> None:
    """Write the index. The .json files among the rule's `inputs` are the reports' manifests."""
    studies = [Folder.holding(file) for file in inputs if Path(file).suffix == ".json"]
    steps.finish_index(Folder.holding(manifest), studies)


def find(_: Registry, receipt: str, file: str) -> None:
    """Check that a study has a table or plot that another rule asks for, and write the receipt.

    `file` is relative to the study's folder, as in tables/effects.csv.

    Raises:
        InputError: If the study has no such file.
    """
    folder = Folder.holding(receipt)
    wait_for([folder.path / file])
    folder.require(file)
    Path(receipt).touch()


def target_behind(registry: Registry, folder: Folder, record: Path, stage: str) -> Target:
    """Read again the study that a folder of results was planned for.

    Args:
        registry: The lookup of models.
        folder: The study's folder of results.
        record: The plan or manifest that an earlier job wrote.
        stage: The stage whose digest that record holds.

    Returns:
        The study, and the digest of each of its stages.

    Raises:
        InputError: If the study or its model has changed since the record was written.
    """
    wait_for([record, folder.plan])
    wait_for(folder.path / name for name in read_record(record).get("files", ()))
    study_file = Path(read_record(folder.plan)["study_file"])
    study = load_study(registry, study_file, Folder(folder.path.parent).memo())
    target = Target.of(registry, study, folder)
    if read_record(record)["digest"] != target.digests[stage]:
        raise InputError(
            f"{study.path}: it changed during the run. Run again; what is solved is kept."
        )
    require_unchanged(study.model, folder.path.parent)
    return target
