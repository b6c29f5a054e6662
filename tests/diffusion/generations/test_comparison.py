import numpy as np
import pytest
from scipy.stats import multivariate_t

from diffusion.generations.comparison import Assessment, assess, plan_holdout
from diffusion.generations.curves import BUYERS
from diffusion.generations.summary.comparison import summarise_comparison
from diffusion.generations.summary.effects import summarise_effects
from diffusion.generations.var import Equation
from tests.diffusion.generations.lines import history


def test_the_vars_evidence_is_a_student_density():
    rng = np.random.default_rng(0)
    lagged, target, mean, sd = (
        rng.normal(size=(9, 3)),
        rng.normal(size=9),
        np.eye(3)[0],
        np.array([1, 0.3, 3]),
    )
    exact = multivariate_t(lagged @ mean, 0.25 / 2 * (np.eye(9) + lagged * sd**2 @ lagged.T), df=4).logpdf(
        target
    )
    assert Equation.of(lagged, target, mean, sd).log_evidence == pytest.approx(exact)


def test_the_table_has_every_criterion_that_a_model_can_give(plain):
    holdout = plan_holdout(plain)
    assessments = [
        assess(plain, holdout, model) for model in ("model_1", "model_4", "var", "default", "last_launch")
    ]
    analysis = summarise_comparison(plain, [Assessment.from_arrays(one.to_arrays()) for one in assessments])
    table = analysis.tables["models"].set_index("model")
    criteria = ["train_rmse", "dic", "log_marginal_likelihood", "loo"]
    assert holdout.generation == "Gen 4"
    assert table.index[table.holdout_rmse.isna()].tolist() == ["model_1"]
    assert table.index[table[criteria].isna().any(axis=1)].tolist() == ["last_launch"]
    assert table.log_marginal_likelihood_se.max() < 0.5
    assert (table.log_marginal_likelihood < table.loo).sum() == 4


def test_one_generation_holds_out_its_last_periods():
    holdout = plan_holdout(history([2.0, 5, 9, 12, 11, 8, 5, 3], {"a": 0}))
    assert (holdout.generation, str(holdout.cutoff.date()), holdout.after) == ("a", "2021-06-30", 6)


@pytest.fixture(scope="module")
def explained(fit):
    return summarise_effects(fit).tables


def test_buyers_add_up_to_each_generations_sales(fit, explained):
    split = explained["split"].query("basis == 'history'").groupby("generation")[["mean", "share"]].sum()
    by_period = explained["buyers_by_period"].groupby("generation")[list(BUYERS)].sum().sum(axis=1)
    assert split.share.tolist() == pytest.approx([1.0] * 7)
    assert split["mean"].tolist() == pytest.approx(by_period.tolist())
    assert by_period.tolist() == pytest.approx(
        fit.history.sales.groupby("generation").units.sum().tolist(), rel=0.15
    )


def test_the_signal_that_was_planted_gets_the_credit(line, explained):
    effects = explained["effects"].query("outcome == 'sales' and phase == 'pre-launch'")
    shares = effects.pivot(index="generation", columns="signal", values="share")
    assert np.corrcoef(shares.volume, line.truth.signal)[0, 1] > 0.9
    assert shares.drop(columns="volume").abs().max().max() < 0.2 * shares.volume.abs().max()
    assert set(explained["effects"].outcome) == {"sales", "leapfroggers", "switchers"}
