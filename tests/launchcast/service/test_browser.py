import re
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from diffusion.formatting import amount
from launchcast.service.layout import NAVIGATION
from storage.store import jobs
from tests.launchcast.browsing import DRAWN, assert_accessible, assert_brief_is_one_page
from tests.launchcast.service.servers import HOSTILE, LAUNCH, NAME, NEXT, TOPIC, in_thread

PAGES = [path for links in NAVIGATION.values() for path in links] + ["/docs"]


@pytest.fixture
def page(open_tab, served):
    return open_tab(base_url=str(served.base_url))


def show(page, path):
    assert page.goto(path).status == 200
    page.wait_for_function(DRAWN)


def answer(page, served):
    page.wait_for_selector(".cards, .topics, .problem")
    return served.get(f"/api/v1/jobs/{page.url.rpartition('/')[2]}").json()


def click_on(page, mark):
    """Plotly listens on a layer above the marks, so the click goes to a place and not to an element."""
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.wait_for_selector(".chart.pointing")
    page.mouse.down()
    page.mouse.up()
    page.wait_for_url(re.compile("/comments"))


def test_the_first_page_answers_the_four_questions(page, served):
    total = served.get("/api/v1/forecasts/latest").json()["launch_total"]
    show(page, "/")
    many, sure, record, change = page.locator(".card strong").all_inner_texts()
    assert many == f"{amount(total['median'])} units"
    assert sure == f"{amount(total['lo_80'])} – {amount(total['hi_80'])}"
    rows = [row for row in served.get("/api/v1/backtest").json()["rows"] if row["model"] == "default"]
    miss = sum(abs(row["median"] - row["actual"]) for row in rows) / sum(row["actual"] for row in rows)
    assert (record, change) == (f"Off by {miss:.0%}", "First run")


def test_a_forecast_request(page, served):
    show(page, "/what-if")
    page.get_by_label("Generation").first.select_option(NEXT)
    page.get_by_label("Quarters ahead").fill("6")
    page.get_by_role("button", name="Forecast").click()
    result = answer(page, served)["result"]
    assert (result["generation"], len(result["total"])) == (NEXT, 6)
    expect(page.locator(".card").first).to_contain_text(amount(result["horizon_total"]["median"]))
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 1 + 6


def test_a_what_if(page, served):
    later = LAUNCH + timedelta(days=100)
    show(page, "/what-if")
    page.get_by_label("Cheaper or dearer").fill("-10")
    expect(page.locator("[data-live] h2").first).to_have_text(f"If {NEXT} costs 10% less")
    assert_accessible(page)
    page.get_by_label("Launch date").fill(str(later))
    page.get_by_role("button", name="Forecast").click()
    job = answer(page, served)
    assert job["request"] == {"price_change": -0.1, "launch": str(later)}
    expect(page.locator("h1")).to_contain_text(
        f"{NEXT} launches on {later} instead of {LAUNCH} and costs 10% less"
    )
    expect(page.locator(".cards")).to_contain_text(amount(job["result"]["what_if"]["difference"]["scenario"]))
    expect(page.locator(".legend").first).to_contain_text("As planned")
    page.get_by_role("link", name="Change the question").click()
    expect(page.get_by_label("Price change")).to_have_value("-10")


def test_progress_shows_while_a_job_runs(page, app_of, unrun):
    app = app_of(unrun)
    with in_thread(app) as address:
        show(page, address)
        page.get_by_role("button", name="Run the project").click()
        expect(page.locator(".steps")).to_have_text("Waiting for its turn")
        job_id, database = page.url.rpartition("/")[2], app.state.service.database
        jobs.note_progress(database, job_id, "Loading <b>sales</b>")
        expect(page.locator(".steps li").last).to_have_text("Loading <b>sales</b>")
        jobs.fail_job(database, job_id, "sales.csv has no rows.")
        expect(page.get_by_role("alert")).to_have_text("sales.csv has no rows.")


