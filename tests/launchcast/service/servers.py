"""A project whose names and comments look like markup and formulas, and ways to serve it."""

import re
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from datetime import timedelta

import httpx
import pandas as pd
import uvicorn

from benchmarks.faults import wait_for
from flows.steps import campaign
from tests.flows.projects import LINE, add_settings, write_project

NAME = "Acme <img src=x onerror=window.ran=1>"
NEXT = "=Next <b>one</b>"
TOPIC = "<i>parts</i> & %{y}"
LAUNCH = (LINE.as_of + timedelta(days=45)).date()
HOSTILE = [
    "zebra <script>window.ran = 1</script> battery",
    'zebra "><img src=x onerror="window.ran = 1"> camera',
    "zebra </script><a href=javascript:window.ran=1>{{ 7 * 7 }}</a>",
    "=1+1 zebra screen",
]
SEEDS = {
    TOPIC: ["camera", "screen", "battery", "xylophone"],
    "emotion": ["bad", "good", "great"],
    "recommend": ["buy", "recommend"],
}


def hostile_project(folder):
    write_project(folder, name=NAME)
    rows = pd.DataFrame({"posted_at": LINE.as_of - timedelta(days=1), "text": HOSTILE, "author": "someone"})
    rows.to_csv(folder / "comments.csv", mode="a", header=False, index=False, date_format="%Y-%m-%d %H:%M:%S")
    add_settings(folder, f"[[generations]]\nname = '{NEXT}'\nlaunch = {LAUNCH}")
    add_settings(
        folder, "\n".join(["[topics.seeds]", *(f"'{name}' = {words}" for name, words in SEEDS.items())])
    )
    add_settings(folder, campaign.write_simulated(folder, NEXT, LAUNCH, LINE.as_of.date(), 0))
    return folder


@contextmanager
def running(log, *arguments, **options):
    """A command that keeps running, and the first address that it prints."""
    with log.open("w") as output:
        words = [sys.executable, "-m", "launchcast", *map(str, arguments)]
        process = subprocess.Popen(words, stdout=output, stderr=output, **options)

    def address():
        assert process.poll() is None, log.read_text()
        return re.search(r"http://127.0.0.1:\d+(?=\D)", log.read_text())

    try:
        yield process, wait_for(address)[0]
    finally:
        process.terminate()
        process.wait(120)


@contextmanager
def in_thread(app):
    """The app on a real socket, without its job process, so that jobs stay queued."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        server = uvicorn.Server(uvicorn.Config(app, lifespan="off", log_config=None, access_log=False))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


def client_of(address):
    return httpx.Client(base_url=address, timeout=600, trust_env=False)


def finished(client, accepted):
    assert accepted.status_code == 202, accepted.text

    def poll():
        job = client.get(accepted.headers["location"]).json()
        return job["finished_at"] and job

    return wait_for(poll)
