import arviz
import numpy as np
import pytest
from scipy.signal import lfilter

from diffusion.inference.diagnostics import Diagnostics, bulk_ess, rank_r_hat


@pytest.mark.parametrize("length", [250, 401])
def test_r_hat_and_effective_size_match_arviz(length):
    noise = np.random.default_rng(0).normal(size=(4, length))
    order = np.arange(4)[:, None]
    cases = [noise, lfilter([1], [1, -0.9], noise), noise + 0.3 * order, noise * (1 + order), noise.round()]
    chains = np.stack(cases, axis=2)
    assert rank_r_hat(chains) == pytest.approx([arviz.rhat(case) for case in cases], rel=1e-6)
    assert bulk_ess(chains) == pytest.approx([arviz.ess(case) for case in cases], rel=0.05)


def test_chains_that_never_moved_are_flagged():
    assert not Diagnostics.of(np.ones((4, 100, 2)), 0).ok


def test_each_check_can_fail_alone():
    chains = np.random.default_rng(0).normal(size=(4, 200, 1))
    assert Diagnostics.of(chains, 0).ok
    assert "astray" in Diagnostics.of(chains, 30).problems[0]
    assert "disagree" in Diagnostics.of(chains + np.arange(4)[:, None, None], 0).problems[0]
    assert "independent draws" in Diagnostics(1.0, 20, 0, 800).problems[0]
