"""A fit as ArviZ InferenceData, under the names and dimensions of `model.py`."""

from __future__ import annotations

import warnings
from dataclasses import asdict
from typing import Any

import numpy as np

from diffusion.generations.curves import expit
from diffusion.generations.fit import CHAINS, Fit
from diffusion.generations.priors import is_per_cohort

with warnings.catch_warnings(action="ignore", category=FutureWarning):  # its notice of a coming refactor
    import arviz

# The model samples these as logs, which have a mixture prior, and has both forms as variables.
_WITH_LOG_VARIABLE = ("size", "p", "q", "displacement")


def inference_data(fit: Fit) -> arviz.InferenceData:
    """The groups `posterior`, `log_likelihood` and `observed_data`, in the history's own unit."""
    design, log_peak = fit.design, np.log(fit.timeline.scale)
    terms = {term.block: term.variable for term in design.rate_terms}
    draws: dict[str, np.ndarray] = {}
    dims = {"expected_sales": ["generation", "period"], "sales": ["observation"]}
    for block, values in fit.parameters.items():
        axes = ["generation"] if is_per_cohort(design, block) else ["harmonic"] if block == "season" else []
        values = (values if axes else values[:, 0]) + (log_peak if block == "log_size" else 0.0)
        link, _, name = block.partition("_")
        if link == "log":
            named = {name: np.exp(values)} | ({block: values} if name in _WITH_LOG_VARIABLE else {})
        elif link == "logit":
            named = {name: expit(values)}
        else:
            named = {terms.get(block, block): values}
        draws |= named
        dims |= dict.fromkeys(named, axes)
    draws["expected_sales"] = fit.expected() * fit.timeline.scale

    attributes: dict[str, Any] = {
        "model": fit.model,
        "as_of": str(fit.history.as_of.date()),
        "unit": fit.history.unit,
    }
    if fit.diagnostics is not None:
        attributes |= {name: float(value) for name, value in asdict(fit.diagnostics).items()}
    return arviz.from_dict(
        posterior={name: _by_chain(values) for name, values in draws.items()},
        log_likelihood={"sales": _by_chain(fit.pointwise_log_likelihood() - log_peak)},
        observed_data={"sales": design.observations},
        coords=design.coordinates,
        dims=dims,
        posterior_attrs=attributes,
    )


def _by_chain(draws: np.ndarray) -> np.ndarray:
    return draws.reshape(CHAINS, -1, *draws.shape[1:])
