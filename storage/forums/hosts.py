"""Which addresses belong to one site, and the pace that all of a process's sources keep towards it."""

from __future__ import annotations

import ipaddress
import re
import threading
import time
from dataclasses import dataclass, field
from urllib.parse import urljoin, urlsplit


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


def link_anywhere(page_url: str, link: str) -> str | None:
    """Where a link leads, or None if that is no web address, or a public site points at a private one."""
    try:
        target = urljoin(page_url, link)
    except ValueError:
        return None
    return target if site_of(target) and (_is_private(page_url) or not _is_private(target)) else None


def _is_private(url: str) -> bool:
    name = urlsplit(url).hostname or ""
    try:
        return not ipaddress.ip_address(name).is_global
    except ValueError:
        return "." not in name or not name.rstrip(".").rpartition(".")[2][:1].isalpha()


@dataclass
class Host:
    turn: threading.Lock = field(default_factory=threading.Lock)  # held for the length of a request
    last_reply: float = float("-inf")
    quiet_until: float = float("-inf")

    def wait(self, delay: float) -> None:
        time.sleep(max(0.0, max(self.last_reply + delay, self.quiet_until) - time.monotonic()))

    def keep_quiet(self, seconds: float) -> None:
        self.quiet_until = max(self.quiet_until, time.monotonic() + seconds)


_HOSTS: dict[object, Host] = {}


def host_of(url: str) -> Host:
    return _HOSTS.setdefault(site_of(url), Host())
