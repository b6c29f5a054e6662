"""The one project that the service answers for."""

from __future__ import annotations

import re
import threading
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from fastapi import Depends, HTTPException, Request

from diffusion.formatting import named
from flows.project.input_check import stale
from flows.project.publication import load_publication
from flows.project.workspace import Workspace
from flows.runtime.errors import without_folder
from flows.runtime.job_process import JobProcess
from flows.steps.options import model_descriptions
from launchcast.results.forecast import ForecastResult
from launchcast.results.kinds import forecast_result
from launchcast.service.access import Access
from launchcast.service.comment_lookup import Comment, Selection
from launchcast.service.published import CompletedJob, Published, outcome_of
from launchcast.service.requests import ForecastRequest, JobRequest
from launchcast.service.uploads import Uploads
from storage.errors import InputError
from storage.project.file import PROJECT_FILE, load_project, project_folder
from storage.project.settings import Project
from storage.store import jobs, runs
from storage.store.database import Database
from storage.store.erasure import erasures

if TYPE_CHECKING:
    from flows.steps.what_ifs import WhatIfs

_RUNS_CACHED = 4
_JOBS_CACHED = 16
_RETRY_SECONDS = 30
_MOST_NAMED = 30


class NoProject(HTTPException):
    def __init__(self) -> None:
        super().__init__(
            404, "This folder has no project yet. Start one at /data, or with `launchcast init`."
        )


