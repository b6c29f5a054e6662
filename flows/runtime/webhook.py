"""Posts a project's alerts. One that cannot be sent never fails a run."""

import logging
import os
from pathlib import Path
from typing import Any

import httpx

from flows.runtime.proxies import adjust_proxies
from storage.errors import InputError
from storage.project.file import load_project

_TIMEOUT_SECONDS = 10

log = logging.getLogger("launchcast")


class Webhook:
    def __init__(self, folder: Path) -> None:
        try:
            project = load_project(folder)
            self.project, self.url = project.name, project.alerts.webhook
        except InputError:  # the project file itself may be what failed
            self.project, self.url = folder.name, os.environ.get("LAUNCHCAST_WEBHOOK_URL")

    def post(self, event: str, text: str, fields: dict[str, Any]) -> bool:
        """Whether it was taken."""
        if not self.url:
            return False
        # Chat tools show `text`, and read these three characters in it as markup.
        text = f"{self.project}: {text}".replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        body = {"event": event, "project": self.project, **fields, "text": text}
        try:
            adjust_proxies()
            httpx.post(self.url, json=body, timeout=_TIMEOUT_SECONDS).raise_for_status()
        except httpx.HTTPStatusError as error:
            log.warning("The webhook refused the alert with status %d", error.response.status_code)
        except Exception as error:  # a proxy fails in ways of its own. The message would show the secret URL
            log.warning("The webhook could not be reached (%s)", type(error).__name__)
        else:
            return True
        return False
