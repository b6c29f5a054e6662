"""Fitting a named model to a history, and storing the result as plain arrays.

PyMC is slow to compile this model and far slower to sample it, so a fit samples `kernels.py` instead. Its
result depends on the data and the seed alone.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from diffusion.errors import ModelInputError
from diffusion.generations.curves import curves
from diffusion.generations.data.covariates import AMOUNT_PREFIX
from diffusion.generations.data.design import Design
from diffusion.generations.data.history import History
from diffusion.generations.data.shape import Shape
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.ets import fit_ets
from diffusion.generations.observation import filter_errors, log_likelihood
from diffusion.generations.priors import (
    NO_USER_PRIORS,
    Parameters,
    Priors,
    UserPriors,
    model_priors,
    rough_log_sizes,
    split,
)
from diffusion.generations.variants import DIFFUSION_MODELS, check_model, is_ensemble
from diffusion.inference.diagnostics import Diagnostics

# Raise it whenever the parameters' layout or meaning changes, so that stored fits and folds are redone.
FORMAT_VERSION = 6
CHAINS = 4
_SAMPLER: dict[str, Any] = {"chains": CHAINS, "pilot": 66, "tune": 50, "target_accept": 0.8}
CELLS_AT_ONCE = 300_000  # draws x cohorts x periods, to bound memory


@dataclass(frozen=True, eq=False)
class Fit:
    """A model's posterior. The baselines and the VAR have closed forms, and so hold no arrays.

    `arrays` has the `draws`, chain after chain; each draw's effective `ages` and filter `states` where the
    sales end; and the `fitted` mean per cohort and period, as a share of the line's peak. An ensemble's
    fit also has the arrays of `fit_ets`.
    """

    model: str
    history: History
    user_priors: UserPriors = NO_USER_PRIORS
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    diagnostics: Diagnostics | None = None

    @cached_property
    def design(self) -> Design:
        design = Design.of(self.history, self.model)
        if design.shape.kind == "curve" and self.user_priors.size:
            # A user's size covers a whole cycle, and a curve's only the periods so far.
            return replace(design, shape=Shape("wave", design.timeline.cycle))
        return design

    @cached_property
    def timeline(self) -> Timeline:
        return self.design.timeline if self.model in DIFFUSION_MODELS else Timeline.of(self.history)

    @cached_property
    def priors(self) -> Priors:
        return model_priors(self.design, self.user_priors)

    @property
    def parameters(self) -> Parameters:
        return split(self.priors, self.arrays["draws"])

    @cached_property
    def imputed(self) -> Timeline:
        """The timeline that the ensemble's other members see, with the model's estimate of unknown demand.

        That is where supply held sales back, and in the gaps between spikes, which a line cannot bridge.
        """
        timeline, known = self.timeline, np.isfinite(self.timeline.total)
        unknown = np.logical_or.accumulate(known) & ~known & self.design.has_spikes
        unknown |= timeline.limited & known
        if not unknown.any():
            return timeline
        demand = np.fmax(timeline.total, self.arrays["fitted"].sum(axis=0) * timeline.scale)
        return replace(timeline, total=np.where(unknown, demand, timeline.total))

    @property
    def used_comments(self) -> bool:
        """Whether a diffusion model had any signal that it could learn from, the user's own included."""
        return self.model in DIFFUSION_MODELS and bool(self.design.covariates.signal_names)

    @property
    def used_amounts(self) -> bool:
        """Whether it had one of the user's own."""
        return self.used_comments and any(
            name.startswith(AMOUNT_PREFIX) for name in self.design.covariates.signal_names
        )

    def expected(self) -> np.ndarray:
        """(draws, cohorts, periods), as a share of the line's peak."""
        batches = _expected_in_batches(self.design, self.priors, self.arrays["draws"])
        return np.vstack([expected for _, expected, _ in batches])

    def pointwise_log_likelihood(self) -> np.ndarray:
        """(draws, observations), of sales as a share of their peak."""
        batches = _expected_in_batches(self.design, self.priors, self.arrays["draws"])
        return np.vstack(
            [log_likelihood(self.design, parameters, expected) for parameters, expected, _ in batches]
        )

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays = {"version": np.array(FORMAT_VERSION), "model": np.array(self.model), **self.arrays}
        if self.diagnostics is not None:
            arrays["diagnostics"] = np.array(astuple(self.diagnostics), float)
        return arrays

    @classmethod
    def from_arrays(
        cls, stored: Mapping[str, np.ndarray], history: History, user_priors: UserPriors = NO_USER_PRIORS
    ) -> Fit:
        """`history` and `user_priors` must be those that were fitted."""
        check_version(stored)
        diagnostics = None
        if "diagnostics" in stored:
            r_hat, effective, divergences, draws, retried = stored["diagnostics"].tolist()
            diagnostics = Diagnostics(r_hat, effective, int(divergences), int(draws), bool(retried))
        arrays = {name: stored[name] for name in stored if name not in ("version", "model", "diagnostics")}
        return cls(str(stored["model"]), history, user_priors, arrays, diagnostics)


