"""`launchcast.sources`."""

from __future__ import annotations

import os
from contextlib import closing

from flows.project.workspace import Workspace
from flows.steps.sources import describe_sources
from launchcast.results.sources import SourcesResult


def sources(folder: str | os.PathLike[str], *, check: bool = False) -> SourcesResult:
    """Show what each source of comments has given, what it still lacks, and its last success and error.

    It changes nothing, and can be used while a run is at work.

    Args:
        folder: The project's folder.
        check: Also read one page from each source, and say what was understood.

    Returns:
        A `Result`. The value `sources` has a record for each, and the table `weeks` their comments by week.

    Keys of a source:
        name, comments, newest: What it is, how many comments it has given, and the time of the last.
        gaps: The `start` and `end` of each stretch that is not collected yet.
        last_success, error: When it last worked, and why it last failed.
        check: What a check understood. The check's error then takes the place of the last one.

    Raises:
        InputError: The project file cannot be used. A source that fails is reported, and raises nothing.
    """
    with closing(Workspace(folder)) as workspace:
        if not check:
            return SourcesResult(describe_sources(workspace))
        from flows.steps.source_check import check_sources

        return SourcesResult(check_sources(workspace))
