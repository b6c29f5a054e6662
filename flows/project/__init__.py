"""A project opened for work.

workspace     its settings, store and lock
line          its product line: what was known on any date
comments      its stored comments as topics and signals
cache, code   results stored by key, and the hash of a step's code that goes into the key
publication   a run's record, and what it published
"""
