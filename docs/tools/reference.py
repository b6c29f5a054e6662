"""Writes the generated pages of docs/reference: `python -m docs.tools.reference`."""

from docs.tools import CHECKOUT, commands, http_api, models, project_file, python_api
from docs.tools.markdown import page

FOLDER = CHECKOUT / "docs" / "reference"
PAGES = {
    "commands.md": commands.blocks,
    "http-api.md": http_api.blocks,
    "models.md": models.blocks,
    "project-file.md": project_file.blocks,
    "python.md": python_api.blocks,
}

if __name__ == "__main__":
    for name, blocks in PAGES.items():
        (FOLDER / name).write_text(page(blocks()), encoding="utf-8")
