import av
import numpy as np
import pytest

from intona.formats.audio.copying import without_private_tags
from intona.formats.audio.tags import read_tags

PRIVATE = {"location": "+48.8584+002.2945/", "comment": "Rue Secrète", "date": "1999"}


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.m4a", "aac"),
        ("a.mov", "aac"),
        ("a.mp3", "libmp3lame"),
        ("a.flac", "flac"),
        ("a.opus", "libopus"),
        ("a.webm", "libopus"),
        ("a.wav", "pcm_s16le"),
    ],
)
def test_a_copy_keeps_its_title_and_artist_and_nothing_else_and_is_always_the_same(tmp_path, name, codec):
    with av.open(str(tmp_path / name), "w") as container:
        container.metadata.update(title="Blue Light", artist="Zoë", **PRIVATE)
        track = container.add_stream(codec, 16_000, layout="mono")
        track.metadata["handler_name"] = "Rue Secrète"
        frame = av.AudioFrame.from_ndarray(np.zeros((1, 8000), np.float32), "flt", "mono")
        frame.sample_rate, frame.pts = 16_000, 0
        container.mux([*track.encode(frame), *track.encode()])
    assert b"Rue Secr" in (tmp_path / name).read_bytes()
    with without_private_tags(tmp_path / name) as copy, without_private_tags(tmp_path / name) as again:
        assert read_tags(copy)[:2] == ("Blue Light", "Zoë")
        data = copy.read_bytes()
        assert data == again.read_bytes()
    assert [mark for mark in (b"48.8584", b"loci", b"\xa9xyz", b"Rue Secr", b"1999") if mark in data] == []
