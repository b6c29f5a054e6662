"""Forecasts of launches, with ranges that are corrected on the folds whose outcome was known by then."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from diffusion.calendar import check_cutoff, shift
from diffusion.catalogue import calibration
from diffusion.catalogue.baselines import baseline
from diffusion.catalogue.calibration import Calibration, scaled_error, widened
from diffusion.catalogue.curves import Observed
from diffusion.catalogue.data import DAY, Catalogue, Origin
from diffusion.catalogue.fit import Contribution, Fit
from diffusion.catalogue.fitter import Fitter
from diffusion.catalogue.predict import log_offset, own_sales, predict
from diffusion.catalogue.variants import BASELINES
from diffusion.errors import ModelInputError
from diffusion.user_ranges import MAX_SIZE_RATIO, Range, normal_with_interval

_MOST_ON_SALE = 50


@dataclass(frozen=True, eq=False)
class Forecast:
    """One launch's sales as (draws, horizon): from its launch period, or from the cut-off once it sells."""

    catalogue: Catalogue
    origin: Origin
    model: str
    draws: np.ndarray
    seed: int
    fit: Fit | None = None  # a baseline has none
    width: float = 1.0  # by which the model's ranges were corrected
    folds: int = 0  # that the correction rests on
    user_size: Range | None = None

    @property
    def generation(self) -> str:
        return self.catalogue.names[self.origin.launch]

    @property
    def launch(self) -> pd.Timestamp:
        return self.catalogue.dates[self.origin.launch]

    @property
    def phase(self) -> str:
        return "pre-launch" if self.launch > self.origin.cutoff else "post-launch"

    @property
    def age(self) -> int:
        return self.catalogue.age(self.origin)

    @property
    def horizon(self) -> int:
        return self.draws.shape[1]

    @property
    def periods(self) -> pd.DatetimeIndex:
        first = int(self.catalogue.first_periods[self.origin.launch]) + self.age
        return self.catalogue.calendar.starts(first, first + self.horizon)

    @property
    def totals(self) -> np.ndarray:
        return self.draws.sum(axis=1)


def default_launch(catalogue: Catalogue) -> int:
    """The next to launch, or else the newest."""
    return min(int(catalogue.launches["launch"].searchsorted(catalogue.as_of, "right")), len(catalogue) - 1)


def current_launches(catalogue: Catalogue, horizon: int) -> list[int]:
    """Those still to come, and the newest of those within their first `horizon` periods."""
    coming = np.flatnonzero(catalogue.launches["launch"] > catalogue.as_of)
    young = np.flatnonzero(catalogue.first_periods + horizon > catalogue.now(catalogue.as_of))
    return [*np.setdiff1d(young, coming)[-_MOST_ON_SALE:].tolist(), *coming.tolist()]


def fold_origins(fitter: Fitter, after: int = 0, lead: int = 1) -> list[Origin]:
    """One for each launch that had enough before it, and has sales after its cut-off to be scored on."""
    check_cutoff(after, lead)
    catalogue, origins = fitter.catalogue, []
    for row, day in enumerate(catalogue.dates):
        origin = Origin(row, shift(day, catalogue.calendar.period, after) - lead * DAY)
        if (
            day <= catalogue.as_of
            and np.isfinite(outcomes(fitter, origin)).any()
            and fitter.schedule.has_enough(origin)
        ):
            origins.append(origin)
    return origins


def outcomes(fitter: Fitter, origin: Origin) -> np.ndarray:
    """The launch's sales over the horizon, NaN where unknown."""
    age = fitter.catalogue.age(origin)
    return fitter.catalogue.sales(origin.launch, age + fitter.horizon)[age:]


