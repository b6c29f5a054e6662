import ssl
import time
from types import SimpleNamespace

import httpx
import pytest

from storage.forums import fetch, hosts

_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


class _LoopbackOnly(httpx.HTTPTransport):
    def handle_request(self, request):
        assert request.url.host == "127.0.0.1", f"a test tried to fetch {request.url}"
        return super().handle_request(request)


@pytest.fixture(autouse=True)
def quick_and_local(monkeypatch):
    client = httpx.Client
    monkeypatch.setattr(httpx, "Client", lambda **how: client(transport=_LoopbackOnly(verify=_TLS), **how))
    monkeypatch.setattr(fetch, "FIRST_BACKOFF", 0.002)
    monkeypatch.setattr(hosts, "_HOSTS", {})


@pytest.fixture
def clock(monkeypatch):
    """The time of day for the scrapers and the servers alike. Add to `clock.now` to let time pass."""
    clock = SimpleNamespace(now=1_780_000_000)
    monkeypatch.setattr(time, "time", lambda: clock.now)
    return clock
