"""Damaged audio gives what it has, where FFmpeg's timestamps put it, with a warning."""

import io
import re
import struct
import warnings
from functools import cache, partial

import av
import numpy as np
import pytest
import soundfile

from intona.formats.audio.copying import without_private_tags
from intona.formats.audio.file import read_audio
from intona.model.errors import IntonaError

NOTE_S, STEP_S, FIRST_S, NOTES = 0.3, 0.5, 0.2, 8
LENGTH_S = FIRST_S + NOTES * STEP_S
ONSETS_S = [FIRST_S + STEP_S * number for number in range(NOTES)]
TONES_HZ = [400 + 200 * number for number in range(NOTES)]


@cache
def scale(rate):
    """Each note is a tone of its own, so that it can be found wherever it lands, over a room's hiss."""
    time_s = np.arange(round(LENGTH_S * rate)) / rate
    samples = 0.003 * np.random.default_rng(0).standard_normal(len(time_s))
    for onset_s, hz in zip(ONSETS_S, TONES_HZ, strict=True):
        fade = np.clip(np.minimum(time_s - onset_s, onset_s + NOTE_S - time_s) / 0.004, 0, 1)
        samples += 0.3 * fade * np.sin(2 * np.pi * hz * time_s)
    return samples.astype(np.float32)


def spans_s(samples, rate):
    """Where each note starts and ends, by its number, if it is there."""
    size, spans = rate // 200, {}
    windows = np.nan_to_num(samples[: len(samples) // size * size, 0]).clip(-1, 1).reshape(-1, size)
    for number, hz in enumerate(TONES_HZ):
        amplitude = 2 * np.abs(windows @ np.exp(2j * np.pi * hz * np.arange(size) / rate)) / size
        is_pure = (amplitude > 0.15) & (amplitude**2 / 2 > 0.8 * np.mean(windows**2, axis=1))
        held = np.flatnonzero(np.convolve(is_pure, np.ones(20), "valid") == 20)
        if len(held):
            spans[number] = (held[0] * size / rate, (held[-1] + 20) * size / rate)
    return spans


def through_libsndfile(format, subtype, rate=16_000):
    file = io.BytesIO()
    soundfile.write(file, scale(rate), rate, subtype, format=format)
    return file.getvalue()


def through_ffmpeg(format, codec, rate=16_000, stamp=lambda time_s: time_s, picture=False, **options):
    file = io.BytesIO()
    with av.open(file, "w", format, container_options=options) as container:
        track = container.add_stream(codec, rate, layout="mono")
        track.codec_context.bit_rate = 64_000 if rate > 16_000 else 32_000
        if picture:
            video = container.add_stream("mpeg4", 2, width=32, height=32)
            for _ in range(round(2 * stamp(LENGTH_S))):
                container.mux(video.encode(av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))))
            container.mux(video.encode())
        frame = av.AudioFrame.from_ndarray(scale(rate)[None], "flt", "mono")
        frame.sample_rate, frame.pts = rate, 0
        for packet in [*track.encode(frame), *track.encode()]:
            if packet.pts is not None:
                packet.pts = packet.dts = round(stamp(packet.pts * packet.time_base) / packet.time_base)
            container.mux(packet)
    return file.getvalue()


