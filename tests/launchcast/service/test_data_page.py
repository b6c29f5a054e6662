"""From an empty folder to a forecast, with no file edited by hand."""

import re
from functools import partial

import pandas as pd
import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect

from diffusion.catalogue.simulate import simulate_catalogue
from diffusion.formatting import amount
from flows.runtime.jobs import carry_out
from launchcast.service.guard import UPLOAD_BYTES
from launchcast.service.work import work
from storage.project.file import load_project
from storage.store import jobs
from tests.flows.projects import add_settings, comments
from tests.launchcast.browsing import assert_accessible
from tests.launchcast.service.servers import client_of, in_thread, running

GERMAN = "Monat;A;B\n" + "".join(f"01.{month:02}.2024;{month}00;{month}\n" for month in range(1, 13))


def contents(folder):
    return {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def send(page, name, content):
    page.get_by_label("Sales file").set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})
    expect(page.locator("h1")).to_have_text("Check your data")


def review(client, text=None, name="sales.csv"):
    """The second step's hidden fields and launch rows, as a browser would send them back."""
    answer = client.post("/data", files={"sales": (name, text)} if text else None)
    fields = {}
    for key, value in re.findall(r'name="(upload|shown|name|launch)" value="([^"]*)"', answer.text):
        fields.setdefault(key, []).append(value)
    return fields | {"action": "save"}


@pytest.fixture
def empty(tmp_path):
    (tmp_path / "empty").mkdir()
    return tmp_path / "empty"


def test_playstation_from_an_empty_folder_to_a_forecast(tab, empty, shared_data):
    sales = shared_data / "projects" / "playstation" / "sales.csv"
    with (
        running(empty.with_name("log"), "serve", empty, "--port", 0) as (_, address),
        client_of(address) as client,
    ):
        tab.goto(address)
        send(tab, "PS sales.csv", sales.read_bytes())
        expect(tab.locator("section").first).to_contain_text("4 products, by quarter, from Q1 2000")
        expect(tab.get_by_label("PS5")).to_have_value("2020-10-01")
        assert not contents(empty)
        tab.get_by_label("PS5").fill("2020-11-12")
        tab.get_by_label("Next launch").fill("PS6")
        tab.get_by_label("Its planned date").fill("2026-03-01")
        tab.get_by_role("button", name="Save and forecast").click()
        expect(tab.locator(".steps")).to_contain_text("Backtesting past launches")
        expect(tab.locator("h1")).to_have_text("PS6")
        total = client.get("/api/v1/forecasts/latest").json()["launch_total"]
        expect(tab.locator(".card strong").first).to_have_text(f"{amount(total['median'])} units")
    assert [str(item.launch) for item in load_project(empty).generations[-2:]] == ["2020-11-12", "2026-03-01"]
    assert (empty / "sales.csv").read_bytes() == sales.read_bytes()


def test_a_catalogue_from_an_empty_folder_and_then_its_next_week(tab, empty, app_of):
    sales = simulate_catalogue(14, seed=2, years=1).sales
    sales = sales[
        sales["period"] <= sales.groupby("generation")["period"].min().max() + pd.Timedelta(weeks=3)
    ]
    is_new, app = sales["period"] == sales["period"].max(), app_of(empty)
    with in_thread(app) as address:
        tab.goto(address)
        assert_accessible(tab)
        send(tab, "gadgets.csv", sales[~is_new].to_csv(index=False).encode())
        expect(tab.get_by_label("The products are")).to_have_value("catalogue")
        assert_accessible(tab)
        tab.get_by_label("Next launch").fill("<b>Next</b>")
        tab.get_by_label("Its planned date").fill(str((sales["period"].max() + pd.Timedelta(weeks=4)).date()))
        tab.get_by_role("button", name="Save and forecast").click()
        expect(tab.locator("h1")).to_have_text("Working on it")
        service = app.state.service
        carry_out(service.database, empty, tab.url.rpartition("/")[2], partial(work, service.workspace))
        tab.get_by_role("link", name="<b>Next</b>").click()
        total = service.latest().result.values["launch_total"]
        expect(tab.locator(".card strong").first).to_have_text(f"{amount(total['median'])} units")

        tab.get_by_role("link", name="Your data").click()
        send(tab, "week.csv", sales[is_new].to_csv(index=False).encode())
        expect(tab.locator("section").first).to_contain_text(f"adds {is_new.sum()} figures and changes 0")
        tab.get_by_role("button", name="Save and forecast").click()
        expect(tab.locator("h1")).to_have_text("Working on it")
    assert len(pd.read_csv(empty / "sales.csv")) == len(sales)


