"""The steps of a run, as plain functions that need no Prefect. The other commands call them too.

load                      files and forums into the store, and the store into a `Line`
topics                    topics of a project or of any file, as tables and sentences
forecast                  the sales model's fit, forecast and explanation
backtest                  its folds, their scores, and the comparison of models
campaign, curve, survey   the other three models, on files or on a project's entries
attachments               those entries, cached
read                      any file, as the models would get it
"""
