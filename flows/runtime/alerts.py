"""Tells a webhook when a run fails or the forecast moves. An alert that cannot be sent never fails a run."""

import logging
import os
from typing import Any

import httpx

from storage.errors import InputError
from storage.project.file import load_project, project_folder
from storage.project.settings import Project

_TIMEOUT_SECONDS = 10

log = logging.getLogger("launchcast")


def alert_if_moved(project: Project, run_id: int, sentence: str, **figures: float) -> None:
    """`figures` are the forecast's total `before` and `after`, and its relative `change`."""
    if project.alerts.webhook and abs(figures["change"]) >= project.alerts.threshold:
        event = {"event": "forecast_moved", "project": project.name, "run": run_id, **figures}
        _post(project.alerts.webhook, event, sentence)


def alert_failure(folder: str, error: str) -> None:
    try:
        project = load_project(project_folder(folder))
        name, webhook = project.name, project.alerts.webhook
    except InputError:  # the project file itself may be what failed
        name, webhook = project_folder(folder).name, os.environ.get("LAUNCHCAST_WEBHOOK_URL")
    if webhook:
        _post(webhook, {"event": "run_failed", "project": name, "error": error}, f"The run failed. {error}")


def _post(url: str, event: dict[str, Any], message: str) -> None:
    # Chat tools show `text`, and read these three characters in it as markup.
    text = f"{event['project']}: {message}".replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    try:
        httpx.post(url, json={**event, "text": text}, timeout=_TIMEOUT_SECONDS).raise_for_status()
    except httpx.HTTPStatusError as error:
        log.warning("The webhook refused the alert with status %d", error.response.status_code)
    except Exception as error:  # a proxy fails in ways of its own. The message would show the secret URL
        log.warning("The webhook could not be reached (%s)", type(error).__name__)
