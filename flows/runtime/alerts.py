"""What the webhook hears: each trouble once, its end once, and each large move of the forecast."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flows.runtime.incidents import (
    DOUBT,
    RUN,
    SCHEDULE,
    SOURCE,
    STALE,
    Incident,
    changing_incidents,
    read_incidents,
)
from flows.runtime.webhook import Webhook

_HOW_TO_ACCEPT = (
    "If the input is wrong, mend it, and the next run is published. If it is right, accept it with "
    '`launchcast run` or "Accept and run now" on the dashboard.'
)
_HELD_ONCE = "If nothing is done, the next run publishes it."


@dataclass(frozen=True)
class Outcome:
    """A run that came to its end."""

    run: int
    scheduled: bool
    is_held: bool
    headline: str  # as the page has it
    warnings: list[str]
    doubts: dict[str, str]  # those of the warnings that doubt the input, by subject
    is_damaged: bool
    stale: str | None
    failed_sources: dict[str, str]
    move: tuple[str, dict[str, float]] | None  # the sentence and the figures, if it is large


def alert_failure(folder: Path, error: str, *, scheduled: bool, flow_run: str | None = None) -> None:
    with _teller(folder) as teller:
        known = teller.incidents.get(RUN)
        if flow_run and known and known.flow_run == flow_run and known.is_told:
            return  # a run that timed out is then seen to have crashed
        scheduled = scheduled or bool(known and known.is_outage)
        signature = re.sub(r"[0-9a-f-]*\d[0-9a-f-]*", "", error)  # without counts, ports and ids
        incident = Incident("run_failed", signature, f"The run failed. {error}", scheduled, flow_run)
        teller.begin(RUN, incident, error=error)


def alert_outcome(folder: Path, outcome: Outcome) -> None:
    if not (outcome.scheduled or outcome.move or outcome.doubts or read_incidents(folder)):
        return
    with _teller(folder) as teller:
        teller.fields = {"run": outcome.run, "warnings": outcome.warnings}
        if outcome.is_held:
            _tell_held(teller, outcome)
        else:
            _tell_published(teller, outcome)
        _tell_sources(teller, outcome)


def alert_schedule_stopped(folder: Path, error: str) -> None:
    with _teller(folder) as teller:
        message = f"The schedule has stopped, and no run will come until it is started again. {error}"
        teller.begin(SCHEDULE, Incident("schedule_stopped", "", message), error=error)


def alert_schedule_started(folder: Path) -> None:
    with _teller(folder) as teller:
        teller.end(SCHEDULE, "schedule_resumed", "The schedule is running again.")


def _tell_held(teller: _Teller, outcome: Outcome) -> None:
    doubts = " ".join(outcome.doubts.values())
    remedy = _HOW_TO_ACCEPT if outcome.is_damaged else f"{_HOW_TO_ACCEPT} {_HELD_ONCE}"
    message = f"Run {outcome.run} was held back, and the last good forecast stays up. {doubts} {remedy}"
    teller.begin(RUN, Incident("run_held", str(sorted(outcome.doubts)), message), error=doubts)


def _tell_published(teller: _Teller, outcome: Outcome) -> None:
    teller.fields |= {"stale": outcome.stale, "headline": outcome.headline}
    published = f"Run {outcome.run} is published."
    teller.end(RUN, "run_recovered", f"The trouble is over. {published}")
    if outcome.move:
        teller.post("forecast_moved", outcome.move[0], **outcome.move[1])
    # Whoever runs it by hand has seen the warnings, and any alert above has carried them.
    is_known = teller.has_posted or not outcome.scheduled
    if outcome.doubts:
        message = f"{published} Its input is in doubt. {' '.join(outcome.doubts.values())}"
        teller.begin(DOUBT, Incident("input_doubted", str(outcome.doubts), message, is_told=is_known))
    else:
        teller.incidents.pop(DOUBT, None)
    if not outcome.stale:
        teller.end(STALE, "data_fresh", "The sales are up to date again.")
    elif outcome.scheduled:
        teller.begin(STALE, Incident("data_stale", "", outcome.stale))


def _tell_sources(teller: _Teller, outcome: Outcome) -> None:
    for name in [name for name in teller.incidents if name.startswith(SOURCE)]:
        if (source := name.removeprefix(SOURCE)) not in outcome.failed_sources:
            teller.end(name, "source_recovered", f"{source} no longer fails.", source=source)
    for source, error in outcome.failed_sources.items() if outcome.scheduled else ():
        message = f"{source} could not be collected, so the forecast uses its stored comments."
        teller.begin(SOURCE + source, Incident("source_failed", "", message), source=source, error=error)


class _Teller:
    def __init__(self, webhook: Webhook, incidents: dict[str, Incident]) -> None:
        self._webhook, self.incidents = webhook, incidents
        self.fields: dict[str, Any] = {}
        self.has_posted = False

    def begin(self, name: str, incident: Incident, **fields: Any) -> None:
        """An alert that was not taken is sent again for as long as the trouble lasts."""
        known = self.incidents.get(name)
        if known and (known.event, known.signature) == (incident.event, incident.signature):
            incident.is_told |= known.is_told
        incident.is_told = incident.is_told or self.post(incident.event, incident.message, **fields)
        self.incidents[name] = incident

    def end(self, name: str, event: str, message: str, **fields: Any) -> None:
        if known := self.incidents.get(name):
            known.is_over = True
            if not (known.is_told and self._webhook.url) or self.post(event, message, **fields):
                del self.incidents[name]

    def post(self, event: str, message: str, **own: Any) -> bool:
        known = self.incidents.get(STALE)
        stale = known.message if known and not known.is_over else None
        fields = {"warnings": [stale] if stale else [], "stale": stale, **self.fields, **own}
        lines = [message, fields.get("headline")]
        lines += [f"Warning: {text}" for text in fields["warnings"] if text not in message]
        is_taken = self._webhook.post(event, "\n".join(filter(None, lines)), fields)
        self.has_posted |= is_taken
        return is_taken


@contextmanager
def _teller(folder: Path) -> Iterator[_Teller]:
    with changing_incidents(folder) as incidents:
        yield _Teller(Webhook(folder), incidents)
