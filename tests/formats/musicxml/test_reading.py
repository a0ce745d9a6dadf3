import io
import re
import zipfile
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from intona import IntonaError
from intona.formats.musicxml.document import MAX_BYTES, compress
from intona.formats.musicxml.reading import read_musicxml
from intona.formats.musicxml.repeats import playing_order
from intona.formats.musicxml.signs import Mark, Signs

OPENING = (
    "<attributes><divisions>12</divisions><time><beats>2</beats><beat-type>4</beat-type></time></attributes>"
)
FORWARD = '<barline location="left"><repeat direction="forward"/></barline>'
BACKWARD = '<barline><repeat direction="backward"/></barline>'
BACK = "<backup><duration>24</duration></backup>"


def note(name, *verses, quarters=1, more=""):
    """A verse that ends in a hyphen goes on in the next note."""
    step, sign, octave = re.fullmatch(r"([A-Gr])([#b]?)(\d?)", name).groups()
    alter = {"#": 1, "b": -1, "": 0}[sign]
    pitch = f"<pitch><step>{step}</step><alter>{alter}</alter><octave>{octave}</octave></pitch>"
    words = "".join(
        f'<lyric number="{number}"><syllabic>{"begin" if text[-1] == "-" else "single"}</syllabic>'
        f"<text>{text.rstrip('-')}</text></lyric>"
        for number, text in enumerate(verses, 1)
        if text
    )
    duration = f"<duration>{round(12 * quarters)}</duration>" if quarters else "<grace/>"
    return f"<note>{'<rest/>' if step == 'r' else pitch}{duration}{more}{words}</note>"


def half(name, *verses, more=""):
    return note(name, *verses, quarters=2, more=more)


def ending(number, music):
    mark = '<barline><ending number="{}" type="{}"/></barline>'
    return mark.format(number, "start") + music + mark.format(number, "stop")


def score(**parts):
    listed = "".join(
        f'<score-part id="{id}"><part-name>{id.replace("_", "/")}</part-name></score-part>' for id in parts
    )
    music = "".join(
        f'<part id="{id}">'
        + "".join(
            f'<measure number="{n}">{OPENING * (n == 1)}{bar}</measure>' for n, bar in enumerate(bars, 1)
        )
        + "</part>"
        for id, bars in parts.items()
    )
    return f"<score-partwise><part-list>{listed}</part-list>{music}</score-partwise>"


def archive(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, data in members.items():
            zipped.writestr(name.replace("_", "."), data)
    return file.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("scores") / "song.musicxml"

    def read(data):
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_musicxml(path)

    return read


def keys(part):
    return [note.key for note in part.notes]


def words(part):
    return " ".join(phrase.text for phrase in part.phrases)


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


@pytest.mark.parametrize(
    ("bars", "order"),
    [
        ([Signs(), Signs(times=2), Signs(), Signs(times=3)], "0101232323"),
        ([Signs(), Signs(times=2, endings={1, 2}), Signs(endings={3})], "010102"),
        ([Signs(), Signs(times=2, endings={1, 3}), Signs(times=2, endings={2, 4})], "01020102"),
        ([Signs(), Signs(times=2, endings={1}), Signs()], "0102"),
        ([Signs(times=2, marks={"fine": Mark()}), Signs(marks={"dacapo": Mark()})], "0010"),
        ([Signs(marks={mark: Mark()}) for mark in ("", "segno", "tocoda", "dalsegno", "coda")], "0123124"),
    ],
)
def test_the_order_of_bars(bars, order):
    assert "".join(map(str, playing_order(bars))) == order


def test_da_capo_is_read_from_its_words(read):
    says = "<direction><direction-type><words>{}</words></direction-type></direction>".format
    piece = read(score(Voice=[half("C4") + says("Fine"), half("D4") + says("D.C. al Fine")]))
    assert keys(piece.parts[0]) == [60, 62, 60]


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
        (SONG.replace("<beats>2", "<beats>99999999"), "beats in a bar"),
        (SONG.replace("<duration>24", "<duration>24000000"), "too long"),
        (score(Voice=[half("C4") + BACKWARD.replace("/>", ' times="999999999"/>')]), "too long"),
    ],
    ids=lambda value: value if len(value) < 25 else "",
)
def test_bad_input_names_its_cause(read, data, message):
    with pytest.raises(IntonaError, match=message):
        read(data)


@settings(max_examples=60)
@given(st.data())
def test_a_score_with_one_value_changed_is_read_or_refused(read, data):
    text = score(Voice=[FORWARD + note("C4", "a-", "b") + note("D4", "c"), ending(1, half("E4") + BACKWARD)])
    value = data.draw(st.sampled_from(list(re.finditer(r'(?<=>)[^<]+|(?<==")[^"]+', text))))
    wrong = data.draw(st.sampled_from(["", "0", "-1", "3", "7", "0.001", "1e99", "nan", "x", "9" * 30]))
    try:
        piece = read(text[: value.start()] + wrong + text[value.end() :])
    except IntonaError:
        return
    assert all(
        0 <= n.onset_s <= n.offset_s < 1e6 and 0 <= n.key < 128 for p in piece.all_parts for n in p.notes
    )
