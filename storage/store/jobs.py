"""The record of work that the service was asked for. It outlives the service, so a restart loses none."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any
from uuid import uuid4

import sqlalchemy as sa

from storage.store.database import Database, utc_now
from storage.store.schema import job_files, jobs

QUEUED, RUNNING, COMPLETED, FAILED = "queued", "running", "completed", "failed"
MOST_UNFINISHED = 20
MOST_STORED = 500

_IS_UNFINISHED = jobs.c.status.in_([QUEUED, RUNNING])


class QueueFull(Exception):
    pass


@dataclass(frozen=True)
class Job:
    id: str
    kind: str
    status: str
    request: dict[str, Any]
    progress: str
    attempts: int
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: str | None

    @property
    def is_finished(self) -> bool:
        return self.status in (COMPLETED, FAILED)


@dataclass(frozen=True)
class Outcome:
    """`result` is the document that the API gives, and `analyses` is what a page is drawn from."""

    result: dict[str, Any]
    analyses: dict[str, dict[str, Any]]


_JOB = sa.select(*(jobs.c[field.name] for field in fields(Job)))


def add_job(database: Database, kind: str, request: dict[str, Any], files: Mapping[str, bytes]) -> Job:
    """Record a queued job, and forget the oldest finished ones. Raises `QueueFull`."""
    job = Job(uuid4().hex, kind, QUEUED, request, "Waiting for its turn", 0, utc_now(), None, None, None)
    with database.writing() as connection:
        if not database.is_sqlite:  # SQLite's writers take turns already
            connection.exec_driver_sql("LOCK TABLE jobs IN SHARE ROW EXCLUSIVE MODE")
        if (
            connection.execute(sa.select(sa.func.count()).where(_IS_UNFINISHED)).scalar_one()
            >= MOST_UNFINISHED
        ):
            raise QueueFull
        connection.execute(jobs.insert().values(**vars(job)))
        for name, content in files.items():
            connection.execute(job_files.insert().values(job_id=job.id, name=name, content=content))
        oldest = sa.select(jobs.c.id).order_by(jobs.c.created_at.desc()).offset(MOST_STORED)
        connection.execute(jobs.delete().where(jobs.c.id.in_(oldest) & ~_IS_UNFINISHED))
    return job


def get_job(database: Database, job_id: str) -> Job | None:
    return next(iter(_select(database, _JOB.where(jobs.c.id == job_id))), None)


def list_jobs(database: Database, *, kind: str | None = None, limit: int = 20, offset: int = 0) -> list[Job]:
    """Newest first."""
    query = _JOB if kind is None else _JOB.where(jobs.c.kind == kind)
    return _select(database, query.order_by(jobs.c.created_at.desc()).limit(limit).offset(offset))


def unfinished_jobs(database: Database) -> list[Job]:
    """Oldest first."""
    return _select(database, _JOB.where(_IS_UNFINISHED).order_by(jobs.c.created_at))


def job_outcome(database: Database, job_id: str) -> Outcome | None:
    query = sa.select(jobs.c.result, jobs.c.analyses).where(jobs.c.id == job_id, jobs.c.status == COMPLETED)
    with database.reading() as connection:
        row = connection.execute(query).first()
    return Outcome(*row) if row else None


def uploaded_files(database: Database, job_id: str) -> dict[str, bytes]:
    query = sa.select(job_files.c.name, job_files.c.content).where(job_files.c.job_id == job_id)
    with database.reading() as connection:
        return {name: bytes(content) for name, content in connection.execute(query)}


def start_job(database: Database, job_id: str) -> None:
    begun = {"status": RUNNING, "started_at": utc_now(), "attempts": jobs.c.attempts + 1}
    with database.writing() as connection:
        connection.execute(_update(job_id).values(progress="Starting", **begun))


def note_progress(database: Database, job_id: str, progress: str) -> None:
    with database.writing() as connection:
        connection.execute(_update(job_id).values(progress=_storable(progress)))


def complete_job(database: Database, job_id: str, outcome: Outcome) -> None:
    _finish(database, job_id, status=COMPLETED, progress="Done", **vars(outcome))


def fail_job(database: Database, job_id: str, error: str) -> None:
    _finish(database, job_id, status=FAILED, progress="Failed", error=_storable(error))


def _finish(database: Database, job_id: str, **values: object) -> None:
    with database.writing() as connection:
        connection.execute(_update(job_id).values(finished_at=utc_now(), **values))
        connection.execute(job_files.delete().where(job_files.c.job_id == job_id))


def _update(job_id: str) -> sa.Update:
    return jobs.update().where((jobs.c.id == job_id) & _IS_UNFINISHED)


def _select(database: Database, query: sa.Select) -> list[Job]:
    with database.reading() as connection:
        return [Job(**row._mapping) for row in connection.execute(query)]


def _storable(text: str) -> str:
    return text.replace("\x00", " ").encode(errors="replace").decode()
