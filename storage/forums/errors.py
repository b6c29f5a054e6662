from storage.errors import InputError


class SourceUnavailable(Exception):
    """The forum cannot be reached, blocks us or forbids the page. Batches already yielded stay valid."""


class PageMissing(SourceUnavailable):
    """One page is gone, private or forbidden, while the forum itself answers."""


class MovedAway(SourceUnavailable):
    """The address redirects to another host."""


class RequestRefused(SourceUnavailable):
    """The forum will not answer this request as it is put."""


class QueryTooBroad(RequestRefused):
    """A search that may succeed over a shorter stretch of time."""


class Blocked(SourceUnavailable):
    """The site wants no more requests, from any source. `until` is in epoch seconds, if it named a time."""

    def __init__(self, message: str, until: float | None = None) -> None:
        super().__init__(message)
        self.until = until


class PageLimitReached(Exception):
    """This run has fetched `max_pages` pages."""


class LayoutError(InputError):
    """A page in which no post can be recognised."""


class NoticePage(LayoutError):
    """An empty page or a notice in place of the posts, which says nothing against the address."""


class LoginPage(NoticePage):
    """A login form in place of the posts."""


class AmbiguousDates(InputError):
    """Dates that may have the day or the month first."""
