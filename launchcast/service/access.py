"""Who may use the service: by which names, from which pages, and with what proof."""

import hmac
import re
import socket
import time
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv6Address, ip_address

from storage.errors import InputError

SESSION_SECONDS = 12 * 3600

_SHORTEST_TOKEN = 16
_MAKE_TOKEN = 'Make one with: python -c "import secrets; print(secrets.token_urlsafe())"'
_HOST = re.compile(r"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_.-]+))(?::\d{1,5})?")


class Access:
    def __init__(self, host: str = "127.0.0.1", token: str | None = None, names: Sequence[str] = ()) -> None:
        self._is_public = not _is_loopback(host.lower())
        self._token = token
        self._proxies = {_host_name(name) for name in names}
        if None in self._proxies:
            raise InputError("--allow-host takes a plain name, such as forecasts.example.com.")
        if token is None and (self._is_public or names):
            raise InputError(
                f"Other machines could reach the service at {names[0] if names else host}, so it needs a "
                f"token. Set LAUNCHCAST_TOKEN, or give --token. {_MAKE_TOKEN}"
            )
        if token is not None and not re.fullmatch(rf"[!-~]{{{_SHORTEST_TOKEN},}}", token):
            raise InputError(
                f"The token must have {_SHORTEST_TOKEN} or more ASCII characters, and no space. {_MAKE_TOKEN}"
            )
        self._names = self._proxies | (
            {host.lower(), socket.gethostname().lower()} if self._is_public else set()
        )

    @property
    def needs_token(self) -> bool:
        return self._token is not None

    def allows_host(self, header: str) -> bool:
        """An unknown name may be another site's, pointed at this machine. A bare address cannot be."""
        name = _host_name(header)
        if name is None:
            return False
        return _is_loopback(name) or name in self._names or (self._is_public and _address(name) is not None)

    def allows_origin(self, origin: str, host: str) -> bool:
        """Only our own pages. A proxy may have rewritten Host, so its name counts too."""
        scheme, _, place = origin.lower().partition("://")
        return scheme in ("http", "https") and (place == host.lower() or place in self._proxies)

    def is_token(self, given: str) -> bool:
        return self._token is not None and hmac.compare_digest(
            given.encode(errors="replace"), self._token.encode()
        )

    def new_session(self) -> str:
        """A cookie that proves a sign-in without holding the token. Changing the token ends every session."""
        return self._signed(str(int(time.time()) + SESSION_SECONDS))

    def is_session(self, cookie: str) -> bool:
        match = re.fullmatch(r"([0-9]{1,12})\.[0-9a-f]{64}", cookie)
        return bool(
            match and hmac.compare_digest(cookie, self._signed(match[1])) and int(match[1]) > time.time()
        )

    def _signed(self, expiry: str) -> str:
        assert self._token is not None
        return f"{expiry}.{hmac.digest(self._token.encode(), f'session {expiry}'.encode(), 'sha256').hex()}"


def _host_name(header: str) -> str | None:
    match = _HOST.fullmatch(header.lower())
    return (match["address"] or match["name"]) if match else None


def _address(name: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return name == "localhost" or (address is not None and address.is_loopback)
