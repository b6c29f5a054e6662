import numpy as np
import pandas as pd
import pytest

from nlp.mentions import assign_generations, named_generation
from nlp.signals import aggregate_signals

LAUNCHES = pd.DataFrame(
    {
        "generation": ["iPhone 5", "iPhone 5s", "iPhone 6"],
        "launch": pd.to_datetime(["2020-07-01", "2021-07-01", "2022-07-01"]),
        "aliases": [[], ["5c"], []],
    }
)
EDGES = pd.date_range("2020-01-01", "2023-01-01", freq="QS")


@pytest.mark.parametrize(
    ("text", "generation"),
    [
        ("my IPHONE 5 broke", "iPhone 5"),
        ("the iPhone 5s", "iPhone 5s"),
        ("iphone5, or the iPhone-6?", "iPhone 6"),
        ("a 5C", "iPhone 5s"),
        ("新しいiPhone 6が", "iPhone 6"),
        ("iPhone 50, 15c, iPhone 6.1", None),
        (None, None),
    ],
)
def test_the_newest_generation_named(text, generation):
    assert named_generation([text], LAUNCHES)[0] == generation


def test_generations_are_assigned_by_the_first_rule_that_applies():
    dates = ["2021-06-01", "2021-06-01", "2021-04-02", "2021-04-01", "2019-01-01", None]
    given, named = ["5c", *[None] * 5], ["iPhone 6", "iPhone 6", *[None] * 4]
    table = assign_generations(dates, given, named, LAUNCHES)
    assert table["rule"].tolist() == ["given", "named", "upcoming", "latest", "none", "none"]
    assert table["generation"].dropna().tolist() == ["iPhone 5s", "iPhone 6", "iPhone 5s", "iPhone 5"]


@pytest.fixture(scope="module")
def table():
    generator = np.random.default_rng(0)
    dates = pd.Series(pd.date_range("2020-01-01", "2022-12-31", freq="6h"))
    table = assign_generations(dates, None, None, LAUNCHES).assign(posted_at=dates)
    return table.assign(sentiment=generator.uniform(-1, 1, len(dates)), a=generator.random(len(dates)))


def aggregate(table, as_of, **options):
    options.setdefault("covered", [(table["posted_at"].min(), as_of)] if table["posted_at"].count() else [])
    return aggregate_signals(table, table[["a"]], edges=EDGES, launches=LAUNCHES, as_of=as_of, **options)


def summary(rows):
    tones = {"positive": (rows["sentiment"] >= 0.05).mean(), "negative": (rows["sentiment"] <= -0.05).mean()}
    return pytest.approx({"volume": len(rows), **tones, "topic:a": rows["a"].mean()})


def values(rows):
    return dict(zip(rows["signal"], rows["value"], strict=True))


def test_signals_equal_a_plain_count(table):
    signals, prelaunch = aggregate(table, "2022-12-31")
    own = table[table["generation"] == "iPhone 5s"]
    quarter = signals.query("generation == 'iPhone 5s' and period == @EDGES[6]")
    assert values(quarter) == summary(own.query("'2021-07-01' <= posted_at < '2021-10-01'"))
    assert values(prelaunch.query("generation == 'iPhone 5s'")) == summary(
        own.query("posted_at < '2021-07-01'")
    )


def test_later_comments_and_unfinished_periods_do_not_count(table):
    whole, cut = (
        aggregate(table, "2022-05-10"),
        aggregate(table.query("posted_at < '2022-05-11'"), "2022-05-10"),
    )
    for first, second in zip(whole, cut, strict=True):
        pd.testing.assert_frame_equal(first, second)
    assert whole[0]["period"].max() == pd.Timestamp("2022-01-01")


def test_a_window_seen_in_part_is_projected(table):
    volume = (
        aggregate(table, "2022-05-01")[1].query("generation == 'iPhone 6' and signal == 'volume'").iloc[0]
    )
    assert (volume["seen"], volume["value"]) == pytest.approx((1 / 3, 360))


def test_time_that_was_not_collected_is_not_silence(table):
    covered = [("2020-01-01", "2020-09-30"), ("2021-01-31", "2021-12-31")]
    signals = aggregate(table, "2021-12-31", covered=covered)[0]
    volume = signals.query("generation == 'iPhone 5' and signal == 'volume'").set_index("period")["value"]
    assert "2020-10-01" not in volume and volume["2021-01-01"] == pytest.approx(360)
