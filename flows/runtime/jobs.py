"""Works on the service's jobs, one at a time, each as a Prefect flow.

Prefect's background tasks are the queue, and the store is the record: whatever it lists as unfinished is
handed to Prefect again after a restart. Being handed a job twice is harmless.

Jobs go oldest first, so one that waits for a run to release the project holds up those behind it.
"""

from __future__ import annotations

import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from contextvars import copy_context
from pathlib import Path

from flows.runtime.children import follow_parent
from flows.runtime.errors import without_folder
from flows.runtime.prefect_server import prefect_api
from flows.runtime.progress import progress_to, progress_to_prefect, progress_to_stderr
from storage.errors import InputError
from storage.fingerprints import fingerprint
from storage.store import jobs
from storage.store.database import Database

Work = Callable[[jobs.Job], jobs.Outcome]

MOST_ATTEMPTS = 3  # a job that keeps killing its process must not block the queue
_PATIENCE_SECONDS = 30

log = logging.getLogger("launchcast")


def work_on_jobs(database: Database, folder: Path, work: Work) -> None:
    """The whole life of the job process. Any message from its parent means that there may be new jobs."""
    news = threading.Event()
    follow_parent(news.set)
    progress_to_stderr()
    # Prefect would print a traceback for every bad request, and a warning for every background task.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW", "ignore")
    try:
        _tell_waiting_jobs(database, "Starting the worker, which takes about half a minute the first time")
        with prefect_api():
            _serve(database, folder, work, news)
    except InputError as error:
        _tell_waiting_jobs(database, f"Waiting. {error}")
        log.warning("Jobs are waiting. %s", error)
        time.sleep(_PATIENCE_SECONDS)  # the service tries again as soon as this process ends


def carry_out(database: Database, folder: Path, job_id: str, work: Work) -> None:
    """Do a job unless it is done, and record how it ended."""

    def note(level: int, text: str) -> None:
        jobs.note_progress(database, job_id, without_folder(text, folder))

    with database.exclusive("jobs"):
        job = jobs.get_job(database, job_id)
        if job is None or job.is_finished:
            return
        if job.attempts >= MOST_ATTEMPTS:
            reason = f"This job was cut short {job.attempts} times, perhaps for lack of memory. Ask again."
            jobs.fail_job(database, job_id, reason)
            return
        jobs.start_job(database, job_id)
        try:
            with progress_to(note):
                outcome = work(job)
            jobs.complete_job(database, job_id, outcome)
        except InputError as error:
            jobs.fail_job(database, job_id, without_folder(str(error), folder))
        except Exception as error:
            log.exception("Job %s failed", job_id)
            reason = f"Launchcast itself failed ({type(error).__name__}). The service's log has the details."
            jobs.fail_job(database, job_id, reason)


def _serve(database: Database, folder: Path, work: Work, news: threading.Event) -> None:
    from prefect import flow, tags, task
    from prefect.runtime import task_run
    from prefect.task_worker import serve

    busy = threading.Lock()

    def as_flow(job: jobs.Job) -> jobs.Outcome:
        outcomes = []

        @flow(name=f"launchcast-{job.kind}-job", flow_run_name=job.id, persist_result=False)
        def run_job() -> None:
            with progress_to_prefect():
                outcomes.append(work(job))

        run_job()
        return outcomes[0]

    # The job's id travels as a tag. Prefect would write an argument to disk, along with its own API key.
    def take_job() -> None:
        try:
            with busy:
                carry_out(database, folder, task_run.tags[0], as_flow)
        except Exception:
            _start_afresh()

    # Prefect has a queue per function name. Other projects may use the same server, and need their own.
    take_job.__qualname__ = f"job_{fingerprint(socket.gethostname(), str(folder))}"
    queued = task(name="launchcast job", result_serializer="json")(take_job)

    def hand_over() -> None:
        handed: set[str] = set()
        try:
            while True:
                if not news.wait(_PATIENCE_SECONDS) and not busy.locked():
                    handed.clear()  # whatever still waits was lost on its way through Prefect
                news.clear()
                waiting = [job.id for job in jobs.unfinished_jobs(database)]
                for job_id in waiting:
                    if job_id not in handed:
                        with tags(job_id):
                            queued.delay()
                handed = set(waiting)
        except Exception:
            _start_afresh()

    _tell_waiting_jobs(database, "Waiting for its turn")
    threading.Thread(target=copy_context().run, args=(hand_over,), daemon=True).start()
    serve(queued, limit=1)


def _tell_waiting_jobs(database: Database, progress: str) -> None:
    for job in jobs.unfinished_jobs(database):
        jobs.note_progress(database, job.id, progress)


def _start_afresh() -> None:
    """Exit, so that the service starts another process, which takes up every unfinished job."""
    log.exception("The job worker lost the store or Prefect")
    os._exit(1)
