"""Fitting a named model to a history, and keeping the result as plain arrays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass, field
from functools import cached_property

import numpy as np

from diffusion.errors import ModelInputError
from diffusion.generations.curves import Curves, curves
from diffusion.generations.data.design import Design, Parameters
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.observation import residuals
from diffusion.generations.variants import DIFFUSION_MODELS, check_model
from diffusion.inference.diagnostics import Diagnostics

# Raise it whenever the parameters' layout or meaning changes, so that stored fits and replays are redone.
FORMAT_VERSION = 3
_CELLS_AT_ONCE = 300_000


@dataclass(frozen=True, eq=False)
class Fit:
    """A model's posterior. The baselines and the VAR have closed forms, and so hold no arrays.

    `arrays` has the `draws`; each draw's effective `ages` and error `states` where the sales end; and the
    `fitted` mean per wave and period, normalised.
    """

    model: str
    history: History
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    diagnostics: Diagnostics | None = None

    @cached_property
    def design(self) -> Design:
        return Design.of(self.history, self.model)

    @cached_property
    def timeline(self) -> Timeline:
        return self.design.timeline if self.model in DIFFUSION_MODELS else Timeline.of(self.history)

    @property
    def parameters(self) -> Parameters:
        return self.design.split(self.arrays["draws"])

    @property
    def used_text(self) -> bool:
        """Whether a diffusion model found any talk that it could learn from."""
        if self.model not in DIFFUSION_MODELS:
            return False
        return bool(self.design.covariates.log_signals or self.design.covariates.prelaunch_names)

    @property
    def warnings(self) -> list[str]:
        """What a reader should know about this fit, whatever it is used for."""
        found = [] if self.diagnostics is None else self.diagnostics.warnings(f"The fit of {self.model}")
        if self.model in DIFFUSION_MODELS and not self.design.settings.extended:
            settings, known = self.design.settings, self.design.covariates
            lacking = {
                "price changes": settings.price and "price" not in self.design.rate_terms,
                "comments after launch": settings.signals and not known.log_signals,
                "comments before two launches": settings.prelaunch and not known.prelaunch_names,
            }
            if names := [name for name, lacks in lacking.items() if lacks]:
                found.append(f"The history has no {' and no '.join(names)}, so the model ran without them.")
        return found

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays = {"version": np.array(FORMAT_VERSION), "model": np.array(self.model), **self.arrays}
        if self.diagnostics is not None:
            arrays["diagnostics"] = np.array(astuple(self.diagnostics), float)
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], history: History) -> Fit:
        """`history` must be the one that was fitted."""
        check_version(arrays)
        stored = {name: np.asarray(arrays[name]) for name in arrays}
        diagnostics = None
        if "diagnostics" in stored:
            r_hat, effective, divergences, draws, retried = stored["diagnostics"].tolist()
            diagnostics = Diagnostics(r_hat, effective, int(divergences), int(draws), bool(retried))
        kept: dict[str, np.ndarray] = {
            name: stored[name] for name in ("draws", "ages", "states", "fitted") if name in stored
        }
        return cls(str(stored["model"]), history, kept, diagnostics)


def check_version(arrays: Mapping[str, np.ndarray]) -> None:
    if int(arrays["version"]) != FORMAT_VERSION:
        raise ModelInputError(
            f"This fit is in format {int(arrays['version'])}, and this version reads format "
            f"{FORMAT_VERSION}. Fit the model again."
        )


def fit_model(history: History, model: str = "default", *, seed: int = 0, draws: int = 400) -> Fit:
    """Samples the model's posterior in four chains of `draws` draws."""
    if check_model(model) not in DIFFUSION_MODELS:
        Timeline.of(history)  # refuses a history that no model can use
        return Fit(model, history)

    from diffusion.generations.kernels import log_posterior, pack
    from diffusion.inference.nuts import Density, sample

    design = Design.of(history, model)
    posterior = sample(
        Density(log_posterior, pack(design)), starting_points(design), seed=seed, draws=draws, tune=200
    )
    ages, states, fitted = [], [], np.zeros((design.waves, design.periods))
    for parameters, paths in in_batches(design, posterior.draws):
        expected = paths.expected
        ages.append(paths.ages[:, :, -1])
        states.append(residuals(design, parameters, expected).states)
        fitted += expected.sum(axis=0) / len(posterior.draws)
    arrays = {
        "draws": posterior.draws,
        "ages": np.vstack(ages),
        "states": np.vstack(states),
        "fitted": fitted,
    }
    return Fit(model, history, arrays, posterior.diagnostics)


def starting_points(design: Design) -> np.ndarray:
    """Sizes read off the sales, with a typical, an early-peaking and a late-peaking curve."""
    sizes = np.exp([design.cycle_size(wave) for wave in range(design.waves)])
    if not design.settings.extended:
        sizes = np.maximum(np.diff(sizes, prepend=0.0), 0.1 * sizes)
    starts = []
    for p_shift, q_shift in ((0.0, 0.0), (1.5, -1.0), (-1.5, 0.7)):
        start = {name: prior.centre for name, prior in design.priors.items()}
        start |= {"size": np.log(sizes), "p": start["p"] + p_shift, "q": start["q"] + q_shift}
        start["noise"] = start["noise"] + 1
        starts.append(np.concatenate(list(start.values())))
    return np.array(starts)


def in_batches(design: Design, draws: np.ndarray) -> Iterator[tuple[Parameters, Curves]]:
    """The curves over the whole history, a few draws at a time to bound memory."""
    size = max(_CELLS_AT_ONCE // (design.waves * design.periods), 20)
    for first in range(0, len(draws), size):
        parameters = design.split(draws[first : first + size])
        yield parameters, curves(design, parameters)
