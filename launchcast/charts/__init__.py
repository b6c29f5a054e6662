"""Plotly figures, shared by `plot()`, the report and the dashboard."""
