"""A server on loopback that can fail, and the comments that it holds."""

import json
import threading
import time
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

START = 1_704_067_200  # 2024-01-01
DAY = 86_400
AUTHOR = "somebody_private"
QUOTE = "words of another"


@dataclass(frozen=True)
class Comment:
    id: int
    time: int
    text: str
    topic: int = 1

    def when(self, pattern="%Y-%m-%dT%H:%M:%S.000Z"):
        return datetime.fromtimestamp(self.time, UTC).strftime(pattern)


def simulated_comments(count, first=0, every=3600, topics=1):
    """Comments number `first` onwards, oldest first."""
    return [
        Comment(1000 + n, START + n * every, f"iPhone remark {n}: it's fine & <cheap>", 1 + n % topics)
        for n in range(first, first + count)
    ]


def recent_comments(count, every=3600, topics=1, first=0, ago=60):
    """The same, ending `ago` seconds before now."""
    comments = simulated_comments(count, first, every, topics)
    shift = int(time.time()) - ago - comments[-1].time
    return [replace(comment, time=comment.time + shift) for comment in comments]


@dataclass
class Reply:
    body: object = ""  # text, bytes, JSON, or a function that yields pieces
    status: int = 200
    headers: dict = field(default_factory=dict)


def redirect(location, status=301):
    return Reply("", status, {"Location": location})


def pages_of(items, size):
    return [items[start : start + size] for start in range(0, len(items), size)] or [[]]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        reply = self.server.forum.receive(self.path, self.headers)
        if reply.status == 0:  # hang up
            return
        body = json.dumps(reply.body) if isinstance(reply.body, dict) else reply.body
        body = body.encode() if isinstance(body, str) else body
        length = {} if callable(body) else {"Content-Length": len(body)}
        try:
            self.send_response(reply.status)
            for name, value in (length | reply.headers).items():
                self.send_header(name, str(value))
            self.end_headers()
            for piece in body() if callable(body) else [body]:
                self.wfile.write(piece)
        except ConnectionError:
            pass

    def log_message(self, *arguments):
        pass


class Server:
    """Answers from `pages` (path -> Reply), and else as its forum does. `broken` is topic -> Reply."""

    forum, path, extra, robots = "xenforo", "", {}, None

    def __init__(self, comments=(), **traits):
        self.comments, self.withheld, self.broken = list(comments), set(), {}
        self.pages, self.requests, self.times, self.headers = {}, [], [], []
        self.recover()
        vars(self).update(traits)

    def __enter__(self):
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.forum = self
        self.url = f"http://127.0.0.1:{self._http.server_port}"
        threading.Thread(target=self._http.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._http.shutdown()
        self._http.server_close()

    @property
    def visible(self):
        return sorted((c for c in self.comments if c.id not in self.withheld), key=lambda c: (c.time, c.id))

    def threads(self):
        """Each topic's visible comments, the last to be active first."""
        threads = {}
        for comment in self.visible:
            threads.setdefault(comment.topic, []).append(comment)
        return dict(sorted(threads.items(), key=lambda item: -item[1][-1].time))

    @property
    def settings(self):
        return {"forum": self.forum, "url": self.url + self.path, "delay": 0, **self.extra}

    def toml(self):
        return "[[comments]]\n" + "".join(f"{key} = {json.dumps(v)}\n" for key, v in self.settings.items())

    def fail(self, status, *, after=0, times=10**9, body="Trouble", headers=None):
        """Status 0 hangs up without an answer."""
        begin = len(self.requests) + after
        self._failing, self._failure = range(begin, begin + times), Reply(body, status, headers or {})

    def recover(self):
        self._failing = range(0)

    def receive(self, target, headers):
        if target == "/robots.txt":
            return self.pages.get(target) or (Reply(self.robots) if self.robots else Reply("", 404))
        self.requests.append(target)
        self.times.append(time.monotonic())
        self.headers.append(headers)
        if len(self.requests) - 1 in self._failing:
            return self._failure
        self.before_answer(target)
        parts = urlsplit(target)
        query = {key: v if key.endswith("[]") else v[0] for key, v in parse_qs(parts.query).items()}
        return self.pages.get(target) or self.answer(parts.path, query) or Reply("Not found", 404)

    def before_answer(self, target):
        """For a test to change the forum in the middle of a run."""

    def answer(self, path, query):
        return None
