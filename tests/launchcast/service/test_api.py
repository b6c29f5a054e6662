import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from storage.store import jobs
from tests.launchcast.service.servers import HOSTILE, LAUNCH, NEXT, SEEDS, TOPIC, finished, in_thread


def ask(client, **request):
    return finished(client, client.post("/api/v1/forecasts", json=request))


def test_a_job_carries_what_the_command_prints_and_publishes_nothing(served, folder, command):
    before = served.get("/api/v1/forecasts/latest").json()
    job = ask(served, generation=NEXT, horizon=3, model="default", price_change=-0.2)
    printed = command(
        "forecast", folder, "--generation", NEXT, "--horizon", 3, "--price-change=-20%", "--json"
    )
    assert job["result"] == json.loads(printed.stdout)
    assert len(job["result"]["total"]) == 3
    assert job["result"]["what_if"]["scenario"] == f"{NEXT} costs 20% less"
    assert served.get("/api/v1/forecasts/latest").json() == before
    assert [run["id"] for run in served.get("/api/v1/runs").json()] == [before["run"]]


def test_a_request_without_a_body_gives_the_published_forecast(served):
    job = finished(served, served.post("/api/v1/forecasts"))
    assert {**job["result"], "run": 1} == served.get("/api/v1/runs/1/forecast").json()
    assert served.get("/api/v1/forecasts").json()[0]["total"] == job["result"]["total"]


def test_a_job_that_cannot_be_answered_says_why_without_server_paths(served, folder):
    job = ask(served, launch="2001-01-01")
    assert (job["status"], job["result"]) == ("failed", None)
    assert "must come after" in job["error"]
    assert str(folder) not in job["error"]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('{"generation": "Nope"}', "there is no generation 'Nope'"),
        ('{"horizon": 0}', "horizon: expected greater than or equal to 1"),
        ('{"horizon": true}', "horizon"),
        ('{"model": "magic"}', "seasonal_naive"),
        ('{"as_of": "03/04/2024"}', "as_of"),
        ('{"price": NaN}', "price"),
        ('{"price": 5, "price_change": 0.1}', "not both"),
        ('{"file": "sales.csv"}', "file: there is no such field"),
        ('{"generation": "\\ud800"}', "generation"),
        ("{", "JSON"),
    ],
)
def test_a_bad_request_is_refused_at_once(idle, body, words):
    answer = idle.post("/api/v1/forecasts", content=body, headers={"content-type": "application/json"})
    assert answer.status_code == 422
    assert words in answer.json()["detail"]
    assert idle.get("/api/v1/jobs").json() == []


def test_a_seed_preview_has_the_new_topics_and_leaves_the_published_ones(served):
    before = served.get("/api/v1/topics").json()
    seeds = {"power": ["battery", "quagga"], "picture": ["camera"]}
    preview = finished(served, served.post("/api/v1/topics/previews", json={"seeds": seeds}))["result"]
    assert [row["topic"] for row in preview["topics"]] == ["power", "picture", "others"]
    assert preview["unmatched_seeds"] == [{"topic": "power", "word": "quagga"}]
    assert [row["topic"] for row in before["topics"]] == [*SEEDS, "others"]
    assert served.get("/api/v1/topics").json() == before


def test_comment_pages_cover_each_comment_once(served, folder):
    pages = [
        served.get("/api/v1/comments", params={"limit": 200, "offset": at}).json()
        for at in range(0, 1200, 200)
    ]
    found = [item for page in pages for item in page["items"]]
    assert sorted(item["text"] for item in found) == sorted(pd.read_csv(folder / "comments.csv")["text"])
    assert {page["total"] for page in pages} == {len(found)}
    assert [item["posted_at"] for item in found] == sorted(
        (item["posted_at"] for item in found), reverse=True
    )


def test_comment_filters_agree_with_the_file(served, folder):
    rows = pd.read_csv(folder / "comments.csv")
    wanted = rows["text"].str.contains(r"\bbatter", case=False) & rows["posted_at"].str[:10].between(
        "2021-03-01", "2022-06-30"
    )
    query = {"q": "BATTER", "start": "2021-03-01", "end": "2022-06-30", "limit": 200}
    found = served.get("/api/v1/comments", params=query).json()["items"]
    assert found and sorted(item["text"] for item in found) == sorted(rows["text"][wanted])
    assert served.get("/api/v1/comments", params={"q": "battery zebra"}).json()["total"] == 1
    about = served.get("/api/v1/comments", params={"topic": TOPIC, "tone": "positive"}).json()["items"]
    shares = [item["topics"][TOPIC] for item in about]
    assert min(shares[:5]) > 0.5 and min(shares) >= 0.25
    assert len({item["text"] for item in about}) == len(about) and min(item["repeats"] for item in about) >= 1
    assert all(item["sentiment"] > 0 for item in about)
    assert served.get("/api/v1/comments", params={"topic": "nope"}).status_code == 422


