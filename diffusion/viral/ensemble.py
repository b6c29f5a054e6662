"""The default forecast: the branching model's paths, moved towards the simple curves.

With no further seeding, its median is a weighted geometric mean of the branching model's, a Bass curve and
the recent pace. Each draw has weights of its own, so doubt about them widens the ranges. The curves know
nothing of mails and clicks, so what a plan adds is the branching model's alone.
"""

from dataclasses import dataclass, replace

import numpy as np

from diffusion.viral.curves import continued_bass, recent_pace
from diffusion.viral.forecast import Paths
from diffusion.viral.planning import Scenario

MEMBERS = ("branching", "bass", "pace")
_UNSEEDED_DRAWS = 1000


def corrections(weights: np.ndarray, unseeded: np.ndarray, history: np.ndarray, gap: int = 0) -> np.ndarray:
    """What each row of `weights` adds to the branching model's median reach, as (rows, days).

    `unseeded` is that median with no further seeding, and `history` the reach on each day before it, but
    for the last `gap` days, which a truncated log lacks.
    """
    curves = [curve(history, gap + len(unseeded))[gap:] for curve in (continued_bass, recent_pace)]
    members = np.array([unseeded, *curves])
    return np.expm1(weights @ np.log1p(members)) - unseeded


@dataclass(frozen=True)
class Ensemble:
    """`weights` has equally likely rows, and a column for each of `MEMBERS`.

    `history` is the reach at the end of each whole day of the log. Every forecast starts from one `seed`,
    so that a plan or a purchase that changes nothing gives the very same paths.
    """

    weights: np.ndarray
    history: np.ndarray
    seed: int

    def forecast(self, scenario: Scenario, draws: int) -> Paths:
        return self.both(scenario, draws)[1]

    def both(self, scenario: Scenario, draws: int) -> tuple[Paths, Paths]:
        """The branching model's paths, and the default's."""
        rng = np.random.default_rng(self.seed)
        paths = scenario.forecast(draws, rng)
        if not self.weights[:, 1:].any():
            return paths, paths
        median = unseeded = np.median(paths.reach, axis=0)
        if any(counts.any() for counts in scenario.seeding.values()):
            alone = replace(scenario, seeding={}).forecast(min(draws, _UNSEEDED_DRAWS), rng)
            unseeded = np.median(alone.reach, axis=0)
        weights = self.weights[np.arange(draws) % len(self.weights)]
        correction = corrections(weights, unseeded, self.history, scenario.first_day - len(self.history))
        return paths, _moved(paths, median, correction, scenario.parameters.participants)


def _moved(paths: Paths, median: np.ndarray, correction: np.ndarray, so_far: float) -> Paths:
    """Paths are raised by adding, and lowered by scaling what they gain, so none falls below `so_far`."""
    scale = np.maximum(1 + np.minimum(correction, 0.0) / np.maximum(median - so_far, 1.0), 0.0)
    gain = np.rint((paths.reach - so_far) * scale + np.maximum(correction, 0.0))
    gain = np.maximum.accumulate(gain, axis=1)
    # Those who join in the hours that a truncated log lacks count towards reach, and towards no day.
    unlogged = np.rint((paths.reach[:, :1] - paths.daily[:, :1] - so_far) * scale[:, :1])
    return replace(paths, reach=so_far + gain, daily=np.diff(gain, axis=1, prepend=unlogged))
