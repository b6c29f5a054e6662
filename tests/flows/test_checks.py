from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diffusion.analysis import forecast_rows, running_totals
from flows.checks.sales import TOTAL, SalesCheck
from flows.checks.snapshot import Finding, Snapshot, holds_back
from flows.checks.sources import is_silent, source_findings
from flows.checks.staleness import staleness
from flows.project.movement import totals_over

MONTHS = pd.date_range("2024-01-01", periods=30, freq="MS")
UNITS = [30_000 + 100 * month for month in range(24)]


def snapshot(units, first=0, *, ending="ended", findings=()):
    sales = pd.DataFrame({"period": MONTHS[first : first + len(units)], "generation": "One", "units": units})
    return Snapshot("month", sales.dropna().astype({"units": float}), ending, findings=list(findings))


def check(old, new):
    rows = pd.DataFrame({"period": MONTHS, "median": 32_000, "lo_95": 22_000, "hi_95": 45_000})
    forecast = pd.concat([rows.assign(generation=name) for name in (TOTAL, "One")])
    return SalesCheck("sales.csv", old, new, lambda: forecast, ["One"]).findings()


@pytest.mark.parametrize(
    ("new", "kind", "words"),
    [
        (snapshot([*UNITS[:-1], 32], ending="unended"), "damage", "went from 32,300 to 32."),
        (snapshot([*UNITS, 32], ending="unended"), "damage", "cut off"),
        (snapshot(UNITS, ending="short"), "damage", "stops before its last figure"),
        (snapshot(UNITS[:12]), "damage", "lost 12 months. It now ends with December 2024"),
        (snapshot([*UNITS[:5], None, *UNITS[6:]]), "damage", "June 2024, which was 30,500"),
        (snapshot([units / 1000 for units in UNITS]), "damage", "24 of 24 past figures"),
        (snapshot([units * 1.3 for units in UNITS]), "damage", "24 of 24 past figures"),
        (snapshot([*UNITS, 4_000]), "unusual", "far below the 32,000 that was forecast"),
        (snapshot([*UNITS, 320_000]), "unusual", "far above"),
        (snapshot([*UNITS[:-2], 31_000, 33_000, 32_000]), "note", "2 of 24 past figures were revised"),
        (snapshot([*UNITS[:-1], 60_000]), "note", "to 60,000"),
        (snapshot([*UNITS[1:], 32_000], first=1), "note", "moved on"),
    ],
)
def test_a_change_is_told_by_its_kind(new, kind, words):
    [finding] = check(snapshot(UNITS), new)
    assert finding.kind == kind and words in finding.text


@given(st.lists(st.integers(18_000, 60_000), max_size=1), st.sampled_from(["ended", "unended", None]))
def test_an_ordinary_new_figure_is_no_finding(more, ending):
    assert check(snapshot(UNITS), snapshot(UNITS + more, ending=ending)) == []


def test_a_collapse_is_held_back_once_and_damage_until_it_is_accepted():
    first = check(snapshot(UNITS), snapshot([*UNITS, 4_000]))
    assert holds_back(first, []) and not holds_back(first, first)
    accepted = snapshot([*UNITS, 4_000], findings=first)
    assert check(accepted, accepted) == first
    assert not holds_back(check(accepted, snapshot([*UNITS, 4_000, 300])), first)
    damage = check(snapshot(UNITS), snapshot(UNITS[:12]))
    assert holds_back(damage, damage)


def test_a_snapshot_survives_the_store():
    kept = snapshot(UNITS, findings=[Finding("note", "lost", "text")])
    again = Snapshot.from_dict(kept.to_dict())
    assert again.findings == kept.findings and check(again, kept) == []


@pytest.mark.parametrize(("now", "kinds"), [(99, ["damage"]), (0, ["damage"]), (600, ["note"]), (700, [])])
def test_a_source_that_shrank(now, kinds):
    old, new = (Snapshot("month", pd.DataFrame(), sizes={"a": size}) for size in (606, now))
    assert [finding.kind for finding in source_findings(old, new, {"a": ("a.csv", "comments")})] == kinds


def test_only_a_busy_source_can_fall_silent():
    days, later = pd.date_range("2024-01-01", "2024-06-30"), pd.Timestamp("2024-09-30")
    assert is_silent(pd.Series(5, days), later, 30)
    assert not is_silent(pd.Series(5, days), pd.Timestamp("2024-07-31"), 30)
    assert not is_silent(pd.Series(1, days[::30]), later, 30)


@pytest.mark.parametrize(
    ("period", "fresh", "stale"),
    [
        ("day", "2024-01-05", "2024-01-10"),
        ("week", "2024-01-20", "2024-02-01"),
        ("month", "2024-03-31", "2024-04-30"),
        ("quarter", "2024-08-15", "2024-10-15"),
        ("year", "2026-03-01", "2026-08-01"),
    ],
)
def test_staleness_goes_by_the_period(period, fresh, stale):
    assert staleness(MONTHS[0], period, None, date.fromisoformat(fresh)) is None
    assert "overdue" in staleness(MONTHS[0], period, None, date.fromisoformat(stale)).text
    assert staleness(MONTHS[0], period, None, date.fromisoformat(stale), days=400) is None


def test_a_forecast_that_moves_on_a_period_is_compared_by_the_median_of_the_shared_sum():
    draws = np.random.default_rng(0).lognormal(8, 1.2, (4000, 5))
    old, new = (
        forecast_rows(MONTHS[part], draws[:, part]).merge(running_totals(MONTHS[part], draws[:, part]))
        for part in (slice(0, 4), slice(1, 5))
    )
    shared = np.median(draws[:, 1:4].sum(axis=1))
    assert totals_over(pd.Series(MONTHS[1:4]), old, new) == pytest.approx((shared, shared))
    assert new["median"][:3].sum() < 0.8 * shared
