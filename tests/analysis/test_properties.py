"""What holds for every preset."""

import functools
from collections import deque
from itertools import cycle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from intona import Engine, Note, NoteOff, NoteOn, Pitch, SettledPitch, load_config
from intona.config import preset_names
from intona.dsp.singer import Voice, sing
from intona.model.note import PartNote

pytestmark = pytest.mark.parametrize("preset", preset_names())

RATE = 22050  # 220.5 samples to a frame, so that frames and samples never line up for long
TUNE = [
    PartNote.at_pitch(0.1, 0.45, 57, "da"),
    PartNote.at_pitch(0.45, 0.8, 60, "la"),
    PartNote.at_pitch(0.9, 1.25, 64, "sa"),
]
SONG = sing(TUNE, RATE, Voice(vibrato_cents=25, level_db=-16), duration_s=1.4)
SONG += np.random.default_rng(0).normal(0, 3e-4, len(SONG)).astype(np.float32)


@functools.cache
def engine_of(preset):
    return Engine(load_config(preset), RATE)


def for_preset(preset, samples):
    """One microphone for each singer needs a channel for each; only the first sings."""
    engine = engine_of(preset)
    if engine.config.pipeline != "stems":
        return samples
    return np.pad(samples[:, None], ((0, 0), (0, len(engine.parts) - 1)))


def run(preset, samples):
    engine = engine_of(preset)
    return engine.push(for_preset(preset, samples)) + engine.flush()


@functools.cache
def song_events(preset):
    return run(preset, SONG)


def keys(events, kind):
    return sorted((event.part, event.key) for event in events if type(event) is kind)


def assert_notes_pair_up(events):
    sounding = {}
    for event in events:
        if type(event) is NoteOn:
            assert event.part not in sounding
            sounding[event.part] = event
        elif type(event) is NoteOff:
            on = sounding.pop(event.part)
            assert on.key == event.key and on.time_s <= event.time_s
    assert not sounding


def items_held(thing, seen):
    if id(thing) in seen or callable(thing):
        return 0
    seen.add(id(thing))
    if isinstance(thing, np.ndarray):
        return thing.size
    if isinstance(thing, list | tuple | deque | set):
        return len(thing) + sum(items_held(item, seen) for item in thing)
    members = thing if isinstance(thing, dict) else getattr(thing, "__dict__", {})
    return len(members) + sum(items_held(item, seen) for item in members.values())


@settings(max_examples=4)
@given(sizes=st.lists(st.integers(0, 3000), max_size=8))
def test_block_size_never_changes_the_events_and_each_comes_with_the_sample_that_decides_it(preset, sizes):
    engine, samples, events, done = engine_of(preset), for_preset(preset, SONG), [], 0
    for size in cycle([*sizes, 1, 256]):
        fresh = engine.push(samples[done : done + size])
        events += [(done, event, done + size) for event in fresh]
        done += size
        if done >= len(samples):
            break
    last = engine.flush()
    assert [event for _, event, _ in events] + last == song_events(preset)
    assert all(before < round(event.decided_s * RATE) <= after for before, event, after in events)
    assert {event.decided_s for event in last} == {len(SONG) / RATE}


@settings(max_examples=3)
@given(change=st.integers(RATE // 2, RATE))
def test_later_audio_never_changes_an_event_already_decided(preset, change):
    other = np.concatenate((SONG[:change], np.random.default_rng(change).uniform(-1, 1, 2000)))
    ours, theirs = (
        [event for event in events if event.decided_s <= change / RATE]
        for events in (song_events(preset), run(preset, other))
    )
    assert ours and ours == theirs


@settings(max_examples=4)
@given(
    notes=st.lists(
        st.tuples(st.floats(0.02, 0.3), st.floats(36, 84), st.sampled_from(["a", "la", "ti"])),
        min_size=2,
        max_size=5,
    ),
    noise=st.sampled_from([0, 0.03]),
)
def test_each_note_on_has_one_note_off(preset, notes, noise):
    ends = np.cumsum([seconds for seconds, _, _ in notes])
    samples = sing(
        [
            PartNote.at_pitch(end - s, end, midi, text)
            for end, (s, midi, text) in zip(ends, notes, strict=True)
        ],
        RATE,
    )
    assert_notes_pair_up(run(preset, samples + np.random.default_rng(0).normal(0, noise, len(samples))))


@settings(max_examples=3)
@given(gain_db=st.floats(-30, 0))
def test_gain_does_not_change_the_keys(preset, gain_db):
    quieter = run(preset, SONG * 10 ** (gain_db / 20))
    for kind in (NoteOn, Note):
        assert keys(song_events(preset), kind)
        assert keys(quieter, kind) == keys(song_events(preset), kind)


def test_every_part_has_every_frame_once_and_in_order(preset):
    events = song_events(preset)
    assert [event.decided_s for event in events] == sorted(event.decided_s for event in events)
    assert all(event.time_s <= event.decided_s for event in events)
    for part in engine_of(preset).parts:
        for kind in (Pitch, SettledPitch):
            times_s = [event.time_s for event in events if type(event) is kind and event.part == part]
            assert times_s == [frame / 100 for frame in range(140)]


def test_the_live_contour_is_as_late_as_the_engine_says(preset):
    delays_s = [e.decided_s - e.time_s for e in song_events(preset) if type(e) is Pitch and e.time_s < 1]
    assert max(delays_s) == pytest.approx(engine_of(preset).latency_s, abs=0.002)


def test_the_settled_contour_is_under_half_a_second_late(preset):
    delays_s = [e.decided_s - e.time_s for e in song_events(preset) if type(e) is SettledPitch]
    # SiPTH judges a contour whole, and waits half a second for it.
    assert max(delays_s) < (0.55 if preset == "sipth" else 0.5)


def test_state_does_not_grow(preset):
    engine, held = engine_of(preset), []
    for _ in range(6):
        engine.push(for_preset(preset, SONG))
        held.append(items_held(engine, set()))
    engine.flush()
    # One item kept for each frame would add 420.
    assert held[5] - held[2] < 100


def test_a_note_from_the_first_sample_to_the_last_is_heard(preset):
    samples = sing([PartNote.at_pitch(0, 1.2, 62, "a")], RATE, Voice(vibrato_cents=30))[RATE // 5 : RATE]
    events = run(preset, samples)
    assert_notes_pair_up(events)
    assert any(type(event) is NoteOn and event.key == 62 for event in events)
    assert any(type(e) is Note and e.key == 62 and e.time_s < 0.1 and e.offset_s > 0.7 for e in events)


@pytest.mark.parametrize("length", [0, 1, RATE // 2])
def test_silence_has_no_pitch_and_no_notes(preset, length):
    events = run(preset, np.zeros(length))
    assert all(type(event) in (Pitch, SettledPitch) and event.f0_hz == 0 for event in events)
    assert bool(events) == bool(length)
