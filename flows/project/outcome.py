"""What the alerts need to know about a run that came to its end."""

from collections.abc import Callable

from flows.checks.snapshot import Finding
from flows.project.publication import Publication, published
from flows.project.workspace import Workspace
from flows.runtime.alerts import Outcome
from flows.runtime.errors import without_folder
from storage.store import runs
from storage.store.sources import active_sources

Headline = Callable[[Publication], str]


def run_outcome(workspace: Workspace, run_id: int, headline: Headline) -> Outcome:
    publication, moved = published(workspace.database, run_id)
    findings = [Finding(**fields) for fields in publication.forecast.values["findings"]]
    move = None
    if moved and abs(moved.change) >= workspace.project.alerts.threshold:
        move = moved.sentence, {"before": moved.before, "after": moved.after, "change": moved.change}
    return Outcome(
        run=run_id,
        scheduled=publication.run.scheduled,
        is_held=publication.run.status == runs.HELD,
        headline=headline(publication),
        warnings=[without_folder(text, workspace.folder) for text in publication.forecast.warnings],
        doubts={finding.subject: finding.text for finding in findings if finding.is_doubt},
        is_damaged=any(finding.kind == "damage" for finding in findings),
        stale=next((finding.text for finding in findings if finding.kind == "stale"), None),
        failed_sources={item.label: item.error for item in active_sources(workspace.database) if item.error},
        move=move,
    )
