from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from intona.formats.ultrastar.parsing import (
    MAX_BYTES,
    check_ultrastar,
    parse_ultrastar,
    read_ultrastar,
)
from intona.formats.ultrastar.writing import ultrastar_text
from intona.model.errors import IntonaError, IntonaWarning
from intona.model.note import Kind

HEAD = "#TITLE:Café\n#ARTIST:Zoë\n#BPM:150\n#GAP:1000\n"
BODY = ": 0 4 0 Hel\n* 4 4 2 lo\nR 10 2 0  you\n- 14\nG 20 2 0 and \nF 22 2 -3 me\nE\n"


def parse(text, encoding="utf-8"):
    return parse_ultrastar(text.encode(encoding), Path("song.txt"))


def rounded(song):
    return [
        [
            [(round(n.onset_s, 4), round(n.offset_s, 4), n.key, n.syllable, n.kind) for n in line.notes]
            for line in p.phrases
        ]
        for p in song.parts
    ]


def test_beats_pitches_kinds_and_words():
    song = parse(HEAD + BODY + "anything at all")
    assert rounded(song)[0] == [
        [
            (1.0, 1.4, 60, "Hel", Kind.PLAIN),
            (1.4, 1.8, 62, "lo", Kind.GOLDEN),
            (2.0, 2.2, 60, " you", Kind.RAP),
        ],
        [(3.0, 3.2, 60, "and ", Kind.GOLDEN_RAP), (3.2, 3.4, 57, "me", Kind.FREESTYLE)],
    ]
    assert [line.text for line in song.parts[0].phrases] == ["Hello you", "and me"]


@pytest.mark.parametrize("bpm", ["392.08", "392,08", " 392.08 "])
def test_decimals_have_a_point_or_a_comma(bpm):
    assert parse(f"#BPM:{bpm}\n#GAP:10,5\n{BODY}").chart.beat_s == pytest.approx(15 / 392.08)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end_without_the_final_e(encoding, newline):
    assert parse((HEAD + BODY[:-3]).replace("\n", newline), encoding) == parse(HEAD + BODY)


@pytest.mark.parametrize(
    ("header", "word"), [("#ENCODING:CP1250\n", "řeč"), ("#LANGUAGE:Czech\n", "řeč"), ("", "miłość")]
)
def test_central_european_songs(header, word):
    assert parse(f"{header}#BPM:100\n: 0 1 0 {word}", "cp1250").parts[0].phrases[0].text == word


def test_an_encoding_header_left_in_a_converted_song_is_ignored():
    assert parse("#ENCODING:CP1252\n" + HEAD + BODY).title == "Café"


def test_header_keys_ignore_case_and_audio_wins():
    song = parse("#title: A: B \n#bpm:150\n#Audio:a.ogg\n#MP3:b.mp3\n#VIDEO:missing.avi\n#END:\n" + BODY)
    assert (song.title, song.chart.audio, song.chart.end_s) == ("A: B", "a.ogg", None)


def test_version_2_changes_the_units():
    old = parse("#BPM:150\n#START:1,5\n#END:3000\n" + BODY)
    assert (old.chart.start_s, old.chart.end_s) == (1.5, 3.0)
    assert parse("#VERSION:2.0.0\n#BPM:600\n#START:1500\n#END:3000\n" + BODY) == old


@pytest.mark.parametrize("end_of_line", ["- 6 20", "- 20"])
def test_relative_songs_count_from_each_line(end_of_line):
    song = parse(f"#RELATIVE:YES\n#BPM:150\n: 0 4 0 a\n{end_of_line}\n: 0 4 0 b\n- 6 10\n: 2 4 0 c\n")
    assert [note.onset_s for note in song.parts[0].notes] == pytest.approx([0, 2, 3.2])


