"""`launchcast.viral`, the command and a project's entry, as users meet them."""

import json
import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

import launchcast
from diffusion.analysis import Analysis
from diffusion.bass import bass_share
from diffusion.errors import ModelInputError
from diffusion.viral.curves import extended_bass, standard_bass
from diffusion.viral.simulate import Campaign, simulate
from flows.steps.campaign import analyse_entry, newest_date, write_simulated
from launchcast.results.viral import ViralResult
from storage.project.campaigns import CampaignSettings
from tests.diffusion.viral.campaigns import DAY_14, as_known, full_log

QUICK = {"horizon": 14, "draws": 500}
COLUMNS = ["recipient", "sender", "source", "invited_at", "joined_at"]


@pytest.fixture(scope="module")
def result():
    return launchcast.viral(full_log(), until=DAY_14, **QUICK)


def test_the_forecast_holds_what_followed(result):
    reach, daily = result.tables["reach"], result.tables["daily"]
    assert reach["period"].iloc[[0, -1]].tolist() == [pd.Timestamp("2025-04-18"), pd.Timestamp("2025-05-01")]
    actual = [(full_log()["joined_at"] < day + pd.Timedelta(days=1)).sum() for day in reach["period"]]
    assert ((reach["lo_95"] <= actual) & (actual <= reach["hi_95"])).all()
    assert reach["median"].tolist() == pytest.approx(actual, rel=0.05)
    so_far = as_known(full_log(), DAY_14)["joined_at"].count()
    assert reach["mean"].to_numpy() == pytest.approx(so_far + daily["mean"].cumsum().to_numpy())


def test_nothing_after_the_last_day_is_used(result):
    assert launchcast.viral(as_known(full_log(), DAY_14), **QUICK).to_dict() == result.to_dict()


def test_a_plan_adds_what_the_gain_per_click_promised(result):
    plan = pd.DataFrame({"date": ["2025-04-18"], "source": ["Banner"], "count": [1000]})
    planned = launchcast.viral(full_log(), until=DAY_14, plan=plan, **QUICK)
    extra = planned.tables["reach"]["mean"].iloc[-1] - result.tables["reach"]["mean"].iloc[-1]
    promised = result.tables["gain_per_unit"].set_index("source").loc["banner", "median"]
    assert extra == pytest.approx(1000 * promised, rel=0.12)
    assert "1,000 banner clicks" in planned.summary()


def test_the_backtest_beats_its_benchmarks():
    scores = launchcast.viral(full_log(), cutoffs=[DAY_14], **QUICK).tables["backtest_scores"]
    errors = scores.set_index("model")
    assert list(errors.index) == ["default", "branching", "nested", "bass", "extended_bass"]
    assert (errors.loc[["default", "branching"], "mape"] < 0.04).all()
    # On one campaign a wrong curve can cross the right total; benchmarks/ compares reach over many.
    assert errors["daily_mape"].drop("default").idxmin() == "branching"


def test_the_bass_benchmarks_continue_their_own_curves():
    days = np.arange(30)
    curve = 5000 * bass_share(days + 1, 0.01, 0.3)
    assert standard_bass(curve[:18], 12) == pytest.approx(curve[18:], rel=0.01)
    weekend, mails, reach = days % 7 >= 5, 1000.0 * np.isin(days, [3, 10, 24]), [0.0]
    for day in days:
        market = 2000 + 0.5 * mails[: day + 1].sum()
        reach.append(
            reach[-1] + (0.03 - 0.02 * weekend[day] + 0.3 * reach[-1] / market) * (market - reach[-1])
        )
    assert extended_bass(np.array(reach[1:21]), weekend, mails, 0 * mails) == pytest.approx(
        reach[21:], rel=0.01
    )


def test_a_young_campaign_says_why_its_ranges_are_wide():
    log = simulate(Campaign(invitations=6, mailings=((0.3, 2000),)), 6)
    young = launchcast.viral(log, **QUICK)
    assert "growing by itself" in young.summary()
    assert "should peak around" in young.summary()
    assert any("crowding" in warning and "prior" in warning for warning in young.warnings)


def test_a_weak_campaign_is_said_to_die_out_and_where():
    campaign = Campaign(invitations=2, mailings=((0.3, 5000),))
    document = launchcast.viral(simulate(campaign, 14), **QUICK).to_dict()
    assert document["trend"] == "dying out"
    assert document["peak"]["day"] < "2025-04-17"
    assert document["end"]["reach"]["median"] == pytest.approx(5000 * 0.12 / (1 - 2 * 0.26 * 0.952), rel=0.12)


