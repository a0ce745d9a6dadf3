import struct
from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from intona import IntonaError, IntonaWarning
from intona.formats.midi.sequence import parse_sequence
from intona.model.metre import Metre

QUARTER = "8360"  # 480 ticks
END = "00 ff2f00"
NOTES = f"00 903c40 {QUARTER} 3c00 00 ff5103 0f4240 00 ff0502 6c61 00 3e40 {QUARTER} 803e00"
EXPECTED = [(0, 0.5, 60), (0.5, 1.5, 62)]


def chunk(events, kind=b"MTrk", extra=0):
    data = bytes.fromhex(events)
    return kind + struct.pack(">I", len(data) + extra) + data


def file(*chunks, count=None, format=1, division=480):
    return struct.pack(
        ">4sIHHh", b"MThd", 6, format, len(chunks) if count is None else count, division
    ) + b"".join(chunks)


def notes(data):
    return [(note.onset_s, note.offset_s, note.key) for note in parse_sequence(data, "a.mid").notes]


PLAIN = file(chunk(NOTES + END))
PLAYABLE = {
    "plain": PLAIN,
    "eight sharps": file(chunk("00 ff59020800" + NOTES + END)),
    "a key in no mode": file(chunk("00 ff590264ff" + NOTES + END)),
    "a metre of nothing": file(chunk("00 ff5804 00ff0000 00 ff5100" + NOTES + END)),
    "a vendor's chunk": file(chunk("abcd", b"XFIH"), chunk(NOTES + END), chunk("ab", b"XFKM"), count=1),
    "tracks too long": file(chunk(END, extra=3), chunk(NOTES + END, extra=900)),
    "tracks too short": file(chunk(END, extra=-4), chunk(NOTES + END, extra=-9)),
    "too few counted": file(chunk(END), chunk(NOTES + END), count=1),
    "too many counted": file(chunk(NOTES + END), count=7),
    "no end of track": file(chunk(NOTES), chunk(END)),
    "an early end of track": file(chunk(END + NOTES + END)),
    "padding": file(chunk(NOTES + END + "000000")) + b"\x1a" * 9,
    "system messages": file(chunk("00 f003 7e7ff7 00 f8 00 f20102" + NOTES + END)),
    "a note never ended": file(chunk(NOTES.removesuffix("803e00") + "ff2f00")),
    "RIFF": b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + PLAIN + b"LIST\4\0\0\0INFO",
}


@pytest.mark.parametrize("data", PLAYABLE.values(), ids=PLAYABLE)
@pytest.mark.filterwarnings("error::intona.IntonaWarning")
def test_what_players_play_is_read(data):
    assert notes(data) == EXPECTED
    assert [text[:2] for text in parse_sequence(data, "a.mid").texts] == [(0.5, b"la")]


def test_an_unknown_meta_event_keeps_its_time():
    assert notes(file(chunk(f"{QUARTER} ff080161 00 903c40 {QUARTER} 3c00" + END))) == [(0.5, 1, 60)]


def test_format_2_plays_its_tracks_in_turn_and_smpte_time_ignores_the_tempo():
    one = chunk(f"00 903c40 {QUARTER} 3c00" + END)
    assert notes(file(one, one, format=2)) == [(0, 0.5, 60), (0.5, 1, 60)]
    assert notes(file(chunk(NOTES + END), division=-25 * 256 + 40)) == [(0, 0.48, 60), (0.48, 0.96, 62)]


def test_the_timeline_has_the_pickup_and_each_change():
    signatures = f"00 ff5804 01021808 00 ff5902 ff01 {QUARTER} ff5804 03021808"
    timeline = parse_sequence(file(chunk(signatures + END), chunk(NOTES + END)), "a.mid").timeline
    assert (timeline.pickup, timeline.metres) == (1, ((0, Metre(3, 4)),))
    assert timeline.tempos == ((0, 120), (1, 60))
    assert timeline.key_at(Fraction(2)).name == "D minor"


def test_lost_notes_are_reported():
    with pytest.warns(IntonaWarning, match='track 1 of "a.mid" is damaged or cut short'):
        assert notes(PLAIN[:-11]) == EXPECTED[:1]
    with pytest.warns(IntonaWarning, match="notes of no length"):
        assert notes(file(chunk("00 904040 00 4000" + NOTES + END))) == EXPECTED


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"ID3", "not a MIDI file"), (file(), "no tracks"), (file(chunk(END), division=0), "no length")],
)
def test_what_no_player_plays_is_refused(data, message):
    with pytest.raises(IntonaError, match=message):
        notes(data)


@given(
    st.lists(
        st.tuples(st.integers(0, 127), st.integers(1, 127), st.integers(0, 127), st.booleans()), max_size=6
    )
)
def test_any_valid_track_gives_its_own_notes(rows):
    events, expected, tick = "", [], 0
    for rest, length, key, has_note_off in rows:
        events += f"{rest:02x} 90{key:02x}40 {length:02x} {'80' * has_note_off}{key:02x}00"
        expected.append(pytest.approx(((tick + rest) / 960, (tick + rest + length) / 960, key)))
        tick += rest + length
    assert notes(file(chunk(events + END))) == expected


@pytest.mark.filterwarnings("ignore::intona.IntonaWarning")
@settings(max_examples=300)
@given(st.dictionaries(st.integers(0, len(PLAIN) - 1), st.integers(0, 255), min_size=1, max_size=4))
def test_any_damage_gives_notes_or_our_own_error(changes):
    with suppress(IntonaError):
        damaged = bytes(changes.get(at, byte) for at, byte in enumerate(PLAIN))
        assert all(offset_s > onset_s >= 0 for onset_s, offset_s, _ in notes(damaged))
