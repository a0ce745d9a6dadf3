import io
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from pathlib import Path

import mido
import numpy as np
import pytest

from intona.formats.bars import bars_of
from intona.formats.midi.parts import parse_midi
from intona.formats.midi.writing import midi_bytes
from intona.model.timeline import ZERO
from tests.formats.written import piece, places, timeline

WORDS = [(0, 1, 60, "Лод"), (1, 2, 62, "ка "), (2, 3, 64, "boat "), (3, 4, 65, "~")]


def loaded(piece, **options):
    return mido.MidiFile(file=io.BytesIO(midi_bytes(piece, **options)), charset="utf-8")


def timed(file, kind):
    """Each message of that kind, with its time in seconds."""
    messages = list(file)
    return [
        (s, m) for s, m in zip(accumulate(m.time for m in messages), messages, strict=True) if m.type == kind
    ]


def onsets_s(file):
    return [time_s for time_s, _ in timed(file, "note_on")]


def test_notes_without_places_keep_their_times_under_the_tempo_and_key():
    sung = piece([(1.13, 2.07, 60), (2.51, 3, 62)], timeline(key="E minor"), title="<b>歌")
    file = loaded(sung.map_notes(lambda note: replace(note, start=None, end=None)))
    assert onsets_s(file) == pytest.approx([0.678, 1.506], abs=0.001)
    meta = {message.type: message for message in file.tracks[0]}
    assert (meta["set_tempo"].tempo, meta["key_signature"].key, meta["track_name"].name) == (
        600_000,
        "Em",
        "<b>歌",
    )
    assert file.tracks[1].name == "Voice"


@pytest.mark.parametrize("pickup", [0, 1])
@pytest.mark.parametrize("start_s", [-0.3, -0.25, 0.02, 0.2, 1.1, 9.7])
def test_a_tempo_map_keeps_written_notes_on_the_recordings_clock_and_its_bar_lines(start_s, pickup):
    clock = timeline(tempos=((ZERO, 100), (Fraction(2), 80)), start_s=start_s, pickup=Fraction(pickup))
    written = piece([(0.5, 1, 60), (1, 4, 62), (4, 5, 64), (5, 8, 65)], clock)
    assert onsets_s(loaded(written)) == pytest.approx([n.onset_s for n in written.parts[0].notes], abs=0.002)
    assert max(mido.tempo2bpm(message.tempo) for _, message in timed(loaded(written), "set_tempo")) < 1000
    back = parse_midi(midi_bytes(written), Path("a.mid"))
    downbeat = back.parts[0].notes[2 + pickup]
    assert back.timeline.bar_at(downbeat.start).start == downbeat.start


def test_a_pickup_and_a_septuplet_come_back_exactly():
    sevenths = [(1 + Fraction(n, 7), 1 + Fraction(n + 1, 7), 60 + n) for n in range(7)]
    written = piece(
        [(0, 1, 55), *sevenths, *((n, n + 1, 67) for n in range(2, 80))], timeline("3/4", pickup=Fraction(1))
    )
    back = parse_midi(midi_bytes(written), Path("a.mid"))
    assert places(back.parts[0]) == places(written.parts[0])
    assert bars_of(back) == bars_of(written)


def test_lyrics_end_their_words_with_a_space_and_a_kar_starts_them_with_one():
    assert [m.text for _, m in timed(loaded(piece(WORDS)), "lyrics")] == ["Лод", "ка ", "boat \r"]
    texts = [m.text for _, m in timed(loaded(piece(WORDS), as_kar=True), "text")]
    assert (texts[:2], texts[-3:]) == (["@KMIDI KARAOKE FILE", "@TSong"], ["\\Лод", "ка", " boat"])


def test_bends_follow_the_contour_and_come_to_rest():
    times_s = np.arange(100) / 100
    file = loaded(piece([(0, 1, 60)]), pitches={"voice": (times_s, np.where(times_s < 0.3, 60.0, 60.5))})
    assert [m.pitch for _, m in timed(file, "pitchwheel")] == [0, 2048, 0]