PLAIN = {
    "wav": partial(through_libsndfile, "WAV", "PCM_16"),
    "rf64": partial(through_libsndfile, "RF64", "FLOAT"),
    "w64": partial(through_libsndfile, "W64", "PCM_24"),
    "aiff": partial(through_libsndfile, "AIFF", "PCM_16"),
    "au": partial(through_libsndfile, "AU", "ULAW"),
    "caf": partial(through_libsndfile, "CAF", "PCM_16"),
    "adpcm.wav": partial(through_libsndfile, "WAV", "IMA_ADPCM"),
}
CODED = {
    "flac": partial(through_libsndfile, "FLAC", "PCM_16"),
    "wv": partial(through_ffmpeg, "wv", "wavpack", 96_000),
    "ogg": partial(through_libsndfile, "OGG", "VORBIS"),
    "opus": partial(through_ffmpeg, "ogg", "libopus", page_duration="300000"),
    "webm": partial(through_ffmpeg, "webm", "libopus", cluster_time_limit="500"),
    "live.webm": partial(through_ffmpeg, "webm", "libopus", cluster_time_limit="500", live="1"),
    "mkv": partial(through_ffmpeg, "matroska", "flac", picture=True, cluster_time_limit="500"),
    "m4a": partial(through_ffmpeg, "ipod", "aac"),
    "alac.m4a": partial(through_ffmpeg, "ipod", "alac"),
    "mp4": partial(through_ffmpeg, "mp4", "aac", movflags="empty_moov", frag_duration="500000"),
    "aac": partial(through_ffmpeg, "adts", "aac"),
    "mp3": partial(through_ffmpeg, "mp3", "libmp3lame", 22_050),
    "bare.mp3": partial(through_ffmpeg, "mp3", "libmp3lame", 22_050, write_xing="0"),
    "vbr.mp3": partial(through_libsndfile, "MP3", "MPEG_LAYER_III"),
    "mp2": partial(through_ffmpeg, "mp2", "mp2", 32_000),
    "ac3": partial(through_ffmpeg, "ac3", "ac3", 44_100),
    "eac3": partial(through_ffmpeg, "eac3", "eac3", 32_000),
    "wma": partial(through_ffmpeg, "asf", "wmav2"),
    "flv": partial(through_ffmpeg, "flv", "libmp3lame", 22_050),
    "avi": partial(through_ffmpeg, "avi", "libmp3lame", 22_050),
    "ts": partial(through_ffmpeg, "mpegts", "aac"),
    "mpg": partial(through_ffmpeg, "mpeg", "mp2", 32_000),
}
FORMATS = PLAIN | CODED
WITHOUT_TIMESTAMPS = {"aac", "mp3", "bare.mp3", "vbr.mp3", "mp2", "ac3", "eac3", "avi", "mpg"}
WITHOUT_A_LENGTH = {"ogg", "opus", "live.webm", "mkv", "bare.mp3", "mp2", "ac3", "eac3", "avi", "ts"}


@cache
def whole(name):
    return FORMATS[name]()


@pytest.fixture
def read(tmp_path):
    def read(data):
        """The notes' spans, and the warnings as one text."""
        path = tmp_path / "take"
        path.write_bytes(data)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            spans = spans_s(*read_audio(path))
        assert len(caught) <= 1
        assert all(str(path) in str(each.message) for each in caught)
        return spans, "".join(str(each.message) for each in caught)

    return read


def onsets_s(spans):
    return [onset_s for onset_s, _ in spans.values()]


def damaged(data, seed):
    rng, data = np.random.default_rng(seed), bytearray(data)
    start, size = rng.integers(len(data)), len(data) // rng.choice([200, 50, 12])
    size = len(data[start : start + size])
    if seed % 3 == 0:
        data[start] ^= 1 << rng.integers(8)
    else:
        data[start : start + size] = bytes(size) if seed % 3 == 1 else rng.bytes(size)
    return data


# Where FLAC's first frames are damaged, FFmpeg starts its clock at a later one. FFmpeg 9 also closes a
# hole that lies just before the last page of Ogg Vorbis.
@pytest.mark.parametrize("name", sorted(set(FORMATS) - WITHOUT_TIMESTAMPS - {"flac", "ogg"}))
def test_random_damage_moves_no_note_in_a_file_with_timestamps(read, name):
    right, warning = read(whole(name))
    assert (len(right), warning) == (NOTES, "")
    kept = 0
    for seed in range(12):
        try:
            spans, warning = read(damaged(whole(name), seed))
        except IntonaError as error:
            assert 'take"' in str(error)
            continue
        kept += len(spans)
        gap_s = [float(time_s) for time_s in re.findall(r"(?:between|and) ([\d.]+)", warning)]
        for number, (onset_s, offset_s) in spans.items():
            is_inside_the_damage = gap_s and gap_s[0] - 0.05 < onset_s < gap_s[-1]
            assert (
                is_inside_the_damage
                or right[number][0] - 0.02 <= onset_s < offset_s <= right[number][1] + 0.02
            ), seed
        assert len(spans) >= NOTES - 2 or warning, seed
    assert kept > 0.6 * 12 * NOTES


