"""Which addresses belong to one site, and the pace that all of a process's sources keep towards it."""

from __future__ import annotations

import re
import threading
import time
from dataclasses import dataclass, field
from urllib.parse import urljoin, urlsplit

_BLOCK_SHARED_FOR = 60.0


def site_of(url: str) -> tuple[str, int | None] | None:
    """Host and port, the same for http and https and for www. and m. None if it is no web address."""
    try:
        parts = urlsplit(url)
        port = None if parts.port in (80, 443) else parts.port
    except ValueError:
        return None
    if parts.scheme not in ("http", "https") or not parts.hostname:
        return None
    return re.sub(r"^(www|m)\.(?=.+\.)", "", parts.hostname), port


def link_on_site(page_url: str, link: str) -> str | None:
    """Where a link leads, or None if it leaves the page's site."""
    try:
        target = urljoin(page_url, link).partition("#")[0]
    except ValueError:
        return None
    return target if site_of(target) == site_of(page_url) else None


@dataclass
class Host:
    turn: threading.Lock = field(default_factory=threading.Lock)  # held for the length of a request
    last_reply: float = float("-inf")
    quiet_until: float = float("-inf")
    _blocked_source: str | None = None
    _blocked_at: float = float("-inf")

    def wait(self, delay: float) -> None:
        time.sleep(max(0.0, max(self.last_reply + delay, self.quiet_until) - time.monotonic()))

    def keep_quiet(self, seconds: float) -> None:
        self.quiet_until = max(self.quiet_until, time.monotonic() + seconds)

    def note_block(self, source: str | None) -> None:
        self._blocked_source, self._blocked_at = source, time.monotonic()

    def just_blocked_another(self, source: str) -> bool:
        """Whether to spare the host the rest of a run's sources."""
        is_recent = time.monotonic() - self._blocked_at < _BLOCK_SHARED_FOR
        return is_recent and self._blocked_source not in (None, source)


_HOSTS: dict[object, Host] = {}


def host_of(url: str) -> Host:
    return _HOSTS.setdefault(site_of(url), Host())
