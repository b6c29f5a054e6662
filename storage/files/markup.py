"""HTML in a comment, and text that is not prose at all."""

import html
import json
import re
from html.entities import html5

MAY_BE_MARKED_UP = r"""&#?[0-9A-Za-z]+;|<[/A-Za-z]|^\{"(?:text|takeoutSegments)":"""

_BLOCKS = "p|br|div|li|ul|ol|blockquote|pre|hr|h[1-6]|table|thead|tbody|tr|td|th|dl|dt|dd|figure|aside"
_INLINE = "a|b|i|u|s|em|strong|span|code|font|img|sub|sup|del|ins|strike|small|big|mark|tt|q|wbr|abbr"
_ATTRIBUTES = r"""(?:\s+[\w:-]+\s*=\s*(?:"[^"]*"|'[^']*'))*\s*/?"""
_BLOCK = re.compile(rf"</?(?:{_BLOCKS}){_ATTRIBUTES}>", re.IGNORECASE)
_TAG = re.compile(rf"</?(?:{_INLINE}){_ATTRIBUTES}>", re.IGNORECASE)
_OTHER_MARKUP = re.compile(r"</[A-Za-z][\w:-]*>|<[A-Za-z][\w:-]*\s+[\w:-]+=")
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z][A-Za-z0-9]{1,30});")
_RUNS = re.compile(r'\{"(?:text|takeoutSegments)":')
_STRUCTURED = re.compile(
    r"""[\[{]\s*(?:[\[{\]}]|["'][^"']*["']\s*[:,\]]|$)|[\]}][\s\]},;)]*$|"[\w.$@-]+"\s*:"""
)
_LINE_OF_DATA = re.compile(
    r"(?:- )?[a-z_][a-z0-9_.]*(?::(?: |$)| = )"  # a key and its value
    r"|INSERT INTO |\(\d+, ?'"
    r"|\W?(?:[\d/.]+,? )?\d\d?:\d\d(?::\d\d)?\s?(?i:[ap]m)?(?:\]| -) [^:]{1,40}: "  # a chat's log
)


def plain_text(text: str) -> str:
    """Without formatting tags, and with entities decoded once, so that &amp;lt; becomes &lt;.

    Tags stay in a text that also has other markup, as its author is then writing about code.
    """
    if _RUNS.match(text):
        text = _joined_runs(text)
    if "<" in text:
        stripped = _TAG.sub("", _BLOCK.sub("\n", text))
        if stripped != text and not _OTHER_MARKUP.search(stripped):
            text = "\n".join(filter(None, map(str.strip, stripped.split("\n"))))
    return _ENTITY.sub(_decoded, text).strip() if "&" in text else text


def _joined_runs(text: str) -> str:
    """Google Takeout writes a comment into its cell as JSON, a run of words at a time."""
    try:
        runs = json.loads(f"[{text}]", strict=False)
        return "".join(run.get("text", "") for part in runs for run in part.get("takeoutSegments", [part]))
    except (ValueError, TypeError, AttributeError, RecursionError):
        return text


def as_written(text: str) -> str:
    """What to save so that `plain_text` gives this text back, and does not decode it a second time."""
    return text if plain_text(text) == text else html.escape(text, quote=False)


def _decoded(entity: re.Match[str]) -> str:
    # `html.unescape` alone would find "&not" in "&nothing;".
    known = entity[0][1] == "#" or entity[0][1:] in html5
    return html.unescape(entity[0]) if known else entity[0]


def is_structured(text: str) -> bool:
    """Whether a cell is JSON or XML, or a line of either."""
    is_xml = text.startswith("<") and not _TAG.match(text) and not _BLOCK.match(text) and text.endswith(">")
    return is_xml or bool(_STRUCTURED.match(text) and not _RUNS.match(text))


def is_line_of_data(text: str) -> bool:
    """Whether it looks like a line of those, or of YAML, SQL or a chat's log. Prose can look so too."""
    return is_structured(text) or bool(_LINE_OF_DATA.match(text))
