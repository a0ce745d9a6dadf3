import io
import re
import zipfile
from fractions import Fraction
from itertools import pairwise
from random import Random

import pytest

from intona import IntonaError
from intona.formats.musicxml.document import MAX_BYTES, compress
from intona.formats.musicxml.reading import MAX_BARS, read_musicxml
from tests.formats.musicxml.damage import damaged
from tests.formats.musicxml.scores import (
    BACK,
    BACKWARD,
    FORWARD,
    ending,
    half,
    keys,
    note,
    says,
    score,
    words,
)


def archive(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, data in members.items():
            zipped.writestr(name.replace("_", "."), data)
    return file.getvalue()


def test_a_pickup_ties_melismas_and_words(read):
    start, stop = '<tie type="start"/>', '<tie type="stop"/>'
    bars = [
        note("G4", "Lit-"),
        note("Bb4", "tle") + note("C5", "boat", more=start),
        note("C5", more=stop) + note("D5"),
    ]
    piece = read(score(Voice=bars))
    assert [(n.start, n.end, n.key, n.syllable) for n in piece.parts[0].notes] == [
        (0, 1, 67, "Lit"),
        (1, 2, 70, "tle "),
        (2, 4, 72, "boat "),
        (4, 5, 74, "~"),
    ]
    assert (piece.timeline.pickup, piece.parts[0].notes[1].fifths, piece.title) == (1, -2, "song")


def test_repeats_take_their_endings_and_the_verses_in_turn(read):
    bars = [
        FORWARD + half("C4", "one", "two"),
        half("D4", "refrain"),
        ending(1, half("E4", "again") + BACKWARD),
        ending(2, half("F4", "", "end")),
    ]
    piece = read(score(Voice=bars))
    assert words(piece.parts[0]) == "one refrain again two refrain end"
    assert [bar.number for bar in piece.bars] == [1, 2, 3, 1, 2, 4]


def test_verses_that_no_repeat_reaches_stay_below_the_first(read):
    piece = read(score(Voice=[note("C4", "a", "b", "c") + note("D4", "d", "", "e")]))
    assert [(n.syllable, *n.later_verses) for n in piece.parts[0].notes] == [
        ("a ", "b ", "c "),
        ("d ", "", "e "),
    ]


def test_a_second_voice_gives_another_verse_its_rhythm(read):
    second = "<voice>2</voice>"
    bar = half("C4", "long", more="<voice>1</voice>") + BACK + note("C4", "", "two", more=second)
    piece = read(
        score(Voice=[bar + note("D4", "", "short", more=second) + BACKWARD, half("E4", "x"), half("F4", "y")])
    )
    assert [(n.start, n.syllable) for n in piece.parts[0].notes[:3]] == [
        (0, "long "),
        (2, "two "),
        (3, "short "),
    ]
    assert len(piece.all_parts) == 1


def test_changes_of_tempo_metre_and_key(read):
    change = "<attributes><key><fifths>-3</fifths><mode>minor</mode></key>"
    change += "<time><beats>3</beats><beat-type>8</beat-type></time></attributes>"
    mark = "<direction><direction-type><metronome><beat-unit>eighth</beat-unit><per-minute>60</per-minute>"
    mark += "</metronome></direction-type></direction>"
    bars = [
        '<sound tempo="60"/>' + half("C4"),
        change + mark + note("D4", quarters=1.5),
        note("C4", quarters=1.5),
    ]
    piece = read(score(Voice=bars))
    assert [note.offset_s for note in piece.parts[0].notes] == pytest.approx([2, 5, 8])
    assert [(beat, metre.name) for beat, metre in piece.timeline.metres] == [(0, "2/4"), (2, "3/8")]
    assert piece.timeline.key_at(Fraction(2)).name == "C minor"


def test_a_transposing_part_is_read_as_it_sounds(read):
    tenor = "<attributes><transpose><diatonic>0</diatonic><chromatic>0</chromatic>"
    tenor += "<octave-change>-1</octave-change></transpose></attributes>"
    in_b_flat = (
        "<attributes><transpose><diatonic>-1</diatonic><chromatic>-2</chromatic></transpose></attributes>"
    )
    piece = read(score(Tenor=[tenor + half("C5")], Clarinet=[in_b_flat + half("D5")]))
    assert [keys(piece.parts[0]), keys(piece.accompaniment[0])] == [[60], [72]]


TENOR_CLEF = "<clef><sign>G</sign><line>2</line><clef-octave-change>-1</clef-octave-change></clef>"
OCTAVE_DOWN = "<transpose><chromatic>0</chromatic><octave-change>-1</octave-change></transpose>"


@pytest.mark.parametrize(
    ("attributes", "written", "warns"),
    [
        (TENOR_CLEF, "D4", None),
        (TENOR_CLEF + OCTAVE_DOWN, "D4", None),
        (TENOR_CLEF + "<transpose><diatonic>-7</diatonic><chromatic>-12</chromatic></transpose>", "D4", None),
        (TENOR_CLEF + OCTAVE_DOWN, "D5", None),
        (OCTAVE_DOWN, "D5", None),
        ("", "D5", "too high for men"),
    ],
)
def test_a_tenors_octave_counts_once(read, attributes, written, warns):
    piece = read(score(Tenor=[f"<attributes>{attributes}</attributes>" + half(written)]), warns=warns)
    assert keys(piece.parts[0]) == [62]


@pytest.mark.parametrize(
    ("bar", "starts"),
    [
        (half("C5") + note("r"), [0, 2]),
        (note("C5") + note("r", quarters=0.5) + note("D5"), [0, 1, 2]),
        (note("C5") + note("D5", quarters=1.5), [0, 1, 2]),
        (note("C5") + note("D5") + note("E5"), [0, Fraction(2, 3), Fraction(4, 3), 2]),
    ],
    ids=["a last rest", "a stray rest", "a stray dot", "a lost triplet"],
)
def test_a_bar_too_long_in_one_part_is_named_and_moves_no_other(read, bar, starts):
    piece = read(score(Soprano=[bar, half("G5")], Alto=[half("E4"), half("G4")]), warns="in bar 1\\.")
    assert [[note.start for note in part.notes] for part in piece.parts] == [starts, [0, 2]]


def test_a_cadenza_and_a_pickup_keep_their_lengths(read):
    cadenza = half("C5") * 2
    piece = read(score(Voice=[note("C5"), cadenza, half("C5")], Piano=[half("r"), cadenza, half("C4")]))
    assert [bar.start for bar in piece.bars] == [0, 1, 5]


def test_a_voice_in_its_own_metre_fills_the_pianos_bar(read):
    compound = "<attributes><time><beats>6</beats><beat-type>8</beat-type></time></attributes>"
    piece = read(score(Voice=[note("C5") * 2], Piano=[compound + note("C4", quarters=3)]))
    assert [note.start for note in piece.parts[0].notes] == [0, 1.5]


@pytest.mark.parametrize(
    ("mark", "tempo"),
    [
        ("♩ = c. 80", 80),
        ("Andante (♩. = ca. 40)", 60),
        ("♪=120", 60),
        ("𝅗𝅥 = 40", 80),
        ("Slowly \ueca5\uecb7 = 50", 75),
        ("q = 72-76", 74),
        ("h=50", 100),
        ("\uf071k = 60", 90),
        ("<words>Slowly </words><words>q</words><words> = 60</words>", 60),
        ("<words>Slowly</words><words>e</words><words>= 60</words>", 30),
        ("<symbol>metNoteHalfUp</symbol><words>= 44</words>", 88),
        ("dotted crotchet = 60", 90),
        ("Quarter note = 66", 66),
        ("M.M. 84", 84),
        ("J=72", 72),
        ("Gently, 96 bpm", 96),
        (" = 88", 88),
        ("<metronome><beat-unit>half</beat-unit><per-minute>ca 40,5</per-minute></metronome>", 81),
        (
            "<metronome><beat-unit>quarter</beat-unit><beat-unit-dot/>"
            "<per-minute>c. 40</per-minute></metronome>",
            60,
        ),
        ("<metronome><beat-unit>quarter</beat-unit><per-minute/></metronome><words>ca. 56)</words>", 56),
        ("Adagio", 60),
        ("Psalm 23", 120),
    ],
)
def test_a_tempo_is_read_from_words(read, mark, tempo):
    assert read(score(Voice=[says(mark) + half("C4")])).timeline.tempos == ((0, tempo),)


def test_a_word_sets_the_tempo_only_at_the_start(read):
    late = [half("C4"), half("C4"), says("Lento") + half("C4"), says("♩ = 50") + half("C4")]
    assert read(score(Voice=late[:3])).timeline.tempos == ((0, 120),)
    assert read(score(Voice=[says("Andante") + late[0], *late[1:]])).timeline.tempos == ((0, 80), (6, 50))


def test_the_printed_tempo_beats_a_default_and_later_marks_refer_to_it(read):
    marks = [
        '<sound tempo="120"/>' + says("q") + says("= 60"),
        says("♩ = ♩."),
        says("Adagio"),
        says("Tempo I"),
    ]
    piece = read(score(Voice=[mark + half("C4") for mark in marks]))
    assert piece.timeline.tempos == ((0, 60), (2, 90), (6, 60))


def test_a_hymn_on_two_staves_has_four_singers_who_share_its_words(read):
    chord, first, second = "<chord/>", "<voice>1</voice>", "<voice>2</voice>"
    women = [half("E5", "Ho-") + half("G4", more=chord), half("C5", "ly")]
    men = [
        half("C4", more=first) + BACK + note("C3", more=second) + note("D3", more=second),
        note("r", more=first) + note("G3", more=first) + BACK + half("E3", more=second),
    ]
    piece = read(score(Soprano_Alto=women, Tenor_Bass=men))
    assert {part.name: keys(part) for part in piece.parts} == {
        "Soprano": [76, 72],
        "Alto": [67, 72],
        "Tenor": [60, 55],
        "Bass": [48, 50, 52],
    }
    assert [words(piece.parts[n]) for n in (0, 1, 3)] == ["Holy"] * 3


def test_both_hands_of_a_piano_are_one_part_and_cue_notes_are_silent(read):
    hands = "<attributes><staves>2</staves></attributes>" + half(
        "E4", more="<voice>1</voice><staff>1</staff>"
    )
    hands += BACK + half("C3", more="<voice>5</voice><staff>2</staff>")
    piece = read(score(Voice=[note("G5", more="<cue/>") + note("G4", "la")], Piano=[hands]))
    assert [(part.name, sorted(keys(part))) for part in piece.all_parts] == [
        ("Voice", [67]),
        ("Piano", [48, 64]),
    ]
    assert piece.parts[0].notes[0].start == 1


def test_a_grace_note_is_kept_for_the_page_but_is_not_sung(read):
    piece = read(score(Voice=[note("D4", "oh", quarters=0) + half("C4")]))
    assert keys(piece.parts[0]) == [62, 60]
    assert [(n.key, n.syllable) for n in piece.for_part(None).parts[0].notes] == [(60, "oh ")]


def test_a_score_with_no_sung_part_lists_its_parts(read):
    piece = read(score(Violin=[half("G4")], Piano=[half("C4")]))
    with pytest.raises(IntonaError, match=r"no sung part.*1 Violin, 2 Piano"):
        piece.for_part(None)


SONG = score(Voice=[half("C4", "Лодка")])


@pytest.mark.parametrize(
    "data",
    [
        compress(SONG.encode()),
        archive(song_xml=SONG),
        f'\n<?xml version="1.0" encoding="UTF-16"?>{SONG}'.encode("utf-16"),
        f'<?xml version="1.0" encoding="windows-1251"?>{SONG}'.encode("cp1251"),
        f'<!DOCTYPE score-partwise SYSTEM "no-such-file.dtd">{SONG}',
        re.sub("(<part id.*?>)(<measure.*?>)(.*)</measure></part>", r"\2\1\3</part></measure>", SONG).replace(
            "partwise", "timewise"
        ),
    ],
    ids=["mxl", "no container", "utf-16", "declared", "doctype", "timewise"],
)
def test_every_wrapping_gives_the_same_song(read, data):
    assert [(note.key, note.syllable) for note in read(data).parts[0].notes] == [(60, "Лодка ")]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (compress(SONG.encode())[:-30], "damaged .mxl"),
        (archive(song_mscx="<museScore/>"), "File > Export"),
        ("<museScore/>", "File > Export"),
        (archive(notes_txt="hello"), "no score in it"),
        (archive(song_xml=b" " * (MAX_BYTES + 1)), "more than 20 MB"),
        (f'<!DOCTYPE a [<!ENTITY b SYSTEM "words.txt">]>{SONG.replace("Лодка", "&b;")}', "entities"),
        (SONG[:-20], "not whole MusicXML"),
        ("<html/>", "not a MusicXML score"),
        (score(Voice=[half("r")]), "has no notes"),
        (SONG.replace("<step>C", "<step>H"), "cannot be read as music"),
        (score(Voice=[half("C4")] + [""] * MAX_BARS), "too long"),
        (SONG.replace("</divisions>", "</divisions><staves>201</staves>"), "200 staves"),
        (SONG.replace("<beats>2", "<beats>99999999"), "beats in a bar"),
        (SONG.replace("<duration>24", "<duration>24000000"), "too long"),
        (score(Voice=[half("C4") + BACKWARD.replace("/>", ' times="999999999"/>')]), "too long"),
    ],
    ids=lambda value: value if len(value) < 25 else "",
)
def test_bad_input_names_its_cause(read, data, message):
    with pytest.raises(IntonaError, match=message):
        read(data)


