import io
import time
from contextlib import suppress
from queue import SimpleQueue

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from intona.devices.audio.pipe import Layout, Pipe, read_layout
from intona.model.errors import IntonaError

SAMPLES = np.random.default_rng(0).uniform(-0.9, 0.9, (400, 2))


def wav(subtype="PCM_16", format="WAV"):
    file = io.BytesIO()
    soundfile.write(file, SAMPLES, 22_050, subtype, format=format)
    return file.getvalue()


def heard(pipe):
    with pipe:
        pipe.start()
        while pipe.wait():
            pass
    return pipe.heard.read(0, pipe.heard.written)


@pytest.mark.parametrize(
    ("subtype", "format"),
    [("PCM_U8", "WAV"), ("PCM_16", "RF64"), ("PCM_24", "WAVEX"), ("PCM_32", "WAV"), ("FLOAT", "WAVEX")],
)
def test_a_wav_header_sets_the_layout_however_the_bytes_are_cut(subtype, format):
    stream = io.BytesIO(wav(subtype, format))
    pipe = Pipe(Layout(), read=lambda count: stream.read(min(count, 7)))
    assert pipe.sample_rate == 22_050
    assert np.allclose(heard(pipe), SAMPLES, atol=0.01)


def test_one_channel_of_bare_samples():
    pipe = Pipe(Layout("f32le", 8000, 2), [2], io.BytesIO(SAMPLES.astype("<f4").tobytes() + b"\0").read)
    assert np.allclose(heard(pipe), SAMPLES[:, 1:])


def test_a_recording_is_played_no_faster_than_its_own_pace():
    started_s = time.monotonic()
    assert len(heard(Pipe(Layout("s16le", 192_000), read=io.BytesIO(bytes(192_000)).read))) == 96_000
    assert time.monotonic() - started_s > 0.49


def test_what_a_live_sender_left_waiting_is_caught_up_at_once():
    chunks = SimpleQueue()
    for size in (12, 4000):
        chunks.put(bytes(size))
    with Pipe(Layout("s16le", 8000), read=lambda _: chunks.get()) as pipe:
        pipe.start()
        while pipe.heard.written < 10:
            pipe.wait()
        assert pipe.heard.written == 2006
        chunks.put(b"")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (wav(format="FLAC"), "neither WAV"),
        (wav("ULAW"), "compressed"),
        (wav()[:30], "damaged"),
    ],
    ids=["empty", "flac", "ulaw", "cut"],
)
def test_other_things_on_stdin_are_refused(data, cause):
    with pytest.raises(IntonaError, match=cause):
        read_layout(io.BytesIO(data).read, Layout())


@given(st.integers(0, 80), st.integers(0, 8), st.binary(max_size=8))
def test_any_header_gives_a_layout_or_our_own_error(at, dropped, added):
    data = wav("PCM_24", "WAVEX")
    with suppress(IntonaError):
        layout, _ = read_layout(io.BytesIO(data[:at] + added + data[at + dropped :]).read, Layout())
        assert layout.decode(bytes(layout.frame_bytes)).shape == (1, layout.channels)
