import shutil
from pathlib import Path

import pytest

import launchcast
from tests.pipeline.projects import write_project


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker takes these tests, so that the first run and Prefect's start are paid for once."""
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.xdist_group("pipeline"))


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    return launchcast.run(write_project(tmp_path_factory.mktemp("first-run")))


@pytest.fixture
def project(first_run, tmp_path):
    """A copy of a project that has had its first run."""
    return shutil.copytree(first_run.report.parent, tmp_path / "project")