class Service:
    """It may start on a folder without a project, and opens the project as soon as there is one."""

    def __init__(self, folder: Path, access: Access) -> None:
        self.folder, self.access, self.uploads = project_folder(folder), access, Uploads()
        self._opened: tuple[Workspace, JobProcess] | None = None
        self._what_ifs: WhatIfs | None = None
        self._is_serving = False
        self._loading, self._opening = threading.Lock(), threading.Lock()
        self._published = lru_cache(_RUNS_CACHED)(self._load_run)
        self._completed = lru_cache(_JOBS_CACHED)(self._load_job)

        if (self.folder / PROJECT_FILE).exists():
            self._open()

    @property
    def is_open(self) -> bool:
        return self._opened is not None

    @property
    def has_project(self) -> bool:
        return self.is_open or (self.folder / PROJECT_FILE).exists()

    @property
    def workspace(self) -> Workspace:
        return self._open()[0]

    @property
    def worker(self) -> JobProcess:
        return self._open()[1]

    @property
    def database(self) -> Database:
        return self.workspace.database

    def start_working(self) -> None:
        """Until then, jobs stay queued."""
        with self._opening:
            self._is_serving = True
            if self._opened is not None:
                self._opened[1].open()

    def close(self) -> None:
        self.uploads.close()
        if self._what_ifs is not None:
            self._what_ifs.close()
        if self._opened is not None:
            self.worker.close()
            self.workspace.close()

    def _open(self) -> tuple[Workspace, JobProcess]:
        with self._opening:
            if self._opened is None:
                if not self.has_project:
                    raise NoProject
                workspace = Workspace(self.folder)
                self._opened = (
                    workspace,
                    JobProcess(workspace.database, self.folder, "launchcast.service.work"),
                )
                if self._is_serving:
                    self._opened[1].open()
            return self._opened

    def project(self) -> Project:
        """The project file as it is now, or as it last was if an edit has broken it."""
        with suppress(InputError):
            self.workspace.project = load_project(self.workspace.folder)
        return self.workspace.project

    def latest(self) -> Published | None:
        newest = runs.newest_run(self.database, runs.PUBLISHED)
        with self._loading:
            return self._published(newest.id, erasures(self.database)) if newest else None

    def staleness(self) -> str | None:
        """Why the published forecast is out of date today, if it is."""
        latest = self.latest()
        if latest is None or latest.snapshot is None:
            return None
        finding = stale(self.workspace.project, latest.snapshot, latest.publication.forecast)
        return finding.text if finding else None

    def published(self, run_id: int | None = None) -> Published:
        """That run, even if it is held back, or the newest published. Answers 404 if there is none."""
        if run_id is not None:
            with self._loading:
                return self._published(run_id, erasures(self.database))
        if (latest := self.latest()) is None:
            raise HTTPException(
                404, "No forecast is published yet. Use `launchcast run`, or POST /api/v1/runs."
            )
        return latest

    def job(self, job_id: str) -> jobs.Job:
        job = jobs.get_job(self.database, job_id) if re.fullmatch("[0-9a-f]{32}", job_id) else None
        if job is None:
            raise HTTPException(404, f"There is no such job. The newest {jobs.MOST_STORED} are kept.")
        return job

    def submit(self, request: JobRequest, *, at_once: bool = False) -> jobs.Job:
        """A what-if is finished here if it can be, and `at_once` asks the same for a plain forecast."""
        if isinstance(request, ForecastRequest):
            project = self.project()
            if request.generation is not None and project.generation_named(request.generation) is None:
                raise HTTPException(422, f"generation: {project.unknown_generation(request.generation)}.")
            if request.model is not None and request.model not in (models := model_descriptions(project)):
                raise HTTPException(422, f"model: choose one of {', '.join(models)}.")
            if (at_once or request.is_what_if) and (job := self._finished_at_once(request)):
                return job
        job = self._add(request)
        self.worker.wake()
        return job

    def answer_at_once(self, request: ForecastRequest) -> ForecastResult | None:
        """From the stored fits. None if it takes a job. Raises `InputError` as that job would."""
        from flows.steps.what_ifs import WhatIfs

        if request.as_of or request.seed or (request.scope and self.workspace.project.is_catalogue):
            return None
        with self._opening:
            self._what_ifs = self._what_ifs or WhatIfs(self.folder)
        options = request.model_dump(mode="json", exclude={"as_of", "seed", *request.changes, "price"})
        answer = self._what_ifs.answer(request.changes, **options)
        return None if answer is None else forecast_result(*answer)

    def _finished_at_once(self, request: ForecastRequest) -> jobs.Job | None:
        try:
            result = self.answer_at_once(request)
        except InputError as error:
            job = self._add(request)
            jobs.fail_job(self.database, job.id, without_folder(str(error), self.folder))
            return self.job(job.id)
        if result is None:
            return None
        outcome, job = outcome_of(result, backtest=result.backtest), self._add(request)
        jobs.start_job(self.database, job.id)
        jobs.complete_job(self.database, job.id, outcome)
        return self.job(job.id)

    def _add(self, request: JobRequest) -> jobs.Job:
        try:
            return jobs.add_job(self.database, request.kind, *request.for_the_record())
        except InputError as error:
            raise HTTPException(422, str(error)) from None
        except jobs.QueueFull:
            detail = f"{jobs.MOST_UNFINISHED} jobs are waiting already. Try again when some have finished."
            raise HTTPException(429, detail, {"Retry-After": str(_RETRY_SECONDS)}) from None

    def find_comments(self, selection: Selection, limit: int, offset: int = 0) -> tuple[int, list[Comment]]:
        """Among those of the newest run."""
        latest = self.latest()
        if latest is None or (lookup := latest.comments) is None:
            return 0, []
        for field, known in (("topic", lookup.topics), ("generation", lookup.generations)):
            if getattr(selection, field) not in (None, *known):
                raise HTTPException(422, f"{field}: choose one of {named(known, _MOST_NAMED)}.")
        return lookup.find(selection, limit, offset)

    def completed_job(self, job_id: str) -> CompletedJob:
        return self._completed(job_id, erasures(self.database))

    def _load_run(self, run_id: int, erased: int) -> Published:
        """`erased` is for the cache: a stored result changes only when comments are forgotten."""
        publication = load_publication(self.database, run_id)
        if publication is None:
            raise HTTPException(404, f"There is no published run {run_id}.")
        return Published(self.workspace, publication)

    def _load_job(self, job_id: str, erased: int) -> CompletedJob:
        job = self.job(job_id)
        if (outcome := jobs.job_outcome(self.database, job.id)) is None:
            raise HTTPException(404, f"That job has no result: it is {job.status}.")
        return CompletedJob(job.kind, outcome)


async def _service(request: Request) -> Service:
    return request.app.state.service


Current = Annotated[Service, Depends(_service)]
