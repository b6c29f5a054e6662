"""Plotly figures, shared by `plot()`, the report and the dashboard.

`base` has the look that all share, and `dashboard` the charts that only it shows. Each other module draws the
result of the same name.
"""
