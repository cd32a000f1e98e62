"""The prose of an HTML page is what a reader sees, less its navigation, forms and code."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from html.parser import HTMLParser

from asr_lm.shared.errors import PathLike
from asr_lm.shared.textio import current_encoding, legacy_encoding, open_bytes
from asr_rescore.formats.documents.loading import whole_text
from asr_rescore.formats.documents.wrapping import LineJoiner


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_VOID = _names("area base br col embed hr img input link meta param source track wbr")
_INLINE = _names(
    "a abbr b bdi bdo big br cite code data del dfn em font i img ins kbd mark math nobr q rb rp rt ruby s samp "
    "small span strike strong sub sup svg time tt u var wbr"
)
_NOT_PROSE = _names(
    "button code datalist del dialog footer iframe kbd label math menu nav noscript object pre rp rt samp script "
    "select style svg template textarea title tt"
)
_CONTENT = _names("article main section")
# The end tags of these elements may be left out. Each then ends where one of some others starts.
_ENDED_BY = {
    "p": _names(
        "article aside blockquote dd div dl dt figure footer form h1 h2 h3 h4 h5 h6 header hr li main nav ol p pre "
        "section table td th tr ul"
    ),
    "li": _names("li"),
    **dict.fromkeys(("dd", "dt"), _names("dd dt")),
    **dict.fromkeys(("td", "th"), _names("td th tr")),
    "tr": _names("tr"),
}
_FURNITURE_ROLES = _names("banner complementary contentinfo dialog menu menubar navigation search toolbar")
_FURNITURE_NAMES = _names(
    "breadcrumb breadcrumbs cookie-banner cookie-notice footer headerlink menu mw-editsection nav navbar navbox "
    "navigation pagination sidebar site-footer site-header skip-link sr-only toc"
)
_HIDING_STYLE = re.compile(r"display\s*:\s*none|visibility\s*:\s*hidden", re.IGNORECASE)
_CHARSET = re.compile(rb"""<(?:meta|\?xml)[^>]*?(?:charset|encoding)\s*=\s*["']?([-\w]+)""", re.IGNORECASE)
# Browsers read these names as the Windows code pages that extend them.
_WINDOWS_ENCODINGS = {"iso-8859-1": "cp1252", "us-ascii": "cp1252", "shift_jis": "cp932", "gb2312": "gbk"}
_HEAD_BYTES = 4096
_MOST_LINKED = 0.8  # A block with more of its letters in links is a menu, unless it ends as a sentence does.


def read_html(path: PathLike) -> list[str]:
    """Return the paragraphs of a page. If it is not in Unicode, it is read in the encoding that it declares."""
    with legacy_encoding(current_encoding() or _declared_encoding(path)):
        return html_paragraphs(whole_text(path))


def html_paragraphs(markup: str) -> list[str]:
    """Return the paragraphs of some HTML. If it marks its main content, the rest is left out."""
    page = _Page()
    page.feed(markup + "<!---->")  # This ends any tag that was cut off, which would otherwise count as text.
    page.close()
    page.end_paragraph()
    return page.main_paragraphs or page.paragraphs


def _declared_encoding(path: PathLike) -> str | None:
    with open_bytes(path) as stream:
        match = _CHARSET.search(stream.read(_HEAD_BYTES))
    if not match:
        return None
    name = match[1].decode().lower()
    try:
        b"a".decode(name, "ignore")
    except (LookupError, UnicodeError):
        return None
    return _WINDOWS_ENCODINGS.get(name, name)


@dataclass(frozen=True)
class _Element:
    """An _Element is an open tag, with what holds for all the text inside it.

    `block` is the innermost open tag that is not inline, which may be this one.
    """

    tag: str
    block: str = ""
    is_skipped: bool = False
    is_main: bool = False


class _Page(HTMLParser):
    """A _Page collects paragraphs as it is fed HTML."""

    def __init__(self) -> None:
        super().__init__()
        self.paragraphs: list[str] = []
        self.main_paragraphs: list[str] = []
        self._open = [_Element("")]
        self._open_tags: Counter[str] = Counter()
        self._pieces: list[str] = []
        self._linked_letters = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        while tag in _ENDED_BY.get(self._open[-1].block, ()):
            self.handle_endtag(self._open[-1].block)
        if tag not in _INLINE:
            self.end_paragraph()
        if tag == "br":
            self._pieces.append("\n")
        if tag in _VOID:
            return
        attributes = {name: value or "" for name, value in attrs}
        parent = self._open[-1]
        is_skipped = parent.is_skipped or self._is_skipped(tag, attributes)
        is_main = parent.is_main or tag == "main" or attributes.get("role") == "main"
        block = parent.block if tag in _INLINE else tag
        self._open.append(_Element(tag, block, is_skipped, is_main))
        self._open_tags[tag] += 1

    def handle_endtag(self, tag: str) -> None:
        if tag not in _INLINE:
            self.end_paragraph()
        while self._open_tags[tag]:
            closed = self._open.pop().tag
            self._open_tags[closed] -= 1
            if closed == tag:
                break

    def handle_data(self, data: str) -> None:
        if self._open[-1].is_skipped:
            return
        self._pieces.append(data)
        if self._open_tags["a"]:
            self._linked_letters += sum(map(str.isalpha, data))

    def parse_marked_section(self, i: int, report: int = 1) -> int:
        """Pass over ``<![...>`` as browsers do. Some releases of Python fail on those that they do not know."""
        return self.parse_bogus_comment(i)

    def end_paragraph(self) -> None:
        """Keep the text since the last paragraph, if it is prose."""
        lines = [line.strip() for line in "".join(self._pieces).splitlines() if line.strip()]
        text = LineJoiner(lines).join(lines)
        is_linked = self._linked_letters > _MOST_LINKED * sum(map(str.isalpha, text))
        is_heading = any(self._open_tags[tag] for tag in ("h1", "h2", "h3"))
        if text and (not is_linked or is_heading or text[-1] in ".!?。"):
            self.paragraphs.append(text)
            if self._open[-1].is_main:
                self.main_paragraphs.append(text)
        self._pieces = []
        self._linked_letters = 0

    def _is_skipped(self, tag: str, attributes: dict[str, str]) -> bool:
        """Tell whether an element holds something other than the page's prose."""
        if tag in ("html", "body", "main"):
            return False
        if tag in _NOT_PROSE or (tag == "a" and self._open_tags["sup"]):  # The latter is a footnote's mark.
            return True
        if tag in ("header", "aside") and not any(self._open_tags[each] for each in _CONTENT):
            return True
        if "hidden" in attributes or attributes.get("aria-hidden") == "true":
            return True
        if attributes.get("role") in _FURNITURE_ROLES or _HIDING_STYLE.search(attributes.get("style", "")):
            return True
        names = attributes.get("class", "").lower().split()
        if tag in ("div", "ul", "table"):  # On a heading or a section, an id is made from the title.
            names.append(attributes.get("id", "").lower())
        return not _FURNITURE_NAMES.isdisjoint(names)
