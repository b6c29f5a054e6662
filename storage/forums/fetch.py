"""The one polite fetcher behind every forum.

What it does when a request fails, robots.txt included:

- 408, 429, 5xx or a dropped connection: it tries four times in all, after 1, 2 and 4 seconds or a longer
  Retry-After. After a 429 it keeps a slower pace.
- No connection, or a time-out: it tries once more.
- A Retry-After beyond `LONGEST_WAIT`: `Blocked` until then, for a week at most.
- A challenge page, a 429 on the last try, or a 429 without Retry-After from a site that bans: `Blocked`.
- 401, 403, 404, too large a reply, a redirect to another site, or a page that robots.txt forbids: it raises
  at once. A robots.txt that is missing or refused allows everything.

`Blocked` holds for every source on that site. Requests to one site go one at a time, through any HTTP or
SOCKS 5 proxy that the environment names.
"""

from __future__ import annotations

import contextlib
import logging
import math
import os
import re
import time
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from importlib import metadata
from typing import Any
from urllib.parse import unquote, urlencode, urlsplit

import httpx
from protego import Protego
from socksio import SOCKSError

from storage.errors import InputError
from storage.forums.errors import (
    Blocked,
    LoginPage,
    MovedAway,
    PageLimitReached,
    PageMissing,
    QueryTooBroad,
    RequestRefused,
    SourceUnavailable,
)
from storage.forums.hosts import host_of, link_anywhere, link_on_site, site_of
from storage.forums.notices import asks_to_log_in
from storage.forums.posts import Document
from storage.forums.settings import ForumSource, public_address

ROBOT_NAME = "Launchcast"
DELAYS = {"hackernews": 0.5, "reddit": 0.5, "discourse": 0.5, "xenforo": 1.0, "phpbb": 1.0, "gsmarena": 2.0}
MAX_PAGES = 2_000
MAX_REPLY_BYTES = 32 * 2**20
MAX_REDIRECTS = 5
ATTEMPTS = 4
FIRST_BACKOFF = 1.0
LONGEST_WAIT = 120.0
_LONGEST_BLOCK = 7 * 86_400.0
_NOT_THE_PAGE = (202, 204)
_BANS_RATHER_THAN_THROTTLES = ("gsmarena", "hackernews")
_CHALLENGE = re.compile(
    rb"<title>\s*(just a moment\.\.\.|attention required! \| cloudflare|ddos-guard|(429 )?too many requests"
    rb"|making sure you.{1,6}re not a bot!)\s*</title>",
    re.IGNORECASE,
)

log = logging.getLogger("launchcast")


@dataclass(frozen=True)
class _Reply:
    status: int
    headers: httpx.Headers
    document: Document

    @property
    def complaint(self) -> str:
        """The status, with the reason that an API gave."""
        reason = next(filter(None, map(self.document.at, ("error", "message", "errors"))), None)
        printable = "".join(filter(str.isprintable, str(reason)[:200]))
        return f"HTTP {self.status}" + (f", {printable}" if reason else "")


