"""The likelihood against the paper's equations, written out the slow way."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, nbinom

from diffusion.inference.nuts import Density
from diffusion.social import priors, simulate
from diffusion.social.data import prepare
from diffusion.social.fit import packed
from diffusion.social.kernels.density import log_posterior
from diffusion.social.kernels.polynomials import CHANCE, binomial
from diffusion.social.kernels.purchases import counts_log_likelihood, follow
from diffusion.social.kernels.survey import EVENTUAL, NEVER, answer_chances, survey_tables
from diffusion.social.launch import Launch
from diffusion.social.receiving import BLANK
from diffusion.social.segments import COLUMNS, SHARE, TARGET, TIES, A, P, Q

MODELS = {
    "mixed": simulate.mixed(0.1, 0.3, 0.4, 3),
    "independent": simulate.asymmetric(0.3, (0.2, 0.1, 0.5, 2), (0.05, 0.4, 0.3, 3)),
    "innovator-led": simulate.asymmetric(0.3, (0.2, 0.0, 0.5, 2), (0.05, 0.4, 0.3, 2)),
    "heterogeneous": simulate.heterogeneous((0.05, 0.2), (0.1, 0.5), (0.3, 0.6), 0.4, 2),
}
each_model = pytest.mark.parametrize("segments", MODELS.values(), ids=list(MODELS))


def path(segments, periods, original=False):
    return follow(segments, 1.0, np.full(periods, np.nan), original)


def chances(segments, periods, rows, exactly_one=False):
    adopted, resisted, _ = path(segments, periods)
    answers = np.array([[*row, 1] for row in rows], float)
    tables = survey_tables(segments, adopted, resisted, periods, exactly_one, answers)
    return answer_chances(segments, tables, answers)[0]


def heard(segments, k, shares):
    """(chance, number) for each way that one period's recommendations can reach segment k."""
    sources = [
        (int(row[TIES]), row[A] * f) for row, f in zip(segments, shares, strict=True) if row[TARGET] == k
    ]
    return [
        (math.prod(binom.pmf(n, *source) for n, source in zip(counts, sources, strict=True)), sum(counts))
        for counts in itertools.product(*(range(ties + 1) for ties, _ in sources))
    ]


def enumerated(segments, periods, only=None):
    """Equations 3 and 17 to 20: the chance of each (received, adopted, given), pattern by pattern."""
    shares, ways = np.zeros(len(segments)), []
    for _ in range(periods):
        ways.append([heard(segments, k, shares) for k in range(len(segments))])
        hazards = [
            sum(chance * (1 - (1 - row[P]) * (1 - row[Q]) ** n) for chance, n in own)
            for row, own in zip(segments, ways[-1], strict=True)
        ]
        shares = shares + (1 - shares) * hazards
    joint = np.zeros((4 * periods + 1, 2, 3 * periods + 1))
    for k, row in enumerate(segments):
        giving = [binom.pmf(range(joint.shape[2]), row[TIES] * since, row[A]) for since in range(periods)]
        for pattern in itertools.product(*(period[k] for period in ways)):
            counts = [n for _, n in pattern]
            if only in (None, counts):
                waiting = row[SHARE] * math.prod(chance for chance, _ in pattern)
                for t, n in enumerate(counts):
                    resisted = (1 - row[P]) * (1 - row[Q]) ** n
                    joint[sum(counts), 1] += waiting * (1 - resisted) * giving[periods - 1 - t]
                    waiting *= resisted
                joint[sum(counts), 0, 0] += waiting
    return joint


def test_reference_values():
    segments = simulate.mixed(0.01, 0.2, 0.05, 12)
    adopted, resisted, _ = path(segments, 5)
    waiting = survey_tables(segments, adopted, resisted, 5, False, np.array([[2.0, 1, 0, 1]]))[0][0]
    assert adopted[5, 0] == pytest.approx(0.0616163507683, rel=1e-11)
    assert waiting[2, 2] - waiting[3, 2] == pytest.approx(1.64928686508e-4, rel=1e-10)


@each_model
def test_representative_sample_matches_enumeration(segments):
    joint = enumerated(segments, 3)
    found = chances(segments, 3, list(np.ndindex(joint.shape)))
    np.testing.assert_allclose(found[:, EVENTUAL], joint.ravel(), atol=1e-14)
    np.testing.assert_allclose(found.sum(axis=0), 1)
    never = found[:, NEVER].reshape(joint.shape)
    np.testing.assert_allclose(never[:, 0, 0], joint.sum(axis=(1, 2)), atol=1e-14)


@each_model
def test_one_recommendation_design_matches_enumeration(segments):
    joint = enumerated(segments, 3, only=[0, 0, 1])[1]
    found = chances(segments, 3, [(BLANK, *cell) for cell in np.ndindex(joint.shape)], exactly_one=True)
    np.testing.assert_allclose(found[:, EVENTUAL], joint.ravel() / joint.sum(), atol=1e-14)


def test_one_recommendation_design_matches_equation_14():
    found = chances(simulate.mixed(0.01, 0.2, 0.05, 12), 5, [(BLANK, 1, BLANK)], exactly_one=True)
    assert found[0, EVENTUAL] == pytest.approx(1 - 0.99**5 * 0.8)


