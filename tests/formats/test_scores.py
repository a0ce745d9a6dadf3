"""From sung notes to MusicXML and MIDI, read back by verovio and by mido."""

import base64
import io
from fractions import Fraction
from xml.etree import ElementTree

import mido
import numpy as np
import pytest
import verovio
from hypothesis import given, settings
from hypothesis import strategies as st

from intona.formats.midi.reading import parse_midi
from intona.formats.midi.writing import score_to_midi
from intona.formats.musicxml.writing import score_to_musicxml
from intona.model.metre import QUARTER
from intona.notation.engraving import extent
from intona.notation.score import notate
from tools.benchmark.notation import judge
from tools.benchmark.simulated.singers import as_note, perform
from tools.benchmark.simulated.tunes import TUNES

MEI = "{http://www.music-encoding.org/ns/mei}"


def performed(tune, seed=0):
    return [
        as_note(note.onset_s, note.offset_s, note.midi) for note in perform(tune, np.random.default_rng(seed))
    ]


def in_beats(*notes, bpm=100):
    return [as_note(1 + start * 60 / bpm, 1 + end * 60 / bpm, key) for start, end, key in notes]


def opened(score, title=""):
    toolkit = verovio.toolkit()
    assert toolkit.loadData(score_to_musicxml(score, title).decode())
    return toolkit


def ticks_of(element, scale=Fraction(1)):
    """By the note values that the engine would draw, not by the file's own durations."""
    if element.tag == f"{MEI}tuplet":
        scale *= Fraction(int(element.get("numbase")), int(element.get("num")))
    if element.tag in (f"{MEI}note", f"{MEI}rest") and not element.get("grace"):
        return (
            scale
            * Fraction(4 * QUARTER, int(element.get("dur")))
            * Fraction(3 if element.get("dots") else 2, 2)
        )
    return sum(ticks_of(child, scale) for child in element)


def assert_reads_back(score):
    toolkit, (start, _) = opened(score), extent(score)
    for number, bar in enumerate(ElementTree.fromstring(toolkit.getMEI()).iter(f"{MEI}measure")):
        for staff in bar.iter(f"{MEI}staff"):
            if staff.find(f".//{MEI}mRest") is None:
                assert ticks_of(staff) == score.metre.bar_ticks - (0 if number else start)
    if all(note.end > note.start for part in score.parts.values() for note in part):
        song = parse_midi(base64.b64decode(toolkit.renderToMIDI()), "verovio")
        wanted = [[note.sung.key for note in part] for part in score.parts.values() if part]
        assert [[note.key for note in part.notes] for part in song.parts] == wanted


@pytest.mark.parametrize("tune", TUNES, ids=lambda tune: tune.title)
def test_a_notation_engine_finds_every_bar_full_and_the_same_notes(tune):
    assert_reads_back(notate({"voice": performed(tune)}))


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.floats(0.05, 2), st.floats(0, 1.5), st.floats(40, 84)), max_size=12),
    st.sampled_from([None, "3/4", "6/8", "5/4", "2/2", "7/8"]),
)
def test_any_notes_make_full_bars(steps, time):
    ends = np.cumsum([length + rest for length, rest, _ in steps])
    notes = [as_note(end - length, end, midi) for end, (length, _, midi) in zip(ends, steps, strict=True)]
    assert_reads_back(notate({"voice": notes}, time=time))


def test_tunes_with_human_timing_come_back_as_written():
    rows = [judge(tune, performed(tune, seed)) for seed, tune in enumerate(TUNES)]
    assert np.mean([row["pitches"] for row in rows]) >= 0.95
    assert np.mean([row["durations"] for row in rows]) >= 0.9
    assert sum(row["tempo, double or half"] for row in rows) >= 16


@pytest.mark.parametrize("notes", [[], in_beats((0, 1, 60))], ids=["none", "one"])
def test_no_note_or_one_is_a_valid_score(notes):
    score = notate({"voice": notes})
    assert_reads_back(score)
    assert sum(len(part.notes) for part in parse_midi(score_to_midi(score), "ours").parts) == len(notes)


def test_a_pickup_a_triplet_a_tie_and_the_spelling_of_the_key():
    thirds = [(4 + n / 3, 4 + (n + 1) / 3, key) for n, key in enumerate([58, 57, 55])]
    notes = in_beats(
        (0, 1, 48), (1, 2.5, 53), (2.5, 3, 55), (3, 4, 57), *thirds, (5, 6, 52), (6, 7, 48), (7, 12, 53)
    )
    root = ElementTree.fromstring(score_to_musicxml(notate({"voice": notes}, bpm=100, time="3/4")))
    assert root.find(".//measure").get("implicit") == "yes"
    assert (root.findtext(".//fifths"), root.findtext(".//clef/sign")) == ("-1", "F")
    assert [note.findtext("pitch/step") for note in root.iterfind(".//note[time-modification]")] == list(
        "BAG"
    )
    assert [tie.get("type") for tie in root.iter("tie")] == ["start", "stop"]
    assert root.find(".//accidental") is None


def test_four_parts_have_four_named_staves_and_tracks():
    lines = {
        name: in_beats((0, 2, key), (2, 4, key + 2))
        for name, key in zip("SATB", (72, 65, 57, 48), strict=True)
    }
    score, names = notate(lines, bpm=100), ["Soprano", "Alto", "Tenor", "Bass"]
    assert_reads_back(score)
    assert [name.text for name in ElementTree.fromstring(score_to_musicxml(score)).iter("part-name")] == names
    assert [part.name for part in parse_midi(score_to_midi(score), "ours").parts] == names


def test_a_title_stays_text():
    score, title = notate({"voice": []}), "<b>Rock & Roll</b> 歌"
    assert (
        ElementTree.fromstring(score_to_musicxml(score, title + "\x1b")).findtext(".//work-title")
        == title + " "
    )
    assert parse_midi(score_to_midi(score, title), "ours").title == title


def test_midi_carries_tempo_and_key_and_keeps_the_sung_times_unless_quantized():
    notes = performed(TUNES[0])
    score = notate({"voice": notes}, bpm=100)
    meta = {
        message.type: message for message in mido.MidiFile(file=io.BytesIO(score_to_midi(score))).tracks[0]
    }
    assert (meta["set_tempo"].tempo, meta["key_signature"].key) == (600_000, "G")
    sung, written = (
        np.array(
            [note.onset_s for note in parse_midi(score_to_midi(score, quantize=on), "ours").parts[0].notes]
        )
        for on in (False, True)
    )
    assert sung == pytest.approx([note.time_s for note in notes], abs=0.001)
    assert written - written[0] == pytest.approx([onset_s for onset_s, _, _ in TUNES[0].timed()])


def test_bends_follow_the_contour_and_come_to_rest():
    times_s = np.arange(200) / 100
    contours = {"voice": (times_s, np.where(times_s < 1.3, 60.0, 60.5))}
    data = score_to_midi(notate({"voice": in_beats((0, 1, 60))}), contours=contours)
    assert [m.pitch for m in mido.MidiFile(file=io.BytesIO(data)) if m.type == "pitchwheel"] == [0, 2048, 0]
