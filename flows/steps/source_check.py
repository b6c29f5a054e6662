"""Tries each source of comments on one page, and says what was understood. Nothing is stored."""

from __future__ import annotations

import textwrap
from contextlib import closing
from typing import Any

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import counted
from flows.project.entries import Entry, listed_entries
from flows.project.workspace import Workspace
from flows.runtime.errors import without_folder
from flows.runtime.proxies import adjust_proxies
from flows.steps import fetching
from flows.steps.sources import describe_sources
from storage import files
from storage.errors import InputError
from storage.forums.collect import collect
from storage.forums.errors import SourceUnavailable
from storage.project.settings import CommentFile

_SAMPLE_CHARACTERS = 100


def check_sources(workspace: Workspace) -> Analysis:
    """As `describe_sources`, with a `check` in each record. A check's error takes the place of the last."""
    adjust_proxies()
    described = describe_sources(workspace)
    records, sentences = described.values["sources"], []
    described.warnings = []  # those of the last run
    for record, (entry, _) in zip(records, listed_entries(workspace).values(), strict=True):
        try:
            read, kept, warnings = _first_page(workspace, entry)
        except (SourceUnavailable, InputError) as error:
            cause = without_folder(str(error), workspace.folder).removeprefix(f"{record['name']}: ")
            record |= {"error": cause.rstrip(".") + ".", "check": {"works": False}}
            sentences.append(f"{record['name']} does not work: {record['error']}")
        else:
            record["check"] = _understood(read, kept)
            sentences.append(f"{record['name']} {_sentence(record['check'])}")
            described.warnings += warnings
    if records:
        working = sum(record["check"]["works"] for record in records)
        described.sentences = [f"{working} of {counted(len(records), 'source')} could be read.", *sentences]
    return described


def _first_page(workspace: Workspace, entry: Entry) -> tuple[int, pd.DataFrame, list[str]]:
    """How many posts it has, those that would be kept, and its warnings."""
    if isinstance(entry, CommentFile):
        reading = next(files.iter_comments(workspace.path(entry.file), entry))
        return len(reading.table), reading.table[reading.table["text"].fillna("") != ""], reading.warnings
    if entry.is_local:
        batches = collect(entry, {}, base_dir=workspace.folder)
    else:
        batches = fetching.batches(workspace, entry.model_copy(update={"max_pages": 1}), {})
    warnings: list[str] = []
    with closing(batches):
        for batch in batches:
            warnings += [] if batch.is_at_limit else batch.warnings
            if batch.read:
                return batch.read, batch.comments, warnings
            if failing := batch.state.get("failing"):
                raise SourceUnavailable(next(iter(failing.values()))["error"])
    return 0, pd.DataFrame({"posted_at": [], "text": []}), warnings


def _understood(read: int, kept: pd.DataFrame) -> dict[str, Any]:
    times = kept["posted_at"].dropna()
    return {
        "works": True,
        "read": read,
        "kept": len(kept),
        "first": times.min().date() if len(times) else None,
        "last": times.max().date() if len(times) else None,
        "sample": textwrap.shorten(kept["text"].iloc[0], _SAMPLE_CHARACTERS, placeholder="...")
        if len(kept)
        else None,
    }


def _sentence(check: dict[str, Any]) -> str:
    if not check["read"]:
        return "answers, but its first page has no posts."
    posts = counted(check["read"], "post")
    if not check["kept"]:
        return f"works, but of the {posts} on its first page none fits the entry."
    dates = f"dated {check['first']} to {check['last']}" if check["first"] else "without dates"
    return f'works: {posts} read and {check["kept"]:,} kept, {dates}. One reads "{check["sample"]}"'
