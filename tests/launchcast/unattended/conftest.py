import shutil

import pytest
from fastapi.testclient import TestClient

import launchcast
from launchcast.service.access import Access
from launchcast.service.app import create_app
from tests.flows.projects import write_project


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    return launchcast.run(write_project(tmp_path_factory.mktemp("first"), extra='[forecast]\nmodel = "var"'))


@pytest.fixture
def project(first_run, tmp_path):
    """A copy of a project that has published once."""
    return shutil.copytree(first_run.report.parent, tmp_path / "project")


@pytest.fixture
def pages_of(request):
    def client(folder, *access):
        app = create_app(folder, Access(*access))
        request.addfinalizer(app.state.service.close)
        return TestClient(app, base_url="http://127.0.0.1")

    return client
