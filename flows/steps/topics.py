"""Topics of a project's comments, stored for the dashboard and the report."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import counted
from flows.project.code import code_digest
from flows.project.scored_comments import stored_texts
from flows.project.scorer import Scorer
from flows.steps.topic_analysis import topic_analysis
from storage.fingerprints import fingerprint

if TYPE_CHECKING:
    from flows.project.comments import FittedTopics
    from flows.project.inputs import Inputs
    from flows.project.workspace import Workspace
    from storage.store.fits import Arrays

_RULES = {
    "given": "by their own column or their source's setting",
    "named": "by the generation they name",
    "upcoming": "to a launch within 90 days",
    "latest": "to the newest generation on sale",
    "none": "to no generation",
}


def cache_topics(inputs: Inputs) -> str | None:
    """The key of the analyst's tables, or None without comments.

    Each comment's shares are stored beside them, under `workspace.used["topics"]`.
    """
    workspace, comments, as_of = inputs.workspace, inputs.comments, inputs.as_of
    if not comments.has_any(as_of):
        return None
    launches = workspace.launches()
    key = fingerprint(
        comments.key(as_of), launches.to_dict("records"), comments.loads, code_digest(cache_topics)
    )
    workspace.used["topics"] = f"topics/{key}"
    workspace.cache.note_use(f"topics/{key}")
    if not workspace.fits.has(f"topics/{key}"):
        workspace.fits.save(f"topics/{key}", _comment_arrays(comments.topics(as_of)))
    return workspace.cache.ensure(
        f"topic-tables/{key}", lambda: project_topic_analysis(comments.topics(as_of), workspace)
    )


def project_topic_analysis(topics: FittedTopics, workspace: Workspace) -> Analysis:
    """A catalogue has too many launches to mark on the charts."""
    comments, launches = topics.comments, None if workspace.project.is_catalogue else workspace.launches()
    analysis = topic_analysis(
        topics.fit,
        comments["tokens"],
        comments["sentiment"].to_numpy(),
        launches,
        texts=partial(stored_texts, workspace.database, comments["id"].to_numpy()),
        scorer=Scorer(workspace.project.topics.sentiment, workspace.folder),
    )
    counts = comments["rule"].value_counts().reindex(list(_RULES))
    analysis.tables["assignment"] = pd.DataFrame(
        {"rule": counts.index.astype(str), "comments": counts.to_numpy()}
    )
    parts = [f"{count:,} {_RULES[str(rule)]}" for rule, count in counts.items() if count]
    analysis.sentences.append(f"The {counted(len(comments), 'comment')} were assigned: {'; '.join(parts)}.")
    return analysis


def _comment_arrays(topics: FittedTopics) -> Arrays:
    """A fit with what the dashboard needs to find the comments behind a point. Generation -1 is none."""
    comments = topics.comments
    return topics.fit.to_arrays() | {
        "comment_id": comments["id"].to_numpy(),
        "comment_posted_at": comments["posted_at"].to_numpy("datetime64[us]"),
        "comment_sentiment": comments["sentiment"].to_numpy(np.float32),
        "comment_generation": comments["generation"].cat.codes.to_numpy(),
        "generations": np.array(comments["generation"].cat.categories, dtype=str),
    }