def test_downloads_hold_the_forecast_and_keep_text_as_text(served):
    total = pd.read_csv(io.BytesIO(served.get("/api/v1/downloads/forecast-total.csv").content))
    published = served.get("/api/v1/forecasts/latest").json()["total"]
    assert total["median"].tolist() == pytest.approx([row["median"] for row in published])
    assert f"'{NEXT},{LAUNCH}" in served.get("/api/v1/downloads/forecast-launches.csv").text
    texts = [
        row["text"] for row in csv.DictReader(io.StringIO(served.get("/api/v1/comments.csv?q=zebra").text))
    ]
    assert sorted(texts) == sorted([*HOSTILE[:3], "'" + HOSTILE[3]])
    for path, text in (("downloads/forecast.xlsx", NEXT), ("comments.xlsx?q=zebra", HOSTILE[3])):
        book = openpyxl.load_workbook(io.BytesIO(served.get(f"/api/v1/{path}").content))
        cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
        assert text in [cell.value for cell in cells]
        assert "f" not in {cell.data_type for cell in cells}
    for name in served.get("/api/v1/downloads").json():
        assert served.get(f"/api/v1/downloads/{name}").status_code == 200


def test_an_upload_is_analysed_and_its_name_is_never_a_path(served, folder):
    (attached,) = served.get("/api/v1/viral").json()
    log = next(folder.glob("simulated*.csv")).read_bytes()
    accepted = served.post("/api/v1/viral", files={"file": ("../sales.csv", log)}, data={"horizon": "5"})
    job = finished(served, accepted)
    assert len(job["result"]["reach"]) == 5
    assert job["result"]["participants"] == attached["participants"]
    assert "Campaign reach" in served.get(f"/jobs/{job['id']}").text
    refused = finished(served, served.post("/api/v1/network", files={"file": ("a.csv", b"just words")}))
    assert refused["status"] == "failed" and refused["error"].startswith("file")
    assert served.post("/api/v1/viral", data={"file": str(folder / "sales.csv")}).status_code == 422


def test_an_uploaded_log_waits_in_the_store_without_its_addresses(idle):
    log = (
        b"recipient,sender,source,invited_at,joined_at\n"
        b"ann@example.com,,seed,2025-04-14 09:00,2025-04-14 10:00\n"
        b"bob@example.com,ANN@example.com,viral,2025-04-14 10:00,\n"
        b"cy@example.com,ann@example.com,viral,2025-04-14 10:00,2025-04-01 08:00\n"
    )
    job = idle.post("/api/v1/viral", files={"file": ("log.csv", log)}).json()
    stored = jobs.uploaded_files(idle.app.state.service.database, job["id"])
    assert not any(b"example.com" in content for content in stored.values())
    ann, bob = csv.DictReader(io.StringIO(stored["file"].decode()))
    assert bob["sender"] == ann["recipient"] != bob["recipient"]
    assert b"row 4" in stored["warnings"]
    assert idle.post("/api/v1/viral", files={"file": ("log.csv", b"just words")}).status_code == 422


def test_reads_answer_before_any_run(idle):
    assert idle.get("/healthz").json() == {"status": "ok"}
    assert idle.get("/api/v1/project").json()["published_run"] is None
    assert idle.get("/api/v1/forecasts").json() == []
    assert idle.get("/api/v1/comments").json()["total"] == 0
    missing = idle.get("/api/v1/forecasts/latest")
    assert missing.status_code == 404 and "launchcast run" in missing.json()["detail"]


def test_schemathesis_finds_no_server_error(app_of, copy_published, tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "MOST_UNFINISHED", 10_000)  # so that every request gets as far as the store
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    with in_thread(app_of(copy_published())) as address:
        words = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{address}/openapi.json",
            "--checks",
            checks,
        ]
        words += ["--phases", "examples,coverage,fuzzing", "--max-examples", "10", "--seed", "0"]
        done = subprocess.run(words, capture_output=True, text=True, cwd=tmp_path, timeout=1800)
    assert done.returncode == 0, done.stdout + done.stderr
