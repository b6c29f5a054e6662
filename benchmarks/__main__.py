"""Every speed benchmark, one after the other: `make bench`, or `make bench ONLY="pipeline scale"`."""

import subprocess
import sys

SPEED = (
    "topic_peers",
    "diffusion_fit",
    "pipeline",
    "catalogue_speed",
    "scale",
    "cluster",
    "files",
    "viral_speed",
    "network",
    "social",
    "service",
    "what_if",
)

failed = []
for name in sys.argv[1:] or SPEED:
    print(f"\n## {name}", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
