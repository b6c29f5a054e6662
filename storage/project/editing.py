"""Changes a project's files together or not at all. The user's comments stay, and no file is lost."""

from __future__ import annotations

import filecmp
import re
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import AoT, Item, Null, Table, Whitespace

from storage.atomic import new_folder
from storage.errors import InputError
from storage.fields import folded
from storage.files.toml import parse_toml
from storage.project.file import HOME, PROJECT_FILE

REPLACED = f"{HOME}/replaced"

_SUFFIX = re.compile(r"(\.(csv|tsv|txt|xls[xmb]?|ods|(nd)?jsonl?|parquet))?(\.(gz|bz2|xz|zst|zip))?$")


def table_suffix(name: str) -> str:
    """That of a known format, such as `.csv.gz`, or nothing. It is safe in a path, whoever chose the name."""
    return next(_SUFFIX.finditer(name.lower()))[0].strip()


class Edit:
    """Nothing is written before `commit`."""

    def __init__(self, folder: Path, text: str) -> None:
        self.folder, self._document = folder, tomlkit.parse(text.rstrip("\n") + "\n")
        self._files: dict[str, Path | bytes] = {}

    @property
    def text(self) -> str:
        return self._document.as_string()

    @property
    def settings(self) -> dict[str, Any]:
        """As the project's own reader will see them."""
        return parse_toml(self.text.encode(), self.folder / PROJECT_FILE, lambda _: "Edit it by hand.")

    def set(self, section: str, keys: Mapping[str, Any]) -> None:
        """None removes a key."""
        if section not in self._document:
            if all(value is None for value in keys.values()):
                return
            text, found = re.subn(rf"(?m)^# (?=\[{section}\]$)", "", self.text, count=1)
            self._document = tomlkit.parse(text if found else f"{text}\n[{section}]\n")
        _update(self._document[section], keys)

    def add_entry(self, section: str, keys: Mapping[str, Any]) -> None:
        """After the last of its kind, or at the end."""
        entries = self._document.get(section)
        if entries is not None and not isinstance(entries, AoT):  # written as an inline list
            entries.append(_inline({key: value for key, value in keys.items() if value is not None}))
            return
        table = tomlkit.table()
        _update(table, keys)
        if entries is None:
            self._document = tomlkit.parse(f"{self.text}\n[[{section}]]\n{table.as_string()}")
            return
        _put_tail(table, _take_tail(entries[-1]))
        _put_tail(entries[-1], [tomlkit.nl()])
        entries.append(table)

    def set_generations(self, wanted: Sequence[Mapping[str, Any]], *, reuse: bool) -> None:
        """Leaves these entries and no others. With `reuse`, those that stand are examples to write over."""
        standing = list(self._document.get("generations", ()))
        by_name = {folded(entry["name"]): entry for entry in standing}
        for at, keys in enumerate(wanted):
            entry = next(iter(standing[at:]), None) if reuse else by_name.pop(folded(keys["name"]), None)
            if entry is None:
                self.add_entry("generations", keys)
            else:
                _update(entry, keys)
        for entry in standing[len(wanted) :] if reuse else by_name.values():
            self._remove_generation(entry)

    def add_file(self, stem: str, content: Path | bytes, suffix: str, replacing: str | None = None) -> str:
        """Returns its name in the project: that of the file it is `replacing`, if that has its format."""
        if isinstance(content, Path) and content.resolve().is_relative_to(self.folder):
            return content.resolve().relative_to(self.folder).as_posix()
        if replacing and table_suffix(replacing) == suffix and self._is_ours(replacing):
            name = replacing
        else:
            names = (f"{stem}{f'-{number}' * (number > 1)}{suffix}" for number in count(1))
            name = next(name for name in names if self._is_free(name, content))
        self._files[name] = content
        return name

    def commit(self) -> None:
        """The project file comes last, so it never names a file that is not there."""
        new_folder(self.folder)
        files = self._files | {PROJECT_FILE: self.text.encode()}
        backups = self.folder / REPLACED / f"{datetime.now(UTC):%Y-%m-%d-%H%M%S-%f}"
        try:
            with tempfile.TemporaryDirectory(dir=self.folder, prefix=".") as temporary:
                drafts = {self.folder / name: Path(temporary) / str(at) for at, name in enumerate(files)}
                for (target, draft), content in zip(drafts.items(), files.values(), strict=True):
                    _write(draft, content)
                    if target.exists():
                        shutil.copymode(target, draft)
                        if not filecmp.cmp(target, draft, shallow=False):
                            backups.mkdir(parents=True, exist_ok=True)
                            shutil.copy2(target, backups)
                for target, draft in drafts.items():
                    draft.replace(target)
        except OSError as error:
            raise InputError(f"Cannot write to {self.folder}: {error.strerror}. Make it writable.") from error

    def _remove_generation(self, entry: object) -> None:
        """Its comments stay behind."""
        entries: Any = self._document["generations"]
        at = next(at for at, other in enumerate(entries) if other is entry)
        keeper = entries[at - 1] if at else self._document["sales"]
        if isinstance(entry, Table) and isinstance(keeper, Table):
            tail, inner = _take_tail(entry), [entry, *(item for _, item in entry.value.body)]
            remarks = [item.trivia.comment for item in inner if not isinstance(item, Null | Whitespace)]
            _put_tail(keeper, [*(tomlkit.comment(text.lstrip("# ")) for text in remarks if text), *tail])
        del entries[at]

    def _is_ours(self, name: str) -> bool:
        return (self.folder / Path(name).expanduser()).resolve().is_relative_to(self.folder)

    def _is_free(self, name: str, content: Path | bytes) -> bool:
        path = self.folder / name
        if name in self._files or not path.exists():
            return name not in self._files
        return isinstance(content, Path) and filecmp.cmp(path, content, shallow=False)


def _write(path: Path, content: Path | bytes) -> None:
    if isinstance(content, Path):
        shutil.copyfile(content, path)
    else:
        path.write_bytes(content)


def _update(table: Any, keys: Mapping[str, Any]) -> None:
    """New keys go above the comments at the table's end, which are about what follows it."""
    tail = _take_tail(table) if isinstance(table, Table) else []
    for key, value in keys.items():
        if value is None:
            table.pop(key, None)
        elif table.get(key) != value:
            table[key] = _inline(value) if isinstance(value, Mapping) else value
    _put_tail(table, tail)


def _inline(keys: Mapping[str, Any]) -> Item:
    table = tomlkit.inline_table()
    table.update(keys)
    return table


def _take_tail(table: Table) -> list[Item]:
    body, tail = table.value.body, []
    while body and body[-1][0] is None and body[-1][1].as_string():
        tail.append(body.pop()[1])
    return tail[::-1]


def _put_tail(table: Table, tail: list[Item]) -> None:
    for item in tail:
        table.value.body.append((None, item))
