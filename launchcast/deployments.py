"""The flows that Prefect deployments point at."""

from flows.pipeline import pipeline_flow
from launchcast.pages.report import render_report

run_project = pipeline_flow(render_report)
