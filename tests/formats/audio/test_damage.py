"""Damaged audio gives what it has, at the right times, with a warning."""

import io
import re
import struct
import warnings
from functools import cache, partial

import av
import numpy as np
import pytest
import soundfile

from intona.formats.audio.file import read_audio
from intona.formats.audio.holes import count_lost_frames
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


@pytest.mark.parametrize("name", FORMATS)
def test_random_damage_moves_no_note(read, name):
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
        gaps_s = [
            float(time_s) for gap in re.findall(r"from ([\d.]+) to ([\d.]+) s", warning) for time_s in gap
        ]
        for number, (onset_s, offset_s) in spans.items():
            is_inside_the_damage = gaps_s and gaps_s[0] < onset_s and onset_s + 0.1 < gaps_s[-1]
            assert (
                is_inside_the_damage
                or right[number][0] - 0.02 <= onset_s < offset_s <= right[number][1] + 0.02
            ), seed
        assert len(spans) >= NOTES - 2 or warning, seed
    assert kept > 0.6 * 12 * NOTES


@pytest.mark.parametrize("name", sorted(set(FORMATS) - {"m4a", "alac.m4a", "mpg"}))
def test_a_file_cut_short_gives_the_notes_so_far_and_says_so(read, name):
    spans, warning = read(whole(name)[: len(whole(name)) * 7 // 10 - 1])
    assert onsets_s(spans)[:3] == onsets_s(read(whole(name))[0])[:3]
    assert "cut short" in warning


def test_an_mp4_that_has_lost_its_index_is_refused(read):
    with pytest.raises(IntonaError, match="cut short"):
        read(whole("m4a")[:9000])


@pytest.mark.parametrize("name", ["flac", "ogg", "opus", "webm", "m4a", "aac", "mp3", "vbr.mp3", "ac3"])
def test_a_hole_is_a_gap_and_is_named(read, name):
    data = bytearray(whole(name))
    size = len(data) // 20
    data[12 * size : 13 * size] = bytes(size)
    spans, warning = read(data)
    assert spans[NOTES - 1][0] == pytest.approx(read(whole(name))[0][NOTES - 1][0], abs=0.02)
    assert "has a gap from" in warning


def zeroed(data, *spans):
    data = bytearray(data)
    for start, stop in spans:
        data[start:stop] = bytes(stop - start)
    return data


def frame_starts(name):
    """In a file that is nothing but frames."""
    with av.open(io.BytesIO(whole(name))) as container:
        return [packet.pos for packet in container.demux() if packet.size]


@pytest.mark.parametrize("name", ["aac", "vbr.mp3"])
@pytest.mark.parametrize("holes", [1, 2, 3])
def test_holes_at_a_variable_rate_move_no_note_or_are_refused(read, name, holes):
    right, starts, read_times = read(whole(name))[0], frame_starts(name), 0
    for first in range(8, 14):
        spans = [(starts[first + 15 * hole], starts[first + 15 * hole + 3]) for hole in range(holes)]
        try:
            found, warning = read(zeroed(whole(name), *spans))
        except IntonaError as error:
            assert 'take" is damaged at' in str(error)
            continue
        read_times += 1
        assert "gap from" in warning
        assert all(
            right[number][0] - 0.02 <= onset_s < offset_s <= right[number][1] + 0.02
            for number, (onset_s, offset_s) in found.items()
        )
    assert read_times


def test_a_long_hole_is_measured_by_stretches_like_it():
    """Eight frames of a note and four of a rest. By the mean size, this hole would hold 17."""
    sizes = np.tile([700, 440, 400, 380, 340, 320, 300, 290, 11, 11, 11, 11], 12)
    left, hole = np.delete(sizes, range(55, 74)), sizes[55:74].sum()
    assert count_lost_frames(left, {55: hole}, 0, 0.064) == ({55: 19}, False)


def test_bytes_taken_from_an_mp3_are_counted_by_its_header_or_refused(read):
    # Not ONSETS_S: at this rate FFmpeg 9 states too short a delay, so even the whole file plays late.
    undamaged, _ = read(whole("mp3"))
    spans, _ = read(whole("mp3")[:9000] + whole("mp3")[12_000:])
    assert spans[NOTES - 1][0] == pytest.approx(undamaged[NOTES - 1][0], abs=0.01)
    with pytest.raises(IntonaError, match="no timestamps to tell"):
        read(whole("bare.mp3")[:9000] + whole("bare.mp3")[12_000:])


def test_a_piece_of_an_mp3_broadcast_may_start_inside_a_frame(read):
    assert len(read(whole("bare.mp3")[300:])[0]) == NOTES


def test_an_mp3_whose_end_is_zeroed_too_keeps_its_times(read):
    spans, _ = read(zeroed(whole("mp3"), (9000, 10_000), (len(whole("mp3")) - 2000, len(whole("mp3")))))
    undamaged, _ = read(whole("mp3"))
    assert spans[5][0] == pytest.approx(undamaged[5][0], abs=0.01)


def test_a_wrong_frame_length_in_one_mp4_fragment_moves_no_note(read):
    data = bytearray(whole("mp4"))
    data[[match.end() for match in re.finditer(b"tfhd", data)][3] + 17] ^= 0x80
    right, (spans, warning) = read(whole("mp4"))[0], read(data)
    assert all(spans[number] == pytest.approx(right[number], abs=0.02) for number in spans)
    assert len(spans) >= NOTES - 2 and "gap from" in warning


@pytest.mark.parametrize("name", ["aac", "vbr.mp3", "wma", "ts", "mpg"])
def test_damage_to_the_first_sound_moves_no_note_or_is_refused(read, name):
    right, rng, read_times = read(whole(name))[0], np.random.default_rng(0), 0
    for start in range(0, 1500, 50):
        data = bytearray(whole(name))
        data[start : start + 400] = rng.bytes(400)
        try:
            assert read(data)[0][NOTES - 1] == pytest.approx(right[NOTES - 1], abs=0.02), start
            read_times += 1
        except IntonaError as error:
            assert 'take"' in str(error)
    assert read_times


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


@pytest.mark.parametrize("span", [(544, 2700), (823, 2700), (565, 679)])
def test_a_wma_file_that_has_lost_its_first_sound_keeps_its_times(read, span):
    spans, warning = read(zeroed(whole("wma"), span))
    assert spans[NOTES - 1] == pytest.approx(read(whole("wma"))[0][NOTES - 1], abs=0.02)
    assert "gap from 0.0" in warning


def test_an_avi_file_needs_its_index_or_all_of_its_sound(read):
    index = whole("avi").rindex(b"idx1")
    no_index = zeroed(whole("avi"), (index + 200, index + 1000))
    assert read(no_index) == read(whole("avi"))
    with pytest.raises(IntonaError, match="without saying where"):
        read(zeroed(no_index, (20_000, 22_000)))


@pytest.mark.parametrize("name", ["ogg", "opus"])
def test_an_ogg_file_that_has_lost_its_first_sound_keeps_its_times(read, name):
    data = bytearray(whole(name))
    data[[match.start() for match in re.finditer(b"OggS", data)][3] - 1] ^= 1
    spans, warning = read(data)
    assert spans[NOTES - 1][0] == pytest.approx(ONSETS_S[-1], abs=0.02)
    assert "gap from 0.0" in warning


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
        ("rf64", b"ds64", "<Q", 64_000, 16),
        ("aiff", b"SSND", ">I", 32_008, 4),
        ("au", b".snd", ">I", 16_000, 8),
        ("flac", b"fLaC", ">I", 16_000, 22),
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
        bytes(99_999),
    ):
        assert read(whole("wav") + tag)[1] == ""
        assert len(read_audio(tmp_path / "take")[0]) == len(scale(16_000))


@pytest.mark.parametrize(
    ("first", "second"),
    [("mp3", "vbr.mp3"), ("vbr.mp3", "mp3"), ("m4a", "alac.m4a"), ("wav", "adpcm.wav")]
    + [(name, name) for name in (*PLAIN, "flac", "opus", "m4a", "mp4", "mp3", "wma", "flv", "avi")],
)
def test_joined_files_follow_each_other(read, tmp_path, first, second):
    (tmp_path / "joined").write_bytes(whole(first) + b"TAG".ljust(128) * ("mp3" in first) + whole(second))
    with warnings.catch_warnings(action="error"):
        samples, rate = read_audio(tmp_path / "joined")
    first_alone, first_rate = read_audio(io.BytesIO(whole(first)))
    assert first_rate == rate
    for name, half in zip((first, second), np.split(samples, [len(first_alone)]), strict=True):
        assert onsets_s(spans_s(half, rate)) == pytest.approx(onsets_s(read(whole(name))[0]), abs=0.02)


def test_a_joined_file_of_another_rate_is_left_out_with_a_warning(read):
    spans, warning = read(whole("aiff") + through_libsndfile("AIFF", "PCM_16", 8000))
    assert spans == read(whole("aiff"))[0]
    assert "another recording from 4.2 s that has another sample rate" in warning


def test_a_file_within_a_file_is_not_taken_for_a_join(read):
    inner = b"free" + struct.pack("<I", len(whole("wav"))) + whole("wav")
    outer = whole("wav")[:36] + inner + whole("wav")[36:]
    assert read(with_length(outer, b"RIFF", "<I", len(outer) - 8)) == read(whole("wav"))


def test_timestamps_that_skip_are_followed(read):
    spans, warning = read(through_ffmpeg("webm", "libopus", stamp=lambda time_s: time_s + 3 * (time_s > 2.1)))
    assert onsets_s(spans) == pytest.approx([each + 3 * (each > 2.1) for each in ONSETS_S], abs=0.011)
    assert "gap from 2.1" in warning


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
