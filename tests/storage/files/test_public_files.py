import html
import re

import pandas as pd
import pytest

import launchcast


@pytest.mark.parametrize(
    ("name", "kind", "columns", "count", "first"),
    [
        ("apple-all-products-quarterly-sales.csv", "sales", {"units": "iPhone"}, 44, ["2007-04-01", 0.27]),
        ("apple-all-products-quarterly-sales.csv", "sales", {}, 206, ["1998-10-01", "Mac", 0.944]),
        ("hwdata_2017.csv", "sales", {}, 309, ["2016-12-26", "WiiU", 3204]),
        ("google_trends_indonesian_meme_multiTimeline.csv", "curve", {}, 91, ["2024-12-26", 0]),
        ("google_trends_league_of_legends_multiTimeline.csv", "curve", {}, 219, ["2004-01-01", 0.5]),
        (
            "Problem_C_Data_Wordle.xlsx",
            "curve",
            {"adopters": "Number of reported results"},
            359,
            ["2022-01-07", 80630],
        ),
    ],
)
def test_series_as_saved(shared_data, name, kind, columns, count, first):
    table = launchcast.read(shared_data / "as-saved" / name, kind, columns=columns).table
    assert len(table) == count and table.iloc[0].tolist() == [pd.Timestamp(first[0]), *first[1:]]


def test_wordle_needs_its_column_named(shared_data):
    with pytest.raises(launchcast.InputError, match="--column 'adopters=Number of reported results'"):
        launchcast.read(shared_data / "as-saved/Problem_C_Data_Wordle.xlsx", "curve")


@pytest.mark.parametrize(
    ("name", "date", "form", "parts"),
    [
        ("apple.csv", "created_utc", {"unit": "s"}, ["title", "selftext"]),
        ("iphone7.csv", "Date", {"format": "%B %d, %Y"}, ["Title", "Body"]),
        ("iPhoneX.csv", None, {}, ["Reviews"]),
    ],
)
def test_comments_as_saved_agree_with_pandas(shared_data, name, date, form, parts):
    path = shared_data / "as-saved" / name
    result, plain = launchcast.read(path, "comments"), pd.read_csv(path, keep_default_na=False)
    assert len(result.table) == len(plain)
    for part in parts:
        pairs = zip(plain[part], result.table["text"], strict=True)
        assert all(
            " ".join(html.unescape(re.sub("<.?a\\b[^>]*>", "", own)).split()) in " ".join(text.split())
            for own, text in pairs
        )
    if date:
        assert (result.table["posted_at"] == pd.to_datetime(plain[date], **form)).all()
    else:
        assert "no date column" in result.warnings[0]


@pytest.mark.parametrize(
    ("pattern", "kind"),
    [("projects/*/sales.csv", "sales"), ("curves/*", "curve"), ("survey/*tions.csv", "curve")],
)
def test_sums_agree_with_pandas(shared_data, pattern, kind):
    paths = list(shared_data.glob(pattern))
    assert paths
    for path in paths:
        plain = pd.read_csv(path).iloc[:, 1:].select_dtypes("number")
        expected = plain.sum().sum() if kind == "sales" else plain.iloc[:, -1].sum()
        assert launchcast.read(path, kind).table.iloc[:, -1].sum() == pytest.approx(expected), path
