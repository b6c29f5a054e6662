"""A hook of MkDocs, which adds the pages at the top of the repository. The README is the front page."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_PAGES = {"README.md": "index.md", "CHANGELOG.md": "CHANGELOG.md", "CONTRIBUTING.md": "CONTRIBUTING.md"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    top = Path(config.docs_dir).parent
    for name, place in (_PAGES | {"LICENSE": "LICENSE.txt"}).items():
        text = (top / name).read_text(encoding="utf-8")
        text = text.replace("](docs/", "](").replace("](LICENSE)", "](LICENSE.txt)")
        files.append(File.generated(config, place, content=text))
    return files
