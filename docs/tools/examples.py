"""Follows a page as its reader would, and holds what happens to what the page shows.

sh        each line is run. `launchcast serve` is asked for its first page, and then stopped
python    is run as a script
toml      is saved under the name in its first line, a comment
text      is what the block before it prints. A line of `...` stands for lines that are left out
"""

import os
import re
import shlex
import socket
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
from markdown_it import MarkdownIt

from benchmarks.faults import wait_for
from docs.tools import CHECKOUT

TUTORIALS = sorted((CHECKOUT / "docs" / "tutorials").glob("*.md"))
RUN_BY_CI = {"make test", "make docs"}  # .ci/run has these as steps of its own

# Samplers round differently on other processors, which moves a figure as another seed would. The tolerance
# is a share of the figure, or for the ends of a range, of its width: their noise grows with that.
_TOLERANCE = 0.1
_TOKEN = re.compile(r"\d{4}-\d\d(?:-\d\d)?|[-+]?\d(?:[\d,]*\d)?(?:\.\d+)?|\w+|[^\s─]")
_FIGURE = re.compile(r"[-+]?\d[\d,]*(\.\d+)?")


def follow(page: Path, folder: Path, programs: Path) -> None:
    """`programs` is the `bin` of an environment with Launchcast. Raises AssertionError at a difference."""
    printed = ""
    for block in MarkdownIt().parse(page.read_text(encoding="utf-8")):
        if block.type != "fence":
            continue
        if block.info == "sh":
            printed = "".join(_shell(line, folder, programs) for line in block.content.splitlines())
        elif block.info == "python":
            printed = _run(["python", "-c", block.content], folder, programs)
        elif block.info == "toml":
            name = block.content.splitlines()[0].removeprefix("# ")
            (folder / name).write_text(block.content, encoding="utf-8")
        else:
            assert block.info == "text", f"{page.name} has a {block.info!r} block, which nothing checks"
            assert shows(block.content, printed), f"{page.name} shows:\n{block.content}\nbut got:\n{printed}"


def shows(shown: str, printed: str) -> bool:
    """Whether it has the same words in the same order, and nearly the same figures, however spaced."""
    tokens, places = _TOKEN.findall(printed), {0}
    for number, part in enumerate(re.split(r"(?m)^ *\.\.\.$", shown)):
        wanted = _TOKEN.findall(part)
        scales = _scales(wanted)
        starts = range(min(places), len(tokens) - len(wanted) + 1) if number else places
        places = {
            start + len(wanted)
            for start in starts
            if start + len(wanted) <= len(tokens) and all(map(_agree, wanted, tokens[start:], scales))
        }
        if not places:
            return False
    return len(tokens) in places


def _figure(token: str) -> float | None:
    """A year is no figure, and must be the same."""
    is_figure = _FIGURE.fullmatch(token) and not re.fullmatch(r"\d{4}", token)
    return float(token.replace(",", "")) if is_figure else None


def _scales(tokens: list[str]) -> list[float]:
    figures = [_figure(token) for token in tokens]
    scales = [abs(figure or 0) for figure in figures]
    for at, (low, word, high) in enumerate(zip(figures, tokens[1:], figures[2:], strict=False)):
        if low is not None and high is not None and word in ("and", "to"):
            scales[at] = scales[at + 2] = abs(high - low)
    return scales


def _agree(shown: str, printed: str, scale: float) -> bool:
    old, new = _figure(shown), _figure(printed)
    return shown == printed if old is None or new is None else abs(new - old) <= _TOLERANCE * scale


@contextmanager
def serving(project: str, folder: Path, programs: Path) -> Iterator[str]:
    """The address of `launchcast serve`, once its first page answers."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"http://127.0.0.1:{port}/"
    words = [programs / "launchcast", "serve", project, "--port", str(port)]

    def first_page() -> httpx.Response | None:
        assert server.poll() is None, "The server exited."
        with suppress(httpx.ConnectError):
            return httpx.get(address, timeout=60, trust_env=False, follow_redirects=True).raise_for_status()
        return None

    with subprocess.Popen(words, cwd=folder) as server:
        try:
            wait_for(first_page)
            yield address
        finally:
            server.terminate()


def _shell(line: str, folder: Path, programs: Path) -> str:
    words = shlex.split(line, comments=True)
    if " ".join(words) in RUN_BY_CI:
        return ""
    if words[:2] == ["launchcast", "serve"]:
        (project,) = words[2:]
        with serving(project, folder, programs):
            return ""
    return _run(["bash", "-o", "pipefail", "-c", line], folder, programs)


def _run(words: list[str], folder: Path, programs: Path) -> str:
    """Its standard output, with paths relative to `folder`. Progress goes to standard error."""
    environment = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True, timeout=1800)
    assert done.returncode == 0, f"{words[-1]}\n{done.stdout}{done.stderr}"
    return done.stdout.replace(f"{folder.resolve()}{os.sep}", "")
