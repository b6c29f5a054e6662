"""HTML for the report and the dashboard: one set of templates, styles and chart code.

report       a published run as one self-contained page
templating   the environment, and its filters
templates/   the report, and the macros that both share; dashboard/ has the pages, with their own in widgets
static/      styles and scripts, which the report takes inline
"""