def test_a_bad_file_is_named_on_the_page_and_changes_nothing(tab, app_of, unrun):
    before = contents(unrun)
    with in_thread(app_of(unrun)) as address:
        tab.goto(f"{address}/data")
        send(tab, "<i>june.csv", b"period,generation,units\n2024Q1,Gen 3,12\n2024Q2,Gen 3,lots\n")
        expect(tab.get_by_role("alert")).to_contain_text(re.compile('<i>june.csv, row 3: .*"lots"'))
        assert tab.get_by_role("button", name="Save and forecast").count() == 0
    assert contents(unrun) == before


def test_a_totals_columns_and_dates_are_given_on_the_page(tab, app_of, empty):
    with in_thread(app_of(empty)) as address:
        tab.goto(address)
        send(tab, "a.csv", GERMAN.replace("A;B", "Gross;Net").encode())
        expect(tab.get_by_role("alert")).to_contain_text("Choose one with “Column of figures” below")
        tab.get_by_label("Column of figures").select_option("Net")
        tab.get_by_role("button", name="Read it again").click()
        tab.get_by_role("button", name="Save and forecast").click()
        expect(tab.get_by_role("alert")).to_contain_text("Give the name and launch date of each")
        tab.get_by_role("button", name="Add a launch").click()
        tab.get_by_label("Name", exact=True).nth(3).fill("One")
        tab.get_by_label("Launch date", exact=True).nth(3).fill("2024-01-10")
        tab.get_by_role("button", name="Save and forecast").click()
        expect(tab.locator("h1")).to_have_text("Working on it")
    project = load_project(empty)
    assert (project.sales.columns, project.generations[0].name) == ({"units": "Net"}, "One")


def test_comments_a_forum_and_costs_join_the_users_own_settings(idle, unrun):
    add_settings(unrun, "# Agreed with Finance.\n[topics]\nunseeded = 2  # not more")
    before, fields = (unrun / "launchcast.toml").read_text(), review(idle)
    fields |= {"forum": "reddit", "subreddit": "r/phones", "cost_over": "2", "cost_under": "5.5"}
    refused = idle.post("/data", data=fields, files={"comments": ("posts.csv", "a,b\n1,2\n")})
    assert (
        "posts.csv has no text column" in refused.text and (unrun / "launchcast.toml").read_text() == before
    )
    posts = {"comments": ("../../posts.csv", comments(5).to_csv(index=False))}
    assert idle.post("/data", data=fields, files=posts, follow_redirects=False).status_code == 303
    project = load_project(unrun)
    assert (project.comments[0].file, project.comments[1].subreddit) == ("comments.csv", "phones")
    assert (project.forecast.cost_over, project.forecast.cost_under) == (2, 5.5)
    assert set(before.splitlines()) <= set((unrun / "launchcast.toml").read_text().splitlines())
    assert [job.kind for job in jobs.unfinished_jobs(idle.app.state.service.database)] == ["run"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"forum": "discourse", "url": "http://127.0.0.1:9/"}, "Choose Hacker News or Reddit"),
        ({"next_name": "C"}, "both a name and a date"),
        ({"next_name": "C", "next_date": "soon"}, "launch date of C cannot be"),
        ({"cost_over": "1"}, "both costs"),
        ({"upload": "../elsewhere"}, "no longer kept"),
        ({"encoding": "klingon"}, "expected an encoding"),
    ],
)
def test_a_bad_answer_writes_nothing(app_of, empty, fields, cause):
    client = TestClient(app_of(empty), base_url="http://127.0.0.1:8000")
    answer = client.post("/data", data=review(client, GERMAN) | fields)
    assert (answer.status_code, cause in answer.text, list(empty.iterdir())) == (422, True, [])


def test_an_empty_folder_is_guarded_like_any_other(app_of, empty):
    token, upload = "a-token-for-these-tests", {"sales": ("a.csv", GERMAN)}
    client = TestClient(
        app_of(empty, "127.0.0.1", token), base_url="http://127.0.0.1:8000", follow_redirects=False
    )
    assert client.get("/healthz").status_code == client.get("/sign-in").status_code == 200
    assert client.post("/data", files=upload).headers["location"].startswith("/sign-in")
    client.headers["authorization"] = f"Bearer {token}"
    assert client.post("/data", files=upload, headers={"origin": "http://other.example"}).status_code == 403
    assert client.post("/data", files={"sales": ("a.csv", b"1" * UPLOAD_BYTES)}).status_code == 413
    assert "no project yet" in client.get("/api/v1/project").json()["detail"]
    assert client.get("/history").headers["location"] == "/data" and not list(empty.iterdir())