@each_model
def test_a_blank_sums_over_its_answers(segments):
    joint = enumerated(segments, 3)
    rows = [(BLANK, 1, 2), (1, BLANK, 0), (2, 1, BLANK), (BLANK, 0, BLANK), (BLANK, BLANK, BLANK)]
    expected = [joint[:, 1, 2].sum(), joint[1, :, 0].sum(), joint[2, 1].sum(), joint[:, 0].sum(), 1]
    np.testing.assert_allclose(chances(segments, 3, rows)[:, EVENTUAL], expected)


@given(
    st.floats(0.001, 0.5), st.floats(0.001, 0.9), st.floats(0.001, 0.95), st.floats(1, 6), st.integers(1, 5)
)
def test_chances_sum_to_one(p, q, a, ties, periods):
    most = math.ceil(ties) * periods
    found = chances(simulate.mixed(p, q, a, ties), periods, list(np.ndindex(most, 2, most)))
    assert found.min() > -1e-14
    np.testing.assert_allclose(found.sum(axis=0), 1)


def test_high_counts_keep_their_precision():
    out = np.zeros((3, 1300))
    binomial(2000.0, 0.6, 1300, out)
    np.testing.assert_allclose(out[CHANCE, 1000:], binom.pmf(range(1000, 1300), 2000, 0.6), rtol=1e-9)


def bass(p, q, periods):
    shares = [0.0]
    for _ in range(periods):
        shares.append(shares[-1] + (1 - shares[-1]) * (p + q * shares[-1]))
    return shares


@pytest.mark.parametrize("name", ["mixed", "independent", "heterogeneous"])
def test_with_one_tie_each_segment_is_a_discrete_bass_model(name):
    segments = MODELS[name].copy()
    segments[:, TIES] = 1
    expected = np.transpose([bass(row[P], row[Q] * (1 - row[P]) * row[A], 12) for row in segments])
    np.testing.assert_allclose(path(segments, 12)[0], expected)
    np.testing.assert_allclose(path(segments, 12, original=True)[0], expected)


@pytest.mark.parametrize("w", [0.0, 0.35, 1.0])
def test_with_one_tie_imitators_follow_equation_12(w):
    segments, (innovators, imitators) = MODELS["innovator-led"].copy(), np.zeros((2, 13))
    segments[:, TIES] = w, 1 - w
    for t in range(12):
        hazard = 0.05 + 0.4 * 0.95 * (w * 0.5 * innovators[t] + (1 - w) * 0.3 * imitators[t])
        innovators[t + 1] = innovators[t] + (1 - innovators[t]) * 0.2
        imitators[t + 1] = imitators[t] + (1 - imitators[t]) * hazard
    np.testing.assert_allclose(path(segments, 12, original=True)[0].T, [innovators, imitators])
    if w in (0, 1):
        np.testing.assert_allclose(path(segments, 12)[0].T, [innovators, imitators])


def test_counts_are_negative_binomial():
    counts, means = np.array([0, 7, np.nan, 950]), np.array([0.5, 12, 3, 800])
    sizes = means**2 / (0.1**2 * means * (means + 300) / 2)
    value, _ = counts_log_likelihood(counts, means, 0.1, 300.0, np.zeros(4))
    assert value == pytest.approx(np.nansum(nbinom.logpmf(counts, sizes, sizes / (sizes + means))))


@pytest.mark.parametrize("variant", priors.SEGMENT_NAMES)
@given(z=st.lists(st.floats(-4, 4), min_size=12, max_size=12))
def test_priors_give_valid_segments(variant, z):
    segments = np.zeros((len(priors.SEGMENT_NAMES[variant]), COLUMNS))
    eventual, _ = priors.build(np.array(z), variant, False, np.array([500, 1e4, 80, 0.2]), segments)
    assert 500 <= eventual <= 1e4
    assert segments[:, SHARE].sum() == pytest.approx(1)
    assert ((segments[:, [P, Q, A]] >= 0) & (segments[:, [P, Q, A]] <= 1)).all()
    assert (segments[:, TIES] >= 1).all()


@pytest.mark.parametrize("variant", priors.SEGMENT_NAMES)
@pytest.mark.parametrize("kind", ["original", "auto", "mixture", "quota", "one-recommendation"])
def test_gradient_matches_differences(variant, kind):
    table = pd.DataFrame(
        [[0, 0, None], [1, 1, 3], [1, 0, 0], [2, None, None], [None, 1, 0], [1, 1, None]],
        columns=["received", "adopted", "given"],
    )
    settings = {"design": kind} if kind == "one-recommendation" else {"respondents": kind}
    survey = None if kind == "original" else prepare(table, 6, **settings)
    data = packed(variant, Launch(np.array([50, 70, np.nan, 95, 130]), 3000), survey, original=not survey)
    size = (priors.EXTENDED_COORDINATES if survey else priors.ORIGINAL_COORDINATES)[variant]
    z = np.random.default_rng(variant).normal(0, 0.5, size)
    steps = [
        Density(log_posterior, data)(z + h)[0] - Density(log_posterior, data)(z - h)[0]
        for h in 1e-5 * np.eye(size)
    ]
    np.testing.assert_allclose(
        Density(log_posterior, data)(z)[1], np.array(steps) / 2e-5, rtol=1e-4, atol=1e-4
    )


@each_model
def test_simulated_respondents_follow_the_likelihood(segments):
    answers = simulate.survey(segments, path(segments, 3)[0], 3, 100_000, np.random.default_rng(0))
    joint = enumerated(segments, 3)
    seen = np.zeros(joint.shape)
    np.add.at(seen, tuple(answers.fillna(0).to_numpy(int).T), 1e-5)
    np.testing.assert_allclose(seen, joint, atol=0.005)
