import struct

import numpy as np
import pytest
import soundfile

from intona.formats.audio.tags import read_tags
from intona.lyrics.text import parse_lyrics

ONE, TWO = "Red sails at dawn", "We row for home"
CASES = {
    "translation": (
        f"[00:02.00]{ONE}\n[00:02.00]红帆\n[00:05.40]{TWO}\n[00:05.40]回家",
        "a translation (lines 2, 4)",
    ),
    "translation after the song": (
        f"[00:02.00]{ONE}\n[00:05.40]{TWO}\n[00:02.00]Voiles rouges\n[00:05.40]On rentre",
        "a translation (lines 3 to 4)",
    ),
    "translation on the next stamp": (
        f"[00:02.00]{ONE}\n[00:05.39]红帆\n[00:05.40]{TWO}\n[00:08.00]回家",
        "a translation (lines 2, 4)",
    ),
    "translation in the row": (
        f"[00:02.00]{ONE} / 红帆\n[00:05.40]{TWO}（回家）",
        "a translation (lines 1 to 2)",
    ),
    "translation in plain text": (f"{ONE}\nАлые паруса\n{TWO}\nДомой", "a translation (lines 2, 4)"),
    "credits": (
        f"[00:00.00]Dawn - Ann\n[00:00.00-1] 作词 : 林\n[00:00.60]Composed by Bo Ek\n"
        f"[00:02]{ONE}\n[00:05.4]{TWO}",
        "credits (lines 1 to 3)",
    ),
    "odd stamps": (f"[-1:00.00]Lyrics: Ann\n[00:02:00]{ONE}\n[0:00:05.400]{TWO}", "credits (line 1)"),
    "one stamp for all": (f"[00:00.00]{ONE}\n[00:00.00]\n[00:00.00]Chorus:\n[00:00.00]{TWO}", ""),
    "srt": (
        f"1\n00:00:02,000 --> 00:00:04,300\n<i>♪ {ONE} ♪</i>\n\n2\n00:00:04,400 --> 00:00:05,000\n[Music]\n\n"
        f"3\n00:00:05,400 --> 00:00:07,700\n{{\\an8}}{TWO}\n",
        "",
    ),
    "rolling webvtt": (
        f"WEBVTT\n\nfirst\n00:02.000 --> 00:05.400 align:start\n{ONE}\n\nNOTE check\n\n"
        f"00:05.400 --> 00:07.000\n{ONE}\nWe<00:06.000><c> row</c> for home\n",
        "",
    ),
    "chords": (
        f"Capo 2\nIntro: | C | G/B | x2\ne|--0---3--|\n\nF#m7b5  Dsus4\n{ONE}\nA\n{TWO}",
        "chords (lines 1 to 3, 5, 7)",
    ),
    "sol-fa chords": (f"Lam Sol\n{ONE}\nDo\n{TWO}", "chords (lines 1, 3)"),
    "chordpro": (
        "{title: Dawn}\n# mine\n{sot}\nriff\n{eot}\n{c: softly}\n[C]Red sails at d[G7]awn\n{soc}\n"
        "We [Am]row for home\n{eoc}",
        "chords (lines 7, 9)",
    ),
    "numbered verses": (f"1. {ONE}\n\n2) {TWO}", "verse numbers (lines 1, 3)"),
    "bare numbers": (f"1 {ONE}\n\n2\n{TWO}", "verse numbers (lines 1, 3)"),
    "web page": (
        f"12 ContributorsDawn Lyrics[Verse 1]\n{ONE}\nSee Ann LiveGet tickets as low as $40"
        f"You might also like[Chorus]\n{TWO}7Embed",
        "a web page's text (lines 1, 3 to 4)",
    ),
    "markup": (f"Dawn Lyrics\n{ONE}<br>\nWe&#32;row for <b>home</b>", "a web page's text (line 1)"),
}


@pytest.mark.parametrize(("text", "left_out"), CASES.values(), ids=CASES)
def test_only_what_is_sung_is_kept_and_the_rest_is_named(text, left_out):
    lyrics = parse_lyrics(text)
    assert ([line.text for line in lyrics.lines], lyrics.left_out) == ([ONE, TWO], left_out)
    assert [line.time_s for line in lyrics.lines] in ([2, 5.4], [None, None])
    assert lyrics.is_timed == ("5.4" in text or "5,4" in text)


@pytest.mark.parametrize(
    "text",
    [
        "A\nman walks in\nAm",
        "Do re mi\nLa la la\nsing with me",
        "A B C D E F G",
        "1, 2, 3, 4\n\n99 red balloons",
        "1 more time\nand 2 more\n\n5 to go",
        "Music by the river\nWords by heart",
        "She said: go\nHe said: no",
        "Listen: the rain\nis here",
        "사랑해 너를\nOh my baby\n오늘 밤에\n너와 함께",
        "Solo\nBridge over water",
    ],
)
def test_lines_that_look_like_something_else_are_sung(text):
    assert [line.text for line in parse_lyrics(text).lines] == [row for row in text.splitlines() if row]


@pytest.mark.parametrize(
    "text",
    [
        "[00:01]v1: <00:01.00>one\n[00:02]two\n[00:03]v2: three\n[00:04]v1000: four",
        "[00:01]男：one\n[00:02]two\n[00:03]女：three\n[00:04]合：four",
        "Ann:\none\ntwo\nBo Ek: three\nBoth: four",
        "WEBVTT\n\n00:01.000 --> 00:02.000\n<v Ann>one\ntwo\n\n"
        "00:03.000 --> 00:04.000\n<v Bo>three\n<v All>four",
    ],
)
def test_a_singers_tag_holds_until_the_next(text):
    lines = parse_lyrics(text).lines
    assert [line.text for line in lines] == ["one", "two", "three", "four"]
    assert lines[0].singer == lines[1].singer != lines[2].singer != lines[3].singer == "both"


def test_chordpro_names_the_song_and_calls_its_chorus_again():
    lyrics = parse_lyrics("{t:Dawn}\n{artist: Ann}\n{soc}\nhey\n{eoc}\nverse\n{chorus}\nlast")
    assert [line.text for line in lyrics.lines] == ["hey", "verse", "hey", "last"]
    assert (lyrics.title, lyrics.artist) == ("Dawn", "Ann")


@pytest.mark.parametrize(
    "entries",
    [
        {2000: "Morning sails", 5400: "\nWe row"},
        {2000: "Mor", 2400: "ning", 2900: " sails", 5400: "\nWe", 5900: " row"},
    ],
)
def test_an_mp3s_timed_words_come_by_the_line_or_by_the_syllable(tmp_path, entries):
    soundfile.write(path := tmp_path / "song.mp3", np.zeros(8000), 16_000)
    body = b"\0eng\2\1\0" + b"".join(text.encode() + struct.pack(">xI", ms) for ms, text in entries.items())
    frame = b"SYLT" + struct.pack(">Ixx", len(body)) + body
    path.write_bytes(b"ID3\3\0\0" + struct.pack(">I", len(frame)) + frame + path.read_bytes())
    lines = parse_lyrics(read_tags(path).lyrics).lines
    assert [(line.time_s, line.text) for line in lines] == [(2, "Morning sails"), (5.4, "We row")]
