"""The steps of a run, as plain functions that need no Prefect."""
