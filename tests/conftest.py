import pytest
from hypothesis import settings

pytest.register_assert_rewrite("releases", "support")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def project(tmp_path):
    from support import Project

    return Project(tmp_path)
