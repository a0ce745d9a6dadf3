"""Talk around a memo, on real speech and singing."""

import numpy as np
import pytest

from intona import transcribe
from intona.notation.notate import notate
from intona.notation.settings import NotationSettings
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
