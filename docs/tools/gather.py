"""Gathers the site's pages in build/manual: those of docs/, and those at the top of the repository.

Their links are written to work in the repository, and are changed here to work on the site.
"""

import shutil

from docs.tools import CHECKOUT

PAGES = CHECKOUT / "build" / "manual"
_FROM_THE_TOP = {
    "README.md": "index.md",
    "CHANGELOG.md": "CHANGELOG.md",
    "CONTRIBUTING.md": "CONTRIBUTING.md",
    "LICENSE": "LICENSE.txt",
}
_LINKS = {"](docs/": "](", "](../../README.md": "](../index.md", "](LICENSE)": "](LICENSE.txt)"}

if __name__ == "__main__":
    shutil.rmtree(PAGES, ignore_errors=True)
    shutil.copytree(CHECKOUT / "docs", PAGES, ignore=shutil.ignore_patterns("tools"))
    for name, place in _FROM_THE_TOP.items():
        shutil.copy(CHECKOUT / name, PAGES / place)
    for page in PAGES.rglob("*.md"):
        text = page.read_text(encoding="utf-8")
        for in_repository, on_site in _LINKS.items():
            text = text.replace(in_repository, on_site)
        page.write_text(text, encoding="utf-8")
