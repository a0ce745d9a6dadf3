import io
import warnings
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from intona.files.text import decode_text, read_lyrics
from intona.model.errors import IntonaError, IntonaWarning

pytestmark = pytest.mark.filterwarnings("ignore::intona.IntonaWarning")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_saved_on_windows_reads_the_same(encoding):
    assert decode_text("Frère Jacques\r\n“dormez”\r\n".encode(encoding), "a") == "Frère Jacques\n“dormez”\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((text, "cp1252") for text in ("déjà vu", "naïve", "perché così è", "I don’t know", "Mañana")),
        *((text, "cp932") for text in ("春", "歌", "ドレミ", "さくら")),
        ("Wlazł kotek na płotek i mruga", "cp1250"),
        ("小船慢慢向前去迎接那早晨", "gbk"),
    ],
)
def test_a_few_words_are_read_right_or_get_a_warning(text, encoding):
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert decode_text(text.encode(encoding), "a") == text or "--encoding" in str(caught[0].message)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Лодка тихо плывёт по реке до утра", "cp1251"),
        ("Au clair de la lune, mon ami Pierrot, prête-moi ta plume pour écrire un mot", "cp1252"),
        ("春の小川は さらさら行くよ", "cp932"),
        ("아리랑 아라리요", "cp949"),
    ],
)
def test_a_line_is_enough_to_be_sure(text, encoding):
    with warnings.catch_warnings(action="error"):
        assert decode_text(text.encode(encoding), "a") == text


@pytest.mark.parametrize("data", ["Счёт".encode("cp1251"), "été où ça".encode() + b"\x85"])
def test_a_doubtful_reading_names_the_option(data):
    with pytest.warns(IntonaWarning, match='"a.txt".*--encoding'):
        decode_text(data, "a.txt")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_only_accent_may_come_late_in_a_long_file(encoding):
    text = "Sie singt das Lied\n" * 20_000 + "Über den Wolken"
    assert decode_text(text.encode(encoding), "a").endswith("Über den Wolken")


def test_a_given_encoding_wins_and_must_be_one():
    assert decode_text("Счёт".encode("cp866"), "a", "cp866") == "Счёт"
    for name in ("klingon", "base64", ""):
        with pytest.raises(IntonaError, match="is not an encoding"):
            decode_text(b"a", "a", name)


@given(st.text(st.characters(codec="utf-8", exclude_categories=["Cc"], exclude_characters="\ufeff")))
def test_any_utf_8_reads_as_written(text):
    assert decode_text(text.encode(), "a") == text


@given(st.binary())
def test_any_bytes_give_text_with_plain_newlines(data):
    assert "\r" not in decode_text(data, "a")


def archive():
    with zipfile.ZipFile(data := io.BytesIO(), "w") as file:
        file.writestr("word/document.xml", "<w:t>one two</w:t>")
    return data.getvalue()


@pytest.mark.parametrize(
    "data", [archive(), rb"{\rtf1\ansi one two}", b"%PDF-1.4 one", b"<!DOCTYPE html>one", bytes(range(256))]
)
def test_lyrics_that_are_not_plain_text_are_refused_whatever_their_name(tmp_path, data):
    (tmp_path / "words.txt").write_bytes(data)
    with pytest.raises(IntonaError, match=r"not plain text\. Save"):
        read_lyrics(tmp_path / "words.txt")