def test_negative_numbers_empty_notes_and_unknown_signs_load():
    song = parse("#BPM:150\n#GAP:-100\n: -4 2 -30 a\n- -1\n-\n: 0 0 0 b\n* 1 -2 0 c\nX 3 1 0 d\n: 5 1 999")
    notes = song.parts[0].notes
    assert (notes[0].onset_s, notes[0].key) == (pytest.approx(-0.5), 30)
    assert [note.kind for note in notes[1:4]] == [Kind.FREESTYLE] * 3
    assert (notes[4].key, notes[4].syllable) == (63, "")


@pytest.mark.parametrize(
    ("headers", "names"), [("", ["", ""]), ("#P1:Ann\n#DUETSINGERP2:Bo\n", ["Ann", "Bo"])]
)
@pytest.mark.parametrize("first", ["P1\n", "P 1\n", ""])
def test_duets_with_or_without_headers(headers, names, first):
    song = parse(f"{HEAD}{headers}{first}: 8 4 0 one\nP2\n: 0 4 4 two\nE")
    assert [(part.name, part.phrases[0].text) for part in song.parts] == [
        (names[0], "one"),
        (names[1], "two"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + ": 0 4 0 o\n: 8 4 0 ne\n- 12\n: 2 8 4 two", 'line 8: time jumps back.*"P2"'),
        (HEAD + ": 8 four 0 one", "line 5: .* is not a note"),
        (HEAD + ": 99999999 4 0 one", "line 5: .*more than an hour"),
        ("#BPM:200\n#START:soon\n" + BODY, "line 2: #START"),
        (HEAD + "B 10 200", "line 5: changes the tempo"),
        ("\n#BPM:0\n" + BODY, "line 2: #BPM:0"),
        ("#BPM:nan\n" + BODY, "line 1: #BPM:nan is not a number"),
        ("#VERSION:3.0.0\n" + HEAD + BODY, "line 1: #VERSION:3.0.0"),
        (BODY, "no #BPM"),
        (HEAD, "no notes"),
    ],
)
def test_a_broken_song_names_its_file_and_line(text, message):
    for read in (parse_ultrastar, check_ultrastar):
        with pytest.raises(IntonaError, match=f'"song.txt".*{message}'):
            read(text.encode() + b"\n", Path("song.txt"))


def test_notes_and_lines_may_come_in_any_order():
    rows = BODY.split("\n")
    assert parse(HEAD + "\n".join([*rows[4:6], rows[3], rows[2], rows[0], rows[1]])) == parse(HEAD + BODY)


def test_p3_is_for_both_singers_unless_it_is_named():
    body = "P1\n: 0 4 0 a\nP3\n: 5 4 0 both\nP2\n: 10 4 0 b\n"
    assert [[line.text for line in part.phrases] for part in parse(HEAD + body).parts] == [
        ["a", "both"],
        ["both", "b"],
    ]
    assert [part.name for part in parse(HEAD + "#P3:Cy\n" + body).parts] == ["", "", "Cy"]


def test_version_2_with_the_old_tempo_is_read_as_the_editor_meant():
    body = "#BPM:300\n" + "".join(f": {10 * n} 8 0 la\n" for n in range(8))
    with pytest.warns(IntonaWarning, match="says version 2"):
        assert parse("#VERSION:2.0.0\n" + body) == parse(body)


def test_a_note_ends_where_the_next_starts():
    with pytest.warns(IntonaWarning, match="overlap"):
        notes = parse("#BPM:150\n" + "".join(f": {n} 600 0 a\n" for n in range(20))).parts[0].notes
    assert [note.duration_s for note in notes] == pytest.approx([0.1] * 19 + [60])


@pytest.mark.parametrize(
    ("header", "words", "encoding"),
    [
        ("#ENCODING:CP865\n", "Små båter", "cp865"),
        ("", "Лодка тихо плывёт", "cp1251"),
        ("", "řeč věž keř", "cp1250"),
        ("#ENCODING:UTF8\n", "Über den Wolken", "cp1252"),
    ],
)
def test_old_encodings_are_declared_or_found(header, words, encoding):
    rows = "".join(f": {4 * n} 2 0 {word} \n" for n, word in enumerate(words.split()))
    assert parse(f"{header}#BPM:100\n{rows}", encoding).parts[0].phrases[0].text == words