class Fetcher:
    """Fetches one source's pages, from the site of `home` only."""

    def __init__(self, source: ForumSource, home: str) -> None:
        self._source = source
        self._home = home
        self._host = host_of(home)
        self._delay = DELAYS[source.forum] if source.delay is None else source.delay
        self._slowdown = 1.0
        self._pages_left = source.max_pages or MAX_PAGES
        self._robots: dict[str, Protego] = {}
        self._keys = _api_headers(source)
        try:
            self._client = httpx.Client(
                headers={"User-Agent": _user_agent(), "Accept-Encoding": "gzip"}, timeout=source.timeout
            )
        except (ValueError, httpx.InvalidURL) as error:  # its message may hold the proxy's password
            raise SourceUnavailable(
                "the proxy in ALL_PROXY, HTTPS_PROXY or HTTP_PROXY cannot be used. Its address must start "
                "with http://, https://, socks5:// or socks5h://"
            ) from error

    def close(self) -> None:
        self._client.close()

    def get(self, url: str, parameters: dict[str, Any] | None = None, *, counted: bool = True) -> Document:
        """A page. One that only finds our place again is not `counted`, so every run makes headway."""
        if counted and not self._pages_left:
            raise PageLimitReached
        if parameters:
            url = f"{url}?{urlencode(parameters, doseq=True)}"
        reply = self._follow(url, obey_robots=True)
        if reply.status >= 300 or reply.status in _NOT_THE_PAGE:
            raise _refusal(reply)
        self._pages_left -= counted
        return reply.document

    def allows(self, url: str) -> bool:
        parts = urlsplit(url)
        origin = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"
        if origin not in self._robots:
            # RFC 9309: a file that is missing allows everything, and one that fails allows nothing.
            reply = self._follow(f"{origin}/robots.txt", obey_robots=False)
            rules = Protego.parse(reply.document.text if reply.status < 300 else "")
            rate = rules.request_rate(ROBOT_NAME)
            asked = max(
                rules.crawl_delay(ROBOT_NAME) or 0, rate.seconds / max(rate.requests, 1) if rate else 0
            )
            if asked > LONGEST_WAIT:
                raise SourceUnavailable(f"{origin}/robots.txt asks for {asked:g} s between pages")
            self._delay = max(self._delay, asked)
            self._robots[origin] = rules
        return self._robots[origin].can_fetch(url, ROBOT_NAME)

    def _follow(self, url: str, *, obey_robots: bool) -> _Reply:
        first = public_address(url)
        for _ in range(MAX_REDIRECTS + 1):
            if obey_robots and not self.allows(url):
                raise PageMissing(f"the site's robots.txt forbids {public_address(url)}")
            reply = self._persist(url)
            if reply.status not in (301, 302, 303, 307, 308) or "location" not in reply.headers:
                return reply
            # RFC 9309: robots.txt may be kept on another host, and its rules are still this one's.
            target = (link_on_site if obey_robots else link_anywhere)(url, reply.headers["location"])
            if target is None:
                elsewhere = reply.headers["location"].partition("?")[0].rpartition("@")[2][:200]
                raise MovedAway(
                    f"{first} redirects to another host, {elsewhere!r}. If the forum has moved, change `url`"
                )
            url = target
        raise SourceUnavailable(f"{first} redirects more than {MAX_REDIRECTS} times")

    def _persist(self, url: str) -> _Reply:
        """Ask until the answer is one that asking again would not change."""
        name = public_address(url)
        for attempt in range(1, ATTEMPTS + 1):
            pause = FIRST_BACKOFF * 2 ** (attempt - 1)
            try:
                reply = self._request(url)
            except (httpx.InvalidURL, UnicodeError) as error:
                raise SourceUnavailable(f"{name} is not a usable address") from error
            except (httpx.HTTPError, SOCKSError) as error:
                is_slow = isinstance(error, httpx.TimeoutException)
                problem = "timed out" if is_slow else f"cannot be reached ({error or type(error).__name__})"
                if attempt == ATTEMPTS or (
                    attempt > 1 and (is_slow or isinstance(error, httpx.ConnectError))
                ):
                    raise SourceUnavailable(f"{name} {problem}") from error
            else:
                if not self._should_retry(reply, is_last=attempt == ATTEMPTS):
                    return reply
                problem = f"answered {reply.complaint}"
                pause = max(pause, _wait_asked(reply) or 0)
            log.info("%s %s; trying again in %.0f s", name, problem, pause)
            self._host.keep_quiet(pause)
        raise AssertionError("the last attempt returns or raises")

    def _should_retry(self, reply: _Reply, *, is_last: bool) -> bool:
        name, status = reply.document.name, reply.status
        if reply.headers.get("cf-mitigated") == "challenge" or (
            status != 429 and _CHALLENGE.search(reply.document.content[:4096])
        ):
            raise Blocked(f"{name} shows a challenge that blocks programs. Use saved pages instead")
        is_throttled = status == 429
        if not is_throttled and status != 408 and status < 500:
            return False
        asked = _wait_asked(reply)
        if asked is not None and (asked > LONGEST_WAIT or (is_last and is_throttled)):
            message = f"{name} blocks us ({reply.complaint}) and asks for a wait of {asked:,.0f} s"
            raise Blocked(message, time.time() + min(asked, _LONGEST_BLOCK))
        if is_throttled and (
            is_last or (asked is None and self._source.forum in _BANS_RATHER_THAN_THROTTLES)
        ):
            raise Blocked(f"{name} blocks us for too many requests ({reply.complaint})")
        if is_last:
            raise SourceUnavailable(f"{name} failed {ATTEMPTS} times ({reply.complaint})")
        if is_throttled:
            self._slowdown = min(self._slowdown * 1.5, 4)
        return True

    def _request(self, url: str) -> _Reply:
        home, parts = urlsplit(self._home), urlsplit(url)
        url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        is_home = parts.hostname == home.hostname and site_of(url) == site_of(self._home)
        is_trusted = is_home and parts.scheme in (home.scheme, "https")
        login = (unquote(home.username), unquote(home.password or "")) if home.username else None
        with self._host.turn:
            self._host.wait(self._delay * self._slowdown)
            try:
                with self._client.stream(
                    "GET", url, headers=self._keys if is_trusted else {}, auth=login if is_trusted else None
                ) as response:
                    content = self._read(response, public_address(url))
            finally:
                self._host.last_reply = time.monotonic()
            if _number(response.headers.get("x-ratelimit-remaining")) == 0:
                self._host.keep_quiet(min(_reset_wait(response.headers) or FIRST_BACKOFF, LONGEST_WAIT))
        document = Document(content, public_address(url), int(time.time()), url, response.charset_encoding)
        return _Reply(response.status_code, response.headers, document)

    def _read(self, response: httpx.Response, name: str) -> bytes:
        too_large = SourceUnavailable(f"{name} is larger than the limit of {MAX_REPLY_BYTES // 2**20} MB")
        if (_number(response.headers.get("content-length")) or 0) > MAX_REPLY_BYTES:
            raise too_large
        deadline = time.monotonic() + self._source.timeout
        content = bytearray()
        for chunk in response.iter_bytes():
            if len(content) + len(chunk) > MAX_REPLY_BYTES:
                raise too_large
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("the reply trickles in")
            content += chunk
        return bytes(content)


