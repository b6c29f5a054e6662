"""Results stored under a key: a hash of all that they are made from, with `code.code_digest` of the step.

So nothing is ever invalidated, a killed run resumes where it stopped, and commands share work with the flow.
"""

from __future__ import annotations

import hashlib
import logging
import time
from collections.abc import Callable
from typing import Any

from diffusion.analysis import Analysis
from flows.runtime.cluster import Cluster
from storage.store.fits import Arrays, FitFiles, pack_json, unpack_json

# cached(extent, make) calls `make` only if it has no result for that extent of the data.
Cached = Callable[[object, Callable[[], Analysis]], Analysis]

_PROGRESS_SECONDS = 4

log = logging.getLogger("launchcast")


class NotStored(Exception):
    """A result would have to be made, by a process that is only to read."""


class Cache:
    """A key names a file among the project's fits. It is never reused for another result."""

    def __init__(self, files: FitFiles, cluster: Cluster) -> None:
        self._files, self._cluster = files, cluster
        self.is_read_only = False
        self.uses: dict[str, set[str]] = {}  # each key that was asked for, with those asked for to make it
        self._making: list[str] = []

    def note_use(self, key: str) -> None:
        self.uses.setdefault(key, set())
        if self._making:
            self.uses[self._making[-1]].add(key)

    def begin_slow_work(self) -> None:
        if self.is_read_only:
            raise NotStored

    def arrays(self, key: str, make: Callable[[], Arrays]) -> Arrays:
        """The arrays stored under `key`, made first if there are none."""
        self.note_use(key)
        arrays = self._files.load(key)
        if arrays is None:
            self.begin_slow_work()
            self._making.append(key)
            try:
                arrays = make()
            finally:
                self._making.pop()
            self._files.save(key, arrays)
        return arrays

    def analysis(self, key: str, make: Callable[[], Analysis]) -> Analysis:
        return _unpack(self.arrays(key, lambda: _pack(make())))

    def ensure(self, key: str, make: Callable[[], Analysis]) -> str:
        """Make the analysis unless it is stored, and return `key`."""
        self.arrays(key, lambda: _pack(make()))
        return key

    def put(self, kind: str, analysis: Analysis) -> str:
        """Store an analysis under a hash of its own content, and return that key."""
        arrays = _pack(analysis)
        key = f"{kind}/{hashlib.sha256(arrays['analysis'].tobytes()).hexdigest()[:32]}"
        self.arrays(key, lambda: arrays)
        return key

    def load_arrays(self, key: str) -> Arrays:
        """For a key that a step has just returned."""
        arrays = self._files.load(key)
        if arrays is None:
            raise FileNotFoundError(f"The stored result {key} went missing while it was in use.")
        return arrays

    def load(self, key: str) -> Analysis:
        return _unpack(self.load_arrays(key))

    def load_document(self, key: str) -> dict[str, Any]:
        """`load(key).to_dict()`, without building the tables."""
        return unpack_json(self.load_arrays(key)["analysis"])

    def map(
        self, step: str, function: Callable[..., Arrays], calls: dict[str, tuple[Any, ...]]
    ) -> list[Arrays]:
        """`arrays` for many calls, by key. The missing ones run on the cluster and are saved as they end."""
        for key in calls:
            self.note_use(key)
        results = {key: arrays for key in calls if (arrays := self._files.load(key)) is not None}
        missing = [key for key in calls if key not in results]
        if missing:
            self.begin_slow_work()
            log.info("%s: %d to fit, %d already done", step, len(missing), len(results))
        reported = time.monotonic()
        made = self._cluster.each(function, [calls[key] for key in missing])
        for done, (key, arrays) in enumerate(zip(missing, made, strict=True), 1):
            self._files.save(key, arrays)
            results[key] = arrays
            if time.monotonic() - reported > _PROGRESS_SECONDS:
                log.info("%s: %d of %d", step, done, len(missing))
                reported = time.monotonic()
        return [results[key] for key in calls]


def _pack(analysis: Analysis) -> Arrays:
    return {"analysis": pack_json(analysis.to_dict())}


def _unpack(arrays: Arrays) -> Analysis:
    return Analysis.from_dict(unpack_json(arrays["analysis"]))
