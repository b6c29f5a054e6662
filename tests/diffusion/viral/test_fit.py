"""Planted truth is recovered from each form of log."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import viral_departures as departures
from diffusion.viral.data.events import SEED, VIRAL, from_table
from diffusion.viral.data.snapshot import take_snapshot
from diffusion.viral.fit.campaign import fit
from diffusion.viral.fit.drift import arrival_rate
from diffusion.viral.simulate import Campaign, simulate
from tests.diffusion.viral.campaigns import TRUTH, full_log

PLANTED = {
    "invitations_per_participant": 4.2,
    "invitations_sd": np.sqrt(4.2 * 5.2),
    "duplicate_intercept": -2.99,
    "duplicate_slope": 2e-5,
    "join_probability_viral": 0.26,
    "join_probability_seed": 0.12,
    "join_probability_banner": 0.34,
    "join_probability_radio": 0.7,
    "opening_rate_viral_weekday": 1 / 1.64,
    "opening_rate_viral_weekend": 1 / 3.24,
    "opening_rate_seed_weekday": 1 / 3.88,
    "opening_rate_seed_weekend": 1 / 5.03,
}


def fitted(log, days=14, counts=None):
    return fit(take_snapshot(from_table(log, counts), days), np.random.default_rng(0))


def assert_recovers(estimates, truth):
    for name, value in truth.items():
        assert np.median(estimates[name]) == pytest.approx(value, abs=3.3 * estimates[name].std()), name
        assert estimates[name].std() < 0.2 * abs(value), name


def in_dates(log):
    return log.assign(invited_at=log["invited_at"].dt.floor("D"), joined_at=log["joined_at"].dt.floor("D"))


def test_timestamps():
    estimates = fitted(full_log()).estimates
    assert_recovers(estimates, PLANTED)
    rows = full_log().query("source == 'viral' and invited_at < '2025-04-18'")
    to_come = (rows["joined_at"] >= "2025-04-18").sum()
    assert np.median(estimates["unopened_viral"]) == pytest.approx(to_come / 0.26, rel=0.12)


def test_dates_only():
    assert_recovers(fitted(in_dates(full_log())).estimates, PLANTED)


def test_a_row_per_participant_with_counts():
    log = full_log()
    repeated = log["recipient"].duplicated()
    people = log.dropna(subset="joined_at").assign(
        sent=lambda rows: rows["recipient"].map(log["sender"].value_counts()).fillna(0),
        duplicates=lambda rows: rows["recipient"].map(log["sender"][repeated].value_counts()).fillna(0),
        sender=np.nan,
    )
    bought = in_dates(log[log["source"] != "viral"]).rename(columns={"invited_at": "date"})
    counts = bought.groupby(["date", "source"]).size().reset_index(name="count")
    assert_recovers(fitted(in_dates(people), counts=counts).estimates, PLANTED)


def test_joiners_only_give_the_infection_rate_and_nothing_unidentified():
    campaign = Campaign(invitations=3.0, duplicate_slope=0, founders=1500)
    log = simulate(campaign, 20).dropna(subset="joined_at").assign(invited_at=pd.NaT)
    estimates = fitted(log.astype({"invited_at": log["joined_at"].dtype})).estimates
    assert_recovers(estimates, {"infection_rate": 3.0 * 0.26 * 0.952})
    assert not {"join_probability_viral", "invitations_per_participant", "duplicate_share"} & set(estimates)


def test_unknown_sources_follow_that_days_known_participants():
    rows = [("v", "viral", 0.2, 1.5)] * 3 + [("s", "seed", 0.1, 1.5)] + [("u", "unknown", np.nan, 1.6)] * 8
    rows += [("s", "seed", 0.1, 2.5), ("u", "unknown", np.nan, 2.6), ("u", "unknown", np.nan, 3.5)]
    log = pd.DataFrame(rows, columns=["sender", "source", "invited_at", "joined_at"])
    snapshot = take_snapshot(from_table(log.assign(recipient=log.index.astype(str))), 4)
    assert snapshot.joined_by_source.tolist() == [3 + 6, 1 + 2 + 1 + 1, 1, 0]


def test_joining_under_another_address_leaves_the_probabilities_right():
    log = departures.hide_sources(full_log().astype({"sender": float}), np.random.default_rng(0))
    mails = log["source"].isin(["viral", "seed"]) | log["recipient"].isin(
        -full_log().query("source in ['viral', 'seed']")["recipient"] - 2
    )
    estimates = fitted(log[mails]).estimates
    assert np.median(estimates["join_probability_viral"]) == pytest.approx(0.26, abs=0.015)
    assert np.median(estimates["join_probability_seed"]) == pytest.approx(0.12, abs=0.015)


@pytest.mark.parametrize("join_time", [departures.by_day_sent, departures.gamma_waits, departures.whole_days])
def test_other_waiting_times_do_not_mislead_the_count_of_joins_to_come(join_time):
    rng = np.random.default_rng(0)
    sent = rng.uniform(0, 15, 40_000) ** 2 / 15
    sent = np.floor(sent) if join_time is departures.whole_days else sent
    joined = np.array([join_time(rng, time, 2.5) if rng.random() < 0.3 else np.nan for time in sent])
    times = {"invited_at": sent, "joined_at": joined}
    log = pd.DataFrame(
        {name: departures.START + pd.to_timedelta(days, unit="D") for name, days in times.items()}
    )
    viral = fitted(log.assign(recipient=log.index, sender=np.nan, source="viral"), 15).parameters.viral
    assert np.median(viral.pending.sum(axis=1)) == pytest.approx((joined >= 15).sum(), rel=0.12)
    if join_time is departures.by_day_sent:
        assert viral.by_day_sent


def test_a_finite_population_is_told_from_the_logit():
    log = simulate(replace(TRUTH, population=100_000, channels=()), 14)
    saturation = fitted(log).parameters.saturation
    assert saturation.linear.all()
    assert 1 / np.median(saturation.slope) == pytest.approx(100_000, rel=0.06)


def test_only_the_first_invitation_to_someone_is_new():
    rows = [
        ("a", None, "seed", 0.1, 0.5),
        ("b", "a", "viral", 0.5, np.nan),
        ("c", "a", "viral", 0.5, 1.2),
        ("a", "c", "viral", 1.2, np.nan),
        ("b", "c", "viral", 1.2, 1.9),
    ]
    log = pd.DataFrame(rows, columns=["recipient", "sender", "source", "invited_at", "joined_at"])
    snapshot = take_snapshot(from_table(log), 2)
    assert snapshot.invitations["duplicates"].tolist() == [0, 0, 1, 1]
    assert snapshot.joined_by_source[[VIRAL, SEED]].tolist() == [2, 1]
    assert snapshot.reached == 3


def test_outside_joiners_are_forecast_at_their_latest_rate():
    rng = np.random.default_rng(0)
    times = np.concatenate([rng.uniform(0, 5, 1000), rng.uniform(5, 15, 300)])
    assert np.median(arrival_rate(times, 15, 1000, rng)) == pytest.approx(30, rel=0.1)
    assert np.median(arrival_rate(times[:1000], 15, 1000, rng)) < 0.05
