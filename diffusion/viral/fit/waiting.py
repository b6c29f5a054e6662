"""The wait to open a mail, averaged over its forms by their evidence.

In the paper it is exponential, with a weekday and a weekend rate. Real waits often have a long tail, or a
hump because nobody joins at once, and either would bias the joining probability. So mixtures of up to four
exponentials, and of one or two Weibulls, are fitted too.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diffusion.inference.optimise import Modes
from diffusion.viral import priors
from diffusion.viral.data.durations import Waits
from diffusion.viral.fit.averaging import average_models, find_mode, sample_model
from diffusion.viral.model import WaitingTime

_MAX_COMPONENTS = 4
_MIN_JOINS_FOR_OTHER_FORMS = 30
# A form whose mode is this far below another's is not sampled.
_NEGLIGIBLE_LOG_DENSITY = 8.0


@dataclass(frozen=True)
class WaitingModel:
    """A waiting time, fitted jointly with other parameters that come first in each point.

    `other_log_density` is their log prior, plus the log likelihood of everything but the `waits`. A search
    for them begins at `other_start`.
    """

    other_log_density: Callable[[np.ndarray, WaitingTime], np.ndarray]
    other_start: np.ndarray
    prior: priors.WaitingPrior
    waits: Waits

    def log_posterior(self, points: np.ndarray) -> np.ndarray:
        others, timing = self._split(points)
        waiting = self.prior.waiting_time(timing)
        return (
            self.other_log_density(others, waiting)
            + waiting.log_likelihood(self.waits)
            + self.prior.log_density(timing)
        )

    @cached_property
    def modes(self) -> list[Modes]:
        """The mode of each form that is worth sampling."""
        waits, joins = self.waits, self.waits.weight.sum()
        total_wait = waits.weight @ (waits.before.known + waits.before.first_day).sum(axis=1)
        rate = (joins + 1) / (total_wait + 1 / self.prior.rate)
        start = [*self.other_start, priors.LOG_WEEKEND_RATIO.centre, priors.LOG_DAY_LEFT, np.log(rate)]
        modes = [find_mode(self.log_posterior, np.array(start))]
        if joins < _MIN_JOINS_FOR_OTHER_FORMS:
            return modes
        for components in range(2, _MAX_COMPONENTS + 1):
            modes.append(find_mode(self.log_posterior, self._mixture_start(modes[-1].best, components)))
            if modes[-1].log_densities[0] < modes[-2].log_densities[0]:
                break
        # The exponential mixture's rates may coincide, where a search would stay on the saddle between them.
        mixture = modes[1].best.copy()
        mixture[len(self.other_start) + 2 :][:2] += [-0.2, 0.2]
        for simpler in (modes[0].best, mixture):
            modes.append(find_mode(self.log_posterior, np.append(simpler, np.log(0.3))))
        threshold = max(mode.log_densities[0] for mode in modes) - _NEGLIGIBLE_LOG_DENSITY
        return [mode for mode in modes if mode.log_densities[0] >= threshold]

    def margin_over(self, other: "WaitingModel") -> float:
        """The rise in log posterior from `other`, in the form that suits that best."""
        best = max(other.modes, key=lambda mode: mode.log_densities[0])
        return find_mode(self.log_posterior, best.best).log_densities[0] - best.log_densities[0]

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, WaitingTime]:
        """Draws of the other parameters and of the waiting time."""
        forms, order = average_models(
            [sample_model(self.log_posterior, mode, rng) for mode in self.modes], rng
        )
        others, timings = zip(*(self._split(points) for points in forms if len(points)), strict=True)
        components = max(map(priors.components, timings))
        parts = [vars(self.prior.waiting_time(timing, components)) for timing in timings]
        waiting = WaitingTime(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
        return np.concatenate(others)[order], waiting.take(order)

    def _split(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return points[:, : len(self.other_start)], points[:, len(self.other_start) :]

    def _mixture_start(self, simpler: np.ndarray, components: int) -> np.ndarray:
        """Equal weights, and rates spread about those of the mode with one component fewer."""
        first_rate = len(self.other_start) + 2
        log_rates = simpler[first_rate : first_rate + components - 1]
        spread = np.linspace(log_rates.min() - 0.7, log_rates.max() + 1.5, components)
        return np.concatenate([simpler[:first_rate], spread, np.zeros(components - 1)])
