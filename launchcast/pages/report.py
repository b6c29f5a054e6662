"""A published run as one self-contained page."""

import base64
import hashlib

from markupsafe import Markup

from flows.project.movement import Movement
from flows.project.publication import Publication
from launchcast.pages.templating import PLOTLY_SCRIPT, STATIC, templates
from launchcast.results.kinds import is_of_catalogue
from launchcast.results.run import run_result


def render_report(publication: Publication, moved: Movement | None) -> str:
    scripts = [
        path.read_text(encoding="utf-8") for path in (PLOTLY_SCRIPT, STATIC / "charts.js", STATIC / "sort.js")
    ]
    hashes = [base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts]
    return (
        templates()
        .get_template("report.html")
        .render(
            result=run_result(publication, moved),
            is_catalogue=is_of_catalogue(publication.forecast),
            run=publication.run,
            moved=moved,
            style=Markup((STATIC / "style.css").read_text(encoding="utf-8")),
            scripts=[Markup(script) for script in scripts],
            script_hashes=hashes,
        )
    )
