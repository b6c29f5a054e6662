"""What goes wrong with a deployment, done to a real one, and a webhook on loopback that hears of it."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psutil

NEVER = "0 0 29 2 *"


class Receiver(ThreadingHTTPServer):
    """Keeps what is posted in `events`, and answers with `status`."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.events: list[dict] = []
        self.status, self.url = 204, f"http://127.0.0.1:{self.server_port}/hook"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def server_close(self) -> None:
        self.shutdown()
        super().server_close()

    @property
    def names(self) -> list[str]:
        return [event["event"] for event in self.events]


class _Handler(BaseHTTPRequestHandler):
    server: Receiver

    def do_POST(self) -> None:
        self.server.events.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *_: object) -> None: ...


def cut_last_bytes(path: Path) -> None:
    path.write_bytes(path.read_bytes()[:-4])


def keep_rows(path: Path, share: float) -> None:
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[: int(len(lines) * share)]))


def hang_reads(path: Path) -> None:
    """As a network drive that has gone away does."""
    path.unlink()
    os.mkfifo(path)


@contextmanager
def refusing_port() -> Iterator[int]:
    """One of our own, on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@contextmanager
def doomed_cluster() -> Iterator[str]:
    """The address of a Dask cluster whose only worker dies as it takes up its first task."""
    from distributed import Client, LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, silence_logs=50) as cluster:
        words = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        words += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        words += [
            "--preload",
            "import os\ndef dask_setup(worker): worker.execute = lambda *_, **k: os._exit(1)",
        ]
        with subprocess.Popen(words, stderr=subprocess.DEVNULL) as worker:
            try:
                with Client(cluster, set_as_default=False) as client:
                    client.wait_for_workers(1, timeout=120)
                yield cluster.scheduler_address
            finally:
                worker.kill()


@contextmanager
def schedule(folder: Path, *flags: object, cron: str = NEVER, **variables: str) -> Iterator[psutil.Popen]:
    """`launchcast schedule`, once it is deployed. Its output is in .schedule.log."""
    log = folder / ".schedule.log"
    words = [sys.executable, "-m", "launchcast", "schedule", folder, "--cron", cron, *flags]
    with log.open("w") as output:
        process = psutil.Popen(
            list(map(str, words)), stdout=output, stderr=output, env=os.environ | variables
        )
    try:
        wait_for(lambda: "Leave this running" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            process.terminate()
        process.wait(120)


def child_of(process: psutil.Process, module: str) -> psutil.Process | None:
    for child in process.children(recursive=True):
        with suppress(psutil.Error):
            if any(module in word for word in child.cmdline()):
                return child
    return None


def wait_for(find: Callable[[], object], seconds: float = 900, every: float = 0.1) -> object:
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(every)
    return found
