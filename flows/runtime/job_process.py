"""Keeps the process that works on jobs alive, so that fitting never shares a process with the pages."""

import logging
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

from flows.runtime.children import start_child, stop_child
from storage.store import jobs
from storage.store.database import Database

_CHECK_SECONDS = 5

log = logging.getLogger("launchcast")


class JobProcess:
    """Starts `module` when there is first work for it, and again if it dies with jobs unfinished."""

    def __init__(self, database: Database, folder: Path, module: str) -> None:
        self._database, self._folder, self._module = database, folder, module
        self._child: subprocess.Popen[bytes] | None = None
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def open(self) -> None:
        self._watcher.start()

    def wake(self) -> None:
        """Have the process look for new jobs. Before `open` and after `close`, they stay in the store."""
        with self._lock:
            if self._closed.is_set() or not self._watcher.is_alive():
                return
            if self._child is not None and self._child.poll() is not None:
                log.warning("The job worker stopped with code %d; starting another", self._child.returncode)
                stop_child(self._child)
                self._child = None
            if self._child is None:
                self._child = start_child(self._module, str(self._folder))
            assert self._child.stdin is not None
            with suppress(OSError):  # it has just died, which the next check sees
                self._child.stdin.write(b"\n")

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            if self._child is not None:
                stop_child(self._child)

    def _watch(self) -> None:
        while not self._closed.is_set():
            try:
                is_stopped = self._child is None or self._child.poll() is not None
                if is_stopped and jobs.unfinished_jobs(self._database):
                    self.wake()
            except Exception:  # a store that is down for a moment must not end the watch
                log.exception("Could not check for unfinished jobs")
            self._closed.wait(_CHECK_SECONDS)
