"""What each kind of job does. The service runs this module as a process of its own."""

import json
import sys
import tempfile
from functools import partial
from pathlib import Path

import launchcast
from diffusion.analysis import Analysis
from flows.project.workspace import Workspace, locked_workspace
from flows.runtime.errors import without_folder
from flows.runtime.jobs import work_on_jobs
from launchcast.results.base import Result
from launchcast.service.campaign_uploads import READING_WARNINGS
from launchcast.service.published import outcome_of
from nlp.seeds import Seeds
from storage.errors import InputError
from storage.store import runs
from storage.store.jobs import Job, Outcome, uploaded_files


def work(workspace: Workspace, job: Job) -> Outcome:
    if job.kind == "run":
        return Outcome(launchcast.run(workspace.folder, **job.request).to_dict() | {"report": None}, {})
    if job.kind == "forecast":
        forecast = launchcast.forecast(workspace.folder, **job.request)
        return outcome_of(forecast, backtest=forecast.backtest)
    if job.kind == "preview":
        from launchcast.results.topics import TopicsResult

        return outcome_of(TopicsResult(_preview_seeds(workspace.folder, job.request["seeds"])))
    return outcome_of(_analyse_uploads(workspace, job))


def _preview_seeds(folder: Path, seeds: Seeds) -> Analysis:
    """The topics that other seed words would give on the published run's date, with its random seed."""
    from flows.project.inputs import Inputs
    from flows.steps.load import load_everything
    from flows.steps.topics import project_topic_analysis

    with locked_workspace(folder) as workspace:
        published = runs.newest_run(workspace.database, runs.PUBLISHED)
        workspace.seed = published.seed if published else 0
        inputs = Inputs(workspace, load_everything(workspace, published.as_of if published else None))
        if not inputs.comments.has_any(inputs.as_of):
            raise InputError("There are no comments to try these seeds on. Add a [[comments]] entry first.")
        return project_topic_analysis(inputs.comments.topics(inputs.as_of, seeds), workspace)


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


def main(folder: str) -> None:
    try:
        workspace = Workspace(folder)
    except InputError as error:
        sys.exit(f"Jobs are waiting. {error}")
    work_on_jobs(workspace.database, workspace.folder, partial(work, workspace))


if __name__ == "__main__":
    main(sys.argv[1])
