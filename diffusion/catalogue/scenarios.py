"""What-ifs: a launch forecast again with another date, number of comments or price."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from diffusion.catalogue import priors
from diffusion.catalogue.calibration import widened
from diffusion.catalogue.data import Catalogue
from diffusion.catalogue.effects import overlap, season_regressors
from diffusion.catalogue.forecast import Forecast
from diffusion.catalogue.predict import DRAWS, log_offset, own_sales, predict
from diffusion.errors import ModelInputError
from diffusion.scenario import Scenario
from diffusion.user_ranges import Range, normal_with_interval

_MAX_PRICE_RATIO = 10


def under(base: Forecast, scenario: Scenario, elasticity: Range | None = None) -> Forecast:
    """Each draw is paired with the same draw of `base`. Comments are taken to keep pace with a moved date."""
    fit = base.fit
    if fit is None:
        raise ModelInputError(
            f"{base.model} knows nothing of prices, launch dates or comments. Use default for a what-if."
        )
    catalogue, row, draws = _with_launch(base, scenario), base.origin.launch, base.draws
    rng = np.random.default_rng([base.seed, 1])
    changes = {}
    if catalogue is not base.catalogue:
        seasons = season_regressors(np.array([base.catalogue.days[row], catalogue.days[row]]))
        before, after = (overlap(each, row, fit.population) for each in (base.catalogue, catalogue))
        changes = {"season": seasons[1] - seasons[0], "overlap": np.array([after - before])}
    if scenario.buzz is not None and can_change_buzz(base):
        changes["volume"] = np.log(scenario.buzz) * np.array([1.0, 1.0, 0.0])  # level, against peers, missing
    if changes:
        shift = np.zeros((DRAWS, len(fit.mean)))
        for name, change in changes.items():
            if slopes := fit.slopes.get(name):
                shift += change @ np.array(slopes.mean)
                sd = np.sqrt(max(change @ np.array(slopes.size_covariance) @ change, 0.0))
                shift[:, 0] += sd * _mirrored_normal(rng)
        observed = own_sales(catalogue, base.origin, fit)
        draws = predict(observed, fit, base.seed, shift)[:, -base.horizon :]
        draws = widened(draws, base.width, log_offset(observed, draws))
    if scenario.changes_price:
        mean, sd = normal_with_interval(*(elasticity or priors.PRICE_ELASTICITY))
        effect = mean + sd * _mirrored_normal(rng)
        draws = draws * _price_ratios(base, scenario) ** effect[:, None]
    return replace(base, catalogue=catalogue, draws=draws)


def can_change_buzz(base: Forecast) -> bool:
    fit = base.fit
    return fit is not None and base.phase == "pre-launch" and fit.comments > 0 and "volume" in fit.slopes


def _mirrored_normal(rng: np.random.Generator) -> np.ndarray:
    half = rng.standard_normal(DRAWS // 2)
    return np.concatenate([half, -half])


def _with_launch(base: Forecast, scenario: Scenario) -> Catalogue:
    day = scenario.launch_day
    if day is None or day == base.launch:
        return base.catalogue
    if base.phase != "pre-launch":
        raise ModelInputError(
            f"{base.generation} launched on {base.launch.date()}, so its launch cannot move. Choose a later "
            "launch, or an as-of date before this one."
        )
    if day <= base.origin.cutoff:
        raise ModelInputError(
            f"The launch of {base.generation} must come after {base.origin.cutoff.date()}, "
            f"not on {day.date()}."
        )
    return base.catalogue.moved(base.origin.launch, day)


def _price_ratios(base: Forecast, scenario: Scenario) -> np.ndarray:
    """The what-if's price over the planned one, in each period."""
    if scenario.price_change is not None:
        path = 1 + np.ravel(scenario.price_change).astype(float)
    else:
        numbers = base.catalogue.attributes.select_dtypes("number").iloc[base.origin.launch]
        planned = numbers[numbers.index.astype(str).str.contains(r"(?i)(?:^|[\W_])price(?:$|[\W_])")]
        if len(planned) != 1 or not planned.iloc[0] > 0:
            raise ModelInputError(
                f"There is no price of {base.generation} to compare these prices with. Give the list of "
                "launches one column called price, or give a price change instead."
            )
        path = np.array(scenario.prices, float).ravel() / planned.iloc[0]
        if np.abs(np.log(path)).max() > np.log(_MAX_PRICE_RATIO):
            raise ModelInputError(
                f"{base.generation} is listed at {planned.iloc[0]:,.2f}, and the what-if is over ten times "
                "off. Give prices in the same currency, or give a price change instead."
            )
    return path[np.arange(base.horizon).clip(max=len(path) - 1)]
