"""What each kind of job does. The service runs this module as a process of its own."""

import json
import sys
import tempfile
from pathlib import Path

import launchcast
from diffusion.analysis import Analysis
from flows.project.workspace import Workspace
from flows.runtime.jobs import without_folder, work_on_jobs
from launchcast.results.base import Result
from launchcast.service.campaign_uploads import READING_WARNINGS
from storage.errors import InputError
from storage.store.jobs import Job, Outcome, uploaded_files


def work(workspace: Workspace, job: Job) -> Outcome:
    if job.kind == "run":
        return Outcome(launchcast.run(workspace.folder, **job.request).to_dict() | {"report": None}, {})
    if job.kind == "forecast":
        forecast = launchcast.forecast(workspace.folder, **job.request)
        return _outcome(forecast, backtest=forecast.backtest)
    if job.kind == "preview":
        from flows.seed_preview import preview_seeds
        from launchcast.results.topics import TopicsResult

        return _outcome(TopicsResult(preview_seeds(workspace.folder, job.request["seeds"])))
    return _outcome(_analyse_uploads(workspace, job))


def _analyse_uploads(workspace: Workspace, job: Job) -> Result:
    model = {"viral": launchcast.viral, "social": launchcast.social, "network": launchcast.network}[job.kind]
    files = uploaded_files(workspace.database, job.id)
    earlier = json.loads(files.pop(READING_WARNINGS, b"[]"))
    with tempfile.TemporaryDirectory() as temporary:
        folder, paths = Path(temporary), {}
        # Each is saved under its field's name. The name that the caller gave it is never a path.
        for field, content in files.items():
            paths[field] = folder / field
            paths[field].write_bytes(content)
        try:
            result = model(**job.request | paths)
        except InputError as error:
            raise InputError(without_folder(str(error), folder)) from error
    result.warnings[:] = dict.fromkeys(
        [*earlier, *(without_folder(text, folder) for text in result.warnings)]
    )
    return result


def _outcome(result: Result, **beside: Result | None) -> Outcome:
    analyses = {
        name: Analysis(part.values, part.tables, part.sentences, part.warnings).to_dict()
        for name, part in {"main": result, **beside}.items()
        if part is not None
    }
    return Outcome(result.to_dict(), analyses)


if __name__ == "__main__":
    work_on_jobs(sys.argv[1], work)
