"""Comments as strings of tokens that can be stored, and reused with any seeds.

Tokens are lower case and joined by spaces. Nothing that a seed could need is thrown away:

    bought|buy   a word as written, with its lemma where that differs
    ~should      a stop word, a number or a single letter: not modelled unless it is a seed
    .            a break that no phrase crosses, left by punctuation, a link or an emoji

Chinese, Japanese and Thai have no spaces and spaCy's segmenters for them need other packages, so they are
cut into characters (katakana into runs), which the vocabulary joins again as phrases.
"""

from __future__ import annotations

import html
import re
import threading
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from nlp.errors import TextInputError
from nlp.languages import HAN, HIRAGANA, KATAKANA, THAI, UNSPACED, check_language, stop_words

if TYPE_CHECKING:
    from spacy.language import Language

TOKENISER_VERSION = 1
BREAK = "."

_MAX_CHARACTERS = 20_000
_MAX_WORD = 40
_MAX_REMEMBERED = 300_000

_PLACEHOLDER = re.compile(r"\[\s*(deleted|removed|gelöscht|entfernt|dead|flagged)\s*\]")
# Links, addresses and handles are no one's topic, and the last two name people.
_NOT_PROSE = re.compile(r"https?://[!-~]+|www\.[!-~]+|</?[a-z][^<>]{0,200}>|(?<![\w/])/?u/[\w-]+")
_ADDRESS = re.compile(r"[a-z0-9_.+-]{0,64}@[a-z0-9_]+(?:[.-][a-z0-9_]+)*")
_UNSPACED_TOKEN = re.compile(
    f"([{HAN}{HIRAGANA}]|[{KATAKANA}]+|[\u0e40-\u0e44]?[{THAI}][\u0e30-\u0e3a\u0e47-\u0e4e]*)"
)
_UNSPACED_START = re.compile(f"[{UNSPACED}]")
_HIRAGANA = re.compile(f"[{HIRAGANA}]")
_KOREAN_PARTICLE = re.compile("(?<=[가-힣]{2})(에서|으로|이랑|보다|[은는이가을를의에도로와과만랑])$")
_JOINERS = frozenset("-‐'’+#&.")
# spaCy's table ignores the part of speech: it turns "worse" into "wrong" and "number" into "numb".
_ENGLISH_AS_WRITTEN = frozenset(
    {"better", "best", "worse", "worst", "data", "media", "number", "news", "ios", "windows", "charger"}
)
_ENGLISH_FRAGMENTS = frozenset(
    {"ca", "wo", "nt", "ai", "ll", "ve", "re", "im", "ive", "na", "gon", "ta", "'em", "gt", "lt", "amp"}
)


class Token(NamedTuple):
    written: str
    lemma: str
    is_stop: bool


def parse_token(token: str) -> Token:
    written, _, lemma = token.removeprefix("~").partition("|")
    return Token(written, lemma or written, token[:1] in ("~", BREAK, ""))


def tokenise(texts: Iterable[object], language: str = "en", pipeline: str | None = None) -> list[str]:
    """One string of tokens per text, which depends on that text alone. Missing text gives "".

    `pipeline` names an installed spaCy pipeline, or its folder, whose lemmas replace the lookup table's.
    """
    code = check_language(language)
    cleaned = (_clean(text) for text in texts)
    with _LOCK:
        if pipeline:
            return _with_pipeline(cleaned, code, pipeline)
        spelled = _chunk_tokens(code).__getitem__
        return [" ".join(map(spelled, text.split())).strip(". ") for text in cleaned]


def _clean(text: object) -> str:
    if not isinstance(text, str):
        return ""
    text = text[:_MAX_CHARACTERS]
    if "&" in text:
        text = html.unescape(text)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.encode(errors="replace").decode())
        text = text.replace("’", "'").replace("İ", "i")
    text = text.lower()
    if _PLACEHOLDER.fullmatch(text.strip()):
        return ""
    if "/" in text or "<" in text or "www." in text:
        text = _NOT_PROSE.sub(" . ", text)
    return _ADDRESS.sub(" . ", text) if "@" in text else text


def _spell(written: str, lemma: str, code: str) -> str:
    """A word in the stored form."""
    if (code == "en" and written in _ENGLISH_AS_WRITTEN) or lemma.isdigit() or not _is_word(lemma):
        lemma = written
    stops = stop_words(code)
    if _UNSPACED_START.match(written):
        is_stop = written in stops or bool(_HIRAGANA.match(written))
    else:
        is_stop = (
            written in stops
            or lemma in stops
            or (len(written) == 1 and code != "ko")
            or not any(map(str.isalpha, written))
            or (code == "en" and written in _ENGLISH_FRAGMENTS)
        )
    return "~" * is_stop + written + (f"|{lemma}" if lemma != written else "")


