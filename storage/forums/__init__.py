"""Comments from forums. Import the module you need: `settings` and `errors` load nothing heavy.

    settings.ForumSource                   a `[[comments]]` entry that names a forum
    collect.collect(source, state, ...)    yields a `Batch` at a time: comments, state, warnings, deleted_ids
    collect.covered_spans(state)           the stretches of time that were wholly collected
    errors.SourceUnavailable               unreachable, blocked or forbidden: go on with what is stored
    errors.LayoutError                     a page in which no post can be recognised

`state` is JSON, `{}` at first. Save each batch's state with its comments and pass the last one back: the
next call fetches only what is missing. A comment can be yielded twice, so store by id.
"""
