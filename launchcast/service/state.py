"""The one project that the service answers for."""

from __future__ import annotations

import re
import threading
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from diffusion.formatting import named
from flows.project.publication import load_publication
from flows.project.workspace import Workspace
from flows.runtime.job_process import JobProcess
from flows.steps.options import model_descriptions
from launchcast.service.access import Access
from launchcast.service.comment_lookup import Comment, Selection
from launchcast.service.published import CompletedJob, Published
from launchcast.service.requests import ForecastRequest, JobRequest
from storage.errors import InputError
from storage.project.file import load_project
from storage.project.settings import Project
from storage.store import jobs, runs

_RUNS_CACHED = 4
_JOBS_CACHED = 16
_RETRY_SECONDS = 30
_MOST_NAMED = 30


class Service:
    def __init__(self, folder: Path, access: Access) -> None:
        self.access, self.workspace = access, Workspace(folder)
        self.database = self.workspace.database
        self.worker = JobProcess(self.database, self.workspace.folder, "launchcast.service.work")
        self._loading = threading.Lock()
        self._published = lru_cache(_RUNS_CACHED)(self._load_run)
        self.completed_job = lru_cache(_JOBS_CACHED)(self._load_job)

    def close(self) -> None:
        self.worker.close()
        self.workspace.close()

    def project(self) -> Project:
        """The project file as it is now, or as it last was if an edit has broken it."""
        with suppress(InputError):
            self.workspace.project = load_project(self.workspace.folder)
        return self.workspace.project

    def latest(self) -> Published | None:
        newest = runs.list_runs(self.database, status=runs.PUBLISHED, limit=1)
        with self._loading:
            return self._published(newest[0].id) if newest else None

    def published(self, run_id: int | None = None) -> Published:
        """That run, or the newest. Answers 404 if there is none."""
        if run_id is not None:
            with self._loading:
                return self._published(run_id)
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

    def submit(self, request: JobRequest) -> jobs.Job:
        if isinstance(request, ForecastRequest):
            project = self.project()
            if request.generation is not None and project.generation_named(request.generation) is None:
                raise HTTPException(422, f"generation: {project.unknown_generation(request.generation)}.")
            if request.model is not None and request.model not in (models := model_descriptions(project)):
                raise HTTPException(422, f"model: choose one of {', '.join(models)}.")
        try:
            job = jobs.add_job(self.database, request.kind, *request.for_the_record())
        except InputError as error:
            raise HTTPException(422, str(error)) from None
        except jobs.QueueFull:
            detail = f"{jobs.MOST_UNFINISHED} jobs are waiting already. Try again when some have finished."
            raise HTTPException(429, detail, {"Retry-After": str(_RETRY_SECONDS)}) from None
        self.worker.wake()
        return job

    def find_comments(self, selection: Selection, limit: int, offset: int = 0) -> tuple[int, list[Comment]]:
        """Among those of the newest run."""
        latest = self.latest()
        if latest is None or (lookup := latest.comments) is None:
            return 0, []
        for field, known in (("topic", lookup.topics), ("generation", lookup.generations)):
            if getattr(selection, field) not in (None, *known):
                raise HTTPException(422, f"{field}: choose one of {named(known, _MOST_NAMED)}.")
        return lookup.find(selection, limit, offset)

    def _load_run(self, run_id: int) -> Published:
        publication = load_publication(self.database, run_id)
        if publication is None:
            raise HTTPException(404, f"There is no published run {run_id}.")
        return Published(self.workspace, publication)

    def _load_job(self, job_id: str) -> CompletedJob:
        job = self.job(job_id)
        if (outcome := jobs.job_outcome(self.database, job.id)) is None:
            raise HTTPException(404, f"That job has no result: it is {job.status}.")
        return CompletedJob(job.kind, outcome)


async def _service(request: Request) -> Service:
    return request.app.state.service


Current = Annotated[Service, Depends(_service)]
