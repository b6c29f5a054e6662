"""A small process that outlasts a schedule: it ends the runs left behind, and alerts if it was killed."""

import os
import signal
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from flows.runtime.children import start_child, stop_child

_MARK = "LAUNCHCAST_SCHEDULE_ID"  # which the schedule's runs inherit


@contextmanager
def guarded(folder: Path) -> Iterator[None]:
    os.environ[_MARK] = uuid.uuid4().hex
    child = start_child("flows.runtime.guardian", str(folder))
    assert child.stdin is not None
    try:
        with _exit_on_sigterm():
            yield
    finally:
        del os.environ[_MARK]
        with suppress(OSError):
            child.stdin.write(b"stopped in order")
        stop_child(child)


@contextmanager
def _exit_on_sigterm() -> Iterator[None]:
    """Prefect takes it for an orderly stop too, but only once it has started."""
    with ExitStack() as stack:
        with suppress(ValueError):  # not the main thread
            before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
            stack.callback(signal.signal, signal.SIGTERM, before)
        yield


def _guard(folder: Path) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # which systemd sends to all that a dead service left
    was_killed = not sys.stdin.buffer.read()
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            variables = process.environ()
            if variables.get(_MARK) == os.environ[_MARK] and "PREFECT__FLOW_RUN_ID" in variables:
                process.kill()
    if was_killed:
        from flows.runtime.alerts import alert_schedule_stopped

        alert_schedule_stopped(folder, "Its process was killed.")


if __name__ == "__main__":
    _guard(Path(sys.argv[1]))
