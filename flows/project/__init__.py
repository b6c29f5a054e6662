"""A project opened for work.

workspace     its settings, store and lock
inputs        what it has loaded, and the date on which it stands
line          its product line: what was known on any date
catalogue     or its catalogue, with run_ups: its comments as that model's evidence
comments      its stored comments as topics and signals; scored_comments gives them back with their shares
entries       its `[[comments]]` entries; coverage says which days their comments can speak for
scorer        their tone, by VADER or a model
cache, code   results stored by key, and the hash of a step's code that goes into the key
pruning       which of those results stay
input_check   what it has loaded, against what the last published run had
publication   a run's record, and what it published; launch_list adds a catalogue's launches
movement      how far the forecast moved from one run to the next
report_file   its report.html
stored_words  takes erased comments' words out of results and fits
outcome       what alerts say about a run
status        whether scheduled runs are coming as they should
"""
