import gzip
import sys

import pytest

from asr_lm import InputError
from asr_rescore.formats.documents import office
from asr_rescore.formats.documents.files import read_documents
from documents import archive, docx, odt, pdf


@pytest.fixture
def read(tmp_path):
    def paragraphs(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return [paragraph for document in read_documents(tmp_path / name) for paragraph in document]

    return paragraphs


def test_wrapped_lines_are_joined_and_headings_and_items_stay_apart(read):
    text = """Minutes
=======
The board was told that a long-term plan for the ware-
house is ready. It is well made and known to the long-
term staff, who trust Mr. Adeyemi and the very well-
known firm of Hewlett-
Packard.
Next steps
- order the racks
- call the bank.
Racks . . . . . . . . 12
"""
    assert read("minutes.txt", text) == [
        "Minutes",
        "The board was told that a long-term plan for the warehouse is ready. It is well made and known to the "
        "long-term staff, who trust Mr. Adeyemi and the very well-known firm of Hewlett-Packard.",
        "Next steps",
        "order the racks",
        "call the bank.",
    ]


def test_unspaced_lines_are_joined_without_a_space(read):
    assert read("ja.txt", "今日は朝から雨が降\nっています。\n") == ["今日は朝から雨が降っています。"]


def test_text_without_stops_keeps_its_lines_and_loses_its_times(read):
    assert read("talk", "[00:01] add the flour\n00:00:07 \x1b[32mstir\x1b[0m it\n0:09\n9:30 is late") == [
        "add the flour",
        "stir it",
        "9:30 is late",
    ]


def test_html_gives_what_a_reader_sees_of_its_content(read):
    page = """<!DOCTYPE html><title>Site</title><style>p {margin: 0}</style><script>if (a<b) go("<p>x")</script>
    <body class="nav"><header>Acme home</header><nav>Products</nav><div id="sidebar"><p>Archive</div>
    <ul><li><a href=a>About</a><li><a href=b>Contact us</a></ul><!-- a note --><![if !IE]><![endif]>
    <article><header><h1>Ti<b>tle</b></h1></header><p hidden>Secret<p>Zo&euml;&nbsp;met <a href=c>O&#39;Neil</a><sup>
    <a href=#1>1</a></sup> at the caf&eacute;<br>today.<pre>x = 1</pre><table><tr><td>left<td>right</table></article>
    <footer>All rights reserved</footer>"""
    assert read("saved", page) == ["Title", "Zoë met O'Neil at the café today.", "left", "right"]
    assert read("main.html", "<p>Subscribe now.</p><main><p>The story.</p></main>") == ["The story."]


def test_html_is_read_in_the_encoding_that_it_declares(read):
    assert read("ru.htm", '<meta charset="windows-1251"><p>Привет, мир'.encode("cp1251")) == ["Привет, мир"]


def test_markdown_loses_its_marks_code_and_front_matter(read):
    text = """---
layout: post
---
# The *plan* {#plan}

We paid $5 and $6 for [two
books](https://example.com/a_b)[^1] ~~and pens~~ on [[Page|stars]] `ls -l` ![a photo](x.png) $x^2$ today.

```python
import os
```

    indented = code

- [x] done

| fruit | price |
|---|---|
| fig | low |

[^1]: Both are used.

[ref]: https://example.com
"""
    assert read("a.MD.gz", gzip.compress(text.encode())) == [
        "The plan",
        "We paid $5 and $6 for two books on stars today.",
        *("done", "fruit", "price", "fig", "low", "Both are used."),
    ]


def test_subtitles_give_their_speech_in_whole_sentences(read):
    text = """1
00:00:01,000 --> 00:00:02,000
[door slams]
ANNA: <i>We should have</i>

2
00:00:02,100 --> 00:00:03,000
left earlier. (sighs)

3
00:00:09,000 --> 00:00:10,000
- Why?
"""
    assert read("film.txt", text) == ["We should have left earlier.", "Why?"]


def test_docx_reads_as_if_its_changes_were_accepted(read):
    box = "<w:p><w:r><w:t>A box.</w:t></w:r></w:p>"
    body = f"""<w:p><w:pPr><w:pStyle w:val="TOC1"/></w:pPr><w:r><w:t>Contents 3</w:t></w:r></w:p>
    <w:p><w:pPr><w:rPr><w:vanish/></w:rPr></w:pPr>
    <w:r><w:t>Kuber</w:t></w:r><w:r><w:rPr><w:vanish w:val="0"/></w:rPr><w:t>netes</w:t><w:tab/></w:r>
    <w:del><w:r><w:delText>was</w:delText></w:r></w:del><w:ins><w:r><w:t>is</w:t><w:br/></w:r></w:ins>
    <w:r><w:instrText>HYPERLINK x</w:instrText></w:r><w:r><w:rPr><w:vanish/></w:rPr><w:t>hidden</w:t></w:r>
    <w:r><mc:AlternateContent><mc:Choice>{box}</mc:Choice><mc:Fallback>{box}</mc:Fallback></mc:AlternateContent></w:r>
    <w:r><w:t>well</w:t><w:noBreakHyphen/><w:t>liked.</w:t></w:r></w:p>"""
    assert read("a.docx", docx(body)) == ["A box.", "Kubernetes is well-liked."]


def test_odt_keeps_notes_apart_and_drops_comments(read):
    body = """<text:tracked-changes><text:p>Deleted.</text:p></text:tracked-changes><text:h>Title</text:h>
    <text:p>One<text:s/>t<text:span>w</text:span>o<text:note><text:note-citation>1</text:note-citation><text:note-body
    ><text:p>A note.</text:p></text:note-body></text:note><office:annotation><text:p>Fix</text:p></office:annotation
    ><text:line-break/>three.</text:p><text:p text:style-name="Preformatted_20_Text">x = 1</text:p>"""
    assert read("a.odt", odt(body)) == ["Title", "A note.", "One two three."]


def test_rtf_gives_its_paragraphs(read):
    text = r"{\rtf1\ansi{\fonttbl{\f0 Times;}}\f0 Un caf\'e9 {\b noir}.\par \u1046?uk.\par}"
    assert read("a.doc", text + "\0") == read("a.rtf", text.encode("utf-16")) == ["Un café noir.", "Жuk."]


def test_pdf_loses_heads_numbers_and_code_and_its_sentences_cross_pages(read):
    pytest.importorskip("pypdf")
    pages = [
        ["Acme annual report", "Sales rose in every region, and the new ware-", "Summary 7"],
        ["Acme annual report", "house in Leeds opened on time. The staff of", "8 Sites"],
        ["Acme annual report", "the old one moved there in the early spring.", "\tmake install", "Outlook 9"],
    ]
    assert read("report.pdf", pdf(pages)) == [
        "Sales rose in every region, and the new warehouse in Leeds opened on time. The staff of the old one moved "
        "there in the early spring."
    ]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("scan.pdf", pdf([[], []]), "no text, so it is probably a scan.*ocrmypdf"),
        ("cut.pdf", pdf([["Some words."]])[:200], "damaged"),
        ("cut.docx", docx("")[:100], "damaged"),
        ("sheet", archive({"xl/workbook.xml": "<a/>"}), "not a docx or odt"),
        ("entity.docx", archive({"word/document.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a/>'}), "entity"),
        ("old.doc", b"\xd0\xcf\x11\xe0" + bytes(600), "not read. Save its prose as"),
        ("photo.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary file, not text. Save its prose as"),
        ("main.py", "import os\n", "source code"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_has_no_readable_prose_is_reported(name, content, message, read):
    if name.endswith("pdf"):
        pytest.importorskip("pypdf")
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read(name, content)


def test_an_archive_that_unpacks_to_too_much_is_refused(read, monkeypatch):
    monkeypatch.setattr(office, "MOST_BYTES", 1000)
    with pytest.raises(InputError, match="at most"):
        read("large.docx", docx("<w:p/>" * 1000))


def test_a_missing_extra_stops_even_a_folder(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypdf", None)
    (tmp_path / "a.pdf").write_bytes(pdf([["Words."]]))
    for path in (tmp_path, tmp_path / "a.pdf"):
        with pytest.raises(InputError, match=r"pip install 'asr-rescore\[pdf\]'"):
            list(read_documents(path))


def test_a_folder_is_read_in_order_and_says_what_it_leaves_out(tmp_path, caplog):
    files = {
        "b.txt": "Second.",
        "a/z.md": "*First.*",
        "run.py": "pass",
        ".git/HEAD": "ref",
        "~$c.docx": "lock",
    }
    for name, text in {**files, "c.docx": "PK\x03\x04 cut"}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(read_documents(tmp_path)) == [["First."], ["Second."]]
    names, damaged = caplog.messages
    assert names.endswith("'run.py'") and "c.docx: the document is damaged" in damaged
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="no documents"):
        list(read_documents(tmp_path / "empty"))


@pytest.mark.parametrize(
    "body",
    [
        '<p class="nav">Menu<div>Bread.</div>',
        "<ul><li hidden><b>Menu<li>Bread.</ul>",
        "<tr hidden><td>Menu<tr><td>Bread.",
    ],
)
def test_a_hidden_element_without_an_end_tag_hides_no_more_than_itself(body, read):
    assert read("a.html", f"<html><body>{body}</body></html>") == ["Bread."]
