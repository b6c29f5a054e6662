"""Opens a project's database, brings its schema up to date, and hands out transactions."""

from __future__ import annotations

import logging
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from filelock import FileLock, Timeout

from storage.errors import InputError, Unavailable

STORE_FILE = "store.db"
MIGRATIONS = Path(__file__).parent / "migrations"
_SQLITE_WAIT_SECONDS = 120
_PASSING_ERRORS = ("SQLITE_BUSY", "SQLITE_FULL", "SQLITE_IOERR")

log = logging.getLogger("launchcast")


class Busy(Exception):
    pass


def utc_now() -> datetime:
    """Every stored time is UTC without a zone."""
    return datetime.now(UTC).replace(tzinfo=None)


class Database:
    """SQLite in `home` by default; with a PostgreSQL `url`, the tables live in `schema` there."""

    def __init__(self, home: Path, url: str | None = None, schema: str = "launchcast") -> None:
        self._home, self._schema = home, schema
        try:
            home.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot create {home}: {error.strerror}. Make its folder writable.") from error
        self.engine = _postgres_engine(url, schema) if url else _sqlite_engine(home / STORE_FILE)
        try:
            self._migrate()
        except sa.exc.DBAPIError as error:
            self.close()
            raise self.explained(error) from error

    def explained(self, error: sa.exc.DBAPIError) -> InputError:
        trouble = f"Cannot open the store at {self.address}: {str(error.orig).strip().splitlines()[0]}."
        if not self.is_sqlite:
            return Unavailable(f"{trouble} Check the URL and that the server is up.")
        if getattr(error.orig, "sqlite_errorname", "").startswith(_PASSING_ERRORS):
            return Unavailable(f"{trouble} Check its disk, and that no other program holds it.")
        return InputError(f"{trouble} Restore it, or move it away.")

    @property
    def address(self) -> str:
        return self.engine.url.render_as_string(hide_password=True)

    @property
    def is_sqlite(self) -> bool:
        return self.engine.dialect.name == "sqlite"

    def reading(self) -> sa.Connection:
        """A connection, for a `with` block, that never waits for a writer."""
        return self.engine.connect()

    def writing(self) -> AbstractContextManager[sa.Connection]:
        """A transaction that is committed whole or not at all."""
        return self.engine.execution_options(writing=True).begin()

    @contextmanager
    def outside_transaction(self) -> Iterator[Any]:
        """SQLite's own connection, for the statements that no transaction may hold."""
        with closing(self.engine.raw_connection()) as connection:
            try:
                yield connection.driver_connection
            except sqlite3.Error as error:
                raise InputError(f"Cannot copy the store: {error}. Check the room on its disk.") from error

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def exclusive(self, purpose: str = "project", *, wait: bool = True) -> Iterator[None]:
        """Wait until nobody holds this lock, or raise `Busy`. It is freed if its holder is killed."""
        with self._file_lock(purpose) if self.is_sqlite else self._advisory_lock(purpose) as acquire:
            if not acquire():
                if not wait:
                    raise Busy
                log.info("Waiting for other work on this project to finish")
                while not acquire():
                    time.sleep(0.2)
            yield

    @contextmanager
    def _file_lock(self, purpose: str) -> Iterator[Callable[[], bool]]:
        lock = FileLock(self._home / f"{purpose}.lock", blocking=False)

        def acquire() -> bool:
            try:
                lock.acquire()
            except Timeout:
                return False
            return True

        try:
            yield acquire
        finally:
            lock.release()

    @contextmanager
    def _advisory_lock(self, purpose: str) -> Iterator[Callable[[], bool]]:
        number = zlib.crc32(f"{self._schema}/{purpose}".encode())
        attempt = sa.select(sa.func.pg_try_advisory_lock(sa.cast(number, sa.BigInteger)))
        with self.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            try:
                yield lambda: bool(connection.scalar(attempt))
            finally:
                connection.invalidate()  # closing the session is what frees the lock

    def _migrate(self) -> None:
        known = sorted(path.name.split("_")[0] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))
        current = self._revision()
        if current == known[-1]:
            return
        if current is not None and current not in known:
            raise InputError(
                f"The store in {self._home} was written by a newer Launchcast (schema {current}). "
                "Upgrade Launchcast to open it."
            )
        # Alembic is slow to import, so a store that is up to date does without it.
        from alembic import command
        from alembic.config import Config

        with self.exclusive("migration"), self.writing() as connection:
            if not self.is_sqlite:
                connection.execute(sa.schema.CreateSchema(self._schema, if_not_exists=True))
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
            command.upgrade(config, "head")

    def _revision(self) -> str | None:
        with self.reading() as connection:
            if not sa.inspect(connection).has_table("alembic_version"):
                return None
            return connection.scalar(sa.text("SELECT version_num FROM alembic_version"))


def _sqlite_engine(path: Path) -> sa.Engine:
    engine = sa.create_engine(
        sa.URL.create("sqlite", database=str(path)),
        connect_args={"timeout": _SQLITE_WAIT_SECONDS, "isolation_level": None},
        max_overflow=-1,
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        if connection.execute("PRAGMA journal_mode").fetchone()[0] != "wal":
            # Switching modes does not wait for other connections as a write does.
            with FileLock(path.with_name("journal.lock")):
                connection.execute("PRAGMA journal_mode=WAL")
        for setting in ("foreign_keys=ON", "synchronous=NORMAL", "cache_size=-32000", "secure_delete=ON"):
            connection.execute(f"PRAGMA {setting}")

    @sa.event.listens_for(engine, "begin")
    def begin(connection: sa.Connection) -> None:
        # A reader that turns writer fails at once when another has written, so writers queue from the start.
        writing = connection.get_execution_options().get("writing")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")

    return engine


def _postgres_engine(url: str, schema: str) -> sa.Engine:
    try:
        address = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        address = None
    if address is None or address.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError(
            "The store's URL must look like postgresql://user:password@host/database. "
            "Leave it out to keep the store in the project's folder."
        )
    return sa.create_engine(
        address.set(drivername="postgresql+psycopg"),
        connect_args={"options": f"-csearch_path={schema}", "connect_timeout": 15},
        pool_pre_ping=True,
    )
