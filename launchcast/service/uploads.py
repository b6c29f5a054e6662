"""Files that were sent to the data page, kept outside the project until their sender saves them."""

import shutil
import tempfile
import threading
from pathlib import Path
from uuid import uuid4

from starlette.datastructures import UploadFile

from storage.project.editing import table_suffix

_MOST_KEPT = 8


class Upload:
    """The files of one form, each under its field's name. The name that the caller gave is never a path."""

    def __init__(self) -> None:
        self.id, self._folder = uuid4().hex, tempfile.TemporaryDirectory(prefix="launchcast-upload-")
        self.folder = Path(self._folder.name)
        self.paths: dict[str, Path] = {}
        self.names: dict[str, str] = {}

    def keep(self, field: str, file: UploadFile) -> None:
        self.drop(field)
        self.names[field] = (file.filename or field)[-100:]
        self.paths[field] = self.folder / f"{field}{table_suffix(self.names[field])}"
        with self.paths[field].open("wb") as copy:
            shutil.copyfileobj(file.file, copy)

    def drop(self, field: str) -> None:
        if path := self.paths.pop(field, None):
            path.unlink(missing_ok=True)
            del self.names[field]

    def delete(self) -> None:
        self._folder.cleanup()


class Uploads:
    """Hold `lock` while using one, and while changing the project."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self._kept: dict[str, Upload] = {}

    def new(self) -> Upload:
        if len(self._kept) >= _MOST_KEPT:
            self.remove(next(iter(self._kept.values())))
        upload = Upload()
        self._kept[upload.id] = upload
        return upload

    def get(self, upload_id: str) -> Upload | None:
        return self._kept.get(upload_id)

    def remove(self, upload: Upload) -> None:
        self._kept.pop(upload.id).delete()

    def close(self) -> None:
        for upload in list(self._kept.values()):
            self.remove(upload)