def test_the_given_encoding_wins_over_the_declared_one():
    data = "#ENCODING:CP1252\n#BPM:100\n: 0 1 0 ё".encode("cp866")
    assert parse_ultrastar(data, Path("song.txt"), "cp866").parts[0].phrases[0].text == "ё"


def test_a_recording_whose_name_starts_with_a_space_is_still_named():
    song = parse(HEAD + BODY)
    written = ultrastar_text(replace(song, chart=replace(song.chart, audio=" a.flac")))
    assert Path(parse(written).chart.audio) == Path(" a.flac")


def test_a_huge_file_is_refused(tmp_path):
    (tmp_path / "big.txt").write_bytes(b"#" * (MAX_BYTES + 1))
    with pytest.raises(IntonaError, match="larger than 1 MB"):
        read_ultrastar(tmp_path / "big.txt")


def test_a_duet_survives_being_written():
    song = parse(f"{HEAD}#COVER:c.jpg\n#P2:Bo\n#START:0.5\n#END:9000\nP1\n{BODY[:-2]}P2\n: 0 4 4 two\n")
    assert parse(ultrastar_text(song)) == song


def test_every_real_song_loads_and_survives_being_written(recordings):
    paths = sorted((recordings / "check" / "ultrastar").glob("*/song.txt"))
    assert paths
    for path in paths:
        song = read_ultrastar(path)
        rows = path.read_text("utf-8").splitlines()
        assert len(song.parts[0].notes) == sum(row[:1] in tuple(":*FRG") for row in rows)
        again = parse_ultrastar(ultrastar_text(song).encode(), path)
        assert (again.name, again.chart.other_headers, rounded(again)) == (
            song.name,
            song.chart.other_headers,
            rounded(song),
        )


NUMBER = st.one_of(st.integers(-9, 99).map(str), st.sampled_from(["1e9", "9" * 5000, "", "٣", "²", "1,5"]))
ROW = st.one_of(
    st.builds(
        "{} {} {} {} {}".format, st.sampled_from(":*FRG-PB"), NUMBER, NUMBER, NUMBER, st.text(max_size=3)
    ),
    st.builds("#{}:{}".format, st.sampled_from(["GAP", "START", "END", "VERSION", "TITLE"]), NUMBER),
    st.sampled_from(["- 5", "P2", "#RELATIVE:yes", "E", ": 100 2 0 a"]),
)


@given(
    st.lists(
        st.tuples(st.integers(1, 9), st.integers(-20, 20), st.sampled_from(":*FRG")), min_size=1, max_size=6
    ),
    st.randoms(),
)
def test_any_valid_song_gives_its_own_notes(notes, random):
    rows = [f"{sign} {10 * n} {beats} {pitch} la" for n, (beats, pitch, sign) in enumerate(notes)]
    random.shuffle(rows)
    assert rounded(parse("#BPM:150\n" + "\n".join(rows))) == [
        [
            [
                (n, round(n + beats / 10, 4), 60 + pitch, "la", Kind(sign))
                for n, (beats, pitch, sign) in enumerate(notes)
            ]
        ]
    ]


@pytest.mark.filterwarnings("ignore::intona.IntonaWarning")
@given(st.lists(ROW, max_size=5), st.binary(max_size=4))
def test_any_file_is_refused_or_can_be_written_again(rows, tail):
    song = None
    with suppress(IntonaError):
        song = parse_ultrastar("\n".join(["#BPM:200", *rows]).encode() + tail, Path("song.txt"))
    if song:
        song = song.map_notes(lambda note: replace(note, syllable=note.label))
        assert rounded(parse(ultrastar_text(song))) == rounded(song)
