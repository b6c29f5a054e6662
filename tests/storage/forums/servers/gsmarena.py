"""GSMArena's opinions on one phone."""

import re
from html import escape

from tests.storage.forums.servers.base import AUTHOR, QUOTE, Reply, Server, pages_of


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
    past_the_end = None
    pager = '<a class="prevnextbutton" href="{}"><i class="icon-gallery-arrow-right"></i></a>'

    def answer(self, path, query):
        found = re.fullmatch(r"/acme_one-reviews-77(?:p(\d+))?\.php", path)
        pages = pages_of(self.visible[::-1], self.page_size)
        if not found or (number := int(found[1] or 1)) > len(pages):
            return self.past_the_end if found else None
        pager = self.pager.format(f"acme_one-reviews-77p{number + 1}.php" if number < len(pages) else "#")
        return Reply(gsmarena_page(pages[number - 1], pager))
