"""Makes the environment's proxy settings safe for every HTTP client in the process, Prefect's too."""

import os
import re

_LOOPBACK = "127.0.0.1"


def adjust_proxies() -> None:
    """httpx will not start with `socks://`, which desktops set, and no proxy can reach our own servers."""
    names = [name for name in os.environ if name.lower() in ("all_proxy", "http_proxy", "https_proxy")]
    for name in names:
        os.environ[name] = re.sub(r"(?i)^socks(4a?)?://", "socks5h://", os.environ[name])
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if names and not {_LOOPBACK, "*"} & {host.strip() for host in exempt.split(",")}:
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(filter(None, [exempt, _LOOPBACK]))
