import pandas as pd
import pytest

from storage.errors import InputError
from storage.files.campaign import read_campaign
from storage.files.campaign_seeding import read_seeding
from storage.files.options import ReadOptions

HEADER = "recipient,sender,source,invited_at,joined_at\n"
ROWS = (
    "ann@x.org,,seed,2025-04-14 09:00,2025-04-14 10:00\n"
    "bob@x.org,ann@x.org,viral,2025-04-14 10:00,2025-04-15 08:30\n"
    "cy@x.org,ann@x.org,viral,2025-04-14 10:00,\n"
    "di@x.org,,banner,2025-04-15 12:00,2025-04-15 12:00\n"
)


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return tmp_path / "log.csv"

    return write


def test_a_messy_export_reads_like_the_clean_one(file):
    clean = read_campaign(file(HEADER + ROWS)).table
    messy = read_campaign(
        file(
            "Invitee Email;Referred by;Channel;Sent;Signup date\n"
            " Ann@X.org ;N/A;Seeding mail;14.04.2025 09:00;14.04.2025 10:00\n"
            "Bob <bob@x.org>;ANN@x.org;Viral;14.04.2025 10:00;15.04.2025 08:30\n"
            "mailto:cy@x.org;ann@x.org;;14.04.2025 10:00;never\n"
            "di@x.org;-;banner;15.04.2025 12:00;15.04.2025 12:00\n"
        )
    )
    pd.testing.assert_frame_equal(messy.table, clean)
    assert messy.warnings == []


def test_impossible_rows_are_reported_by_row(file):
    faulty = "ed@x.org,ann@x.org,viral,2025-04-15 10:00,2025-04-14 10:00\n"
    faulty += "fay@x.org,,seed,gus@x.org,\nhal@x.org,,seed,,\n"
    reading = read_campaign(file(HEADER + ROWS + faulty))
    assert reading.rejected["row"].tolist() == [6, 7, 8]
    assert len(reading.table) == 4
    assert reading.warnings[0].endswith("log.csv, row 6 left out: joined before being invited.")
    assert "gus" not in str(reading.warnings) + reading.rejected.to_csv()


def test_swapped_time_columns_are_an_error(file):
    rows = "".join(f"p{n},,seed,2025-04-15,2025-04-14\n" for n in range(5))
    with pytest.raises(InputError, match="row 2: joined before being invited.*right column"):
        read_campaign(file(HEADER + rows))


def test_a_join_repeated_on_a_later_invitation_is_a_duplicate_and_no_fault(file):
    reading = read_campaign(
        file(HEADER + ROWS + "ann@x.org,bob@x.org,viral,2025-04-15 08:30,2025-04-14 10:00\n")
    )
    assert reading.rejected.empty
    assert pd.isna(reading.table.loc[6, "joined_at"])


def test_a_bare_joining_date_may_follow_a_timed_invitation_of_that_day(file):
    assert read_campaign(file(HEADER + "a,,seed,2025-04-14 09:00,2025-04-14\n")).rejected.empty


def test_numbered_people_match_across_columns_and_codes_keep_their_case(file):
    rows = "12,,outside,,0.5\naB,12.0,viral,0.5,1.25\nAb,12.0,viral,0.5,\n"
    log = read_campaign(file(HEADER + rows)).table
    assert log["recipient"].tolist() == ["12", "aB", "Ab"]
    assert log["sender"][1:].tolist() == ["12", "12"]
    assert log.loc[3, "joined_at"] == 1.25


def test_a_tree_in_seconds(file):
    log = read_campaign(
        file("cascade,post,parent,user,seconds\n1,0,,7,0\n1,1,0,7,43200\n1,2,1,8,129600\n")
    ).table
    assert log["recipient"].tolist() == ["0", "1", "2"]
    assert log["source"].tolist() == ["outside", "viral", "viral"]
    assert log["joined_at"].tolist() == [0, 0.5, 1.5]


def test_a_row_per_participant(file):
    reading = read_campaign(
        file(
            "participant,participated on,source,invited on,emails sent,already invited\n"
            "1,2025-04-14,seed,2025-04-13,3,1\n2,2025-04-15,,,0,0\n3,2025-04-15,viral,2025-04-14,1,2\n"
        )
    )
    assert reading.table[["source", "sent", "duplicates"]].to_numpy().tolist() == [
        ["seed", 3, 1],
        ["unknown", 0, 0],
    ]
    assert reading.rejected.to_numpy().tolist() == [[4, "has more duplicates than invitations sent"]]


def test_days_are_those_of_the_named_time_zone(file):
    path = file(HEADER + "a,,seed,2025-04-14T22:00:00Z,2025-04-14T23:30:00Z\n")
    log = read_campaign(path, ReadOptions(timezone="Asia/Tokyo")).table
    assert log.loc[2, "joined_at"] == pd.Timestamp("2025-04-15 08:30")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("recipient,sender,invited_at\na,,2025-04-14\n", "no column for when people joined"),
        ("recipient,joined_at\na,2025-04-14\n", "who passed the campaign on"),
        (
            "recipient,sender,date,joined\na,,2025-04-14,1\nb,a,2025-04-14,0\n",
            "whether people joined, but not when",
        ),
    ],
)
def test_a_log_without_the_essentials_says_what_is_missing(file, text, message):
    with pytest.raises(InputError, match=message):
        read_campaign(file(text))


@pytest.mark.parametrize(
    "row", ["2025-04-20,seed,-5", "2025-04-20,viral,5", "soon,seed,5", "2025-04-20,seed,"]
)
def test_a_bad_row_of_a_plan_is_an_error(file, row):
    with pytest.raises(InputError, match="row 3"):
        read_seeding(file(f"date,source,count\n2025-04-19,banner,10\n{row}\n"))


def test_a_plan_may_be_empty(file):
    assert read_seeding(file("date,source,count\n")).table.empty
