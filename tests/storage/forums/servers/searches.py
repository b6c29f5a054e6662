"""Algolia's index of Hacker News, and the Arctic Shift archive of Reddit."""

import re
import time
from html import escape

from tests.storage.forums.servers.base import AUTHOR, QUOTE, Comment, Reply, Server


class _Index(Server):
    """People write on other things all the time. An index that has stalled ends at `indexed_to`."""

    indexed_to = None

    def indexed(self):
        end = self.indexed_to or int(time.time())
        return [comment for comment in self.visible if comment.time <= end]

    def chatter(self):
        return Comment(1, self.indexed_to or int(time.time()), "on another subject", topic=0)


def has_words(text, query):
    return all(word in text.lower() for word in re.findall(r"\w+", query.lower()))


class HackerNews(_Index):
    """A topic is a story, and `titles` has their titles. The search knows no OR, and ignores those titles."""

    forum, extra, page_size = "hackernews", {"query": "iPhone"}, 100
    titles, is_loose = {}, False

    def answer(self, path, query):
        if path != "/api/v1/search_by_date":
            return None
        tags, words = query.get("tags", "comment"), query.get("query", "")
        if tags == "story":
            found = [self._story(topic, posts) for topic, posts in self.threads().items()]
        else:
            stories = {int(number) for number in re.findall(r"story_(\d+)", tags)}
            comments = [*self.indexed(), self.chatter()]
            found = [self._hit(comment) for comment in comments if not stories or comment.topic in stories]
        if not self.is_loose:
            found = [hit for hit in found if has_words(hit.get("title") or hit["comment_text"], words)]
        found.sort(key=lambda hit: (hit["created_at_i"], int(hit["objectID"])), reverse=True)
        for sign, bound in re.findall(r"created_at_i([<>])(\d+)", query.get("numericFilters", "")):
            found = [h for h in found if (h["created_at_i"] - int(bound)) * (1 if sign == ">" else -1) > 0]
        size, number = min(int(query["hitsPerPage"]), self.page_size), int(query.get("page", 0))
        if number * size >= 1000:
            return Reply({"hits": [], "nbHits": 0, "message": "only 1000 hits can be fetched"})
        hits, pages = found[:1000][number * size : (number + 1) * size], -(-min(len(found), 1000) // size)
        return Reply({"hits": hits, "nbHits": len(found), "nbPages": pages, "hitsPerPage": size})

    def _hit(self, comment):
        return {
            "objectID": str(comment.id),
            "author": AUTHOR,
            "created_at_i": comment.time,
            "created_at": comment.when(),
            "comment_text": f"&gt; {QUOTE}<p>{escape(comment.text)}",
            "story_id": comment.topic,
            "story_title": self.titles.get(comment.topic, "A story"),
        }

    def _story(self, topic, posts):
        title, posted = (
            self.titles.get(topic, "A story"),
            min(c.time for c in self.comments if c.topic == topic),
        )
        return {
            "objectID": str(topic),
            "created_at_i": posted - 60,
            "title": title,
            "num_comments": len(posts),
        }


def reddit_record(comment, **fields):
    body = f"&gt; {QUOTE}\n\n{escape(comment.text)}"
    record = {"id": str(comment.id), "author": AUTHOR, "created_utc": comment.time, "body": body}
    return record | {"subreddit": "apple"} | fields


class ArcticShift(_Index):
    """`subreddits` names those of the topics that are not in r/apple, and `meta` has comments' flags."""

    forum, extra = "reddit", {"subreddit": "apple"}
    inclusive, is_busy, longest_search, largest_limit = False, False, None, 100
    subreddits, meta, submissions, has_submissions = {}, {}, (), True

    def answer(self, path, query):
        is_posts = path == "/api/posts/search" and self.has_submissions
        if path != "/api/comments/search" and not is_posts:
            return None
        after, before = int(query.get("after", 0)), int(query.get("before", time.time() + 1))
        words, limit = query.get("query" if is_posts else "body"), int(query["limit"])
        if limit > 100 or (self.is_busy and words):
            return Reply({"data": None, "error": "Not supported"}, 400)
        if limit > self.largest_limit or (self.longest_search and before - after > self.longest_search):
            return Reply({"data": None, "error": "Timeout. Maybe slow down a bit"}, 422)
        # Only the search for the newest item shows the chatter, which no test then has to leave out.
        found = self.submissions if is_posts else [*self.indexed(), *[self.chatter()] * (limit == 1)]
        found = [c for c in found if after - self.inclusive < c.time < before + self.inclusive]
        found = [c for c in found if self.subreddits.get(c.topic, "apple") == query["subreddit"]]
        found = [c for c in found if any(has_words(c.text, part) for part in (words or "").split(" OR "))]
        found.sort(key=lambda comment: (comment.time, comment.id), reverse=query["sort"] == "desc")
        return Reply({"data": [self._record(comment, is_posts) for comment in found[:limit]]})

    def _record(self, comment, is_submission):
        if is_submission:
            return {"id": str(comment.id), "created_utc": comment.time, "title": comment.text, "selftext": ""}
        return reddit_record(comment, _meta=self.meta.get(comment.id, {}))
