"""Results stored under a hash of all that they are made from, the code included."""

from __future__ import annotations

import hashlib
import logging
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from diffusion.analysis import Analysis
from flows.runtime.cluster import Cluster
from storage.store.fits import Arrays, FitFiles, pack_json, unpack_json

# cached(extent, make) calls `make` only if it has no result for that extent of the data.
Cached = Callable[[object, Callable[[], Analysis]], Analysis]

_ROOT = Path(__file__).resolve().parents[2]
_PROGRESS_SECONDS = 4

log = logging.getLogger("launchcast")


class Cache:
    """A key names a file among the project's fits. It is never reused for another result."""

    def __init__(self, files: FitFiles, cluster: Cluster) -> None:
        self._files, self._cluster = files, cluster

    def arrays(self, key: str, make: Callable[[], Arrays]) -> Arrays:
        """The arrays stored under `key`, made first if there are none."""
        arrays = self._files.load(key)
        if arrays is None:
            arrays = make()
            self._files.save(key, arrays)
        return arrays

    def analysis(self, key: str, make: Callable[[], Analysis]) -> Analysis:
        arrays = self.arrays(key, lambda: {"analysis": pack_json(make().to_dict())})
        return Analysis.from_dict(unpack_json(arrays["analysis"]))

    def map(
        self, step: str, function: Callable[..., Arrays], calls: dict[str, tuple[Any, ...]]
    ) -> list[Arrays]:
        """`arrays` for many calls, by key. The missing ones run on the cluster and are saved as they end."""
        results = {key: arrays for key in calls if (arrays := self._files.load(key)) is not None}
        missing = [key for key in calls if key not in results]
        if missing:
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


def uncached(extent: object, make: Callable[[], Analysis]) -> Analysis:
    return make()


@cache
def code_digest(*folders: str) -> str:
    """A hash of the source in these folders. Part of a step's inputs, so a fix is never masked."""
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted((_ROOT / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