def test_a_click_on_a_chart_shows_the_comments_behind_it(page, served):
    rows = [row for row in served.get("/api/v1/topics").json()["prevalence"] if row["topic"] == TOPIC]
    show(page, "/topics")
    click_on(page, page.locator(".chart").nth(1).locator(".bars .point").nth(2))
    expect(page.locator("h2")).to_have_text(f"{rows[2]['comments']} comments")
    assert page.get_by_label("From").input_value() == rows[2]["slice"]

    show(page, "/topics")
    click_on(
        page, page.locator(".chart").first.locator(".scatterlayer .trace").first.locator(".point").nth(3)
    )
    assert page.get_by_label("Topic").input_value() == TOPIC
    page.get_by_label("Words to look for").fill("camera")
    page.get_by_role("button", name="Search").click()
    page.wait_for_url(re.compile("q=camera"))
    texts = page.locator(".comments p").all_inner_texts()
    assert texts and all("camera" in text.lower() for text in texts)
    assert page.get_by_label("From").input_value() == rows[3]["slice"]

    show(page, "/topics")
    click_on(page, page.locator(".chart").nth(3).locator(".bars").first.locator(".point").last)
    assert page.get_by_label("Generation").input_value() == NEXT
    assert page.get_by_label("Through").input_value() == str(LAUNCH - timedelta(days=1))


def test_hostile_text_stays_text(page):
    show(page, "/comments?q=zebra")
    assert sorted(page.locator(".comments p").all_inner_texts()) == sorted(HOSTILE)
    assert page.locator(".comments p *").count() == 0
    assert page.title() == f"Comments · {NAME}"
    page.get_by_label("Words to look for").fill(HOSTILE[1])
    page.get_by_role("button", name="Search").click()
    expect(page.locator("h2")).to_have_text("1 comment")
    assert page.get_by_label("Words to look for").input_value() == HOSTILE[1]
    show(page, "/topics")
    assert TOPIC in page.locator(".legendtext").all_text_contents()
    assert any(text.startswith(NEXT) for text in page.locator(".xtick text").all_text_contents())
    show(page, "/")
    assert page.locator("h1").inner_text() == NEXT
    assert NEXT in page.locator(".annotation-text").all_text_contents()


def test_hostile_names_stay_text_in_the_report(page, folder):
    page.set_content((folder / "report.html").read_text(encoding="utf-8"))
    assert_brief_is_one_page(page)
    page.get_by_text("What people write").click()
    assert_accessible(page)
    assert page.locator("h1").inner_text() == NAME
    assert TOPIC in page.locator(".legendtext").all_text_contents()
    assert NEXT in page.locator(".annotation-text").all_text_contents()
    assert page.locator("img").count() == 0 and page.evaluate("window.ran") is None


def test_a_suggested_seed_can_be_added_and_previewed(page, served):
    show(page, "/seeds")
    expect(page.locator(".unmatched")).to_have_text("xylophone")
    suggestion = page.locator("button[data-word]").first
    topic, word = (suggestion.get_attribute(f"data-{name}") for name in ("topic", "word"))
    suggestion.click()
    page.get_by_role("button", name="Preview").click()
    job = answer(page, served)
    assert job["request"]["seeds"][topic][-1] == word
    expect(page.locator("pre")).to_contain_text(f'"{word}"]')


def test_every_page_fits_a_phone_with_data_and_empty(page, served, app_of, unrun):
    page.set_viewport_size({"width": 375, "height": 700})
    with in_thread(app_of(unrun)) as empty:
        for path in PAGES + [empty + path for path in PAGES]:
            show(page, path)
            assert page.evaluate("document.documentElement.scrollWidth") <= 375, path
            assert page.locator("h1").count() == 1
            if path in ("/", "/topics", "/campaigns"):
                assert_accessible(page)
            assert page.locator("img").count() == 0 and page.evaluate("window.ran") is None


def test_signing_in_and_out(page, app_of, unrun):
    token = "a-token-for-these-tests"
    with in_thread(app_of(unrun, "127.0.0.1", token)) as address:
        page.goto(f"{address}/history")
        page.get_by_label("Token").fill(token)
        page.get_by_role("button", name="Sign in").click()
        expect(page.locator("h1")).to_have_text("History")
        page.get_by_role("button", name="Sign out").click()
        page.wait_for_url(re.compile("/sign-in"))
        page.goto(address)
        expect(page.get_by_label("Token")).to_be_visible()
