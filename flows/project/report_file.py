"""The project's `report.html`."""

from collections.abc import Callable

from flows.project.movement import Movement
from flows.project.publication import Publication
from flows.project.workspace import Workspace
from flows.runtime.errors import without_folder
from storage.atomic import write_atomically

REPORT_FILE = "report.html"

RenderReport = Callable[[Publication, Movement | None], str]


def write_report(
    workspace: Workspace, publication: Publication, moved: Movement | None, render: RenderReport
) -> None:
    for analysis in (publication.forecast, *publication.launches.values()):  # the report is handed to others
        analysis.warnings = [without_folder(text, workspace.folder) for text in analysis.warnings]
    write_atomically(workspace.folder / REPORT_FILE, render(publication, moved))
