import contextlib
import io
import os
import struct

import av
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from intona import transcribe
from intona.dsp.singer import sing
from intona.formats.audio.file import AudioFile, read_audio
from intona.formats.audio.tags import read_tags
from intona.model.errors import IntonaError, IntonaWarning
from intona.model.note import PartNote

KEYS = [57, 60, 64]
RATE = 48000
# FFmpeg would take what precedes a colon for a protocol. Windows allows none in a name.
MEMO = "memo 12:30.m4a" if os.name == "posix" else "memo.m4a"


def voice(rate=RATE):
    return sing(
        [PartNote.at_pitch(0.2 + 0.5 * n, 0.55 + 0.5 * n, key) for n, key in enumerate(KEYS)],
        rate,
        duration_s=1.8,
    )


def lossless(format, subtype, rate=RATE, channels=1):
    def write(path):
        samples = np.zeros((round(1.8 * rate), channels), np.float32)
        samples[:, -1] = voice(rate)
        soundfile.write(path, samples, rate, subtype, format=format)

    return write


def encoded(format, codec, rate=RATE, picture=False, **options):
    def write(path):
        with av.open(str(path), "w", format, container_options=options) as container:
            stream = container.add_stream(codec, rate, layout="mono")
            stream.codec_context.bit_rate = 2 * rate
            if picture:
                video = container.add_stream("mpeg4", 5, width=32, height=32)
                for _ in range(15):
                    container.mux(video.encode(av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))))
                container.mux(video.encode())
            frame = av.AudioFrame.from_ndarray(voice(rate)[None], "flt", "mono")
            frame.sample_rate, frame.pts = rate, 0
            container.mux([*stream.encode(frame), *stream.encode()])

    return write


def unfinished_wav(length):
    def write(path):
        lossless("WAV", "PCM_16")(path)
        data = bytearray(path.read_bytes())
        data[4:8] = data[40:44] = struct.pack("<I", length)
        path.write_bytes(data)

    return write


def mp3_with_cover(path):
    encoded("mp3", "libmp3lame", id3v2_version="0")(path)
    cover = io.BytesIO()
    Image.effect_noise((64, 64), 80).save(cover, "PNG")
    body = b"\0image/png\0\3\0" + cover.getvalue()
    frame = b"APIC" + struct.pack(">IH", len(body), 0) + body
    size = bytes(len(frame) >> shift & 0x7F for shift in (21, 14, 7, 0))
    path.write_bytes(b"ID3\3\0\0" + size + frame + path.read_bytes() + b"TAG" + bytes(125))


