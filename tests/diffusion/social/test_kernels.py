"""The likelihood against the paper's equations, written out the slow way."""

import itertools
import math

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, nbinom

from diffusion.inference.nuts import Density
from diffusion.social import priors, simulate
from diffusion.social.data import BLANK, Launch, Survey, clean_survey
from diffusion.social.forecast import hazards
from diffusion.social.kernels.density import log_posterior, trace
from diffusion.social.kernels.polynomials import binomial
from diffusion.social.kernels.purchases import adoption, counts_log_likelihood
from diffusion.social.kernels.survey import answer_probabilities, recommendations
from diffusion.social.kernels.workspace import VALUE, WAITING, kernel_data

MODELS = {
    "mixed": simulate.mixed(0.1, 0.3, 0.4, 3),
    "independent": simulate.asymmetric(0.3, (0.2, 0.1, 0.5, 2), (0.05, 0.4, 0.3, 3)),
    "innovator-led": simulate.asymmetric(0.3, (0.2, 0.0, 0.5, 2), (0.05, 0.4, 0.3, 2)),
    "heterogeneous": simulate.heterogeneous((0.05, 0.2), (0.1, 0.5), (0.3, 0.6), 0.4, 2),
}
each_model = pytest.mark.parametrize("segments", MODELS.values(), ids=list(MODELS))


@numba.njit(error_model="numpy")
def compiled_probabilities(segments, states, received, given, answers, exactly_one, probabilities):
    recommendations(segments, states, exactly_one, received, given)
    answer_probabilities(segments, received, given, answers, exactly_one, probabilities)


def evaluated(segments, periods, rows=(), *, exactly_one=False, original=False):
    """The kernel's workspace at these parameters, with every period's purchases at their mean."""
    variant = {1: priors.MIXED, 2: priors.INDEPENDENT, 4: priors.HETEROGENEOUS}[len(segments.p)]
    survey = Survey(np.array([[*row, 1] for row in rows], float).reshape(-1, 4), periods, exactly_one)
    data = kernel_data(variant, Launch(np.ones(periods), 100), survey, original=original)
    work = data.workspace
    work.market["m"] = 1
    for name, values in segments._asdict().items():
        work.segments[name] = values
    adoption(work.market[0], work.segments, np.full(periods, np.nan), original, work.states, work.periods)
    if len(rows):
        compiled_probabilities(
            work.segments,
            work.states,
            work.received,
            work.given,
            data.answers,
            exactly_one,
            work.probabilities,
        )
    return work


def adopted(segments, periods, original=False):
    return evaluated(segments, periods, original=original).states["adopted"]


def probabilities(segments, periods, rows, exactly_one=False):
    both = evaluated(segments, periods, rows, exactly_one=exactly_one).probabilities
    return both["eventual"], both["never"]


def outcomes(segments, k, shares):
    """(probability, number) for each way that one period's recommendations can reach segment k."""
    sources = [
        (int(segments.ties[j]), segments.a[j] * shares[j]) for j in np.flatnonzero(segments.target == k)
    ]
    return [
        (math.prod(binom.pmf(n, *source) for n, source in zip(counts, sources, strict=True)), sum(counts))
        for counts in itertools.product(*(range(ties + 1) for ties, _ in sources))
    ]


def enumerated(segments, periods, only=None):
    """Equations 3 and 17 to 20: the probability of each (received, adopted, given), pattern by pattern."""
    share, p, q, a, ties, _ = segments
    shares, ways = np.zeros(len(share)), []
    for _ in range(periods):
        ways.append([outcomes(segments, k, shares) for k in range(len(share))])
        hazard = [
            sum(probability * (1 - (1 - p[k]) * (1 - q[k]) ** n) for probability, n in own)
            for k, own in enumerate(ways[-1])
        ]
        shares = shares + (1 - shares) * hazard
    joint = np.zeros((4 * periods + 1, 2, 3 * periods + 1))
    for k in range(len(share)):
        giving = [binom.pmf(range(joint.shape[2]), ties[k] * since, a[k]) for since in range(periods)]
        for pattern in itertools.product(*(period[k] for period in ways)):
            counts = [n for _, n in pattern]
            if only in (None, counts):
                waiting = share[k] * math.prod(probability for probability, _ in pattern)
                for t, n in enumerate(counts):
                    survival = (1 - p[k]) * (1 - q[k]) ** n
                    joint[sum(counts), 1] += waiting * (1 - survival) * giving[periods - 1 - t]
                    waiting *= survival
                joint[sum(counts), 0, 0] += waiting
    return joint