def test_an_export_made_at_noon_is_not_read_as_a_slump(result):
    noon = pd.Timestamp("2025-04-17 12:00")
    log = full_log()[full_log()["invited_at"] < noon]
    partial = launchcast.viral(log.assign(joined_at=log["joined_at"].where(log["joined_at"] < noon)), **QUICK)
    assert any("partway through 2025-04-17" in warning for warning in partial.warnings)
    assert partial.tables["reach"]["median"][0] == pytest.approx(
        result.tables["reach"]["median"][0], rel=0.015
    )


def test_the_funnel_counts_each_stage():
    rows = [
        ("a", "", "seed", "2025-04-14 09:00", "2025-04-14 12:00", "", "2025-04-14 11:00"),
        ("b", "a", "viral", "2025-04-14 12:00", "", "2025-04-14 13:00", "2025-04-14 14:00"),
        ("c", "a", "viral", "2025-04-14 12:00", "", "2025-04-14 15:00", "2025-04-16 09:00"),
        ("d", "a", "viral", "2025-04-14 12:00", "", "", ""),
    ]
    log = pd.DataFrame(rows, columns=[*COLUMNS, "opened_at", "clicked_at"])
    small = launchcast.viral(log, until="2025-04-15", **QUICK)
    assert small.tables["funnel"].to_numpy().tolist() == [["seed", 1, 1, 1, 1], ["viral", 3, 2, 1, 0]]
    assert "From invitation to joining" in small.figures()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"until": "2025-01-01"}, "nothing had happened"),
        ({"until": "03/04/2025"}, "year-month-day"),
        ({"horizon": 0}, "horizon"),
        ({"conversion": 5}, "0.05 for 5%"),
        ({"budget": 100}, "needs the cost"),
        ({"costs": {"baner": 1}}, 'no source "baner"'),
        ({"cascade": 2}, "no cascade"),
    ],
)
def test_a_bad_argument_is_explained(arguments, message):
    with pytest.raises(launchcast.InputError, match=message):
        launchcast.viral(full_log().head(50), **arguments)


def test_a_projects_entry_is_stored_without_addresses_and_respects_the_date(tmp_path):
    entry = write_simulated(tmp_path, 'The "X"', date(2025, 9, 1), date(2025, 8, 31), seed=0)
    settings = CampaignSettings(**tomllib.loads(entry)["campaigns"][0], horizon=20)
    assert newest_date(settings, tmp_path) == date(2025, 8, 31)

    stored = json.dumps(analyse_entry(settings, tmp_path, date(2025, 8, 28), 0).to_dict(), allow_nan=False)
    assert "@" not in stored
    shown = ViralResult(Analysis.from_dict(json.loads(stored)))
    assert shown.tables["reach"]["period"][0] == pd.Timestamp("2025-08-29")
    assert shown.tables["units"]["median"].tolist() == pytest.approx(0.05 * shown.tables["reach"]["median"])
    assert "not added to a sales forecast" in shown.summary()
    assert "Best split of the budget" in shown.headline_tables()

    with pytest.raises(launchcast.InputError) as raised:
        analyse_entry(settings, tmp_path, date(2025, 7, 1), 0)
    assert isinstance(raised.value.__cause__, ModelInputError)


def test_the_command_prints_one_json_document(command, tmp_path):
    simulate(Campaign(mailings=((0.3, 500),)), 8).to_csv(tmp_path / "log.csv", index=False)
    done = command("viral", tmp_path / "log.csv", "--until", "2025-04-10", "--horizon", 3, "--json")
    document = json.loads(done.stdout)
    assert [row["period"] for row in document["daily"]] == ["2025-04-11", "2025-04-12", "2025-04-13"]
    assert set(document["reach"][0]) == {"period", "median", "mean", "lo_80", "hi_80", "lo_95", "hi_95"}
    assert set(document["estimates"]["infection_rate"]) == {"median", "lo_95", "hi_95"}
    assert isinstance(document["warnings"], list)


def test_the_real_logs(shared_data):
    coupons = launchcast.viral(shared_data / "campaigns/coupon_referrals_curitiba.csv", **QUICK).to_dict()
    assert coupons["participants"] == 303
    assert coupons["estimates"]["invitations_per_participant"]["median"] == pytest.approx(3, abs=0.02)
    tree = launchcast.viral(
        shared_data / "campaigns/weibo_cascades.csv", cascade=2, until=2, **QUICK
    ).to_dict()
    assert (tree["participants"], tree["reach"][0]["period"]) == (602, 3)
    assert "join_probability_viral" not in tree["estimates"]
