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

Those modules also say what is known of each service, none of it from the live site, and when a comment that
appears late is still found. Until it is, a hole behind the newest comment counts as silence.

    saved, dumps             pages and Reddit dumps on disk, which are read whole and keep no place
    fetch, hosts             requests, retries and pace
    notices                  why a page holds no posts
    posts, markup, dates     what the parsers share
    matching, launches       queries, and those for a catalogue's launches
    spans, search_index      the time that is collected, and how far a search service has come
    interleave, boards       turns among several readers, and a board's pages in the order we need
    upgrade                  a state that release 1.0.0 stored
"""
