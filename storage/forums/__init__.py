"""Comments from forums. Import the module you need: `settings` and `errors` load nothing heavy.

    settings.ForumSource                   a `[[comments]]` entry that names a forum
    collect.collect(source, state, ...)    yields a `Batch` at a time: comments, state, warnings, deleted_ids
    progress.covered_spans(state)          the stretches of time that were wholly collected, or `unread_spans`
    errors.SourceUnavailable               unreachable, blocked or forbidden: go on with what is stored
    errors.LayoutError                     a page in which no post can be recognised

`state` is JSON, `{}` at first. Save each batch's state with its comments and pass the last one back: the
next call fetches only what is missing. A comment can be yielded twice, so store by id.

A module named for a forum parses its pages, and a `walk_` module decides which page comes next:

    Hacker News, Reddit   walk_search, with walk_by_time for each search and walk_stories for titles
    Discourse             walk_discourse; for many topics, walk_lists and threads
    XenForo, phpBB        walk_board: walk_oldest_first for a thread; walk_lists and threads for a board
    GSMArena              walk_newest_first
"""
