"""Starts a project from its user's tables, or adds to one. The command, the dashboard and `Project` share it.

answers   what the user supplied
sales     their sales as read, merged with the project's own
comments  their comments, less those that the project has
draft     the launches and settings that follow, with what was assumed
tables    a table as a file that reads back the same
save      the draft, checked and written
"""
