from dataclasses import replace

import numpy as np
import pytest

from diffusion.errors import ModelInputError
from diffusion.generations.data import covariates
from diffusion.generations.data.design import Design
from diffusion.generations.fit import fit_model
from diffusion.generations.model import generations_model
from diffusion.generations.summary.effects import summarise_effects
from diffusion.generations.summary.phrases import signal_name


def renamed(history, old, new):
    tables = {name: getattr(history, name) for name in ("signals", "prelaunch")}
    return replace(history, **{name: table.replace({"signal": {old: new}}) for name, table in tables.items()})


def test_one_declaration_takes_a_new_covariate_all_the_way_through(line, eve, monkeypatch):
    declared = covariates.Covariate(
        "wishlists", "the number of wish-lists", "count", size_mean=0.5, size_sd=0.4
    )
    monkeypatch.setattr(covariates, "COVARIATES", [*covariates.COVARIATES, declared])
    fit = fit_model(renamed(line.history.until(eve), "volume", "wishlists"), draws=200)
    analysis = summarise_effects(fit)
    effects = analysis.tables["effects"].query("outcome == 'sales' and phase == 'pre-launch'")
    assert np.corrcoef(effects.share[effects.signal == "wishlists"], line.truth.signal)[0, 1] > 0.9
    assert list(map(signal_name, analysis.values["signals"])).count("the number of wish-lists") == 1
    assert "beta_wishlists" in generations_model(fit.design, fit.priors).named_vars


def test_a_signal_that_is_not_declared_is_refused(line):
    with pytest.raises(ModelInputError, match="no signal 'wishlists'.*volume"):
        Design.of(renamed(line.history, "volume", "wishlists"), "default")


def test_a_topic_may_have_any_name(line):
    design = Design.of(renamed(line.history, "topic:emotion", "topic:size/weight [kg]:"), "model_7_lag2")
    variables = [term.variable for term in design.rate_terms if "weight" in term.covariate]
    assert variables == ["beta_topic:size%2Fweight [kg]%3A", "beta_topic:size%2Fweight [kg]: (lag 2)"]