FILES = {
    "8-bit.wav": lossless("WAV", "PCM_U8"),
    "16-bit.wav": lossless("WAV", "PCM_16"),
    "24-bit.wav": lossless("WAV", "PCM_24", 96000),
    "32-bit.wav": lossless("WAV", "PCM_32", 192000),
    "float.wav": lossless("WAV", "FLOAT", 44100),
    "telephone.wav": lossless("WAV", "ULAW", 8000),
    "last of 16 channels.wav": lossless("WAVEX", "PCM_16", channels=16),
    "last of 8 channels.flac": lossless("FLAC", "PCM_16", channels=8),
    "last of 8 channels.ogg": lossless("OGG", "VORBIS", channels=8),
    "last of 64 channels.wav": lossless("WAV", "PCM_16", 8000, channels=64),
    "rf64.wav": lossless("RF64", "PCM_24"),
    "length zero.wav": unfinished_wav(0),
    "length unknown.wav": unfinished_wav(0xFFFFFFFF),
    "take.aiff": lossless("AIFF", "PCM_16", 22050, 2),
    "take.caf": lossless("CAF", "PCM_16"),
    "Песня 歌 [1].FLAC": lossless("FLAC", "PCM_16"),
    "really flac.mp3": lossless("FLAC", "PCM_16"),
    "really wav.raw": lossless("WAV", "PCM_16"),
    "vorbis.ogg": lossless("OGG", "VORBIS"),
    "take.opus": encoded("ogg", "libopus"),
    "take.webm": encoded("webm", "libopus"),
    MEMO: encoded("ipod", "aac", 44100),
    "really m4a.WAV": encoded("ipod", "aac"),
    "from a browser.mp4": encoded("mp4", "aac", movflags="frag_keyframe+empty_moov"),
    "longer picture.mp4": encoded("mp4", "aac", picture=True),
    "streamable.m4a": encoded("ipod", "aac", movflags="faststart"),
    "bare.aac": encoded("adts", "aac", 16000),
    "cover.mp3": mp3_with_cover,
    "no header.mp3": encoded("mp3", "libmp3lame", 22050, write_xing="0"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    for name, write in FILES.items():
        write(folder / name)
    return folder


@pytest.fixture(scope="module")
def onsets_s():
    return [note.time_s for note in transcribe(voice(), RATE).notes]


@pytest.mark.parametrize("name", FILES)
def test_the_same_singing_gives_the_same_notes_in_every_format(folder, onsets_s, recwarn, name):
    notes = transcribe(folder / name).notes
    assert sum(each.category is IntonaWarning for each in recwarn) == (name == "length zero.wav")
    assert [note.key for note in notes] == KEYS
    # These do not declare their encoder's delay, so every player sounds them that much later.
    late_s = {"bare.aac": 1024 / 16000, "no header.mp3": 1105 / 22050, "from a browser.mp4": 1024 / RATE}
    assert [note.time_s - late_s.get(name, 0) for note in notes] == pytest.approx(onsets_s, abs=0.0201)


@pytest.mark.parametrize("name", ["16-bit.wav", "cover.mp3"])
def test_blocks_have_the_size_asked_for_and_lose_nothing(folder, name):
    with AudioFile(folder / name) as file:
        blocks = list(file.blocks(1000))
    assert [len(block) for block in blocks] == [1000] * 86 + [400]
    np.testing.assert_allclose(np.concatenate(blocks)[:, 0], voice(), atol=0.05)


@pytest.mark.parametrize("name", ["16-bit.wav", MEMO])
def test_an_open_file_reads_as_its_path_does(folder, name):
    samples, rate = read_audio(io.BytesIO((folder / name).read_bytes()))
    np.testing.assert_array_equal(samples, read_audio(folder / name)[0])
    assert rate == read_audio(folder / name)[1]


def test_a_huge_file_that_is_not_audio_is_refused_by_its_start(tmp_path):
    path = tmp_path / "huge.mp3"
    with path.open("wb") as file:
        file.truncate(1 << 25)
    with pytest.raises(IntonaError, match="is not audio, or is cut short"):
        AudioFile(path)


def test_a_tag_that_is_not_unicode_does_no_harm(tmp_path):
    path = tmp_path / "tagged.ogg"
    with soundfile.SoundFile(path, "w", 16000, 1, format="FLAC") as file:
        file.title = "XXXX"
        file.write(np.full(1600, 0.25))
    path.write_bytes(b"ID3\4" + bytes(6) + path.read_bytes().replace(b"XXXX", b"\xe9\xff\xfeX"))
    assert read_audio(path)[0] == pytest.approx(np.full((1600, 1), 0.25))
    assert read_tags(path).title.endswith("X")


@pytest.mark.parametrize("name", ["16-bit.wav", "cover.mp3", "no header.mp3", "bare.aac", MEMO])
def test_the_length_is_known_without_decoding(folder, name):
    with AudioFile(folder / name) as file:
        assert (file.is_longer_than(1.7), file.is_longer_than(2)) == (True, False)
        assert (
            sum(map(len, file.between(0.5, 1.25))) == round(1.25 * file.sample_rate) - file.sample_rate // 2
        )


def test_a_playlist_is_not_followed(folder):
    (folder / "list.mp3").write_text("ffconcat version 1.0\nfile take.aiff\n")
    with pytest.raises(IntonaError, match="not audio"):
        read_audio(folder / "list.mp3")


@pytest.mark.parametrize(
    ("shape", "rate", "message"),
    [
        ((0, 1), 16000, "no sound"),
        ((9, 1), 4000, "4000 Hz"),
        ((9, 1), 768000, "768000 Hz"),
        ((9, 65), 16000, "65 channels"),
    ],
)
def test_audio_beyond_the_limits_is_refused(tmp_path, shape, rate, message):
    soundfile.write(tmp_path / "odd.wav", np.zeros(shape), rate)
    with pytest.raises(IntonaError, match=message):
        read_audio(tmp_path / "odd.wav")


def test_a_file_that_claims_days_is_refused_before_it_is_read(folder, tmp_path):
    data = bytearray((folder / "really flac.mp3").read_bytes())
    data[21] |= 0x0F  # the top of STREAMINFO's count of samples
    (tmp_path / "long.flac").write_bytes(data)
    with pytest.raises(IntonaError, match="longer than 12 hours"):
        AudioFile(tmp_path / "long.flac")


@pytest.mark.filterwarnings("ignore::intona.model.errors.IntonaWarning")
@settings(max_examples=150)
@given(
    name=st.sampled_from(sorted(FILES)),
    changes=st.lists(st.tuples(st.integers(0, 700), st.integers(0, 255)), max_size=8),
    length=st.integers(1, 20000),
)
def test_a_damaged_file_gives_audio_or_our_own_error(folder, name, changes, length):
    data = bytearray((folder / name).read_bytes()[:length])
    for place, value in changes:
        data[place % len(data)] = value
    (folder / "damaged").write_bytes(data)
    with contextlib.suppress(IntonaError):
        samples, _ = read_audio(folder / "damaged")
        assert (samples.ndim, samples.dtype) == (2, np.float32)
