"""Records a release: `python -m tests.releases.record`.

It adds today's public API to `public_api.txt`, and saves a small simulated project with its store as
`VERSION.tar.xz`, one with forums as `VERSION-forums.tar.xz`, and a catalogue's backup as
`VERSION-catalogue.zip`. Never replace the archives of a version that has been released.
"""

import json
import shutil
import tarfile
import tempfile
from pathlib import Path

import launchcast
from flows.demo import write_demo
from tests.flows.projects import edit_table
from tests.releases.catalogue import record_catalogue
from tests.releases.forums import record_forums
from tests.releases.surface import public_surface

HERE = Path(__file__).parent


def record(folder):
    write_demo(folder, seed=0)
    edit_table(folder / "comments.csv", lambda comments: comments[::25])
    result = launchcast.run(folder)
    published = result.to_dict() | {"report": None, "comments": result.topics.values["comments"]}
    (folder / "published.json").write_text(json.dumps(published))
    promised = HERE / "public_api.txt"
    lines = public_surface(folder).union(promised.read_text().splitlines() if promised.exists() else [])
    promised.write_text("\n".join(sorted(lines)) + "\n")

    # These are large, and any new version makes them again.
    result.report.unlink()
    for kind in ("sales", "replays"):
        shutil.rmtree(folder / ".launchcast" / "fits" / kind)
    with tarfile.open(HERE / f"{launchcast.__version__}.tar.xz", "w:xz") as archive:
        archive.add(folder, ".")


if __name__ == "__main__":
    for write in (record, record_forums, record_catalogue):
        with tempfile.TemporaryDirectory() as temporary:
            write(Path(temporary))
