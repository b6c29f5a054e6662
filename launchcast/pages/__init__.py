"""HTML for the report and the dashboard: one set of templates, styles and chart code."""
