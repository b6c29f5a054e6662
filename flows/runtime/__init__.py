"""Where and when work runs: the Prefect server, jobs, schedules, the cluster, alerts and progress."""
