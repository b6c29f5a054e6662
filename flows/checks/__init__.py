"""Whether a run's input can be trusted. These are plain functions of what was loaded.

snapshot    what is kept of a run's input, and a finding about it
sales       lost, revised and unusual figures, against the last published run
sources     comments, signals, prices and launches that shrank or stopped
staleness   sales that have stopped coming
"""