def _refusal(reply: _Reply) -> SourceUnavailable | LoginPage:
    name, complaint = reply.document.name, reply.complaint
    if reply.status in _NOT_THE_PAGE:
        return SourceUnavailable(f"{name} sent an empty reply or a holding page ({complaint})")
    if reply.status in (404, 410) or (reply.status == 403 and reply.document.at("errors")):
        return PageMissing(f"{name} is missing or private ({complaint})")
    if reply.status in (401, 403) and asks_to_log_in(reply.document):
        return LoginPage(f"{name} asks for a login ({complaint})")
    if reply.status in (401, 403, 451):
        return SourceUnavailable(f"{name} blocks us or needs a login ({complaint})")
    return refused(name, complaint)


def refused(name: str, reason: str) -> RequestRefused:
    if re.search("timed? ?out", reason, re.IGNORECASE):
        return QueryTooBroad(f"{name} timed out at the service ({reason})")
    return RequestRefused(f"{name} was refused ({reason})")


def _user_agent() -> str:
    try:
        version = metadata.version("launchcast")
    except metadata.PackageNotFoundError:
        version = "dev"
    return f"{ROBOT_NAME}/{version} (collects public comments for sales forecasts)"


def _api_headers(source: ForumSource) -> dict[str, str]:
    if not source.api_key_env:
        return {}
    key = os.environ.get(source.api_key_env, "").strip()
    if not re.fullmatch(r"[!-~]+", key):
        raise InputError(
            f"{source.label}: the environment variable that `api_key_env` names holds no API key. "
            "Set it, or remove `api_key_env` for a public forum."
        )
    return {"Api-Key": key} | ({"Api-Username": source.api_username} if source.api_username else {})


def _number(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return max(number, 0.0) if math.isfinite(number) else None


def _wait_asked(reply: _Reply) -> float | None:
    header = reply.headers.get("retry-after", "")
    for value in (header, reply.document.at("extras", "wait_seconds")):
        if (seconds := _number(value)) is not None:
            return seconds
    with contextlib.suppress(ValueError, OverflowError):
        return max(parsedate_to_datetime(header).timestamp() - time.time(), 0.0)
    return _reset_wait(reply.headers) if reply.status == 429 else None


def _reset_wait(headers: httpx.Headers) -> float | None:
    """Services give X-RateLimit-Reset as seconds from now, epoch seconds or epoch milliseconds."""
    reset = _number(headers.get("x-ratelimit-reset"))
    if reset is None or reset < 1e9:
        return reset
    return max((reset / 1000 if reset > 1e12 else reset) - time.time(), 0.0)
