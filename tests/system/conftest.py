import sys

import odd_studies
import pytest
from support import Project, run


@pytest.fixture(scope="session")
def shipped(tmp_path_factory):
    """A new project with the odd studies added, after a run. It is shared, as that is slow."""
    root = tmp_path_factory.mktemp("shipped")
    run(sys.executable, "-m", "twowh", "init", ".", cwd=root)
    project = Project(root)
    odd_studies.write_all(project)
    project.snakemake()
    return project