def test_reference_values():
    work = evaluated(simulate.mixed(0.01, 0.2, 0.05, 12), 5, [(2, 1, 0)])
    waiting = work.received[0, :, WAITING, VALUE]
    assert work.states["adopted"][5, 0] == pytest.approx(0.0616163507683, rel=1e-11)
    assert waiting[2, 2] - waiting[3, 2] == pytest.approx(1.64928686508e-4, rel=1e-10)


@each_model
def test_representative_sample_matches_enumeration(segments):
    joint = enumerated(segments, 3)
    eventual, never = probabilities(segments, 3, list(np.ndindex(joint.shape)))
    np.testing.assert_allclose(eventual, joint.ravel(), atol=1e-14)
    np.testing.assert_allclose([eventual.sum(), never.sum()], 1)
    np.testing.assert_allclose(never.reshape(joint.shape)[:, 0, 0], joint.sum(axis=(1, 2)), atol=1e-14)


@each_model
def test_one_recommendation_design_matches_enumeration(segments):
    joint = enumerated(segments, 3, only=[0, 0, 1])[1]
    eventual, _ = probabilities(
        segments, 3, [(BLANK, *cell) for cell in np.ndindex(joint.shape)], exactly_one=True
    )
    np.testing.assert_allclose(eventual, joint.ravel() / joint.sum(), atol=1e-14)


def test_one_recommendation_design_matches_equation_14():
    eventual, _ = probabilities(simulate.mixed(0.01, 0.2, 0.05, 12), 5, [(BLANK, 1, BLANK)], exactly_one=True)
    assert eventual[0] == pytest.approx(1 - 0.99**5 * 0.8)


@each_model
def test_a_blank_sums_over_its_answers(segments):
    joint = enumerated(segments, 3)
    rows = [(BLANK, 1, 2), (1, BLANK, 0), (2, 1, BLANK), (BLANK, 0, BLANK), (BLANK, BLANK, BLANK)]
    expected = [joint[:, 1, 2].sum(), joint[1, :, 0].sum(), joint[2, 1].sum(), joint[:, 0].sum(), 1]
    np.testing.assert_allclose(probabilities(segments, 3, rows)[0], expected)


@given(
    st.floats(0.001, 0.5), st.floats(0.001, 0.9), st.floats(0.001, 0.95), st.floats(1, 6), st.integers(1, 5)
)
def test_probabilities_sum_to_one(p, q, a, ties, periods):
    most = math.ceil(ties) * periods
    both = probabilities(simulate.mixed(p, q, a, ties), periods, list(np.ndindex(most, 2, most)))
    assert np.min(both) > -1e-14
    np.testing.assert_allclose(np.sum(both, axis=1), 1)


def test_high_counts_keep_their_precision():
    out = np.zeros((2, 1300))
    binomial(2000.0, 0.6, 1300, out)
    np.testing.assert_allclose(out[VALUE, 1000:], binom.pmf(range(1000, 1300), 2000, 0.6), rtol=1e-9)


def bass(p, q, periods):
    shares = [0.0]
    for _ in range(periods):
        shares.append(shares[-1] + (1 - shares[-1]) * (p + q * shares[-1]))
    return shares


@pytest.mark.parametrize("name", ["mixed", "independent", "heterogeneous"])
def test_with_one_tie_each_segment_is_a_discrete_bass_model(name):
    segments = MODELS[name]._replace(ties=1)
    _, p, q, a, _, _ = segments
    expected = np.transpose([bass(p[k], q[k] * (1 - p[k]) * a[k], 12) for k in range(len(p))])
    np.testing.assert_allclose(adopted(segments, 12), expected)
    np.testing.assert_allclose(adopted(segments, 12, original=True), expected)


