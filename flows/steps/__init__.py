"""The steps of a run, as plain functions that need no Prefect. The other commands call them too.

load, comments            files and forums into the store, and the store into a project's `Inputs`
fetching, tokens          a forum's new comments, and each stored comment's tokens
sources                   what each source has given and lacks; source_check tries each one
options                   what a forecast is asked for
topics, topic_file        topics of a project or of any file; topic_analysis makes their tables and sentences
forecast                  a line's fit, forecast and explanation
backtest                  its folds, their scores, and the comparison of models
catalogue                 all of those for a catalogue, with example_comments
what_ifs                  either kind's stored fits, held to answer what-ifs at once
campaign, curve, survey   the other three models, on files or on a project's entries
attachments               those entries, cached
read                      any file, as the models would get it
backup, restore           a project and its store to one file, and back
forget                    comments erased from all that is kept
"""
