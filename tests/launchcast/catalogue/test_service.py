import pytest
from fastapi.testclient import TestClient

from launchcast.service.access import Access
from launchcast.service.app import create_app
from launchcast.service.layout import NAVIGATION
from launchcast.service.work import work
from storage.store import jobs
from tests.launchcast.browsing import assert_accessible, assert_brief_is_one_page
from tests.launchcast.catalogue.conftest import AS_OF, HOSTILE, NAMES


@pytest.fixture
def client(project):
    """Its jobs stay queued."""
    app = create_app(project, Access())
    yield TestClient(app, base_url="http://127.0.0.1:8000")
    app.state.service.close()


def test_every_page_shows_and_users_text_stays_text(client):
    pages = [client.get(path) for links in NAVIGATION.values() for path in links]
    pages += [client.get("/launch", params={"name": name}) for name in (NAMES[-3], HOSTILE)]
    assert {page.status_code for page in pages} == {200}
    assert not any("<img src=x" in page.text for page in pages)
    assert "Coming launches" in pages[0].text and "/comments?generation=" in pages[-2].text
    assert client.get("/launch", params={"name": NAMES[0]}).status_code == 404
    assert client.get("/api/v1/comments", params={"generation": NAMES[-3]}).json()["total"] > 0


def test_the_api_lists_the_launches_and_gives_each(client, first_run):
    listed = client.get("/api/v1/launches").json()
    assert listed == first_run.to_dict()["launch_forecasts"]
    forecast = client.get("/api/v1/forecasts/latest", params={"generation": HOSTILE}).json()
    assert forecast["launch_total"]["median"] == listed[-1]["median"] and forecast["analogues"]
    assert client.get("/api/v1/project").json()["kind"] == "catalogue"
    assert client.post("/api/v1/forecasts", json={"model": "var"}).status_code == 422
    for file in client.get("/api/v1/downloads").json():
        assert client.get(f"/api/v1/downloads/{file}").status_code == 200


def test_a_what_if_from_the_form(client):
    fields = {"generation": NAMES[-2], "launch": "2023-11-20", "as_of": str(AS_OF.date())}
    address = client.post("/what-if", data=fields, follow_redirects=False).headers["location"]
    service = client.app.state.service
    [job] = jobs.unfinished_jobs(service.database)
    jobs.complete_job(service.database, job.id, work(service.workspace, job))
    page = client.get(address).text
    assert f"What if {NAMES[-2]} launches on 2023-11-20" in page and "whole line" not in page


def test_the_report_sorts_its_launches_and_opens_one(first_run, tab):
    tab.goto(first_run.report.as_uri())
    assert_brief_is_one_page(tab)
    table = tab.locator("table.sortable").first
    coming = first_run.tables["launch_forecasts"].query("phase == 'pre-launch'").sort_values("median")
    for expected in (list(coming["generation"]), list(coming["generation"])[::-1]):
        table.get_by_role("button", name="Forecast").click()
        assert table.locator("tbody a").all_inner_texts() == expected
    table.get_by_role("link", name=NAMES[-1]).click()
    tab.locator("details.launch[open]", has_text=f"{NAMES[-1]}").last.locator(".main-svg").first.wait_for()
    assert tab.locator("details.launch[open]").count() == 2
    assert_accessible(tab)
