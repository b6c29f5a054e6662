"""Time and memory of `launchcast viral` on a million-row log: `python -m benchmarks.viral_speed`."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROWS = 1_000_000


def write_log(path):
    from benchmarks.viral_campaigns import paper_seeding
    from diffusion.viral.simulate import simulate

    log = simulate(paper_seeding(9.0, duplicate_slope=2.8e-7), 16).head(ROWS)
    log["joined_at"] = log["joined_at"].where(log["joined_at"] <= log["invited_at"].max())
    for who in ("recipient", "sender"):
        log[who] = "person" + log[who].astype("string") + "@example.com"
    log.to_csv(path, index=False)
    print(f"{len(log):,} rows, {log['joined_at'].count():,} participants")


def measure(path, *flags):
    words = [sys.executable, "-m", "launchcast", "viral", path, "--draws", "20000", "--json", *flags]
    started = time.perf_counter()
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(process.returncode)
    print(
        f"20,000 draws, {' '.join(flags)}: {time.perf_counter() - started:.1f} s, "
        f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU, {usage.ru_maxrss / 1e6:.2f} GB"
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        write_log(sys.argv[1])
    else:
        with tempfile.TemporaryDirectory() as folder:
            log = str(Path(folder) / "log.csv")
            # In a process of its own, because a child's peak memory starts from its parent's.
            subprocess.run([sys.executable, "-m", "benchmarks.viral_speed", log], check=True)
            measure(log, "--horizon", "30")
            measure(log, "--horizon", "365")
