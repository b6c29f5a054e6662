"""A campaign's own record: forecasts from its earlier days, and the ensemble's weights that they support.

The weights have a Gibbs posterior over a grid. Each fold multiplies a point's probability by a negative
power of the error that it would have made, so only the ratios of errors count.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.special import softmax

from diffusion.errors import ModelInputError
from diffusion.viral.data.days import daily_joins
from diffusion.viral.data.events import Events
from diffusion.viral.data.snapshot import Snapshot, take_snapshot
from diffusion.viral.ensemble import Ensemble, corrections
from diffusion.viral.fit.campaign import fit
from diffusion.viral.planning import Scenario

_STEPS = 10
_GRID = (
    np.array([point for point in product(range(_STEPS + 1), repeat=3) if sum(point) == _STEPS], float)
    / _STEPS
)
_BRANCHING_ALONE = np.array([[1.0, 0.0, 0.0]])
# The log prior falls by this much per unit of weight on the Bass curve and on the recent pace.
_LOG_PRIOR = _GRID @ [0.0, -8.0, -8.0]
# Cut-offs come from one ladder, so that a forecast made a day later mostly has the same ones. It starts
# at day 4, since a Bass curve through fewer days is arbitrary.
_LADDER = np.rint(1.4 ** np.arange(4, 30)).astype(int)
_LATEST_SHARE, _FOLDS, _DISCOUNT = 0.85, 3, 0.7
# A fold of a week or more has the full learning rate.
_LEARNING_RATE, _FULL_DAYS = 2.0, 7
# With this much weight the branching model stands alone, and no more folds are fitted.
_SETTLED = 0.9
_FOLD_DRAWS, _WEIGHT_DRAWS, _MAX_FOLD_DAYS = 200, 200, 90


class Record:
    """Folds of the log `events`, whose outcomes `full` shows. Each is fitted once, when first needed."""

    def __init__(self, events: Events, full: Snapshot, seed: int) -> None:
        self.events, self.full, self._seed = events, full, seed
        self._medians: dict[int, np.ndarray | None] = {}

    def reach(self, days: int) -> np.ndarray:
        return daily_joins(self.full.participants["joined"], days).cumsum()

    def ensemble(self, first_day: int) -> Ensemble:
        """For a forecast from `first_day`, weighted by nothing later."""
        known = min(first_day, int(self.full.now))
        history = self.reach(known)
        cutoffs = [int(day) for day in _LADDER[_LATEST_SHARE * known >= _LADDER] if history[day - 1] > 0]
        probabilities = self._posterior(history, cutoffs[::-1][:_FOLDS])
        if probabilities is None:
            return Ensemble(_BRANCHING_ALONE, history, self._seed)
        chosen = np.searchsorted(probabilities.cumsum(), (np.arange(_WEIGHT_DRAWS) + 0.5) / _WEIGHT_DRAWS)
        return Ensemble(_GRID[chosen], history, self._seed)

    def _posterior(self, history: np.ndarray, cutoffs: list[int]) -> np.ndarray | None:
        """Over the grid, from `cutoffs` that begin with the latest. None if nothing speaks for the curves."""
        log_posterior, probabilities = _LOG_PRIOR, None
        for age, cutoff in enumerate(cutoffs):
            if (medians := self._fold(cutoff)) is None:
                continue
            actual = history[cutoff : cutoff + medians.shape[1]]
            errors = np.abs(np.log(medians[:, : len(actual)] / actual)).mean(axis=1)
            # No forecast can be nearer than chance allows, so smaller errors tell nothing apart.
            noise = np.sqrt(actual - history[cutoff - 1] + 1).mean() / actual.mean()
            rate = _LEARNING_RATE * _DISCOUNT**age * min(len(actual) / _FULL_DAYS, 1.0)
            log_posterior = log_posterior - rate * np.log(np.hypot(errors, noise))
            probabilities = softmax(log_posterior)
            if probabilities @ _GRID[:, 0] > _SETTLED:
                return None
        return probabilities

    def _fold(self, cutoff: int) -> np.ndarray | None:
        """Median reach from `cutoff` on, as (grid points, days); None if the log could not be fitted then."""
        if cutoff not in self._medians:
            try:
                self._medians[cutoff] = self._forecast_fold(cutoff)
            except ModelInputError:
                self._medians[cutoff] = None
        return self._medians[cutoff]

    def _forecast_fold(self, cutoff: int) -> np.ndarray:
        rng, history = np.random.default_rng([self._seed, 4, cutoff]), self.reach(cutoff)
        training, days = take_snapshot(self.events, cutoff), min(int(self.full.now) - cutoff, _MAX_FOLD_DAYS)
        seeding = actual_seeding(self.full, training, cutoff, days)
        scenario = Scenario(fit(training, rng, seeding).parameters, cutoff, days, seeding)
        seeded = unseeded = np.median(scenario.forecast(_FOLD_DRAWS, rng).reach, axis=0)
        if any(counts.any() for counts in seeding.values()):
            unseeded = np.median(replace(scenario, seeding={}).forecast(_FOLD_DRAWS, rng).reach, axis=0)
        return np.maximum(seeded + corrections(_GRID, unseeded, history), history[-1])


def actual_seeding(full: Snapshot, training: Snapshot, first: int, days: int) -> dict[str, np.ndarray]:
    """The mails and clicks that were really bought, which the marketer would have known ahead."""
    seeding: dict[str, np.ndarray] = {}
    for code, rows in full.seeding.groupby("source"):
        counts = np.bincount(rows["day"], rows["count"], first + days)[first : first + days]
        are_joiners = code in full.only_joiners and code not in training.only_joiners
        name = "outside" if are_joiners else full.sources[code]
        seeding[name] = seeding.get(name, 0.0) + counts
    return seeding
