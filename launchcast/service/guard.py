"""The checks that every request passes before it reaches a route, and the headers on every answer."""

from urllib.parse import urlencode

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from launchcast.service.access import Access

BODY_BYTES = 64_000
UPLOAD_BYTES = 20_000_000

_OPEN_PATHS = ("/healthz", "/sign-in")
_UPLOAD_PATHS = (
    "/api/v1/viral",
    "/api/v1/social",
    "/api/v1/network",
    "/campaigns",
    "/surveys",
    "/networks",
    "/data",
)
_HEADERS = {
    # Plotly styles its charts inline. No script may be inline, or come from elsewhere.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; connect-src 'self'; form-action 'self'; frame-ancestors 'none'; "
    "base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def session_cookie(request: Request) -> str:
    """Its name has the port, because a browser shares cookies between the services on one machine."""
    port = request.headers["host"].rpartition(":")[2]
    return f"launchcast_{port}" if port.isdigit() else "launchcast"


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        refusal = self._foreign(request) or self._unsigned(request)
        if refusal is None:
            limit = UPLOAD_BYTES if scope["path"] in _UPLOAD_PATHS else BODY_BYTES
            receive_again = await _read_body(request, receive, limit)
            if receive_again is not None:
                await self._app(scope, receive_again, send_with_headers)
                return
            refusal = _problem(413, f"The request is larger than {limit:,} bytes, which is the limit here.")
        await refusal(scope, receive, send_with_headers)

    def _foreign(self, request: Request) -> Response | None:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        if not self._access.allows_host(host):
            return _problem(400, "This is not one of the service's names. Start it with --allow-host NAME.")
        if origin is None:
            is_foreign = request.method != "GET" and request.headers.get("sec-fetch-site") == "cross-site"
        else:
            is_foreign = not self._access.allows_origin(origin, host)
        return _problem(403, "Pages of other sites may not use this service.") if is_foreign else None

    def _unsigned(self, request: Request) -> Response | None:
        access, path = self._access, request.scope["path"]
        if not access.needs_token or path in _OPEN_PATHS or path.startswith("/static/"):
            return None
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and access.is_token(token.strip()):
            return None
        if access.is_session(request.cookies.get(session_cookie(request), "")):
            return None
        if path.startswith("/api/") or path in ("/openapi.json", "/status"):
            refusal = _problem(401, "Send the service's token in the header Authorization: Bearer TOKEN.")
            refusal.headers["WWW-Authenticate"] = "Bearer"
            return refusal
        query = request.scope["query_string"].decode("latin-1")
        return RedirectResponse(f"/sign-in?{urlencode({'next': f'{path}?{query}'.rstrip('?')})}", 303)


async def _read_body(request: Request, receive: Receive, limit: int) -> Receive | None:
    """What delivers the body again, or None if it is too large. A chunked one declares no length."""
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        return None
    body = bytearray()
    while True:
        message = await receive()
        body += message.get("body", b"")
        if len(body) > limit:
            return None
        if not message.get("more_body"):
            break
    waiting = [{**message, "body": bytes(body)}]

    async def receive_again() -> Message:
        return waiting.pop() if waiting else await receive()

    return receive_again


def _problem(status: int, detail: str) -> Response:
    return JSONResponse({"detail": detail}, status)
