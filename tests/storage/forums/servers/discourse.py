"""Discourse, with the category phones (5) and its subcategory cases (6)."""

import re
from html import escape
from urllib.parse import urlencode

from tests.storage.forums.servers.base import AUTHOR, QUOTE, Reply, Server, pages_of, redirect


def discourse_post(comment, **fields):
    cooked = f'<aside class="quote"><blockquote>{QUOTE}</blockquote></aside><p>{escape(comment.text)}</p>'
    post = {"id": comment.id, "username": AUTHOR, "created_at": comment.when(), "cooked": cooked}
    return post | {"post_type": 1, "topic_id": comment.topic} | fields


class Discourse(Server):
    """`sub_board` has the topics in cases, which `is_muted` or not. Phones has its own view and order."""

    forum, path, robots = "discourse", "/t/acme-one/1", "User-agent: *\nDisallow: /search\n"
    prefix, page_size, per_listing, per_search = "", 20, 3, 50
    lists_ids, has_latest, pinned, private = True, True, None, ()
    sub_board, is_muted, default_view, sort_order = (), False, "latest", "activity"

    def answer(self, path, query):
        if not path.startswith(self.prefix):
            return None
        path = path.removeprefix(self.prefix)
        if found := re.fullmatch(r"/t/(\d+)(/posts)?\.json", path):
            return self._topic(int(found[1]), query)
        if re.fullmatch(r"/(c/phones/(5|cases/6)(/l/latest)?|tag/acme|latest)\.json", path):
            return self._listing(path, query) if self.has_latest or path != "/latest.json" else None
        if path == "/categories.json":
            below = (
                [{"id": 6, "slug": "cases"}] if self.sub_board and "include_subcategories" in query else []
            )
            phones = {"id": 5, "slug": "phones", "subcategory_list": below}
            return Reply({"category_list": {"categories": [phones]}})
        return self._search(query) if path == "/search.json" else None

    def _topic(self, topic, query):
        if topic in self.broken:
            return self.broken[topic]
        posts = self.threads().get(topic)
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

    def _summaries(self, comments, order="activity"):
        threads, wanted = self.threads(), {comment.topic for comment in comments}
        topics = sorted(
            wanted, key=lambda t: (t != self.pinned, -threads[t][0 if order == "created" else -1].time)
        )
        return [
            {
                "id": topic,
                "created_at": threads[topic][0].when(),
                "bumped_at": threads[topic][-1].when(),
                "posts_count": len(threads[topic]),
                "pinned": topic == self.pinned,
                "category_id": 6 if topic in self.sub_board else 5,
            }
            for topic in topics
        ]

    def _listing(self, path, query):
        comments, is_category = self.visible, path.startswith("/c/")
        if "cases" in path or self.is_muted:
            comments = [c for c in comments if (c.topic in self.sub_board) == ("cases" in path)]
        topics = self._summaries(comments, query.get("order", self.sort_order if is_category else "activity"))
        if is_category and "/l/" not in path and self.default_view == "top":
            topics = topics[-3:]
        pages, number = pages_of(topics, self.per_listing), int(query.get("page", 0))
        more = f"{self.prefix}{path.removesuffix('.json')}?{urlencode(query | {'page': number + 1})}"
        following = {"more_topics_url": more} if number + 1 < len(pages) else {}
        return Reply({"topic_list": {"topics": pages[number] if number < len(pages) else [], **following}})

    def _search(self, query):
        word, *filters = query["q"].split()
        bounds = {"after": "0", "before": "9"} | dict(item.split(":") for item in filters)
        found = [c for c in self.visible if bounds["after"] < c.when("%Y-%m-%d") < bounds["before"]]
        pages = pages_of(self._summaries(c for c in found if word in c.text), self.per_search)
        number = int(query["page"])
        if number > 10:
            return Reply({"errors": ["page is too high"]}, 400)
        result = {"more_full_page_results": number < len(pages) or None}
        return Reply({"posts": [], "topics": pages[number - 1], "grouped_search_result": result})


class DiscourseSite(Discourse):
    path = ""
