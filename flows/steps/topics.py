"""What a run publishes about its comments: the analyst's tables, and how comments met generations."""

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import counted
from flows.project.comments import FittedTopics, comment_arrays
from flows.project.line import Line
from storage.fingerprints import fingerprint
from storage.store.sources import active_sources

_RULES = {
    "given": "by their own column or their source's setting",
    "named": "by the generation they name",
    "upcoming": "to a launch within 90 days",
    "latest": "to the newest generation on sale",
    "none": "to no generation",
}


def summarise_topics(line: Line) -> Analysis | None:
    """None without comments. Each comment's shares are kept beside it, under `workspace.used["topics"]`."""
    workspace, as_of = line.workspace, line.as_of
    if not line.text.has_any(as_of):
        return None
    # A comment that was removed and loaded again has a new id, which the stored shares must follow.
    loaded = [
        (source.id, source.fingerprint and source.collected_at)
        for source in active_sources(workspace.database)
    ]
    key = fingerprint(line.text.key(as_of), workspace.launches().to_dict("records"), loaded)
    workspace.used["topics"] = f"topics/{key}"
    if not workspace.fits.has(f"topics/{key}"):
        workspace.fits.save(f"topics/{key}", comment_arrays(line.text.topics(as_of)))
    analysis = workspace.kept_analysis(f"topic-tables/{key}", lambda: describe(line.text.topics(as_of)))
    analysis.tables["launches"] = workspace.launches()[["generation", "launch"]]
    return analysis


def describe(topics: FittedTopics) -> Analysis:
    from flows.topics import topic_analysis

    comments = topics.comments
    analysis = topic_analysis(topics.fit, comments["tokens"], comments["sentiment"].to_numpy())
    counts = comments["rule"].value_counts().reindex(list(_RULES))
    analysis.tables["assignment"] = pd.DataFrame(
        {"rule": counts.index.astype(str), "comments": counts.to_numpy()}
    )
    parts = [f"{count:,} {_RULES[str(rule)]}" for rule, count in counts.items() if count]
    analysis.sentences.append(f"The {counted(len(comments), 'comment')} were assigned: {'; '.join(parts)}.")
    return analysis
