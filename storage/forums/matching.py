"""Checks a query against the text itself, as search services also match typos, prefixes and authors."""

import re

from storage.forums.posts import Post

_TERM = re.compile(r'(-?)(?:"([^"]+)"|([^\s"]+))')
_PIECE = re.compile(r"\d+|[^\W\d_]+|[+#]+")
_SPACED_LETTER = "[a-zà-öø-ɏͰ-ԯ]"  # Latin, Greek and Cyrillic; Chinese and Japanese have no word breaks


class Query:
    """Every word must occur, on one side of an OR. "Quoted words" must be adjacent, and a -word absent."""

    def __init__(self, query: str | None) -> None:
        self._alternatives = [
            [
                (pattern, not minus)
                for minus, quoted, word in _TERM.findall(_plain_quotes(words))
                if (pattern := _pattern(quoted or word))
            ]
            for words in alternatives(query or "")
        ]

    def matches(self, text: str) -> bool:
        return any(
            all(bool(pattern.search(text)) == wanted for pattern, wanted in terms)
            for terms in self._alternatives
        )

    def finds(self, post: Post) -> bool:
        return self.matches(f"{post.text} |||| {post.context}")  # no phrase spans the two


def alternatives(query: str) -> list[str]:
    """The parts that OR separates, outside quotation marks."""
    marks = [term.span() for term in _TERM.finditer(_plain_quotes(query)) if term[0] == "OR"]
    starts, ends = [0, *(end for _, end in marks)], [*(start for start, _ in marks), len(query)]
    parts = (query[start:end].strip() for start, end in zip(starts, ends, strict=True))
    return list(dict.fromkeys(filter(None, parts))) or [query]


def phrase(name: str) -> str:
    """The query for just these words, or "" if there is nothing in them to search for."""
    return (
        '"{}"'.format(" ".join(_plain_quotes(name).replace('"', " ").split())) if _PIECE.search(name) else ""
    )


def _plain_quotes(query: str) -> str:
    return re.sub("[“”]", '"', query)


def _pattern(term: str) -> re.Pattern[str] | None:
    """Whole words, allowing for a plural and for "iPhone15"; "5" is neither "5s" nor "15"."""
    pieces = _PIECE.findall(term)
    if not pieces:
        return None
    before = r"(?<!\d)" if term[0].isdigit() else ""
    after = rf"(?!\d|{_SPACED_LETTER})" if term[-1].isdigit() else ""
    if re.match(_SPACED_LETTER, pieces[0][0], re.IGNORECASE):
        before = f"(?<!{_SPACED_LETTER})"
    if re.match(_SPACED_LETTER, pieces[-1][-1], re.IGNORECASE):
        after = f"(?:e?s)?(?!{_SPACED_LETTER})"
    return re.compile(before + r"[\W_]{0,3}".join(map(re.escape, pieces)) + after, re.IGNORECASE)
