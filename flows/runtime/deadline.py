"""A limit on a run's time that holds even in compiled code, or in a read that never returns."""

import faulthandler
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context

TIMEOUT_MINUTES = 720

_SECONDS_EACH = 20
_SECONDS_IN_ALL = 90
_last_words: list[Callable[[str], None]] = []


@contextmanager
def deadline(minutes: float) -> Iterator[None]:
    """Ends the whole process, since a thread cannot be stopped. The store rolls back what was under way."""
    error = (
        f"It took longer than its time-out of {minutes:g} minute{'s' * (minutes != 1)}, and was stopped. "
        "What it had finished is kept for the next run."
    )
    timer = threading.Timer(60 * minutes, copy_context().run, [_expire, error])
    timer.daemon = True
    timer.start()
    # Code that holds the interpreter's lock starves the timer. Prefect then reports a crash.
    faulthandler.dump_traceback_later(60 * minutes + _SECONDS_IN_ALL, exit=True, file=sys.__stderr__ or 2)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()
        timer.cancel()


@contextmanager
def if_timed_out(tell: Callable[[str], None]) -> Iterator[None]:
    """`tell` gets the error if time runs out in this block. Inner blocks come first."""
    _last_words.append(tell)
    try:
        yield
    finally:
        _last_words.remove(tell)


def _expire(error: str) -> None:
    import psutil

    for tell in _last_words[::-1]:  # any of them may hang on whatever the run hangs on
        thread = threading.Thread(target=copy_context().run, args=(tell, error), daemon=True)
        thread.start()
        thread.join(_SECONDS_EACH)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os._exit(1)
