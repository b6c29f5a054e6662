"""One `[[comments]]` entry that names a forum."""

from __future__ import annotations

import json
import re
from datetime import date
from pathlib import Path
from typing import Any, Literal, Self
from urllib.parse import parse_qsl, urlencode, urlsplit

from pydantic import BaseModel, ConfigDict, Field, field_serializer, field_validator, model_validator

from storage.errors import InputError
from storage.fields import Day, TimeZone

Forum = Literal["hackernews", "gsmarena", "discourse", "reddit", "xenforo", "phpbb"]

FORUM_NAMES = {
    "hackernews": "Hacker News",
    "gsmarena": "GSMArena",
    "discourse": "Discourse",
    "reddit": "Reddit",
    "xenforo": "XenForo",
    "phpbb": "phpBB",
}
PAGE_SUFFIXES = (".html", ".htm", ".xhtml", ".php", ".mhtml", ".mht")
DATA_SUFFIXES = (".json", ".jsonl", ".ndjson", ".zst", ".gz", ".bz2", ".xz")
_SECRET_PARAMETER = re.compile(r"sid|.*(key|token|secret|password|session|auth).*", re.IGNORECASE)


def public_address(url: str) -> str:
    """The address without its password, keys and session."""
    parts = urlsplit(url)
    public = [pair for pair in parse_qsl(parts.query) if not _SECRET_PARAMETER.fullmatch(pair[0])]
    host = parts.netloc.rpartition("@")[2]
    query = urlencode(public) if "=" in parts.query else parts.query
    return parts._replace(netloc=host, query=query, fragment="").geturl()