@pytest.mark.parametrize("w", [0.0, 0.35, 1.0])
def test_with_one_tie_imitators_follow_equation_12(w):
    segments, (innovators, imitators) = MODELS["innovator-led"]._replace(ties=[w, 1 - w]), np.zeros((2, 13))
    for t in range(12):
        hazard = 0.05 + 0.4 * 0.95 * (w * 0.5 * innovators[t] + (1 - w) * 0.3 * imitators[t])
        innovators[t + 1] = innovators[t] + (1 - innovators[t]) * 0.2
        imitators[t + 1] = imitators[t] + (1 - imitators[t]) * hazard
    np.testing.assert_allclose(adopted(segments, 12, original=True).T, [innovators, imitators])
    if w in (0, 1):
        np.testing.assert_allclose(adopted(segments, 12).T, [innovators, imitators])


def test_counts_are_negative_binomial():
    counts, means = np.array([0, 7, np.nan, 950]), np.array([0.5, 12, 3, 800])
    sizes = means**2 / (0.1**2 * means * (means + 300) / 2)
    work = kernel_data(priors.MIXED, Launch(counts, 1e4), None, original=True).workspace
    work.market["noise"], work.periods["mu"] = 0.1, means
    value = counts_log_likelihood(work.market[0], work.periods, counts, 300.0)
    assert value == pytest.approx(np.nansum(nbinom.logpmf(counts, sizes, sizes / (sizes + means))))


@pytest.mark.parametrize("variant", priors.SEGMENT_NAMES)
@given(z=st.lists(st.floats(-4, 4), min_size=12, max_size=12))
def test_priors_give_valid_segments(variant, z):
    data = kernel_data(variant, Launch(np.array([80.0, 80, 340]), 1e4), None, original=False)
    _, (market, segments) = trace(np.array([z[: len(data.priors)]]), data, "market", "segments")
    assert 500 <= market["m"].item() <= 1e4
    assert segments["share"].sum() == pytest.approx(1)
    assert all(((segments[name] >= 0) & (segments[name] <= 1)).all() for name in ("p", "q", "a"))
    assert (segments["ties"] >= 1).all()


@pytest.mark.parametrize("variant", priors.SEGMENT_NAMES)
@pytest.mark.parametrize("kind", ["original", "auto", "mixture", "quota", "one-recommendation"])
def test_gradient_matches_differences(variant, kind):
    table = pd.DataFrame(
        [[0, 0, None], [1, 1, 3], [1, 0, 0], [2, None, None], [None, 1, 0], [1, 1, None]],
        columns=["received", "adopted", "given"],
    )
    settings = {"design": kind} if kind == "one-recommendation" else {"respondents": kind}
    survey = None if kind == "original" else clean_survey(table, 6, **settings)
    launch = Launch(np.array([50, 70, np.nan, 95, 130]), 3000)
    density = Density(log_posterior, kernel_data(variant, launch, survey, original=not survey))
    z = np.random.default_rng(variant).normal(0, 0.5, len(density.data.priors))
    steps = [density(z + h)[0] - density(z - h)[0] for h in 1e-5 * np.eye(len(z))]
    np.testing.assert_allclose(density(z)[1], np.array(steps) / 2e-5, rtol=1e-4, atol=1e-4)


@each_model
@pytest.mark.parametrize("original", [False, True])
def test_forecasts_use_the_kernels_hazard(segments, original):
    segments = segments._replace(ties=0.45 * segments.ties)
    states = evaluated(segments, 6, original=original).states[:-1]
    draws = priors.Segments(*(np.tile(values, (6, 1)) for values in segments[:-1]), segments.target)
    np.testing.assert_allclose(hazards(draws, states["adopted"], original=original), 1 - states["survival"])


@each_model
def test_simulated_respondents_follow_the_likelihood(segments):
    answers = simulate.survey(segments, adopted(segments, 3), 3, 100_000, np.random.default_rng(0))
    joint = enumerated(segments, 3)
    seen = np.zeros(joint.shape)
    np.add.at(seen, tuple(answers.fillna(0).to_numpy(int).T), 1e-5)
    np.testing.assert_allclose(seen, joint, atol=0.005)
