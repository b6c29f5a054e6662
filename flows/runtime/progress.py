"""Sends the progress that steps log to standard error, a job's record, or Prefect's log."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import copy_context
from logging.handlers import QueueHandler, QueueListener
from queue import SimpleQueue

log = logging.getLogger("launchcast")


def progress_to_stderr() -> None:
    """For the rest of the process."""
    log.addHandler(logging.StreamHandler(sys.stderr))
    log.setLevel(logging.INFO)
    log.propagate = False


@contextmanager
def progress_in_place() -> Iterator[None]:
    """On a terminal, one line that is rewritten and at last erased. A log keeps every line."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.text import Text

    console, handlers = Console(stderr=True, highlight=False), log.handlers.copy()
    with console.status("Starting") as status:

        class InPlace(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                stays = record.levelno >= logging.WARNING or getattr(record, "stays", False)
                show = console.print if stays else status.update
                show(Text(record.getMessage()))

        log.handlers = [InPlace()]
        try:
            yield
        finally:
            log.handlers = handlers


@contextmanager
def progress_to(receive: Callable[[int, str], None]) -> Iterator[None]:
    """Call `receive(level, message)` from another thread, since a step may log while it writes the store."""
    # Prefect keeps its server's address in the context. Without it, that thread would start a second server.
    context = copy_context()

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            try:
                context.run(receive, record.levelno, record.getMessage())
            except Exception:
                self.handleError(record)

    records: SimpleQueue[logging.LogRecord] = SimpleQueue()
    handler, listener = QueueHandler(records), QueueListener(records, Forward())
    level, propagate = log.level, log.propagate
    log.propagate = False  # Prefect's console would show each line twice
    log.setLevel(min(log.getEffectiveLevel(), logging.INFO))
    log.addHandler(handler)
    listener.start()
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate
        listener.stop()


def progress_to_prefect() -> AbstractContextManager[None]:
    """Within a flow. `get_run_logger` would give the log of a background task that the flow runs in."""
    from prefect.context import FlowRunContext
    from prefect.logging.loggers import flow_run_logger

    context = FlowRunContext.get()
    assert context is not None and context.flow_run is not None
    return progress_to(flow_run_logger(context.flow_run, context.flow).log)
