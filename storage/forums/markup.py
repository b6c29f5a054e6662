"""The words that an author wrote, out of HTML."""

from selectolax.lexbor import LexborHTMLParser, LexborNode

_NEVER_TEXT = "script, style, noscript, template, svg, iframe, video, audio, button"
_BLOCKS = (
    "br, p, div, li, ul, ol, dl, dt, dd, pre, hr, h1, h2, h3, h4, h5, h6, table, tr, td, th, "
    "blockquote, aside, article, section, header, footer, details, summary, figure, figcaption"
)


def own_words(body: LexborNode, without: str = "blockquote") -> str:
    """The text of `body` on one line, less the parts that match `without`. It alters `body`."""
    for node in body.css(_BLOCKS):
        if node != body:
            node.insert_before(" ")
            node.insert_after(" ")
    # Innermost first, so that no node is touched after its parent has gone.
    for selector in (_NEVER_TEXT, without):
        for node in reversed(body.css(selector)):
            if node != body:
                node.replace_with(" ")
    return one_line(body.text())


def fragment_words(html: str, without: str = "blockquote") -> str:
    body = LexborHTMLParser(f"<body>{html}").body
    return own_words(body, without) if body else ""


def one_line(text: str) -> str:
    return " ".join(text.split())


def text_of(parent: LexborHTMLParser | LexborNode, *selectors: str) -> str:
    """The text of the first selector that matches, or ""."""
    for selector in selectors:
        if node := parent.css_first(selector):
            return one_line(node.text())
    return ""


def attribute_of(parent: LexborHTMLParser | LexborNode, selector: str, name: str) -> str:
    node = parent.css_first(selector)
    return (node.attributes.get(name) or "") if node else ""


def links(parent: LexborHTMLParser | LexborNode, selector: str) -> list[str]:
    """The targets of the matching links that lead to another page."""
    targets = ((node.attributes.get("href") or "").strip() for node in parent.css(selector))
    return [target for target in targets if target and not target.startswith(("#", "javascript:"))]
