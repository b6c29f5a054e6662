"""Trades the token for a cookie, when the service has a token."""

import re
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from launchcast.service.access import SESSION_SECONDS
from launchcast.service.guard import session_cookie
from launchcast.service.layout import bare_page, fragment
from launchcast.service.state import Current

router = APIRouter()


@router.get("/sign-in")
def sign_in_form(service: Current, next: str = "/") -> Response:
    if not service.access.needs_token:
        return RedirectResponse("/", 303)
    return bare_page("Sign in", fragment("sign_in", next=_local(next), error=None))


@router.post("/sign-in")
def sign_in(
    service: Current, request: Request, token: Annotated[str, Form()] = "", next: Annotated[str, Form()] = "/"
) -> Response:
    if not service.access.is_token(token.strip()):
        return bare_page(
            "Sign in", fragment("sign_in", next=_local(next), error="That is not the token."), 401
        )
    response = RedirectResponse(_local(next), 303)
    response.set_cookie(
        session_cookie(request),
        service.access.new_session(),
        max_age=SESSION_SECONDS,
        httponly=True,
        samesite="lax",
        secure=request.scope["scheme"] == "https" or request.headers.get("origin", "").startswith("https:"),
    )
    return response


@router.post("/sign-out")
def sign_out(request: Request) -> Response:
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(session_cookie(request))
    return response


def _local(address: str) -> str:
    """Only one of our own pages, so that a sign-in link cannot lead elsewhere."""
    return address if re.fullmatch(r"(/[a-z0-9-]+)+(\?[\w%&=+.~*-]*)?", address, re.ASCII) else "/"
