"""Talk around a memo, on real speech and singing."""

import numpy as np
import pytest

from intona import transcribe
from intona.model.note import PartNote
from intona.model.take import Contour
from intona.notation.notate import notate
from intona.notation.settings import NotationSettings
from intona.notation.talk import sung_span
from tools.benchmark.notation import at_16_khz
from tools.fit.rhythm.singers import talk_clips


def test_talk_before_and_after_is_left_off_the_page_unless_asked_for(recordings):
    talk = np.pad(np.concatenate([*map(at_16_khz, talk_clips(recordings / "fit")[1][:2])]), 16_000)
    song = at_16_khz(sorted((recordings / "check" / "ssvd").glob("*.flac"))[0])
    take = transcribe(np.concatenate([talk, song, talk]), 16_000).take
    start_s, end_s = len(talk) / 16_000, (len(talk) + len(song)) / 16_000
    sung = [note for note in take.first.notes if start_s < note.onset_s < end_s]

    notation = notate(take)
    written = notation.piece.parts[0].notes
    assert (written[0].onset_s, written[-1].offset_s) == pytest.approx((sung[0].onset_s, sung[-1].offset_s))
    assert "--start 0 keeps it" in notation.summary()
    assert len(notation.sung.parts[0].notes) == len(take.first.notes) > len(sung)
    assert notate(take, NotationSettings(start_s=0)).piece.parts[0].notes[0].onset_s < start_s


@pytest.mark.parametrize(
    ("rests_db", "has_band", "first"), [(-60, True, 8), (-35, False, 8), (-35, True, 0), (-25, False, 0)]
)
def test_what_sounds_like_talk_is_song_where_a_band_plays(rests_db, has_band, first):
    notes = [PartNote(1 + 0.2 * n, 1.1 + 0.2 * n, 50) for n in range(8)]
    notes += [PartNote(4 + n, 4.95 + n, 60) for n in range(8)]
    times_s = np.arange(1300) / 100
    is_voiced = np.any([(note.onset_s <= times_s) & (times_s < note.offset_s) for note in notes], axis=0)
    f0_hz = is_voiced * np.where(times_s < 3, 150 * 2 ** -(times_s % 0.2), 262)
    contour = Contour(times_s, f0_hz, np.where(is_voiced, -20, rests_db))
    assert sung_span(notes, contour, has_band) == slice(first, 16)
