"""XenForo and phpBB. Topic 1 is thread 77, and so on. `sub_board` has the topics of a board below."""

import re
from html import escape
from urllib.parse import urlencode

from tests.storage.forums.servers.base import AUTHOR, QUOTE, Reply, Server, pages_of, redirect


class _Board(Server):
    page_size, per_listing, pinned, sub_board = 20, 4, None, ()

    def listed(self, is_sub_board, by_last_post):
        """Pages of (topic, posts). Left to itself, the board lists the threads that began last first."""
        threads = [item for item in self.threads().items() if (item[0] in self.sub_board) == is_sub_board]
        threads.sort(key=lambda item: (item[0] != self.pinned, -item[1][-1 if by_last_post else 0].time))
        return pages_of(threads, self.per_listing)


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


class XenForo(_Board):
    forum, path, always_offers_next = "xenforo", "/threads/acme-one.77/", False

    def answer(self, path, query):
        if path in ("/posts/1030/", "/threads/acme-one.77"):
            return redirect("/threads/acme-one.77/" + ("page-2#post-1030" if "posts" in path else ""))
        if path == "/":
            return Reply(self._node("phones.5"))
        found = re.fullmatch(r"(/(threads|forums)/[\w-]+\.(\d+)/)(?:page-(\d+))?", path)
        if not found:
            return None
        home, kind, name, number = found[1], found[2], int(found[3]), int(found[4] or 1)
        if kind == "forums":
            return self._list(home, name, number, query)
        if name - 76 in self.broken:
            return self.broken[name - 76]
        pages = pages_of(self.threads().get(name - 76, []), self.page_size)
        if number > len(pages):
            return redirect(f"{home}page-{len(pages)}", 303)
        has_next = number < len(pages) or self.always_offers_next
        return Reply(xenforo_page(pages[number - 1], has_next and f"{home}page-{number + 1}"))

    def _node(self, name):
        return (
            f'<div class="node node--forum"><h3 class="node-title"><a href="/forums/{name}/">A</a></h3></div>'
        )

    def _list(self, home, name, number, query):
        pages = self.listed(name == 6, query.get("order") == "last_post_date")
        rows = "".join(
            '<div class="structItem structItem--thread">'
            + '<i class="structItem-status--sticky"></i>' * (topic == self.pinned)
            + f'<div class="structItem-title"><a class="labelLink" href="{home}?prefix_id=2">Solved</a>'
            f'<a href="/threads/acme-one.{topic + 76}/">Acme One</a></div>'
            f'<li class="structItem-startDate"><time datetime="{posts[0].when()}"></time></li>'
            f'<div class="structItem-cell--meta"><dl><dt>Replies</dt><dd>{len(posts) - 1}</dd></dl></div>'
            f'<time class="structItem-latestDate" data-time="1:00 AM" '
            f'data-timestamp="{posts[-1].time}"></time></div>'
            for topic, posts in pages[min(number, len(pages)) - 1]
        )
        following = escape(f"{home}page-{number + 1}?{urlencode(query)}")
        link = f'<a class="pageNav-jump--next" href="{following}">Next</a>'
        below = self._node("cases.6") if self.sub_board and name == 5 else ""
        return Reply(f'{below}<div class="structItemContainer">{rows}</div>{link * (number < len(pages))}')


class XenForoBoard(XenForo):
    path = "/forums/phones.5/"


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


class PhpBB(_Board):
    """`order` is the board's own for posts. With a `date_format`, dates are text, as before version 3.2."""

    forum, path, order, date_format = "phpbb", "/board/viewtopic.php?t=77", "a", None
    pager = '<a rel="next" href="{}">Next</a>'

    def answer(self, path, query):
        if path == "/board/":
            return Reply('<a class="forumtitle" href="./viewforum.php?f=5">Phones</a>')
        if path == "/board/viewforum.php":
            return self._list(query)
        topic = int(query.get("t", 77)) - 76
        if path != "/board/viewtopic.php" or topic not in self.threads() or topic in self.broken:
            return self.broken.get(topic)
        pages = pages_of(
            self.threads()[topic][:: 1 if query.get("sd", self.order) == "a" else -1], self.page_size
        )
        index = 1 if "p" in query else min(int(query.get("start", 0)) // self.page_size, len(pages) - 1)
        link = self._link("viewtopic", {"t": topic + 76}, query, (index + 1) * self.page_size)
        pager = self.pager.format(link) if index + 1 < len(pages) else ""
        return Reply(phpbb_page(pages[index], pager, [self._date(comment) for comment in pages[index]]))

    def _date(self, comment):
        return comment.when(self.date_format or '<time datetime="%Y-%m-%dT%H:%M:%S+00:00">then</time>')

    def _link(self, script, place, query, start):
        order = {"sd": query["sd"]} if query.get("sd", self.order) != self.order else {}
        parameters = place | order | {"sid": f"{len(self.requests):032}", "start": start}
        return escape(f"./{script}.php?{urlencode(parameters)}")

    def _list(self, query):
        pages = self.listed(query["f"] == "6", query.get("sk") == "t")
        index = min(int(query.get("start", 0)) // self.per_listing, len(pages) - 1)
        rows = "".join(
            f'<li class="row{" sticky" * (topic == self.pinned)}"><dl><dt>'
            f'<a class="topictitle" href="./viewtopic.php?t={topic + 76}&amp;sid=1">Acme One</a></dt>'
            f'<dd class="posts">{len(posts) - 1} <dfn>Replies</dfn></dd>'
            f'<dd class="lastpost"><span>by {AUTHOR} <a href="./viewtopic.php?p={posts[-1].id}">Last</a>'
            f"<br>{self._date(posts[-1])}</span></dd></dl></li>"
            for topic, posts in pages[index]
        )
        link = self._link("viewforum", {"f": query["f"]}, query, (index + 1) * self.per_listing)
        below = '<a class="forumtitle" href="./viewforum.php?f=6">Cases</a>' * bool(self.sub_board)
        pager = self.pager.format(link) if index + 1 < len(pages) else ""
        return Reply(f'{below}<ul class="topiclist topics">{rows}</ul><div class="pagination">{pager}</div>')


class PhpBBBoard(PhpBB):
    path = "/board/viewforum.php?f=5"
