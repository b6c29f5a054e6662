import shutil

import pytest

import launchcast
from tests.flows.projects import write_project


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    return launchcast.run(write_project(tmp_path_factory.mktemp("first-run")))


@pytest.fixture
def project(first_run, tmp_path):
    """A copy of a project that has had its first run."""
    return shutil.copytree(first_run.report.parent, tmp_path / "project")
