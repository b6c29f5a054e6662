"""A published run or a finished job, loaded once. Neither changes, so what is drawn from it is cached."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeVar

from fastapi import HTTPException

from diffusion.analysis import Analysis
from flows.checks.snapshot import Snapshot
from flows.project.input_check import earlier_snapshots
from flows.project.movement import movement
from flows.project.publication import Publication
from flows.project.workspace import Workspace
from launchcast.results.base import Result
from launchcast.results.forecast import ForecastResult
from launchcast.results.kinds import forecast_result, is_of_catalogue
from launchcast.results.network import NetworkResult
from launchcast.results.run import run_result
from launchcast.results.social import SocialResult
from launchcast.results.topics import TopicsResult
from launchcast.results.viral import ViralResult
from launchcast.service.comment_lookup import CommentLookup
from storage.store.jobs import Outcome

Value = TypeVar("Value")

# Readers who want the same page wait for one drawing of it. Plotly's lazy imports need this too.
DRAWING = threading.RLock()
_RESULTS: dict[str, type[Result]] = {
    "preview": TopicsResult,
    "viral": ViralResult,
    "social": SocialResult,
    "network": NetworkResult,
}


class Cached:
    """`parts` are the results by the name that their downloads begin with."""

    def __init__(self, parts: Mapping[str, object]) -> None:
        self.parts = {name: part for name, part in parts.items() if isinstance(part, Result)}
        self._made: dict[str, Any] = {}

    def cached(self, name: str, make: Callable[[], Value]) -> Value:
        if name not in self._made:
            with DRAWING:
                if name not in self._made:
                    self._made[name] = make()
        return self._made[name]


class Published(Cached):
    def __init__(self, workspace: Workspace, publication: Publication) -> None:
        self._workspace, self.publication, self.run = workspace, publication, publication.run
        self.moved = movement(workspace.database, self.run)
        self.result = result = run_result(publication, self.moved)
        self.is_catalogue = is_of_catalogue(publication.forecast)
        attached = {f"{item.kind}_{number}": item.result for number, item in enumerate(result.views, 1)}
        main = {"backtest": result.backtest, "explanation": result.explanation, "topics": result.topics}
        super().__init__({"forecast": result, **main, **attached})

    def forecast(self, launch: str | None = None) -> ForecastResult:
        """The run's own forecast, or that of one of a catalogue's launches. Answers 404 if it has none."""
        publication = self.publication
        analysis = publication.forecast if launch is None else publication.launches.get(launch)
        if analysis is None:
            raise HTTPException(404, f"Run {self.run.id} lists no such launch. Ask for it as a what-if.")
        return forecast_result(analysis, publication.backtest)

    @cached_property
    def snapshot(self) -> Snapshot | None:
        """Only the newest runs have one."""
        stored = earlier_snapshots(self._workspace.database).values()
        return next((snapshot for run, snapshot in stored if run.id == self.run.id), None)

    @property
    def comments(self) -> CommentLookup | None:
        def load() -> CommentLookup | None:
            arrays = self._workspace.fits.load(self.run.fits["topics"]) if "topics" in self.run.fits else None
            return CommentLookup(self._workspace.database, arrays) if arrays else None

        return self.cached("comment lookup", load)


class CompletedJob(Cached):
    """A completed job's results. A run's are not here, as it published them."""

    def __init__(self, kind: str, outcome: Outcome) -> None:
        analyses = {name: Analysis.from_dict(stored) for name, stored in outcome.analyses.items()}
        if kind == "forecast":
            forecast = forecast_result(analyses["main"], analyses.get("backtest"))
            super().__init__({"forecast": forecast, "backtest": forecast.backtest})
        else:
            super().__init__({kind: _RESULTS[kind](analyses["main"])} if kind in _RESULTS else {})
        self.document = outcome.result


def outcome_of(result: Result, **beside: Result | None) -> Outcome:
    """What a job stores, and `CompletedJob` reads."""
    parts = {"main": result, **beside}
    return Outcome(result.to_dict(), {name: part._analysis.to_dict() for name, part in parts.items() if part})
