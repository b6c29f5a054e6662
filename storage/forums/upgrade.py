"""Carries on from a state that release 1.0.0 stored, so that what it collected is not fetched again."""

from __future__ import annotations

from storage.forums import hackernews, reddit
from storage.forums.matching import alternatives
from storage.forums.posts import State
from storage.forums.settings import ForumSource

VERSION = 2


def upgraded(source: ForumSource, state: State) -> State:
    if state.get("version") == VERSION:
        return state
    query = (hackernews.query_of(source) if source.forum == "hackernews" else source.query) or ""
    if len(alternatives(query)) > 1:  # it took OR for a word, and so missed nearly everything
        state = {}
    if "settled" in state:
        if source.forum == "reddit":
            name = f"comments {reddit.subreddits_of(source)[0]} {query}"
        else:
            name = f"comments {'' if hackernews.story_of(source) else alternatives(query)[0]}"
        settled = state.pop("settled")
        part = {"settled": settled, "spans": settled, "read": state["spans"]}
        state["parts"] = {name: part | ({"oldest": state.pop("oldest")} if "oldest" in state else {})}
    if "pages" in state:
        state["trail"] = [[state.pop("pages")[0], " ".join(state["ids"][:2]), 0]]
        state["ids"] = " ".join(state["ids"])
    return state | {"version": VERSION}
