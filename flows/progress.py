"""Copies the progress that steps log to a job's record, or to Prefect's log."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler, QueueListener
from queue import SimpleQueue

log = logging.getLogger("launchcast")


@contextmanager
def progress_to(receive: Callable[[int, str], None]) -> Iterator[None]:
    """Call `receive(level, message)` from another thread, since a step may log while it writes the store."""

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            try:
                receive(record.levelno, record.getMessage())
            except Exception:
                self.handleError(record)

    records: SimpleQueue[logging.LogRecord] = SimpleQueue()
    handler, listener, level = QueueHandler(records), QueueListener(records, Forward()), log.level
    log.setLevel(min(log.getEffectiveLevel(), logging.INFO))
    log.addHandler(handler)
    listener.start()
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        listener.stop()
