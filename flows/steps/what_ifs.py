"""A project's stored fits held in memory, to answer one what-if after another in a fraction of a second."""

from __future__ import annotations

import threading
from collections.abc import Callable
from copy import deepcopy
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from diffusion.analysis import Analysis
from diffusion.generations.summary.forecast import summarise_forecast
from diffusion.scenario import Scenario
from flows.project.cache import NotStored
from flows.project.catalogue import CatalogueProject
from flows.project.input_check import InputCheck
from flows.project.line import Line
from flows.project.workspace import Workspace
from flows.runtime.errors import input_errors
from flows.steps import catalogue, forecast
from flows.steps.load import load_everything
from flows.steps.options import ForecastOptions
from storage.errors import InputError
from storage.store import runs
from storage.store.database import Busy, utc_now
from storage.store.erasure import erasures

_FORECASTS_HELD = 8

# What adds the answers to a summary; that summary; and the method's backtest.
Prepared = tuple[Callable[[Analysis, ForecastOptions], Analysis], Analysis, Analysis | None]


class WhatIfs:
    """Gives what `launchcast.forecast` would. It never fits, tokenises or waits for a run."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._held: _Held | None = None

    def answer(self, changes: dict[str, Any], **options: Any) -> tuple[Analysis, Analysis | None] | None:
        """The forecast and its backtest, or None if that takes more. `changes` are those of a `Scenario`."""
        with self._lock, input_errors():
            try:
                held = self._current()
                asked = ForecastOptions.for_project(held.workspace, Scenario.if_any(**changes), **options)
                add_answers, summary, backtest = held.prepared(asked.generation, asked.horizon, asked.model)
            except (NotStored, Busy):
                return None
            return held.check.add_to(add_answers(deepcopy(summary), asked)), backtest

    def close(self) -> None:
        if self._held is not None:
            self._held.workspace.close()
            self._held = None

    def _current(self) -> _Held:
        if self._held is None or self._held.stamp != _stamp(self._held.workspace):
            self.close()
            workspace = Workspace(self._folder)
            try:
                self._held = _Held(workspace)
            except (NotStored, Busy, InputError):
                workspace.close()
                raise
        return self._held


class _Held:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, workspace.cache.is_read_only = workspace, True
        with workspace.database.exclusive(wait=False):
            loaded = load_everything(workspace)
            self.stamp = _stamp(workspace)
            if workspace.project.is_catalogue:
                prepare = partial(_prepare_launch, CatalogueProject(workspace, loaded))
            else:
                prepare = partial(_prepare_line, Line(workspace, loaded))
            self.check = InputCheck(prepare.args[0])
        self.prepared = lru_cache(_FORECASTS_HELD)(
            lambda generation, horizon, model: prepare(
                ForecastOptions(generation=generation, horizon=horizon, model=model)
            )
        )


def _prepare_line(line: Line, options: ForecastOptions) -> Prepared:
    predictive = forecast.predict_line(line, options, forecast.fit_line(line, options.model))
    return (
        partial(forecast.with_questions, line, predictive),
        summarise_forecast(predictive),
        forecast.track_record(line, options),
    )


def _prepare_launch(project: CatalogueProject, options: ForecastOptions) -> Prepared:
    predictive = catalogue.predict_launch(project, options)
    return (
        partial(catalogue.with_questions, project, predictive),
        catalogue.summarise_launch(project, predictive),
        catalogue.track_record(project, options),
    )


def _stamp(workspace: Workspace) -> object:
    """Changes with any input: a file, what a run fetched, or the day."""
    project = workspace.project
    names = [
        *workspace.input_hashes,
        *(entry.file for entry in project.comments if entry.file),
        *(file for entry in project.campaigns for file in entry.files()),
    ]
    stats = [
        (stat.st_mtime_ns, stat.st_size)
        for name in names
        if (path := workspace.path(name)).exists() and (stat := path.stat())
    ]
    return stats, runs.newest_run(workspace.database), erasures(workspace.database), utc_now().date()
