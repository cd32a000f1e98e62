"""A Japanese word list may come from a spreadsheet, with a title and a header."""

import pytest

from asr_rescore.languages.japanese.formats.dictionary import Entry, read_dictionary


def test_a_title_and_a_header_are_not_entries(tmp_path):
    path = tmp_path / "words.csv"
    path.write_text('社内用語\n表記,読み,備考\n東京,とうきょう,"首都,\n地名"\n読み,よみ\n', "utf-8")
    assert read_dictionary(path) == [Entry("東京", "とうきょう"), Entry("読み", "よみ")]


@pytest.mark.parametrize(
    "text",
    [
        "氏名,フリガナ\nひかる,ヒカル\n",
        "surface,reading\nひかる,ヒカル\n",
        "品詞\t読み\t単語\n人名\tヒカル\tひかる\n",
        "よみ;品詞;語句\nヒカル;人名;ひかる\n",
        "id,word,reading\n1,ひかる,ヒカル\n",
        "ひかる,,,0,名詞,固有名詞,人名,名,*,*,ひかる,ヒカル,ヒカル\n",
    ],
)
def test_columns_are_taken_by_name(text, tmp_path):
    (tmp_path / "words").write_text(text, "utf-8")
    assert read_dictionary(tmp_path / "words") == [Entry("ひかる", "ヒカル")]


@pytest.mark.parametrize(
    ("first_line", "entries"), [("よみ 単語", []), ("よみ\t黄泉", [Entry("黄泉", "よみ")])]
)
def test_a_header_in_kana_is_told_from_an_entry(first_line, entries, tmp_path):
    (tmp_path / "words").write_text(f"{first_line}\nねこ 猫\n", "utf-8")
    assert read_dictionary(tmp_path / "words") == [*entries, Entry("猫", "ねこ")]