class ForumSource(BaseModel):
    """A forum to collect comments from. Give at most one of `url`, `file` and `folder`.

    Changing `generation`, `delay`, `timeout`, `max_pages` or the credentials keeps what was collected.
    Changing any other key makes it a new source, which is collected afresh.

    Attributes:
        forum: The kind of forum.
        url: Its address. A user name and password in it are sent to that host only, and never printed.
        query: Keep only the comments that match.
        subreddit: One subreddit or a list. It also filters a dump.
        submissions: Whether Reddit's submissions count as comments, each with its title. By default they do.
        file: A saved page or a dump.
        folder: A folder of them, with its subfolders. Pages may be `.html`, `.htm`, `.xhtml`, `.php`,
            `.mhtml` or `.mht`. Replies of Discourse and Hacker News are `.json`, and Reddit's dumps JSON
            Lines, plain or compressed.
        generation: The generation that all of these comments are about. By default it is worked out for each.
        since: The first day to keep, in UTC. By default searches and lists of topics go back to shortly
            before the first launch, and threads and files are read whole.
        until: The last day to keep.
        timezone: The zone of times that a page shows as text, such as `"Europe/London"`. By default that in
            phpBB's footer, or else UTC.
        date_order: For a phpBB board that writes 03/04/2024. It is asked for when it matters.
        delay: Seconds between requests. By default 2 for GSMArena, 1 for XenForo and phpBB, and 0.5 for the
            others. A longer `Crawl-delay` in robots.txt wins.
        timeout: Seconds to wait for a reply.
        max_pages: Pages per run, not counting lists of topics and pages that are read again; 2,000 by
            default.
        api_key_env: For a private Discourse, the environment variable that holds the key.
        api_username: That key's user.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, str_strip_whitespace=True)

    forum: Forum
    url: str | None = Field(default=None, min_length=1)
    query: str | None = Field(default=None, min_length=1, max_length=500)
    subreddit: str | None = None  # several are joined by +, as on Reddit
    submissions: bool | None = None
    file: str | None = Field(default=None, min_length=1)
    folder: str | None = Field(default=None, min_length=1)
    generation: str | None = None
    since: Day | None = Field(default=None, ge=date(1970, 1, 1), le=date(2200, 1, 1))
    until: Day | None = Field(default=None, ge=date(1970, 1, 1), le=date(2200, 1, 1))
    timezone: TimeZone | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    delay: float | None = Field(default=None, ge=0, le=3600)
    timeout: float = Field(default=30, gt=0, le=600)
    max_pages: int | None = Field(default=None, ge=1)
    api_key_env: str | None = Field(default=None, pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")
    api_username: str | None = Field(default=None, pattern=r"^[!-~]+$")

    @field_validator("forum", mode="before")
    @classmethod
    def _any_spelling(cls, name: Any) -> Any:
        return re.sub(r"[\s_-]", "", name.lower()) if isinstance(name, str) else name

    @field_validator("url")
    @classmethod
    def _web_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        url = url if "://" in url else f"https://{url}"
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable or re.search(r"\s", parts.netloc) or not url.isprintable():
            raise ValueError("expected an http:// or https:// address. For saved pages use file or folder")
        return url

    @field_validator("subreddit", mode="before")
    @classmethod
    def _bare_subreddits(cls, given: Any) -> str | None:
        if given is None:
            return None
        names: dict[str, str] = {}
        for text in given if isinstance(given, list | tuple) and given else [given]:
            for name in re.split("[+,]", text) if isinstance(text, str) else [""]:
                match = re.fullmatch(r"(?:(?:.*/)?r/)?([\w.:-]+)/?", name.strip())
                if not match:
                    raise ValueError('expected a subreddit or several, such as "apple" or ["apple", "ios"]')
                names.setdefault(match[1].lower(), match[1])
        return "+".join(names[key] for key in sorted(names))

    @model_validator(mode="after")
    def _says_what_to_collect(self) -> Self:
        places = [key for key in ("url", "file", "folder") if getattr(self, key)]
        if len(places) > 1:
            raise ValueError(f"give only one of {' and '.join(places)}")
        if self.since and self.until and self.since > self.until:
            raise ValueError(f"since ({self.since}) is after until ({self.until})")
        if (self.subreddit or self.submissions is not None) and self.forum != "reddit":
            raise ValueError('subreddit and submissions go with forum = "reddit"')
        if (self.api_key_env or self.api_username) and self.forum != "discourse":
            raise ValueError('api_key_env and api_username go with forum = "discourse"')
        if places:
            return self
        if self.forum == "reddit" and not self.subreddit:
            raise ValueError('Reddit needs a subreddit, such as subreddit = "apple", or the file of a dump')
        if self.forum not in ("hackernews", "reddit"):
            raise ValueError(f"{FORUM_NAMES[self.forum]} needs a url, or a file or folder of saved pages")
        return self

    def check_query(self, in_catalogue: bool) -> None:
        """In a catalogue, the launches' names stand in for a query."""
        has_words = self.query or self.url or self.is_local or (in_catalogue and not self.generation)
        if self.forum == "hackernews" and not has_words:
            raise ValueError('Hacker News needs a query, such as query = "iPhone"')

    @field_serializer("url", when_used="json-unless-none")
    def _without_credentials(self, url: str) -> str:
        return public_address(url)

    def identity(self) -> str:
        """What is collected. It does not change with the generation, credentials or politeness settings."""
        incidental = {"generation", "delay", "timeout", "max_pages", "api_key_env", "api_username"}
        return json.dumps(self.model_dump(mode="json", exclude=incidental, exclude_none=True), sort_keys=True)

    @property
    def label(self) -> str:
        """A name for messages, free of credentials."""
        words = [
            FORUM_NAMES[self.forum],
            self.subreddit and f"r/{self.subreddit}",
            self.query and f'"{self.query.strip(chr(34))}"',
            self.file or self.folder or (self.url and public_address(self.url)),
        ]
        return " ".join(filter(None, words))

    @property
    def subreddits(self) -> list[str]:
        return self.subreddit.split("+") if self.subreddit else []

    @property
    def is_local(self) -> bool:
        """Whether it is read from disk, with no fetching."""
        return bool(self.file or self.folder)

    def local_files(self, base_dir: Path) -> list[Path]:
        """The dumps or saved pages, in name order; none for a source that is fetched."""
        if self.file:
            path = base_dir / Path(self.file).expanduser()
        elif self.folder:
            path = base_dir / Path(self.folder).expanduser()
        else:
            return []
        if path.is_file():
            return [path]
        if not path.is_dir():
            key = "file" if self.file else "folder"
            raise InputError(f"{path}: there is no such {key}. Correct `{key}` in the [[comments]] entry.")
        files = sorted(file for file in path.rglob("*") if self._is_saved_page(file, path))
        if not files:
            kinds = ", ".join(self._suffixes())
            raise InputError(f"{path}: the folder holds no {FORUM_NAMES[self.forum]} files ({kinds}).")
        return files

    def _suffixes(self) -> tuple[str, ...]:
        if self.forum == "reddit":
            return DATA_SUFFIXES
        if self.forum == "hackernews":
            return (".json",)
        return (".json", *PAGE_SUFFIXES) if self.forum == "discourse" else PAGE_SUFFIXES

    def _is_saved_page(self, path: Path, folder: Path) -> bool:
        *folders, name = path.relative_to(folder).parts
        # A browser keeps a page's adverts and frames in "NAME_files".
        if name.startswith(".") or any(part.startswith(".") or part.endswith("_files") for part in folders):
            return False
        from_wget = ".php" in self._suffixes() and (".php?" in name or re.fullmatch(r"page-\d+", name))
        return bool(name.lower().endswith(self._suffixes()) or from_wget) and path.is_file()