def check_version(arrays: Mapping[str, np.ndarray]) -> None:
    if int(arrays["version"]) != FORMAT_VERSION:
        raise ModelInputError(
            f"This fit is in format {int(arrays['version'])}, and this version reads format "
            f"{FORMAT_VERSION}. Fit the model again."
        )


def fit_model(
    history: History,
    model: str = "default",
    *,
    user_priors: UserPriors = NO_USER_PRIORS,
    seed: int = 0,
    draws: int = 400,
) -> Fit:
    """Samples the model's posterior in four chains of `draws` draws."""
    if check_model(model) not in DIFFUSION_MODELS:
        Timeline.of(history)  # refuses a history that no model can use
        return Fit(model, history)

    # Imported here, so that a stored fit forecasts without numba.
    from diffusion.generations.kernels import density, from_pace, to_pace
    from diffusion.inference.nuts import sample

    unfitted = Fit(model, history, user_priors)
    design, priors = unfitted.design, unfitted.priors
    target = density(design, priors, by_pace=True)
    posterior = sample(
        target, to_pace(starting_points(design, priors), target.data), seed=seed, draws=draws, **_SAMPLER
    )
    fit = _with_draws(unfitted, from_pace(posterior.draws, target.data), posterior.diagnostics)
    return replace(fit, arrays=fit.arrays | fit_ets(fit.imputed)) if is_ensemble(model) else fit


def has_same_parameters(one: Fit, other: Fit) -> bool:
    """Whether a draw of one diffusion model, fitted or not, is a point of the other's."""
    layouts = [[(block, prior.size) for block, prior in fit.priors.items()] for fit in (one, other)]
    return layouts[0] == layouts[1]


def update_fit(earlier: Fit, history: History, seed: int = 0) -> Fit | None:
    """The fit to `history`, by reweighting that to the same sales with slightly different signals.

    That is far quicker than sampling. None if the two posteriors differ too much for it.
    """
    from diffusion.generations.kernels import density
    from diffusion.inference.nuts import Posterior, reweight

    unfitted = Fit(earlier.model, history, earlier.user_priors)
    if earlier.diagnostics is None or not has_same_parameters(earlier, unfitted):
        return None
    draws = earlier.arrays["draws"]
    old, new = (density(fit.design, fit.priors) for fit in (earlier, unfitted))
    posterior = reweight(
        Posterior(draws.reshape(CHAINS, -1, draws.shape[1]), earlier.diagnostics), old, new, seed
    )
    if posterior is None:
        return None
    fit = _with_draws(unfitted, posterior.draws, posterior.diagnostics)
    return replace(fit, arrays=earlier.arrays | fit.arrays)


def _with_draws(unfitted: Fit, draws: np.ndarray, diagnostics: Diagnostics) -> Fit:
    design, priors = unfitted.design, unfitted.priors
    ages, states, fitted = [], [], np.zeros((design.cohorts, design.periods))
    for parameters, expected, final_ages in _expected_in_batches(design, priors, draws):
        ages.append(final_ages)
        states.append(filter_errors(design, parameters, expected).final_state)
        fitted += expected.sum(axis=0) / len(draws)
    arrays = {"draws": draws, "ages": np.vstack(ages), "states": np.vstack(states), "fitted": fitted}
    return replace(unfitted, arrays=arrays, diagnostics=diagnostics)


def starting_points(design: Design, priors: Priors) -> np.ndarray:
    """Sizes read off the sales, with a typical, an early-peaking and a late-peaking curve."""
    sizes = np.exp(rough_log_sizes(design.timeline))
    if not design.variant.extended:
        sizes = np.maximum(np.diff(sizes, prepend=0.0), 0.1 * sizes)
    typical = {block: prior.mean for block, prior in priors.items()}
    typical |= {"log_size": np.log(sizes), "log_sigma": typical["log_sigma"] + 1}
    starts = [
        typical | {"log_p": typical["log_p"] + p_shift, "log_q": typical["log_q"] + q_shift}
        for p_shift, q_shift in ((0.0, 0.0), (1.5, -1.0), (-1.5, 0.7))
    ]
    return np.array([np.concatenate(list(start.values())) for start in starts])


def _expected_in_batches(
    design: Design, priors: Priors, draws: np.ndarray
) -> Iterator[tuple[Parameters, np.ndarray, np.ndarray]]:
    """A few draws at a time, with their expected figures and their last effective ages."""
    size = max(CELLS_AT_ONCE // (design.cohorts * design.periods), 20)
    for first in range(0, len(draws), size):
        parameters = split(priors, draws[first : first + size])
        paths = curves(design, parameters)
        yield parameters, paths.expected, paths.ages[:, :, -1]