def forecasts(
    fitter: Fitter,
    model: str,
    origins: Sequence[Origin],
    *,
    seed: int = 0,
    explain: bool = False,
    user_sizes: Mapping[str, Range] | None = None,
) -> Iterator[Forecast]:
    """`user_sizes` has 80% ranges for launches' sales over their first horizon, in place of the model's."""
    catalogue, horizon = fitter.catalogue, fitter.horizon
    if model in BASELINES:
        for origin in origins:
            fitter.schedule.check(origin)
            draws = baseline(model, catalogue, origin, catalogue.age(origin) + horizon)
            yield Forecast(catalogue, origin, model, draws[:, -horizon:], seed)
        return
    fits = fitter.fits(model, origins, explain=explain)
    for origin, fit, correction in zip(
        origins, fits, _calibrations(fitter, model, origins, seed), strict=True
    ):
        observed, name = own_sales(catalogue, origin, fit), catalogue.names[origin.launch]
        if size := (user_sizes or {}).get(name):
            fit, correction = _with_size(fit, observed, size, horizon, name)
        draws = predict(observed, fit, seed)[:, -horizon:]
        width = correction.factor(float(np.median(draws.sum(axis=1))))
        draws = widened(draws, width, log_offset(observed, draws))
        yield Forecast(catalogue, origin, model, draws, seed, fit, width, correction.folds, size)


def _calibrations(fitter: Fitter, model: str, origins: Sequence[Origin], seed: int) -> list[Calibration]:
    """Before launch, from folds of the day before. After it, of 1, 2, 3, 4, 8, 16... periods after."""
    catalogue = fitter.catalogue
    afters = [age if age <= 4 else 1 << age.bit_length() - 1 for age in map(catalogue.age, origins)]
    nows = np.array([catalogue.now(origin.cutoff) for origin in origins])
    fitted: dict[tuple[int, int], Calibration] = {}
    for after in sorted(set(afters)):
        needed = np.unique(nows[np.equal(afters, after)])
        folds = fold_origins(fitter, after)
        ends = catalogue.first_periods[[fold.launch for fold in folds]] + after + fitter.horizon
        stops = np.searchsorted(ends, needed, side="right")
        first = max(int(stops[0]) - calibration.FOLDS, 0)
        errors = np.zeros((0, 2))
        if used := folds[first : stops[-1]]:
            ended = catalogue.calendar.start(ends[stops[-1] - 1]) - DAY
            what = ("errors", model, used, fitter.horizon, seed, catalogue.fingerprint(ended, ended))
            errors = np.array(
                fitter.cached(what, used[-1].cutoff, partial(_errors, fitter, model, used, seed))
            )
        for now, stop in zip(needed, stops, strict=True):
            fitted[after, now] = Calibration.fit(*errors[: stop - first].T)
    return [fitted[key] for key in zip(afters, nows, strict=True)]


def _errors(fitter: Fitter, model: str, folds: list[Origin], seed: int) -> list[list[float]]:
    """Each fold's scaled error before any correction, and the log of its forecast."""
    rows = []
    for origin, fit in zip(folds, fitter.fits(model, folds), strict=True):
        observed, actual = own_sales(fitter.catalogue, origin, fit), outcomes(fitter, origin)
        draws = predict(observed, fit, seed)[:, -fitter.horizon :]
        offset = log_offset(observed, draws)
        error = scaled_error(draws[:, np.isfinite(actual)].sum(axis=1), float(np.nansum(actual)), offset)
        rows.append([error, float(np.log(np.median(draws.sum(axis=1)) + offset))])
    return rows


def _with_size(fit: Fit, observed: Observed, size: Range, horizon: int, name: str) -> tuple[Fit, Calibration]:
    """The fit moved and scaled, so that before any sales `size` is the 80% range of its first `horizon`."""
    (low, high), along_size = np.log(size), fit.population.along_size
    scales = (normal_with_interval(low, high)[1] / np.sqrt(fit.covariance[0, 0])) ** along_size
    fit = replace(fit, covariance=fit.covariance * np.outer(scales, scales))
    draws = predict(replace(observed, sales=np.full_like(observed.sales, np.nan)), fit, seed=0)
    drawn_low, drawn_high = np.log(
        np.quantile(draws[:, :horizon].sum(axis=1), [0.1, 0.9]) + observed.resolution
    )
    move = (low + high - drawn_low - drawn_high) / 2 * along_size
    if abs(move[0]) > np.log(MAX_SIZE_RATIO):
        raise ModelInputError(
            f"Under [priors], the size of {name} is over {MAX_SIZE_RATIO} times off what launches like it "
            "have sold. Give it in the unit of your sales."
        )
    contributions = [*fit.contributions, Contribution("prior", "prior", move.tolist(), {})]
    width = 1.0 if observed.known.any() else float((high - low) / (drawn_high - drawn_low))
    return replace(fit, mean=fit.mean + move, contributions=contributions), Calibration(width)
