import atexit
import os
import shutil
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# The tests must not touch the user's own Prefect server, store, cluster or webhook.
for name in list(os.environ):
    if name.startswith(("PREFECT_", "LAUNCHCAST_")) and not name.startswith("LAUNCHCAST_TEST_"):
        del os.environ[name]
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="launchcast-tests-")
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)
# The tests already fill the cores.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SYSTEM_TESTS = (
    "launchcast/catalogue",
    "launchcast/service",
    "launchcast/unattended",
    "flows/project/test_as_of.py",
    "flows/runtime",
    "flows/steps/test_sources.py",
    "flows/test_commands.py",
    "flows/test_demo.py",
    "flows/test_pipeline.py",
    "flows/test_run.py",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Each folder goes to one worker, so its fits and servers are paid for once. The slowest go first."""
    items.sort(
        key=lambda item: group_of(item) not in ("flows", "service", "unattended", "generations", "catalogue")
    )
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)))
        if any(item.path.is_relative_to(Path(__file__).parent / place) for place in SYSTEM_TESTS):
            item.add_marker(pytest.mark.system)


def group_of(item):
    """The flows' subfolders share fixtures, so they count as one."""
    return "flows" if item.path.is_relative_to(Path(__file__).with_name("flows")) else item.path.parent.name


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture
def postgres():
    """The URL of a real PostgreSQL, and a schema in it for this test alone."""
    url = os.environ.get("LAUNCHCAST_TEST_POSTGRES")
    if not url:
        pytest.skip("no PostgreSQL: set LAUNCHCAST_TEST_POSTGRES to its URL, as .ci/run does")
    import psycopg

    schema = f"test_{uuid.uuid4().hex}"
    yield url, schema
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"DROP SCHEMA IF EXISTS {schema} CASCADE")


@pytest.fixture
def webhook():
    from benchmarks.faults import Receiver

    with Receiver() as receiver:
        yield receiver


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path):
    from storage.store.database import Database

    opened = Database(
        tmp_path, *(request.getfixturevalue("postgres") if request.param == "postgresql" else ())
    )
    yield opened
    opened.close()


@pytest.fixture(scope="session")
def command():
    """Runs the command line in its own process, as a user would."""

    def run(*arguments, **options):
        words = [sys.executable, "-m", "launchcast", *map(str, arguments)]
        return subprocess.run(words, capture_output=True, text=True, timeout=900, **options)

    return run
