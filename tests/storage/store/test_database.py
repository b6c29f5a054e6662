import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from storage.errors import InputError
from storage.store import fits, recipes, schema
from storage.store.database import Database


def test_the_migrations_build_the_schema(database):
    # The word index differs by database, so only the migration describes it.
    options = {"include_name": lambda name, *_: "comment_search" not in (name or "")}
    with database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection, opts=options), schema.metadata) == []


def test_a_reader_neither_waits_for_a_writer_nor_sees_its_work(database):
    with database.writing() as writer:
        recipes.record(writer, "sales", "new", {})
        with database.reading() as reader:
            assert recipes.details_if_current(reader, "sales", "new") is None


def test_the_lock_has_one_holder_at_a_time(database):
    entered = threading.Event()

    def enter():
        with database.exclusive():
            entered.set()

    with ThreadPoolExecutor() as pool, database.exclusive():
        pool.submit(enter)
        assert not entered.wait(0.5)
    assert entered.is_set()


def test_a_store_from_a_newer_version_is_refused_untouched(tmp_path):
    with Database(tmp_path).writing() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="newer Launchcast"):
        Database(tmp_path)


def test_a_damaged_store_is_named_and_kept(tmp_path):
    (tmp_path / "store.db").write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match="store.db"):
        Database(tmp_path)
    assert (tmp_path / "store.db").read_bytes() == b"not a database" * 100


def test_an_error_never_shows_the_password(tmp_path, postgres):
    url = sa.make_url(postgres[0]).set(password="hunter2", database="absent")
    with pytest.raises(InputError, match="absent") as caught:
        Database(tmp_path, url.render_as_string(hide_password=False))
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("prefix", ["", "file://", "memory://"])
def test_fits_live_at_any_fsspec_location(tmp_path, prefix):
    files = fits.FitFiles(f"{prefix}{tmp_path}")
    files.save("sales/abc", {"draws": np.arange(3.0)})
    assert files.load("sales/abc")["draws"].tolist() == [0, 1, 2]
    files.remove(["sales/abc", "sales/absent"])
    assert files.load("sales/abc") is None


def test_a_damaged_fit_counts_as_absent(tmp_path):
    files = fits.FitFiles(str(tmp_path))
    files.save("fit", {"draws": np.arange(300.0)})
    (tmp_path / "fit.npz").write_bytes((tmp_path / "fit.npz").read_bytes()[:500])
    assert files.load("fit") is None


def test_a_fit_never_holds_a_pickle(tmp_path):
    with pytest.raises(ValueError, match="(?i)pickle"):
        fits.FitFiles(str(tmp_path)).save("fit", {"draws": np.array([{}])})