@pytest.mark.parametrize("name", sorted(set(FORMATS) - {"m4a", "alac.m4a"}))
def test_a_file_cut_short_gives_the_notes_so_far_and_says_so_if_it_states_its_length(read, name):
    spans, warning = read(whole(name)[: len(whole(name)) * 7 // 10 - 1])
    assert onsets_s(spans)[:3] == onsets_s(read(whole(name))[0])[:3]
    assert warning or name in WITHOUT_A_LENGTH


def test_an_mp4_that_has_lost_its_index_is_refused(read):
    with pytest.raises(IntonaError, match="cut short"):
        read(whole("m4a")[:9000])


def with_a_hole(data, twentieth):
    size = len(data) // 20
    return data[: twentieth * size] + bytes(size) + data[(twentieth + 1) * size :]


@pytest.mark.parametrize("name", ["flac", "ogg", "opus", "webm", "m4a", "wma", "ts"])
def test_a_hole_is_a_gap_and_is_named(read, name):
    spans, warning = read(with_a_hole(whole(name), 9))
    assert spans[NOTES - 1][0] == pytest.approx(read(whole(name))[0][NOTES - 1][0], abs=0.02)
    assert re.search(r"has a gap between [12]\.\d and 2\.\d s", warning)


@pytest.mark.parametrize("name", ["aac", "mp3", "vbr.mp3", "ac3"])
def test_without_timestamps_a_hole_closes_as_in_a_player_and_the_warning_says_so(read, name):
    spans, warning = read(with_a_hole(whole(name), 12))
    assert onsets_s(spans)[:4] == onsets_s(read(whole(name))[0])[:4]
    assert NOTES - 1 in spans and "later notes may come early" in warning


def test_a_piece_of_an_mp3_broadcast_may_start_inside_a_frame(read):
    assert len(read(whole("bare.mp3")[300:])[0]) == NOTES


@pytest.mark.parametrize(
    ("format", "options"),
    [
        ("mpegts", {}),
        ("mpegts", {"mpegts_m2ts_mode": "1"}),
        ("mpeg", {}),
        ("vob", {}),
        ("dvd", {}),
        ("vcd", {}),
    ],
)
def test_a_piece_of_a_broadcast_may_start_anywhere(read, format, options):
    data = through_ffmpeg(format, "ac3" if options else "mp2", 32_000, **options)
    assert len(read(data)[0]) == NOTES
    for start in (1001, 5000):
        assert NOTES - 1 in read(data[start:])[0]


def test_a_piece_of_a_broadcast_starts_at_zero(read):
    spans, warning = read(through_ffmpeg("ogg", "libopus", stamp=lambda time_s: time_s + 3600))
    assert (onsets_s(spans), warning) == (pytest.approx(ONSETS_S, abs=0.02), "")


def with_length(data, marker, format, length, offset=4):
    at = data.index(marker) + offset
    return data[:at] + struct.pack(format, length) + data[at + struct.calcsize(format) :]


@pytest.mark.parametrize(
    ("name", "marker", "format", "length", "offset"),
    [
        ("wav", b"data", "<I", 0, 4),
        ("wav", b"data", "<I", 32_000, 4),
        ("adpcm.wav", b"data", "<I", 8192, 4),
    ],
)
def test_a_header_that_states_too_little_is_read_past(read, name, marker, format, length, offset):
    spans, warning = read(with_length(whole(name), marker, format, length, offset))
    assert onsets_s(spans) == pytest.approx(ONSETS_S, abs=0.01)
    assert "longer than" in warning


def test_tags_and_padding_after_the_samples_are_not_sound(read, tmp_path):
    for tag in (
        b"LIST" + struct.pack("<I", 4000) + b"x" * 4000,
        b"\0abcd\x20\0\0\0" + b"y" * 32,
        b"TAG" * 43,
    ):
        assert read(whole("wav") + tag)[1] == ""
        assert len(read_audio(tmp_path / "take")[0]) == len(scale(16_000))


@pytest.mark.filterwarnings("ignore::intona.IntonaWarning")
@pytest.mark.parametrize(("first", "second"), [("mp3", "vbr.mp3"), ("opus", "opus"), ("wav", "wav")])
def test_joined_files_follow_each_other(first, second):
    samples, rate = read_audio(io.BytesIO(whole(first) + whole(second)))
    for half in np.split(samples, [round(LENGTH_S * rate)]):
        assert np.diff(onsets_s(spans_s(half, rate))) == pytest.approx([STEP_S] * (NOTES - 1), abs=0.011)


@pytest.mark.parametrize("name", ["m4a", "aiff"])
def test_joined_files_that_cannot_be_read_through_say_so(read, name):
    spans, warning = read(whole(name) * 2)
    assert spans == read(whole(name))[0]
    assert "joined end to end, and only the first is read" in warning


@pytest.mark.parametrize("name", FORMATS)
def test_a_copy_keeps_its_times(read, tmp_path, name):
    right = read(whole(name))
    with without_private_tags(tmp_path / "take") as copy:
        assert read(copy.read_bytes()) == right


def test_a_file_within_a_file_is_not_taken_for_a_join(read):
    inner = b"free" + struct.pack("<I", len(whole("wav"))) + whole("wav")
    outer = whole("wav")[:36] + inner + whole("wav")[36:]
    assert read(with_length(outer, b"RIFF", "<I", len(outer) - 8)) == read(whole("wav"))


def test_timestamps_that_skip_are_followed(read):
    spans, warning = read(through_ffmpeg("webm", "libopus", stamp=lambda time_s: time_s + 3 * (time_s > 2.1)))
    assert onsets_s(spans) == pytest.approx([each + 3 * (each > 2.1) for each in ONSETS_S], abs=0.011)
    assert "gap between 2.1 and 5.1 s" in warning


def test_timestamps_that_skip_hours_are_refused(read):
    with pytest.raises(IntonaError, match="skip 300 minutes"):
        read(through_ffmpeg("webm", "libopus", stamp=lambda time_s: time_s + 18_000 * (time_s > 2.1)))


@pytest.mark.parametrize(("format", "codec"), [("mp4", "aac"), ("matroska", "libopus")])
def test_sound_that_starts_after_the_picture_keeps_its_place(read, format, codec):
    spans, warning = read(through_ffmpeg(format, codec, stamp=lambda time_s: time_s + 2, picture=True))
    assert onsets_s(spans) == pytest.approx([each + 2 for each in ONSETS_S], abs=0.02)
    assert warning == ""


def test_the_default_track_is_the_one_that_is_read(read):
    file = io.BytesIO()
    with av.open(file, "w", "matroska") as container:
        tracks = [container.add_stream("pcm_s16le", 16_000, layout="mono") for _ in range(2)]
        for gain, track in enumerate(tracks):
            frame = av.AudioFrame.from_ndarray(gain * scale(16_000)[None], "flt", "mono")
            frame.sample_rate, frame.pts = 16_000, 0
            container.mux(track.encode(frame))
    not_default, default = b"\x88\x81\x00", b"\x88\x81\x01"
    before, _, after = file.getvalue().rpartition(not_default)
    assert len(read(before + default + after)[0]) == NOTES
