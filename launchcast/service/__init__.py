"""The dashboard and the HTTP API: one FastAPI app, with a second process for its jobs."""
