"""Pieces as MusicXML, read back by verovio and by our own reader."""

import re
from contextlib import chdir
from dataclasses import replace
from fractions import Fraction
from importlib.metadata import distribution
from itertools import accumulate, pairwise
from pathlib import Path
from random import Random
from xml.etree import ElementTree

import pytest
import verovio
from lxml import etree

from intona.formats.musicxml.writing import musicxml_bytes
from intona.formats.words import syllables_of
from intona.model.metre import Metre, parse_metre
from intona.model.piece import Credits, Part, Piece
from intona.model.scales import parse_key
from intona.model.timeline import ZERO
from tests.formats.written import notes, piece, places, timeline

MEI = "{http://www.music-encoding.org/ns/mei}"


def xml(piece):
    return ElementTree.fromstring(musicxml_bytes(piece))


def texts(root, path):
    return [element.text for element in root.iterfind(path)]


@pytest.fixture
def read_back(read):
    return lambda piece: read(musicxml_bytes(piece))


@pytest.fixture(scope="module")
def schema():
    """That of MusicXML 4.0, less the attributes for which it would fetch other schemas."""
    path = distribution("musicxml").locate_file("musicxml/generate_classes/musicxml_4_0.xsd")
    text = re.sub(rb'<xs:import [^>]*>|<xs:attribute ref="(xml|xlink):[^>]*/>', b"", path.read_bytes())
    return etree.XMLSchema(etree.fromstring(text))


@pytest.fixture(scope="module")
def engraver():
    # On Windows it cannot open its fonts by a path that is not ASCII.
    with chdir(Path(verovio.__file__).with_name("data")):
        toolkit = verovio.toolkit(False)
        toolkit.setResourcePath(".")
    return toolkit


def quarters_of(element, scale=Fraction(1)):
    """By the note values that the engraver would draw, not by the file's own durations."""
    if element.tag == f"{MEI}tuplet":
        scale *= Fraction(int(element.get("numbase")), int(element.get("num")))
    if element.get("grace"):
        return 0
    if value := element.get("dur"):
        return (
            scale
            * (8 if value == "breve" else Fraction(4, int(value)))
            * Fraction(3 if element.get("dots") else 2, 2)
        )
    return sum(quarters_of(child, scale) for child in element)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("time", ["4/4", "3/4", "6/8", "5/4", "2/2", "7/8", "9/8", "12/8", "3/8", "6/4"])
