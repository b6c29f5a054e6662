import shutil
import sqlite3
from contextlib import ExitStack, closing

import psutil
import pytest
from fastapi.testclient import TestClient

from launchcast.service.access import Access
from launchcast.service.app import create_app
from tests.flows.projects import write_project
from tests.launchcast.service.servers import client_of, finished, hostile_project, running, wait_for


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return hostile_project(tmp_path_factory.mktemp("served"))


@pytest.fixture(scope="session")
def killed(folder):
    """A service that accepted the first run and was then killed: its answer, and its child processes."""
    with running(folder / "killed.log", "serve", folder, "--port", 0) as (process, address):
        with client_of(address) as client:
            accepted = client.post("/api/v1/runs")
        children = wait_for(lambda: psutil.Process(process.pid).children(recursive=True))
        process.kill()
    return accepted, children


@pytest.fixture(scope="session")
def served(folder, killed):
    """A client of `launchcast serve`, once it has taken up that run and published it."""
    with (
        running(folder / "serve.log", "serve", folder, "--port", 0) as (_, address),
        client_of(address) as client,
    ):
        job = finished(client, killed[0])
        assert job["status"] == "completed", (job, (folder / "serve.log").read_text())
        yield client


@pytest.fixture(scope="session")
def copy_published(served, folder, tmp_path_factory):
    def copy():
        new = tmp_path_factory.mktemp("copy")
        shutil.copytree(folder, new, ignore=shutil.ignore_patterns("store.db*"), dirs_exist_ok=True)
        source, target = (sqlite3.connect(path / ".launchcast" / "store.db") for path in (folder, new))
        with closing(source), closing(target):
            source.backup(target)
        return new

    return copy


@pytest.fixture
def unrun(tmp_path):
    return write_project(tmp_path / "unrun", text=False)


@pytest.fixture
def app_of():
    """Makes apps whose jobs stay queued."""
    with ExitStack() as stack:

        def make(path, *access):
            app = create_app(path, Access(*access))
            stack.callback(app.state.service.close)
            return app

        yield make


@pytest.fixture
def idle(app_of, unrun):
    return TestClient(app_of(unrun), base_url="http://127.0.0.1:8000")
