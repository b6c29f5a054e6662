"""Fits for any launches and cut-offs. Those that share a refit are made, and cached, together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from diffusion.catalogue import refits
from diffusion.catalogue.curves import Population, fit_population
from diffusion.catalogue.data import Catalogue, CommentSource, Origin
from diffusion.catalogue.fit import Fit, Refitted
from diffusion.catalogue.refits import Refit, Schedule

# cached(what, last day, make) calls `make` only if it has no result for `what` and the comments to that day.
Cached = Callable[[object, pd.Timestamp | None, Callable[[], Any]], Any]

_MOST_AT_ONCE = 500


class Fitter:
    def __init__(
        self,
        catalogue: Catalogue,
        horizon: int,
        comments: CommentSource | None = None,
        cached: Cached = lambda what, day, make: make(),
    ) -> None:
        self.catalogue, self.horizon, self.comments, self.cached = catalogue, horizon, comments, cached
        self.schedule = Schedule(catalogue, horizon)
        self._populations: dict[tuple[int, int], Population] = {}

    @property
    def has_evidence(self) -> bool:
        return self.comments is not None or len(self.catalogue.signals) > 0

    def fits(self, model: str, origins: Sequence[Origin], *, explain: bool = False) -> list[Fit]:
        informed = model == "default" and self.has_evidence
        groups: dict[Refit, list[Origin]] = defaultdict(list)
        for origin in origins:
            groups[self.schedule.refit(origin)].append(origin)
        fits: dict[Origin, Fit] = {}
        for refit, group in groups.items():
            for first in range(0, len(group), _MOST_AT_ONCE):
                batch = group[first : first + _MOST_AT_ONCE]
                last = max(origin.cutoff for origin in batch)
                what = ("fits", refit, batch, informed, explain, self.fingerprint(batch))
                make = partial(self._fit, refit, batch, informed, explain)
                stored = self.cached(what, last if informed else None, make)
                fits |= zip(batch, map(Fit.from_dict, stored), strict=True)
        return [fits[origin] for origin in origins]

    def fingerprint(self, origins: Sequence[Origin]) -> str:
        """Of all that their fits can know. Announcing a distant launch does not change it."""
        catalogue, last = self.catalogue, max(origin.cutoff for origin in origins)
        return catalogue.fingerprint(last, max(last, *(catalogue.dates[origin.launch] for origin in origins)))

    def _fit(
        self, refit: Refit, origins: list[Origin], informed: bool, explain: bool
    ) -> list[dict[str, Any]]:
        catalogue, key = self.catalogue, (refit.now, refit.window)
        with threadpool_limits(1):  # on matrices this small, more threads burn CPU and save no time
            if key not in self._populations:
                self._populations[key] = fit_population(catalogue, refits.pool(catalogue, *key), *key)
            refitted = Refitted(catalogue, refit, self._populations[key], origins, informed, self.comments)
            return [refitted.fit(origin, explain).to_dict() for origin in origins]