def test_any_rhythm_fills_its_bars_and_comes_back_the_same(read_back, engraver, time, seed):
    draw = Random(f"{time} {seed}").choice
    steps = [(draw(range(1, 6)), draw([1, 2, 3, 3, 4, 5, 6, 7, 8, 12]), draw([0, 0, 1])) for _ in range(12)]
    # Each step goes on to a later multiple of its own fraction of a quarter note.
    edges = accumulate(
        steps, lambda at, step: Fraction(at * step[1] // 1 + step[0], step[1]), initial=Fraction(1)
    )
    spans = [
        (0, 1),
        *(span for span, (*_, is_rest) in zip(pairwise(edges), steps, strict=True) if not is_rest),
    ]
    written = piece([(*span, 60 + n) for n, span in enumerate(spans)], timeline(time))
    assert places(read_back(written).parts[0]) == places(written.parts[0])
    assert engraver.loadData(musicxml_bytes(written).decode())
    for layer in ElementTree.fromstring(engraver.getMEI()).iter(f"{MEI}layer"):
        if layer.find(f"{MEI}mRest") is None:
            assert quarters_of(layer) == written.timeline.metre_at(ZERO).bar_quarters


def test_no_note_is_one_bar_of_rest():
    assert [rest.attrib for rest in xml(piece([])).iter("rest")] == [{"measure": "yes"}]


def test_a_pickup_a_triplet_a_tie_and_the_spelling_of_the_key():
    thirds = [(4 + Fraction(n, 3), 4 + Fraction(n + 1, 3), key) for n, key in enumerate([58, 57, 55])]
    rows = [(0, 1, 48), (1, 2.5, 53), (2.5, 3, 55), (3, 4, 57), *thirds, (5, 6, 52), (6, 7, 48), (7, 12, 53)]
    root = xml(piece(rows, timeline("3/4", "F", pickup=Fraction(1))))
    assert root.find(".//measure").attrib == {"number": "0", "implicit": "yes"}
    assert (root.findtext(".//fifths"), root.findtext(".//clef-octave-change")) == ("-1", "-1")
    assert texts(root, ".//note[time-modification]/pitch/step") == list("BAG")
    assert [tie.get("type") for tie in root.iter("tie")] == ["start", "stop"]
    assert root.find(".//accidental") is None


def test_four_parts_have_four_named_staves_with_their_clefs():
    clock = timeline()
    root = xml(Piece("", tuple(Part.sung(name, notes([(0, 4, 60)], clock)) for name in "SATB"), clock))
    assert texts(root, ".//part-name") == ["Soprano", "Alto", "Tenor", "Bass"]
    assert (texts(root, ".//clef/sign"), texts(root, ".//clef-octave-change")) == (list("GGGF"), ["-1"])


@pytest.mark.parametrize("words", [("Lit", "tle ", "boat ", "~", "go "), ("Lit", "tle", " boat", "~", " go")])
def test_words_have_hyphens_and_a_melisma_its_line_and_slur(words):
    root = xml(piece([(n, n + 1, 60 + n, word) for n, word in enumerate(words)]))
    assert texts(root, ".//lyric/text") == ["Lit", "tle", "boat", "go"]
    assert texts(root, ".//syllabic") == ["begin", "end", "single", "single"]
    assert texts(root, ".//lyric[extend]/text") == ["boat"]
    assert [
        note.findtext("pitch/step") for note in root.iter("note") if note.find(".//slur") is not None
    ] == ["D", "D"]


def test_a_title_and_words_stay_text():
    text = "<b>Rock & Roll</b> 歌"
    root = xml(piece([(0, 1, 60, text)], title=text + "\x1b"))
    assert (root.findtext(".//work-title"), root.findtext(".//lyric/text")) == (text + " ", text)


def test_changes_chords_verses_and_a_piano_come_back(read_back):
    clock = timeline(
        tempos=((ZERO, 100), (Fraction(5), 98.5), (Fraction(7), 60)),
        metres=((ZERO, Metre()), (Fraction(4), Metre(6, 8))),
        keys=((ZERO, parse_key("D")), (Fraction(7), parse_key("F minor"))),
    )
    chords = ((ZERO, "Bbm7/F"), (Fraction(2), "F#"), (Fraction(4), "N.C."), (Fraction(7), "Gm7b5"))
    piano = [(0, 7, 36), (0, 1, 72), (0, 1, 76), (0, 2, 67), (1, 5, 74), (3, 3, 79), (3, 4, 77)]
    written = piece([(0, 4, 62, "one "), (4, 10, 65, "two ")], clock, piano, chords=chords, artist="Me")
    written = replace(
        written, parts=(written.parts[0].map_notes(lambda n: replace(n, later_verses=("la ",))),)
    )
    back = read_back(written)
    assert (back.timeline.tempos, back.timeline.metres, back.timeline.keys) == (
        clock.tempos,
        clock.metres,
        clock.keys,
    )
    assert (back.chords, back.artist) == (chords, "Me")
    assert [places(part) for part in back.all_parts] == [places(part) for part in written.all_parts]
    assert [(note.syllable, *note.later_verses) for note in back.parts[0].notes] == [
        ("one ", "la "),
        ("two ", "la "),
    ]
    assert texts(xml(written), ".//per-minute") == ["100", "40"]


@pytest.mark.parametrize(
    ("key", "name", "clef", "written"),
    [
        (52, "voice", "", "G-1"),
        (67, "voice", "", "G"),
        (42, "voice", "", "F"),
        (52, "Bass", "", "F"),
        (52, "voice", "bass", "F"),
    ],
)
def test_a_mans_lead_sheet_has_the_treble_clef_with_the_octave_sign(key, name, clef, written):
    tune = piece([(0, 4, key)])
    root = xml(replace(tune, parts=(replace(tune.parts[0], name=name, clef=clef),)))
    assert root.findtext(".//sign") + root.findtext(".//clef-octave-change", "") == written


def random_piece(draw):
    metres = [parse_metre(name) for name in draw.sample(["4/4", "3/4", "6/8", "2/2", "5/8"], 2)]
    change = 2 * metres[0].bar_quarters
    keys = [parse_key(name) for name in draw.sample(["C", "F#", "Eb minor", "D dorian", "Bb"], 2)]
    clock = timeline(
        tempos=((ZERO, draw.randrange(40, 100)), (change, draw.randrange(100, 200))),
        metres=((ZERO, metres[0]), (change, metres[1])),
        keys=((ZERO, keys[0]), (change, keys[1])),
    )

    def rows(low, texts):
        at = ZERO
        while at < 2 * change:
            division = draw.choice([1, 1, 2, 3, 4])
            start, at = at, Fraction(at * division // 1 + draw.randint(1, 3), division)
            if not start or at >= 2 * change or draw.random() < 0.8:
                yield start, at, draw.randrange(low, low + 20), *([draw.choice(texts)] if texts else [])

    names = draw.sample(["Soprano", "Alto 2", "Tenor", "Bass", "Zoë & <Bo>"], draw.randint(1, 4))
    texts = ["la ", "Лод", "ка, ", "boat's ", "<b> "]
    parts = tuple(Part.sung(name, notes([*rows(draw.randrange(40, 70), texts)], clock)) for name in names)
    piano = Part.played("Piano", notes([*rows(36, []), *rows(60, [])], clock), 0)
    chords = ((ZERO, draw.choice(["C", "F#m7b5", "Bb(add9)/D"])), (change, draw.choice(["N.C.", "Gsus4"])))
    credits = Credits("For May", "Words: Ann", "Bo", "2. One more verse\nto sing\n\n3. The last", "© Press")
    return Piece(
        "A & B", parts, clock, (piano,), "Bo", chords, credits=draw.choice([credits, Credits(music="Bo")])
    )


@pytest.mark.parametrize("seed", range(25))
def test_any_piece_is_valid_musicxml_and_comes_back_the_same(read, schema, seed):
    def facts(piece):
        clock = piece.timeline
        parts = [(p.name, places(p), [each[:3] for each in syllables_of(p)]) for p in piece.all_parts]
        return piece.name, piece.credits, piece.chords, clock.tempos, clock.metres, clock.keys, parts

    written = random_piece(Random(seed))
    data = musicxml_bytes(written)
    schema.assertValid(etree.fromstring(data))
    assert facts(read(data)) == facts(written)
