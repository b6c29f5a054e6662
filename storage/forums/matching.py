"""Checks a query against the text itself, as search services also match typos, prefixes and authors."""

import re

_TERM = re.compile(r'(-?)(?:"([^"]+)"|([^\s"]+))')
_PIECE = re.compile(r"\d+|[^\W\d_]+|[+#]+")
_SPACED_LETTER = "[a-zà-öø-ɏͰ-ԯ]"  # Latin, Greek and Cyrillic; Chinese and Japanese have no word breaks


class Query:
    """Every word must occur. "Quoted words" must be adjacent, and a -word must be absent."""

    def __init__(self, query: str | None) -> None:
        self._terms = [
            (pattern, not minus)
            for minus, phrase, word in _TERM.findall(re.sub("[“”]", '"', query or ""))
            if (pattern := _pattern(phrase or word))
        ]

    def matches(self, text: str) -> bool:
        return all(bool(pattern.search(text)) == wanted for pattern, wanted in self._terms)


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
