"""--accompany, in karaoke and in practice."""

from dataclasses import replace

import pytest

from intona.apps.karaoke import sitting
from intona.apps.practice.assignment import Request, assign_piece
from intona.config import load_config
from intona.formats.musicxml.writing import musicxml_bytes
from intona.formats.reading import read_piece
from intona.model.errors import IntonaWarning
from tools.benchmark.simulated.hymn import hymn

BAND = ["Piano", "Bass guitar"]


@pytest.mark.parametrize(("audio", "is_set_aside", "band"), [(0, 0, BAND), (1, 0, []), (1, 1, BAND)])
def test_a_band_plays_wherever_the_recording_does_not(tmp_path, audio, is_set_aside, band):
    notes = "".join(f": {4 * beat} 3 {key} la\n" for beat, key in enumerate([0, 4, 7, 4, 2, 5, 2, 0]))
    (song := tmp_path / "song.txt").write_text(f"#TITLE:Up\n#BPM:120\n#MP3:song.mp3\n{notes}")
    (tmp_path / ("song.mp3" if audio else "other.mp3")).touch()
    asked = sitting.Request(accompany=True, backing="guide" if is_set_aside else "instrumental")
    sung = sitting.Sitting(song, asked, load_config(), print).song
    request = Request(accompany=True, mode="follow" if is_set_aside else None)
    practised = assign_piece(read_piece(song), request, load_config(), False, True, print).excerpt.written
    assert [[part.name for part in piece.accompaniment] for piece in (sung, practised)] == [band, band]


def test_the_band_is_not_offered_as_a_part_to_sing(tmp_path):
    (score := tmp_path / "hymn.musicxml").write_bytes(musicxml_bytes(replace(hymn(), accompaniment=())))
    with pytest.warns(IntonaWarning, match=r"1 Soprano, 2 Alto\.$"):
        assert sitting.Sitting(score, sitting.Request(accompany=True), load_config(), print).is_accompanied
    said = []
    assign_piece(read_piece(score), Request(accompany=True), load_config(), False, True, said.append)
    assert said[0].endswith("1 Soprano, 2 Alto.")
