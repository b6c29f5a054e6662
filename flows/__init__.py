"""Joins storage, text and diffusion models into steps, and the steps into Prefect flows.

Each layer imports only those below it:

    pipeline, unattended, demo   a run as a Prefect flow; the watch over a schedule; the simulated project
    steps/, setup/               a run's or a command's work, as plain functions; a project made from tables
    project/                     an open project: its store, line or catalogue, cache and publications
    checks/, runtime/            whether input can be trusted; where and when work runs
"""

import os

# Prefect reads these on import.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
# The queue in Prefect's server would otherwise rewrite its modules with type checks as they are imported.
os.environ.setdefault("PY_KEY_VALUE_DISABLE_BEARTYPE", "true")
