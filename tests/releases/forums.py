"""Records a project whose comments cannot simply be read again: scraped ones, with a job still queued."""

import json
import tarfile
from contextlib import ExitStack, closing
from pathlib import Path

import launchcast
from launchcast.service.requests import ForecastRequest
from storage.store import jobs
from storage.store.database import Database
from tests.flows.projects import write_project
from tests.storage.forums import servers

FORUMS = ("HackerNews", "ArcticShift", "GSMArena", "XenForo", "PhpBB", "Discourse")
EACH = 45
_FROM_DISK = """
[[comments]]
forum = "xenforo"
folder = "saved"
timezone = "Europe/London"
since = 2023-01-01

[[comments]]
forum = "reddit"
file = "dump.jsonl"

[forecast]
model = "seasonal_naive"
"""


def comments_of(number):
    """Each source has comments of its own."""
    return servers.simulated_comments(EACH, first=100 * number)


def record_forums(folder):
    with ExitStack() as stack:
        forums = [
            stack.enter_context(getattr(servers, name)(comments_of(at))) for at, name in enumerate(FORUMS)
        ]
        write_project(folder, text=False, extra="\n".join(forum.toml() for forum in forums) + _FROM_DISK)
        (folder / "saved").mkdir()
        (folder / "saved" / "page.html").write_text(servers.xenforo_page(comments_of(6)))
        records = map(json.dumps, map(servers.reddit_record, comments_of(7)))
        (folder / "dump.jsonl").write_text("\n".join(records))
        launchcast.run(folder)
        for forum in forums:
            forum.requests.clear()
        result = launchcast.run(folder)
    with closing(Database(folder / ".launchcast")) as database:
        job = jobs.add_job(database, "forecast", *ForecastRequest(horizon=2).for_the_record())
    recorded = {
        "comments": result.topics.values["comments"],
        "job": job.id,
        "addresses": [forum.url for forum in forums],
        "requests_when_up_to_date": [len(forum.requests) for forum in forums],
    }
    (folder / "recorded.json").write_text(json.dumps(recorded))
    result.report.unlink()
    with tarfile.open(Path(__file__).with_name(f"{launchcast.__version__}-forums.tar.xz"), "w:xz") as archive:
        archive.add(folder, ".")
