"""The flows that Prefect deployments point at."""

from functools import partial

from prefect import flow

from flows.pipeline import pipeline_flow
from flows.runtime.deadline import TIMEOUT_MINUTES
from flows.runtime.schedules import with_retries
from flows.unattended import watched_run
from launchcast.pages.report import render_report
from launchcast.results.run import headline
from storage.project.file import project_folder

run_project = pipeline_flow(render_report, headline)


@flow(
    name="launchcast-scheduled",
    task_runner=run_project.task_runner,
    on_failure=run_project.on_failure_hooks,
    on_crashed=run_project.on_crashed_hooks,
    persist_result=False,
)
def scheduled_run(
    folder: str,
    seed: int = 0,
    offline: bool = False,
    retries: int = 2,
    retry_delay: float = 60,
    timeout: float = TIMEOUT_MINUTES,
) -> int:
    """Run the project in `folder`, and try again unless its input is at fault. Returns the run's number.

    After `timeout` minutes it alerts, and ends its process.
    """
    # As a flow of its own, each failed attempt would send an alert.
    attempt = partial(run_project.fn, folder, seed=seed, offline=offline, scheduled=True)
    with watched_run(project_folder(folder), timeout):
        return with_retries(attempt, retries, retry_delay)
