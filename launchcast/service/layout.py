"""The frame around every page."""

import os

from fastapi import Request
from fastapi.responses import HTMLResponse
from markupsafe import Markup

from launchcast.pages.templating import templates

NAVIGATION = {
    "Sales": {
        "/": "Forecast",
        "/what-if": "What if",
        "/generations": "Generations",
        "/history": "History",
        "/data": "Your data",
        "/downloads": "Downloads",
    },
    "What people write": {
        "/topics": "Topics",
        "/comments": "Comments",
        "/sources": "Sources",
        "/seeds": "Seed words",
    },
    "Word of mouth": {"/campaigns": "Campaigns", "/surveys": "Surveys", "/networks": "Networks"},
}
# A catalogue's pages stand at the same addresses.
_OF_A_CATALOGUE = NAVIGATION | {
    "Sales": NAVIGATION["Sales"] | {"/": "Launches", "/generations": "What matters"}
}


def fragment(template: str, **context: object) -> Markup:
    return Markup(templates().get_template(f"dashboard/{template}.html").render(**context))


def page(request: Request, title: str, *body: Markup, status: int = 200, section: str = "") -> HTMLResponse:
    """`section` is the link to mark as current, if that is not the page's own."""
    service, content = request.app.state.service, Markup("").join(body)
    # Warnings name files by their full path, which means nothing to someone who is not at the server.
    content = content.replace(f"{service.folder}{os.sep}", "")
    if not service.is_open:
        return bare_page(title, content, status)
    html = fragment(
        "layout",
        title=title,
        content=content,
        has_charts=_has_charts(content),
        project_name=service.workspace.project.name,
        navigation=_OF_A_CATALOGUE if service.workspace.project.is_catalogue else NAVIGATION,
        current=section or request.scope["path"],
        staleness=service.staleness() if status < 500 else None,  # the store may be what failed
        can_sign_out=service.access.needs_token,
    )
    return HTMLResponse(html, status)


def bare_page(title: str, content: Markup, status: int = 200) -> HTMLResponse:
    """For someone who has not signed in, or has no project yet. It gives away nothing of a project."""
    return HTMLResponse(
        fragment("layout", title=title, content=content, has_charts=_has_charts(content), navigation=None),
        status,
    )


def error_page(request: Request, status: int, detail: str) -> HTMLResponse:
    title = "There is no such page" if status == 404 else "That did not work"
    content = fragment("error", title=title, detail=detail)
    if request.scope["path"] == "/sign-in":
        return bare_page(title, content, status)
    return page(request, title, content, status=status)


def _has_charts(content: Markup) -> bool:
    return '<div class="chart"' in content or "data-live" in content
