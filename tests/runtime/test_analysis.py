from types import SimpleNamespace

import numpy as np
import pytest

from intona import Engine, NoteOff, NoteOn, Pitch, load_config
from intona.devices.audio.playback import Playback
from intona.devices.audio.replay import Replay
from intona.dsp.singer import sing
from intona.model.note import PartNote
from intona.runtime import analysis
from intona.runtime.analysis import Analysis
from intona.runtime.session import Session

RATE = 16_000
SUNG = sing([PartNote.at_pitch(0, 1.5, 57), PartNote.at_pitch(2.5, 3, 64)], RATE, duration_s=3.2)[:, None]


class Bench:
    """The analysis, with the audio and the clock in the test's hands."""

    def __init__(self, monkeypatch):
        self.now_s, self.events = 0.0, []
        monkeypatch.setattr(analysis, "time", SimpleNamespace(monotonic=lambda: self.now_s))
        self.source = Replay("bench", RATE, 1, [])
        engine = Engine(load_config(), RATE)
        self.analysis = Analysis(self.source, engine, Playback(self.source), None, self.events.extend)

    def hear(self, samples, block=160):
        for start in range(0, len(samples), block):
            self.source.heard.write(samples[start : start + block])
            self.wait(block / RATE)

    def wait(self, seconds):
        self.now_s += seconds
        self.analysis.step()

    @property
    def notes(self):
        return [(type(event), event.key) for event in self.events if isinstance(event, NoteOn | NoteOff)]


@pytest.fixture
def bench(monkeypatch):
    return Bench(monkeypatch)


def test_an_overrun_is_counted_ends_the_note_and_keeps_the_clock(bench):
    bench.hear(SUNG[: RATE // 2])
    bench.hear(SUNG[RATE // 2 : 2 * RATE], block=2 * RATE)
    assert bench.notes == [(NoteOn, 57), (NoteOff, 57)]
    assert (bench.analysis.overruns, bench.analysis.lost_frames) == (1, 1.5 * RATE)
    assert "lost" in bench.analysis.input_check.warning
    bench.hear(SUNG[2 * RATE :])
    assert bench.notes[2:] == [(NoteOn, 64), (NoteOff, 64)]
    assert [e.time_s for e in bench.events if isinstance(e, NoteOn)][1] == pytest.approx(2.5, abs=0.04)


def test_when_the_audio_stops_the_note_ends_within_200_ms_and_only_once(bench):
    bench.hear(SUNG[:RATE])
    bench.wait(0.1)
    assert bench.notes == [(NoteOn, 57)]
    bench.wait(0.05)
    assert bench.notes == [(NoteOn, 57), (NoteOff, 57)]
    bench.hear(SUNG[RATE:])
    assert bench.notes[2:] == [(NoteOn, 64), (NoteOff, 64)]


def test_a_source_with_long_blocks_is_not_taken_to_have_stopped(bench):
    bench.hear(SUNG[:RATE], block=RATE // 8)
    bench.wait(0.15)
    assert bench.notes == [(NoteOn, 57)]


def test_warnings_come_and_go_with_their_cause(bench):
    def warning_after(samples):
        bench.hear(samples, block=RATE // 10)
        return bench.analysis.input_check.warning or ""

    silence = np.zeros((RATE, 1), np.float32)
    assert warning_after(silence[: RATE // 2]) == ""
    assert warning_after(silence).startswith("Only zeros")
    assert warning_after((100 * SUNG[: RATE // 2]).clip(-1, 1)).startswith("Clipping")
    # A noise gate gives exact zeros between phrases, and that is no fault.
    assert warning_after(np.vstack([SUNG, silence])) == ""
    assert warning_after(np.vstack([silence] * 4)).startswith("Silence")


def run(samples, **options):
    with Replay.of_array(samples, RATE, paced=False) as source:
        session = Session(source, load_config(), **options)
        session.playback.queue(SUNG)
        with session:
            return [event for events in session.ticks() for event in events]


def test_a_session_gives_exactly_the_engines_events():
    engine = Engine(load_config(), RATE)
    assert run(SUNG) == engine.push(SUNG) + engine.flush()


def test_what_was_played_lines_up_with_what_was_heard():
    events = run(SUNG, process=lambda heard, played: heard - played[:, :1])
    assert {event.f0_hz for event in events if isinstance(event, Pitch)} == {0}


def test_each_channel_can_have_its_own_engine():
    duet = np.column_stack([sing([PartNote.at_pitch(0, 0.5, key)], RATE) for key in (57, 64)])
    events = run(duet, each_channel=True)
    assert {(e.part, e.key) for e in events if isinstance(e, NoteOn)} == {("1", 57), ("2", 64)}


def test_a_fault_in_the_analysis_still_ends_the_note():
    events, blocks = [], iter(range(3))
    sink = SimpleNamespace(begin=list, send=events.extend)
    with pytest.raises(ZeroDivisionError):
        run(SUNG, sinks=[sink], process=lambda heard, _: heard * (1 / (2 - next(blocks))))
    assert [type(e) for e in events if isinstance(e, NoteOn | NoteOff)] == [NoteOn, NoteOff]
