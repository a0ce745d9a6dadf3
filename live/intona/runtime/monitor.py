"""What a performer hears: the built-in synth and the click."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from intona.devices.audio.source import SPEAKER_CHANNELS, Source
from intona.model.events import Event
from intona.model.units import Samples
from intona.runtime.metronome import Metronome, beep
from intona.runtime.performance import MidiSink
from intona.runtime.performer.channel import Timed
from intona.runtime.synth import Synth

# Sound is written this far ahead of the speakers. With the synth it starts short, and grows at each dropout.
_SHORTEST_LEAD_S, _LEAD_STEP_S, _LONGEST_LEAD_S = 0.015, 0.005, 0.15
_BEFORE_COUNT_IN_S = 0.3


class Monitor(MidiSink):
    """Writes for the speakers after each block. `round_trip_s` None takes the driver's word for it."""

    def __init__(
        self, source: Source, synth: Synth | None, metronome: Metronome | None, round_trip_s: float | None
    ) -> None:
        self._source, self._synth, self._metronome = source, synth, metronome
        self._rate, self._round_trip_s = source.sample_rate, round_trip_s
        self._lead_s = _SHORTEST_LEAD_S if synth else _LONGEST_LEAD_S
        self._messages: deque[Timed] = deque()
        self._beeps = beep(self._rate), beep(self._rate, accented=True), beep(self._rate, counts_in=True)
        self._first_beat_s = _BEFORE_COUNT_IN_S

    def count_in(self, time_s: float) -> float:
        """Start the click afresh. Returns the time at which the input will hold its first beat."""
        if not (self._metronome and self._source.output_name):
            return time_s
        self._first_beat_s = time_s + _BEFORE_COUNT_IN_S
        return self._first_beat_s + self._delay_s

    def place_at(self, time_s: float) -> tuple[int, int] | None:
        """The bar and the beat that are being heard, both from 1. Bar 1 is the count-in."""
        if not self._metronome or not self._source.output_name or time_s < self._first_beat_s:
            return None
        beats = int((time_s - self._first_beat_s) / self._metronome.beat_s)
        bar, beat = divmod(beats, self._metronome.beats_per_bar)
        return bar + 1, beat + 1

    def play(self, messages: Sequence[Timed]) -> None:
        if self._synth:
            self._messages.extend(messages)

    def send(self, events: Sequence[Event]) -> None:
        while self._synth and self._messages:
            self._synth.play(self._messages.popleft().message)
        if not self._source.output_name:
            return
        ring, now = self._source.to_play, self._source.heard.written
        if missed := min(max(0, now - ring.written), ring.capacity):
            # The speakers played silence there, and the echo canceller must be told the same.
            ring.write(np.zeros((missed, SPEAKER_CHANNELS), np.float32), now - missed)
            self._lead_s = min(self._lead_s + _LEAD_STEP_S, _LONGEST_LEAD_S)
        if (frames := now + round(self._lead_s * self._rate) - ring.written) > 0:
            sound = self._synth.render(frames) if self._synth else np.zeros(frames, np.float32)
            if self._metronome:
                self._add_beeps(sound, ring.written, self._metronome)
            ring.write(np.repeat(sound.clip(-1, 1)[:, None], SPEAKER_CHANNELS, axis=1))

    def close(self) -> None:
        pass

    @property
    def _delay_s(self) -> float:
        return (self._source.latency_s or 0.0) if self._round_trip_s is None else self._round_trip_s

    def _add_beeps(self, sound: Samples, start: int, metronome: Metronome) -> None:
        first, period = self._first_beat_s * self._rate - start, metronome.beat_s * self._rate
        for beat in range(max(0, math.floor(-first / period)), math.ceil((len(sound) - first) / period)):
            at = round(first + beat * period)
            kind = 2 if beat < metronome.beats_per_bar else beat % metronome.beats_per_bar == 0
            piece = self._beeps[kind][max(0, -at) : len(sound) - at]
            sound[max(0, at) :][: len(piece)] += piece
