"""A model's own forecast of the coming periods, beside the baselines with which it may be combined."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from diffusion.errors import ModelInputError
from diffusion.generations.baselines import baseline, baseline_notes, has_last_launch
from diffusion.generations.fit import Fit
from diffusion.generations.predict import DRAWS, predict, talk_lift
from diffusion.generations.var import Autoregression
from diffusion.generations.variants import BASELINES, DIFFUSION_MODELS, is_blended

NOT_LINKED = (
    "Models 1 to 3 cannot forecast a generation that has no sales yet, since they do not link one generation "
    "to the next. Models 4 to 8 and default can."
)


@dataclass(frozen=True)
class Members:
    """Draws as (draws, periods), from the first period that has not ended. `totals` starts with the model."""

    totals: dict[str, np.ndarray]
    by_generation: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def members(fit: Fit, generation: str, horizon: int, seed: int) -> Members:
    timeline = fit.timeline
    stop = timeline.now + horizon
    if fit.model in BASELINES:
        draws = baseline(fit.model, timeline, stop, DRAWS, seed)
        return Members({fit.model: draws[:, -horizon:]}, warnings=baseline_notes(fit.model, timeline))
    if fit.model == "var":
        draws = Autoregression.of(fit.history, timeline).predict(stop - timeline.length, DRAWS, seed)
        return Members({fit.model: draws[:, -horizon:] * timeline.scale})

    warnings = []
    if not DIFFUSION_MODELS[fit.model].linked:
        if timeline.wave_of(generation) >= timeline.fitted_waves:
            raise ModelInputError(NOT_LINKED)
        if later := timeline.waves[timeline.fitted_waves : timeline.launched_before(stop)]:
            names = ", ".join(name for wave in later for name in wave)
            warnings.append(
                f"{fit.model} cannot forecast an unlaunched generation, so it leaves out {names}."
            )
    design = fit.design.through(stop)
    paths = predict(fit, design, seed)
    by_generation = {name: draws[:, -horizon:] for name, draws in paths.items()}
    totals = {fit.model: np.sum(list(by_generation.values()), axis=0)}
    if is_blended(fit.model):
        # The baselines hear no talk. Left as they are, they would water down what it says.
        lift = talk_lift(fit, design, by_generation, seed)
        for name in BASELINES if has_last_launch(timeline) else BASELINES[:1]:
            totals[name] = baseline(name, timeline, stop, DRAWS, seed)[:, -horizon:] * lift
    return Members(totals, by_generation, warnings)
