"""Times the command line as a user meets it: in its own process. CPU time includes its children's."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Timing:
    seconds: float
    cpu_seconds: float
    megabytes: float
    progress: list[tuple[float, str]]
    output: str

    def seconds_from(self, words: str) -> float:
        """From the first line of progress that begins so, to the end."""
        return self.seconds - next(at for at, line in self.progress if line.startswith(words))


def own_caches(folder: Path) -> dict[str, str]:
    """An environment in which nothing has been compiled and Prefect has never run."""
    return os.environ | {
        "NUMBA_CACHE_DIR": str(folder / "numba"),
        "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
        "PREFECT_HOME": str(folder / "prefect"),
    }


def timed(
    *arguments: object, environment: dict[str, str] | None = None, folder: Path | None = None
) -> Timing:
    words = [sys.executable, "-m", "launchcast", *map(str, arguments)]
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as stdout:
        process = subprocess.Popen(
            words, stdout=stdout, stderr=subprocess.PIPE, text=True, env=environment, cwd=folder
        )
        progress = [(time.perf_counter() - start, line.strip()) for line in process.stderr]
        _, status, usage = os.wait4(process.pid, 0)
        stdout.seek(0)
        output = stdout.read()
    if status:
        sys.exit("\n".join(line for _, line in progress))
    return Timing(
        time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, progress, output
    )
