"""What Launchcast knows about each language, and whether text looks like the one it was said to be."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from nlp.errors import TextInputError

# Their tokens are characters or syllables, so a word is a phrase and may hold a stop word.
SYLLABIC = frozenset({"zh", "ja", "th", "vi"})

HAN = "\u3005\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff"
HIRAGANA = "\u3041-\u309f"
KATAKANA = "\u30a1-\u30fa\u30fc-\u30ff"
THAI = "\u0e01-\u0e4e"
UNSPACED = HAN + HIRAGANA + KATAKANA + THAI

_NAMES = {
    "ar": "Arabic",
    "de": "German",
    "en": "English",
    "es": "Spanish",
    "fr": "French",
    "hi": "Hindi",
    "id": "Indonesian",
    "it": "Italian",
    "ja": "Japanese",
    "ko": "Korean",
    "nl": "Dutch",
    "pl": "Polish",
    "pt": "Portuguese",
    "ru": "Russian",
    "sv": "Swedish",
    "th": "Thai",
    "tr": "Turkish",
    "vi": "Vietnamese",
    "zh": "Chinese",
}
_SCRIPTS = {"ja": HIRAGANA + KATAKANA, "zh": HAN, "ko": "\uac00-\ud7a3", "th": THAI}
_WORDS_TO_JUDGE = 100


def check_language(language: str) -> str:
    """The spaCy code for a setting such as `en`, `pt-BR` or `German`. `xx` stands for any other language."""
    wanted = str(language).strip().lower()
    by_name = {name.lower(): code for code, name in _NAMES.items()} | {"no": "nb"}
    code = re.split("[-_]", wanted)[0]
    code = by_name.get(code, code)
    if code not in _spacy_languages():
        raise TextInputError(
            f"the language {language!r} is not known. Use a code such as en, de, es, fr, ja, vi or zh, "
            "or xx for any other language."
        )
    return code


@cache
def _spacy_languages() -> frozenset[str]:
    # Listed without importing spaCy, so that checking a setting is instant.
    spec = find_spec("spacy")
    assert spec is not None and spec.origin is not None
    return frozenset(path.parent.name for path in Path(spec.origin).parent.glob("lang/*/__init__.py"))


def language_name(code: str) -> str:
    return _NAMES.get(code, f"the language {code!r}")


@cache
def stop_words(code: str) -> frozenset[str]:
    try:
        return frozenset(import_module(f"spacy.lang.{code}.stop_words").STOP_WORDS)
    except ImportError:
        return frozenset()


def detect_language(texts: Iterable[str]) -> str:
    """The language that the texts' script or stop words point to; English unless the evidence is clear."""
    sample = unicodedata.normalize("NFC", " ".join(text[:500] for text in texts)).lower()
    return _likely_language(Counter(re.findall(r"[^\s\d!-/:-@\[-`{-~，。、]+", sample)), "en")


def language_warnings(word_counts: Mapping[str, int], language: str) -> list[str]:
    """A warning if the words, counted as they were written, look like another language."""
    likely = _likely_language(word_counts, language)
    if likely == language or language == "xx":
        return []
    advice = f'Set the language to "{likely}" and give seeds in it, or the topics will be poor.'
    if language == "en":
        advice += " Sentiment is scored for English only, so disregard it."
    return [f"The comments look like {language_name(likely)}, not {language_name(language)}. {advice}"]


def _likely_language(word_counts: Mapping[str, int], language: str) -> str:
    common = Counter(word_counts).most_common(2000)
    total = sum(count for _, count in common)
    if total < _WORDS_TO_JUDGE:
        return language
    for code, script in _SCRIPTS.items():
        pattern = re.compile(f"[{script}]")
        if sum(count for word, count in common if pattern.match(word)) > 0.3 * total:
            return language if (code, language) == ("zh", "ja") else code

    def stop_share(code: str) -> float:
        return sum(count for word, count in common if word in stop_words(code)) / total

    own = stop_share(language)
    if own > 0.25:
        return language
    best = max(_NAMES, key=stop_share)
    return best if stop_share(best) > max(0.15, 2 * own) else language
