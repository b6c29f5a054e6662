"""The sales model and its fit as PyMC and ArviZ objects, for those who want to look inside."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from diffusion.generations.fit import Fit
from diffusion.generations.summary.phrases import fit_warnings
from diffusion.generations.variants import DIFFUSION_MODELS, check_model
from flows.project.line import Line
from flows.project.workspace import locked_workspace
from flows.steps.forecast import fit_line
from flows.steps.load import load_line
from launchcast.api.arguments import Day, as_day, whole_number
from storage.errors import InputError

if TYPE_CHECKING:
    import arviz
    import pymc

log = logging.getLogger("launchcast")


def pymc_model(
    project: str | os.PathLike[str], *, model: str | None = None, as_of: Day = None, seed: int = 0
) -> pymc.Model:
    """The sales model on a project's data and `[priors]`, in PyMC. Nothing is sampled or fetched.

    Args:
        project: The project's folder, or a `Project`.
        model: `default`, `default_no_text` or one of the paper's models. By default the project's.
        as_of: The last day whose data count. By default that of the newest.
        seed: Fixes the topics, from which the model's signals come.

    Returns:
        A `pm.Model` over the generations that have sales, with named variables such as `size`, `p`, `q` and
        `price_elasticity`, and the observed `sales`. Sizes and sales are in the project's unit.

    Variables:
        size: By generation. In the default, the part of its market that it reaches in the usual time between
            launches, or for a spike in the time in which 90% sells. In Li and Terui's models, `m`.
        p, q: Innovation and imitation, per period. `q` is by generation, and in the default so is `p`. Like
            `size` and `displacement`, they are sampled as `log_p` and so on.
        price_elasticity, beta_SIGNAL: The effect of log price, and of each signal, on the log of the adoption
            rate. Your own are `beta_signal:NAME`, with a slash written `%2F`.
        sigma: The errors' scale: in the default on log sales, and otherwise as a share of the line's peak.
        expected_sales, sales: The mean by generation and period, and the observed figures. In the default
            each figure is conditional on those before it, so predictive draws look one period ahead.

    Variables of the default alone:
        burst, slowdown: The jump in effective age at launch, and how much its clock slows, from 0 to 1.
        upgrade, displacement: The share of earlier buyers who move on, and how fast a successor takes over.
        recurring: On a `steady` line, the share of sales that recur. On a `rush` line, that of users who
            stay.
        season: The coefficients of the harmonics.
        alpha, tau: The share of an error that carries on, and the periods in which that falls by a factor of
            e.
        sigma_age, sigma_minor: The change in log `sigma` for old figures, and for a superseded generation's
            last sales.

    Raises:
        InputError: The project or an argument cannot be used, `model` is a baseline or `var`, or the
            project is a catalogue.
    """
    from diffusion.generations.model import generations_model

    with _line(project, model, as_of, seed) as (line, name):
        unfitted = Fit(name, line.history(name), line.user_priors)
        return generations_model(unfitted.design, unfitted.priors)


def posterior(
    project: str | os.PathLike[str], *, model: str | None = None, as_of: Day = None, seed: int = 0
) -> arviz.InferenceData:
    """The fit behind a project's forecast, for ArviZ. It is made first if no current one is stored.

    Args:
        project: The project's folder, or a `Project`.
        model: `default`, `default_no_text` or one of the paper's models. By default the project's.
        as_of: The last day whose data count. By default that of the newest.
        seed: Fixes all randomness.

    Returns:
        `InferenceData` with the groups `posterior`, `log_likelihood` and `observed_data`, under the names and
        dimensions of `pymc_model`. `posterior.attrs` has the sampler's diagnostics. A fit that did not settle
        is also logged as a warning.

    Raises:
        InputError: The project or an argument cannot be used, `model` is a baseline or `var`, or the
            project is a catalogue.
    """
    from diffusion.generations.posterior import inference_data

    with _line(project, model, as_of, seed) as (line, name):
        fit = fit_line(line, name)
    for warning in fit_warnings(fit):
        log.warning("%s", warning)
    return inference_data(fit)


@contextmanager
def _line(
    project: str | os.PathLike[str], model: str | None, as_of: Day, seed: int
) -> Iterator[tuple[Line, str]]:
    with locked_workspace(project, whole_number("seed", seed)) as workspace:
        name = check_model(model or workspace.project.forecast.model)
        if name not in DIFFUSION_MODELS:
            raise InputError(f"{name} is not a PyMC model. Choose one of: {', '.join(DIFFUSION_MODELS)}.")
        yield load_line(workspace, as_day("as_of", as_of)), name