def _is_letter(character: str) -> bool:
    return unicodedata.category(character)[0] in "LMN" and not "\ufe00" <= character <= "\ufe0f"


def _is_word(text: str) -> bool:
    return (
        0 < len(text) <= _MAX_WORD
        and text[0] != BREAK
        and any(map(str.isalnum, text))
        and all(character in _JOINERS or _is_letter(character) for character in text)
    )


def _spell_pieces(text: str, lemmas: Mapping[str, str], code: str) -> list[str]:
    """One of spaCy's tokens as words and breaks. It may still hold punctuation, as in `good/bad`."""
    if text == "-":
        return []  # so that "battery-life" is the phrase "battery life"
    if _is_word(text) and (stop_words(code) >= {text} or not re.search(r"[^\W\d]{2}\.|\.\.|-", text)):
        words = [text]
    else:
        pieces = (c if _is_letter(c) else " " if c in "-_" else f" {BREAK} " for c in text)
        words = "".join(pieces).split()
    if code == "ko":
        lemmas = {word: _KOREAN_PARTICLE.sub("", word) for word in words}
    return [_spell(word, lemmas.get(word, word).lower(), code) if _is_word(word) else BREAK for word in words]


def _join(tokens: list[str]) -> str:
    pieces = [token for at, token in enumerate(tokens) if token != BREAK or tokens[at - 1 : at] != [BREAK]]
    return " ".join(pieces) or BREAK


class _ChunkTokens(dict[str, str]):
    """The tokens of each run of text between spaces, worked out on first sight.

    spaCy splits each such run by itself, and nearly all of them recur, so this is many times faster than
    building a document per comment.
    """

    def __init__(self, code: str) -> None:
        self._code = code
        self._lemmas = _lemma_table(code)
        self._start_afresh()

    def _start_afresh(self) -> None:
        import spacy

        self.clear()  # spaCy also keeps every string it has seen, so it is replaced too
        needs_segmenter = self._code in ("ja", "ko", "th", "vi", "zh")
        self._split = spacy.blank("xx" if needs_segmenter else self._code).tokenizer

    def __missing__(self, chunk: str) -> str:
        if len(self) >= _MAX_REMEMBERED:
            self._start_afresh()
        tokens: list[str] = []
        for piece in filter(None, _UNSPACED_TOKEN.split(chunk)):
            # spaCy's affix rules take quadratic time on a long run of punctuation.
            whole = _UNSPACED_START.match(piece) or len(piece) > 2 * _MAX_WORD
            for text in [piece] if whole else [token.text for token in self._split(piece)]:
                tokens += _spell_pieces(text, self._lemmas, self._code)
        self[chunk] = _join(tokens)
        return self[chunk]


_LOCK = threading.Lock()  # Dask workers call from several threads, and spaCy's caches are not thread-safe
_chunk_tokens = lru_cache(maxsize=4)(_ChunkTokens)


def _lemma_table(code: str) -> Mapping[str, str]:
    from spacy.util import load_language_data, registry

    files = registry.lookups.get(code) if code in registry.lookups else {}
    names = [name for name in files if name.startswith("lemma_lookup")]
    table: dict[str, str] = {}
    # Nouns come last so that they win; the tables of some languages hold lists, or capitalise nouns.
    for name in sorted(names, key=lambda name: (name.endswith("noun"), name)):
        entries = load_language_data(files[name])
        for word in sorted(entries, key=str.islower):
            lemma = entries[word]
            table[word.lower()] = lemma if isinstance(lemma, str) else lemma[0]
    return table


@lru_cache(maxsize=2)
def _load_pipeline(name: str) -> Language:
    import spacy

    try:
        return spacy.load(name, exclude=["parser", "ner"])
    except (OSError, ImportError, ValueError, AttributeError) as error:
        raise TextInputError(
            f"the spaCy pipeline {name!r} could not be loaded. Install it, or leave the setting out to use "
            "the built-in lemmas."
        ) from error


def _with_pipeline(texts: Iterable[str], code: str, name: str) -> list[str]:
    results = []
    for document in _load_pipeline(name).pipe(" ".join(text.split()) for text in texts):
        tokens: list[str] = []
        for token in document:
            tokens += _spell_pieces(token.text, {token.text: token.lemma_}, code)
        results.append(_join(tokens).strip(". "))
    return results
