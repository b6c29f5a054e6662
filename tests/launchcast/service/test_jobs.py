import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pandas as pd
import psutil
import pytest

from flows.runtime.jobs import MOST_ATTEMPTS, carry_out
from storage.store import jobs
from storage.store.comments import replace_comments
from storage.store.search import matching_comments, search_terms
from storage.store.sources import Listing, register_sources
from tests.launchcast.service.servers import wait_for

OUTCOME = jobs.Outcome({"answer": 42}, {})
TEXTS = [
    "Batteries last",
    "the BATTERY and the camera",
    "wi-fi 100% 😀",
    "电池很好 camera",
    "Écran don't",
    "a OR b",
]


def test_the_queue_is_bounded_even_for_simultaneous_requests(database):
    def add(_):
        with suppress(jobs.QueueFull):
            return jobs.add_job(database, "forecast", {}, {})

    with ThreadPoolExecutor(8) as pool:
        added = list(filter(None, pool.map(add, range(2 * jobs.MOST_UNFINISHED))))
    assert len(added) == len(jobs.unfinished_jobs(database)) == jobs.MOST_UNFINISHED
    jobs.fail_job(database, added[0].id, "no\x00")
    assert add(0) is not None


def test_a_full_queue_answers_429(idle):
    answers = [idle.post("/api/v1/forecasts") for _ in range(jobs.MOST_UNFINISHED + 1)]
    assert [answer.status_code for answer in answers] == [202] * jobs.MOST_UNFINISHED + [429]
    assert answers[-1].headers["retry-after"]
    assert "waiting already" in idle.post("/what-if").text


def test_only_finished_jobs_are_forgotten(database, monkeypatch):
    monkeypatch.setattr(jobs, "MOST_STORED", 2)
    waiting, done = (jobs.add_job(database, "forecast", {}, {}) for _ in range(2))
    jobs.complete_job(database, done.id, OUTCOME)
    newer = [jobs.add_job(database, "forecast", {}, {}) for _ in range(2)]
    assert jobs.list_jobs(database) == [*reversed(newer), waiting]


def test_a_job_is_done_once_and_its_upload_is_then_deleted(database, tmp_path):
    job, seen = jobs.add_job(database, "viral", {}, {"file": b"\x00\xff"}), []

    def work(job):
        logging.getLogger("launchcast").info("Loading %s", tmp_path / "sales.csv")
        wait_for(lambda: jobs.get_job(database, job.id).progress == "Loading sales.csv", 60)
        seen.append(jobs.uploaded_files(database, job.id))
        return OUTCOME

    for _ in range(2):
        carry_out(database, tmp_path, job.id, work)
    assert seen == [{"file": b"\x00\xff"}]
    assert jobs.job_outcome(database, job.id) == OUTCOME
    assert jobs.uploaded_files(database, job.id) == {}


@pytest.mark.parametrize(("deaths", "words"), [(0, "ZeroDivisionError"), (MOST_ATTEMPTS, "cut short")])
def test_a_job_that_breaks_or_keeps_killing_its_worker_fails(database, tmp_path, deaths, words):
    job = jobs.add_job(database, "forecast", {}, {})
    for _ in range(deaths):
        jobs.start_job(database, job.id)
    carry_out(database, tmp_path, job.id, lambda job: 1 / 0)
    assert words in jobs.get_job(database, job.id).error


def test_a_job_survives_a_killed_service_which_leaves_no_process(killed, served):
    accepted, children = killed
    assert accepted.json()["status"] == "queued"
    assert served.get(accepted.headers["location"]).json()["result"]["run"] == 1
    assert not any(map(_is_alive, children))


def test_jobs_start_no_server_of_prefects_own_which_would_outlive_the_service(served):
    assert not [
        child
        for child in psutil.Process().children(recursive=True)
        if _is_alive(child) and "uvicorn" in child.cmdline()
    ]


def _is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_search_is_the_same_in_both_databases(database):
    (source,) = register_sources(database, [Listing("file", "file", None)])
    replace_comments(database, source.id, [pd.DataFrame({"text": TEXTS})])
    expected = {
        "batter": [1, 2],
        "camera battery": [2],
        "ba": [],
        "wi-fi": [3],
        "😀": [3],
        "%": [3],
        "电池 cam": [4],
        "écran don't": [5],
        "b OR": [6],
        '"camera" NOT*': [],
        "\x00 last\\": [1],
    }
    for search, ids in expected.items():
        found = [set(matching_comments(database, term)) for term in search_terms(search)]
        assert sorted(set.intersection(*found)) == ids, search
    replace_comments(database, source.id, [pd.DataFrame({"text": TEXTS[1:]})])
    assert matching_comments(database, "batter").tolist() == [2]
