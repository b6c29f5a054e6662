from storage.errors import InputError


class SourceUnavailable(Exception):
    """The forum cannot be reached, blocks us or forbids the page. Batches already yielded stay valid."""


class PageMissing(SourceUnavailable):
    """One page is gone or private, while the forum itself answers."""


class LayoutError(InputError):
    """A page in which no post can be recognised."""
