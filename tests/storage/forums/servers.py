"""Simulated forums on loopback, which page, cap, throttle, redirect and fail like the real ones.

with HackerNews(simulated_comments(250)) as server:
    ForumSource(**server.settings)        # forum, url, query or subreddit, and delay = 0
    server.toml()                         # the same, as a [[comments]] entry
    server.comments += [...]              # new posts, oldest first
    server.fail(503, after=2, times=1)    # let two pages through, then fail once (for ever by default)
    server.requests                       # the paths that were asked for, robots.txt aside
"""

import json
import re
import threading
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

START = 1_704_067_200  # 2024-01-01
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
    """Answers from `pages` (path -> Reply), and else as its forum does."""

    forum, path, extra, robots = "xenforo", "", {}, None

    def __init__(self, comments=(), **traits):
        self.comments = list(comments)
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
        parts = urlsplit(target)
        query = {key: v if key.endswith("[]") else v[0] for key, v in parse_qs(parts.query).items()}
        return self.pages.get(target) or self.answer(parts.path, query) or Reply("Not found", 404)

    def answer(self, path, query):
        return None


class HackerNews(Server):
    forum, extra, page_size = "hackernews", {"query": "iPhone"}, 100

    def answer(self, path, query):
        if path != "/api/v1/search_by_date":
            return None
        found = sorted(self.comments, key=lambda comment: (comment.time, comment.id), reverse=True)
        for sign, bound in re.findall(r"created_at_i([<>])(\d+)", query.get("numericFilters", "")):
            found = [c for c in found if (c.time < int(bound) if sign == "<" else c.time > int(bound))]
        size, number = min(int(query["hitsPerPage"]), self.page_size), int(query.get("page", 0))
        if number * size >= 1000:
            return Reply({"hits": [], "nbHits": 0, "message": "only 1000 hits can be fetched"})
        hits = [
            {
                "objectID": str(comment.id),
                "author": AUTHOR,
                "created_at_i": comment.time,
                "created_at": comment.when(),
                "comment_text": f"&gt; {QUOTE}<p>{escape(comment.text)}",
            }
            for comment in found[:1000][number * size : (number + 1) * size]
        ]
        pages = -(-min(len(found), 1000) // size)
        return Reply({"hits": hits, "nbHits": len(found), "nbPages": pages, "hitsPerPage": size})


def reddit_record(comment, **fields):
    body = f"&gt; {QUOTE}\n\n{escape(comment.text)}"
    record = {"id": str(comment.id), "author": AUTHOR, "created_utc": comment.time, "body": body}
    return record | {"subreddit": "apple"} | fields


class ArcticShift(Server):
    forum, extra = "reddit", {"subreddit": "apple"}
    inclusive, is_busy, longest_search = False, False, None

    def answer(self, path, query):
        if path != "/api/comments/search":
            return None
        after, before = int(query.get("after", 0)), int(query.get("before", time.time()))
        if int(query["limit"]) > 100 or (self.is_busy and "body" in query):
            return Reply({"data": None, "error": "Not supported"}, 400)
        if self.longest_search and before - after > self.longest_search:
            return Reply({"data": None, "error": "Query timed out"}, 422)
        found = [c for c in self.comments if after - self.inclusive < c.time < before + self.inclusive]
        found.sort(key=lambda comment: (comment.time, comment.id), reverse=query["sort"] == "desc")
        found = found if query["subreddit"] == "apple" else []
        return Reply({"data": [reddit_record(comment) for comment in found[: int(query["limit"])]]})


def gsmarena_page(comments, pager="", date=None):
    threads = "".join(
        f'<div class="user-thread card" id="{c.id}"><ul><li class="uname2">{AUTHOR}</li>'
        f'<li class="upost"><time data-time="1999-01-01">{date or c.when("%d %b %Y")}</time></li></ul>'
        f'<p class="uopin"><a class="uinreply" href="#1">{AUTHOR}, 01 Jan 2020</a>'
        f'<span class="uinreply-msg">{QUOTE}... <a href="#1">more</a></span>{escape(c.text)}</p></div>'
        '<div class="advert">Buy now</div>'
        for c in comments
    )
    return f'<h1>Acme One</h1><div id="all-opinions">{threads}</div>{pager}'


class GSMArena(Server):
    forum, path, page_size = "gsmarena", "/acme_one-reviews-77.php", 20
    pager = '<a class="prevnextbutton" href="{}"><i class="icon-gallery-arrow-right"></i></a>'

    def answer(self, path, query):
        found = re.fullmatch(r"/acme_one-reviews-77(?:p(\d+))?\.php", path)
        pages = pages_of(self.comments[::-1], self.page_size)
        if not found or (number := int(found[1] or 1)) > len(pages):
            return None
        pager = self.pager.format(f"acme_one-reviews-77p{number + 1}.php" if number < len(pages) else "#")
        return Reply(gsmarena_page(pages[number - 1], pager))


def xenforo_page(comments, next_link=None):
    posts = "".join(
        f'<article class="message message--post" data-author="{AUTHOR}" data-content="post-{c.id}">'
        f'<ul class="message-attribution-main"><time datetime="{c.when("%Y-%m-%dT%H:%M:%S+0000")}" '
        'data-time="1:00 AM"></time></ul><article class="message-body"><div class="bbWrapper">'
        f'<blockquote class="bbCodeBlock--quote">{AUTHOR} said: {QUOTE}</blockquote>{escape(c.text)}</div>'
        '</article><aside class="message-signature"><div class="bbWrapper">Signed</div></aside></article>'
        for c in comments
    )
    link = f'<link rel="next" href="{next_link}">' if next_link else ""
    return f"<head>{link}</head><h1>Acme One</h1>{posts}"


class XenForo(Server):
    forum, path, page_size, always_offers_next = "xenforo", "/threads/acme-one.77/", 20, False

    def answer(self, path, query):
        pages = pages_of(self.comments, self.page_size)
        if path in ("/posts/1030/", self.path.rstrip("/")):
            return redirect(self.path + ("page-2#post-1030" if "posts" in path else ""))
        found = re.fullmatch(re.escape(self.path) + r"(?:page-(\d+))?", path)
        if not found:
            return None
        number = int(found[1] or 1)
        if number > len(pages):
            return redirect(f"{self.path}page-{len(pages)}", 303)
        has_next = number < len(pages) or self.always_offers_next
        return Reply(xenforo_page(pages[number - 1], has_next and f"{self.path}page-{number + 1}"))


def phpbb_page(comments, pager="", dates=None, footer="All times are UTC", language="en"):
    dates = dates or [c.when('<time datetime="%Y-%m-%dT%H:%M:%S+00:00">then</time>') for c in comments]
    posts = "".join(
        f'<div class="post" id="p{c.id}"><p class="author">by <a class="username">{AUTHOR}</a> » {date}</p>'
        f'<div class="content"><blockquote><cite>{AUTHOR} wrote:</cite><blockquote>{QUOTE}</blockquote>'
        f'{QUOTE}</blockquote>{escape(c.text)}</div><div class="signature">Signed</div></div>'
        for c, date in zip(comments, dates, strict=True)
    )
    title = '<h2><a href="./viewtopic.php?t=77">Acme One</a></h2>'
    return f'<html lang="{language}">{title}{posts}<div class="pagination">{pager}</div><p>{footer}</p>'


class PhpBB(Server):
    forum, path, page_size = "phpbb", "/board/viewtopic.php?t=77", 20
    pager = '<a rel="next" href="{}">Next</a>'

    def answer(self, path, query):
        if path != "/board/viewtopic.php" or not (query.get("t") == "77" or "p" in query):
            return None
        pages = pages_of(self.comments, self.page_size)
        index = 1 if "p" in query else min(int(query.get("start", 0)) // self.page_size, len(pages) - 1)
        link = (
            f"./viewtopic.php?t=77&amp;sid={len(self.requests):032}&amp;start={(index + 1) * self.page_size}"
        )
        return Reply(phpbb_page(pages[index], self.pager.format(link) if index + 1 < len(pages) else ""))


def discourse_post(comment, **fields):
    cooked = f'<aside class="quote"><blockquote>{QUOTE}</blockquote></aside><p>{escape(comment.text)}</p>'
    post = {"id": comment.id, "username": AUTHOR, "created_at": comment.when(), "cooked": cooked}
    return post | {"post_type": 1, "topic_id": comment.topic} | fields


class Discourse(Server):
    forum, path, robots = "discourse", "/t/acme-one/1", "User-agent: *\nDisallow: /search\n"
    prefix, page_size, per_listing, per_search = "", 20, 3, 50
    lists_ids, has_latest, pinned, private = True, True, None, ()

    def answer(self, path, query):
        if not path.startswith(self.prefix):
            return None
        path = path.removeprefix(self.prefix)
        if found := re.fullmatch(r"/t/(\d+)(/posts)?\.json", path):
            return self._topic(int(found[1]), query)
        if path == "/c/phones/5.json" or (path == "/latest.json" and self.has_latest):
            return self._listing(path, int(query.get("page", 0)))
        if path == "/categories.json":
            return Reply({"category_list": {"categories": [{"id": 5, "slug": "phones"}]}})
        return self._search(query) if path == "/search.json" else None

    def _topic(self, topic, query):
        posts = [comment for comment in self.comments if comment.topic == topic]
        if not posts or topic in self.private:
            return Reply({"errors": ["Not found"]}, 404)
        if "post_ids[]" in query:
            asked = [discourse_post(c) for c in posts if str(c.id) in query["post_ids[]"]]
            return Reply({"post_stream": {"posts": asked[: self.page_size]}})
        pages, number = pages_of(posts, self.page_size), int(query.get("page", 1))
        if number > len(pages):
            return redirect(f"{self.prefix}/t/{topic}.json?page={len(pages)}")
        stream = {"stream": [comment.id for comment in posts]} if self.lists_ids else {}
        loaded = [discourse_post(comment) for comment in pages[number - 1]]
        return Reply({"id": topic, "title": f"Topic {topic}", "post_stream": {"posts": loaded, **stream}})

    def _summaries(self, comments):
        latest = {comment.topic: comment for comment in self.comments}
        topics = sorted({c.topic for c in comments}, key=lambda t: (t != self.pinned, -latest[t].time))
        return [{"id": t, "bumped_at": latest[t].when(), "pinned": t == self.pinned} for t in topics]

    def _listing(self, path, number):
        pages = pages_of(self._summaries(self.comments), self.per_listing)
        more = f"{self.prefix}{path.removesuffix('.json')}?page={number + 1}"
        following = {"more_topics_url": more} if number + 1 < len(pages) else {}
        return Reply({"topic_list": {"topics": pages[number], **following}})

    def _search(self, query):
        word, *filters = query["q"].split()
        bounds = {"after": "0", "before": "9"} | dict(item.split(":") for item in filters)
        found = [c for c in self.comments if bounds["after"] < c.when("%Y-%m-%d") < bounds["before"]]
        pages = pages_of(self._summaries(c for c in found if word in c.text), self.per_search)
        number = int(query["page"])
        if number > 10:
            return Reply({"errors": ["page is too high"]}, 400)
        result = {"more_full_page_results": number < len(pages) or None}
        return Reply({"posts": [], "topics": pages[number - 1], "grouped_search_result": result})


FORUMS = [HackerNews, ArcticShift, GSMArena, XenForo, PhpBB, Discourse]
