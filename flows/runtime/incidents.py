"""The troubles that are not over yet, so that each is announced once, and its end once.

They are kept in a file rather than the store, since the store may be the trouble.
"""

import json
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from filelock import FileLock

from storage.atomic import write_atomically
from storage.errors import InputError
from storage.project.file import HOME

RUN, SCHEDULE, STALE, DOUBT, SOURCE = "run", "schedule", "stale", "doubt", "source "

_FILE = "incidents.json"
_WAIT_SECONDS = 60

log = logging.getLogger("launchcast")


@dataclass
class Incident:
    event: str
    signature: str  # the same for as long as it is the same trouble
    message: str
    scheduled: bool = True
    flow_run: str | None = None
    is_told: bool = False
    is_over: bool = False  # but the webhook has yet to hear so

    @property
    def is_outage(self) -> bool:
        return self.scheduled and not self.is_over and self.event in ("run_failed", "schedule_stopped")


def read_incidents(folder: Path) -> dict[str, Incident]:
    try:
        stored = json.loads((folder / HOME / _FILE).read_bytes())
        return {name: Incident(**fields) for name, fields in stored.items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


@contextmanager
def changing_incidents(folder: Path) -> Iterator[dict[str, Incident]]:
    """Where nothing can be written, as on a full disk, the block still runs, and its alerts may repeat."""
    path = folder / HOME / _FILE
    with ExitStack() as stack:
        try:
            path.parent.mkdir(exist_ok=True)
            stack.enter_context(FileLock(path.with_suffix(".lock"), timeout=_WAIT_SECONDS))
        except OSError as error:
            log.warning("Cannot lock %s: %s", path, error)
        incidents = read_incidents(folder)
        before = _as_text(incidents)
        yield incidents
        try:
            if _as_text(incidents) != before:
                write_atomically(path, _as_text(incidents))
        except InputError as error:
            log.warning("%s", error)


def _as_text(incidents: dict[str, Incident]) -> str:
    return json.dumps({name: asdict(incident) for name, incident in incidents.items()}, indent=1)
