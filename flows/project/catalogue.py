"""A catalogue with its inputs loaded, and fitters that keep their results in the project's store."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any

import pandas as pd

from diffusion.calendar import check_horizon
from diffusion.catalogue.data import Catalogue
from diffusion.catalogue.fitter import Fitter
from diffusion.catalogue.forecast import forecasts
from flows.project.code import code_digest
from flows.project.comments import ended_early
from flows.project.coverage import Coverage
from flows.project.inputs import Inputs, Loaded
from flows.project.run_ups import CommentEvidence
from flows.project.workspace import Workspace
from nlp.coverage import Span
from storage.fingerprints import fingerprint
from storage.store.fits import pack_json, unpack_json

_PROGRESS_SECONDS = 4
_MOST_UNASSIGNED = 0.5

log = logging.getLogger("launchcast")


class CatalogueProject(Inputs):
    def __init__(self, workspace: Workspace, loaded: Loaded) -> None:
        super().__init__(workspace, loaded)
        project = workspace.project
        self.catalogue = Catalogue.of(
            project.launch_list.table,
            self._sales,
            self.calendar,
            self.as_of,
            signals=self._signal_values,
            unit=project.sales.unit,
            cumulative=project.sales.measure == "cumulative",
        )
        has_comments = self.comments.has_dated(self.as_of)
        self.evidence = CommentEvidence(workspace, self.comments, self.catalogue) if has_comments else None
        self.user_sizes = {
            workspace.generation(name).name: size for name, size in project.priors.size.items()
        }
        self._fitters: dict[int, Fitter] = {}
        self._comments_key = cache(self._key_of_comments)
        self._reported = time.monotonic()

    def fitter(self, horizon: int | None) -> Fitter:
        """By default for the project's own horizon."""
        given = self.workspace.project.forecast.horizon if horizon is None else horizon
        periods = check_horizon(given, self.calendar.period)
        if periods not in self._fitters:
            self._fitters[periods] = Fitter(self.catalogue, periods, self.evidence, self.cached)
        return self._fitters[periods]

    def cached(self, what: object, day: pd.Timestamp | None, make: Callable[[], Any]) -> Any:
        """A JSON document that depends on `what`, and on the comments through `day` if one is given."""

        def packed() -> dict[str, Any]:
            is_due = time.monotonic() - self._reported > _PROGRESS_SECONDS
            if is_due and day is not None and day < self.as_of:
                log.info("Learning from the launches up to %s", day.date())
                self._reported = time.monotonic()
            return {"document": pack_json(make())}

        key = self.key(what, day)
        return unpack_json(self.workspace.cache.arrays(f"catalogue/{key}", packed)["document"])

    def key(self, what: object, day: pd.Timestamp | None) -> str:
        return fingerprint(what, day and self._comments_key(day), code_digest(_model))

    def warnings(self, models: Sequence[str]) -> list[str]:
        """What a reader should know about the inputs of these models."""
        warnings = [*self.workspace.project.launch_list.warnings, *self._input_warnings]
        if "default" in models:
            warnings += self._undated_warnings()
            if self.evidence is not None:
                warnings += self._unassigned_warnings(self.evidence)
                warnings += self._coverage.warnings
                if self.catalogue.dates[-1] > self.as_of and not self._coverage.warnings:
                    warnings += ended_early(self._coverage.covered, self.as_of)
        return warnings

    def _unassigned_warnings(self, evidence: CommentEvidence) -> list[str]:
        share = self.cached("unassigned", self.as_of, lambda: float((evidence.launch < 0).mean()))
        if share <= _MOST_UNASSIGNED:
            return []
        return [
            f"{share:.0%} of the comments are about no launch in the list, and were left out. A comment "
            "needs a launch's name or alias in its text, or in a generation column."
        ]

    def _key_of_comments(self, day: pd.Timestamp) -> str | None:
        """With the names that decide which launch each is about."""
        if self.evidence is None:
            return None
        if not self.comments.has_dated(day):
            return "none yet"

        def by_then(spans: list[Span]) -> list[Span]:
            return [(first, min(last, day)) for first, last in spans if first <= day]

        unread = {name: days for name, spans in self._coverage.by_launch.items() if (days := by_then(spans))}
        return fingerprint(self.comments.key(day), by_then(self._coverage.covered), unread, self._names)

    @cached_property
    def _coverage(self) -> Coverage:
        return self.comments.coverage(self.as_of)

    @cached_property
    def _names(self) -> str:
        return fingerprint([(item.name, item.aliases) for item in self.workspace.project.generations])


def _model() -> object:
    """Stands for the code behind every fit, for `code_digest` to follow."""
    return forecasts, CommentEvidence