@pytest.mark.filterwarnings("ignore::intona.IntonaWarning")
@pytest.mark.parametrize("seed", range(5))
def test_a_damaged_score_is_read_or_refused_in_one_line(tmp_path, seed):
    draw, path = Random(seed), tmp_path / "damaged.musicxml"
    for _ in range(30):
        path.write_bytes(damaged(draw))
        try:
            piece = read_musicxml(path, verse=draw.choice([None, None, 1, 2]))
        except IntonaError as error:
            assert "\n" not in str(error)
            continue
        notes = [note for part in piece.all_parts for note in part.notes]
        assert notes and all(0 <= n.onset_s <= n.offset_s < 1e7 and 0 <= n.key < 128 for n in notes)
        assert all(
            a.end <= b.start for part in piece.parts for a, b in pairwise(part.notes) if not b.is_grace
        )


def test_a_bar_too_long_in_the_only_part_is_kept_and_named(read):
    piece = read(score(Voice=[half("C4"), half("C4") + note("D4"), half("C4")]), warns="in bar 2")
    assert [bar.start for bar in piece.bars] == [0, 2, 5]


def test_musescores_rests_in_a_voices_own_metre_are_not_stretched_again(read):
    compound = "<attributes><time><beats>6</beats><beat-type>8</beat-type></time></attributes>"
    piece = read(
        score(Voice=[note("r", quarters=1.5) + note("C5")], Piano=[compound + note("C4", quarters=3)])
    )
    assert [(note.start, note.end) for note in piece.parts[0].notes] == [(1.5, 3)]


def test_finales_padding_lengthens_no_pickup(read):
    piece = read(score(Voice=[note("C4") + "<forward><duration>12</duration></forward>", half("D4")]))
    assert piece.timeline.pickup == 1
