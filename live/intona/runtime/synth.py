"""A small synth, for a singer who has none."""

from dataclasses import dataclass

import numpy as np

from intona.dsp import organ
from intona.model.units import Samples, midi_to_hz
from intona.runtime.performer.channel import BEND, EXPRESSION, NO_BEND, NOTE_OFF, NOTE_ON, Listener

_PEAK = 0.25
_ATTACK_S, _RELEASE_S = 0.008, 0.04  # from silence to the peak, and back


@dataclass
class _Voice:
    velocity: int = 0
    gain: float = 0.0
    phase: float = 0.0


class Synth:
    """The organ, following notes, bend and CC 11."""

    def __init__(self, sample_rate: int, a4_hz: float, bend_semitones: int) -> None:
        self._rate, self._a4_hz, self._bend_semitones = sample_rate, a4_hz, bend_semitones
        self._listener = Listener()
        self._voices: dict[tuple[int, int], _Voice] = {}

    def play(self, message: bytes) -> None:
        kind, note = message[0] & 0xF0, (message[0] & 0x0F, message[1])
        if self._listener.hear(message) and kind in (NOTE_ON, NOTE_OFF):
            self._voices.setdefault(note, _Voice()).velocity = message[2] if kind == NOTE_ON else 0

    def render(self, frames: int) -> Samples:
        out, steps = np.zeros(frames, np.float32), np.arange(1, frames + 1)
        for (channel, key), voice in list(self._voices.items()):
            values = self._listener.channels[channel].values
            bend = (values.get(BEND, NO_BEND) / NO_BEND - 1) * self._bend_semitones
            f0_hz = min(midi_to_hz(max(key + bend, 1), self._a4_hz), 0.45 * self._rate)
            phases = (voice.phase + steps * (f0_hz / self._rate)) % 1
            change = _PEAK * voice.velocity / 127 * values.get(EXPRESSION, 127) / 127 - voice.gain
            slope = _PEAK / self._rate / (_ATTACK_S if change > 0 else _RELEASE_S)
            gains = voice.gain + np.copysign(np.minimum(steps * slope, abs(change)), change)
            out += gains * organ.tone(phases, f0_hz, self._rate) / organ.PEAK
            voice.phase, voice.gain = phases[-1], gains[-1]
            if not (voice.velocity or voice.gain):
                del self._voices[channel, key]
        return out
