"""One part's notes, bend and controllers."""

from collections.abc import Callable

from intona.analysis.notes.labelling import Labeller
from intona.analysis.notes.trigger import CueFrame, Trigger
from intona.config import Config
from intona.config.midi import Destination
from intona.model.events import Event, Note, NoteOff, NoteOn, Pitch
from intona.model.scales import Key
from intona.model.units import hz_to_midi
from intona.runtime.performer.channel import BEND, NO_BEND, PRESSURE, Channel, playable
from intona.runtime.performer.chords import triad
from intona.runtime.performer.controls import Controls
from intona.runtime.performer.expression import Expression

_OVERLAP_S = 0.025  # long enough to outlast a DAW's rounding
_BEND_STEP = 0.01  # semitones, as are the next three
_FASTEST_BEND = 0.5  # in a frame: vibrato passes whole, and nothing jumps
_TOLERATED_MISS = 0.4  # beyond the bend's range
_STRAY = 1.0  # further beyond it, the voice is on another note


class Player:
    """Plays on `channels`: one of its own or, under MPE, the zone's, each note on the one longest silent.

    `chord_key` tells the key that chords are built in.
    """

    def __init__(
        self,
        part: str,
        channels: list[Channel],
        config: Config,
        controls: Controls,
        chord_key: Callable[[], Key | None],
    ) -> None:
        self._channels, self._controls, self._chord_key = channels, controls, chord_key
        self._midi, self._a4_hz, self._range = config.midi, config.a4_hz, config.midi.bend_semitones
        # No bend can turn the wrong triad into the right one.
        self._bends = bool(self._range) and not config.midi.chords
        self._trigger = Trigger(config.trigger, part, self._bends)
        self._labeller, self._expression = Labeller(controls.tuning), Expression()
        self._sung: NoteOn | None = None
        self._struck_key = self._right_key = self._velocity = 0
        self._voice_midi = self._bend = self._overlap_ends_s = 0.0
        self._sounding: dict[int, Channel] = {}
        self._overlapping: dict[int, Channel] = {}

    @property
    def keys(self) -> list[int]:
        """Those that are held down."""
        return sorted(self._sounding)

    def push(self, event: Event) -> list[bytes]:
        if type(event) is Pitch:
            self._voice_midi = hz_to_midi(event.f0_hz, self._a4_hz)
        elif type(event) is CueFrame:
            return self._play(event)
        elif type(event) is Note:
            self._labeller.push([event])
        return []

    def change(self, controls: Controls, time_s: float) -> list[bytes]:
        """A note that is being sung is played again at once, if its keys have changed."""
        if controls.tuning != self._controls.tuning:
            self._labeller = Labeller(controls.tuning)
            if self._sung and (key := self._label([self._sung])) != self._right_key:
                self._struck_key = self._right_key = self._sung.key if key is None else key
        self._controls = controls
        self._trigger.set_response(controls.response)
        return [] if sorted(self._wanted_keys()) == self.keys else self._strike(time_s, is_joined=False)

    def stop(self, time_s: float) -> list[bytes]:
        """Nothing sounds until the next note. The bend stays, or the release would jump."""
        self._sung = None
        self._expression.end_note()
        return self._release(self._overlapping, time_s) + self._release(self._sounding, time_s)

    def _play(self, frame: CueFrame) -> list[bytes]:
        now_s, notes = frame.decided_s, list[Event]()
        self._expression.push(frame, self._sung is not None)
        self._trigger.push(frame.cue, frame.level_db, now_s, notes)
        messages = self._release(self._overlapping, now_s) if now_s >= self._overlap_ends_s else []
        if notes and type(sung := notes[-1]) is NoteOn:
            # A lock merges two notes on one key, which is right only where no onset tells them apart.
            if (key := self._label([sung] if self._bends else notes)) is not None:
                messages += self._start(sung, key)
        elif notes and type(notes[-1]) is NoteOff:
            self._labeller.push(notes)
            messages += self.stop(now_s)
        if self._sounding:
            self._aim_bend()
            for channel in dict.fromkeys(self._sounding.values()):
                messages += self._glide(channel) + self._express(channel)
        return messages

    def _label(self, notes: list[Event]) -> int | None:
        return next((note.key for note in self._labeller.push(notes) if type(note) is NoteOn), None)

    def _start(self, sung: NoteOn, key: int) -> list[bytes]:
        before, self._sung, self._right_key = self._sung, sung, key
        is_correction = before is not None and self._trigger.is_correction
        if is_correction and abs(self._centre_midi - self._struck_key) <= self._range + _TOLERATED_MISS:
            return []
        is_joined = before is not None and key != self._struck_key
        is_joined &= self._midi.legato and (is_correction or not self._expression.is_new_syllable)
        self._expression.end_note()
        self._struck_key, self._velocity = key, self._expression.start_note()
        self._aim_bend()
        return self._strike(sung.decided_s, is_joined)

    def _strike(self, time_s: float, is_joined: bool) -> list[bytes]:
        """Joined, the old keys stay down a moment longer, and one that the next chord shares is held."""
        messages, keys = self._release(self._overlapping, time_s), self._wanted_keys()
        if is_joined:
            self._overlapping = {key: self._sounding.pop(key) for key in self.keys if key not in keys}
            self._overlap_ends_s = time_s + _OVERLAP_S
        else:
            messages += self._release(self._sounding, time_s)
        for key in keys:
            if key not in self._sounding:
                channel = min(self._channels, key=lambda channel: (len(channel.keys), channel.released_s))
                if self._range and not channel.is_ringing(time_s):
                    messages += channel.set(BEND, self._wheel(self._bend))
                messages += self._express(channel) + channel.note_on(key, self._velocity)
                self._sounding[key] = channel
        return messages

    def _wanted_keys(self) -> list[int]:
        """The sung note comes last, so that a mono synth plays it."""
        if self._sung is None or self._controls.is_muted:
            return []
        keys = triad(self._struck_key, self._chord_key()) if self._midi.chords else [self._struck_key]
        return [playable(key + self._midi.transpose + 12 * self._controls.octave) for key in reversed(keys)]

    def _release(self, held: dict[int, Channel], time_s: float) -> list[bytes]:
        messages = [message for key, channel in held.items() for message in channel.note_off(key, time_s)]
        held.clear()
        return messages

    @property
    def _centre_midi(self) -> float:
        """Where the note should sound, apart from its scoops and its vibrato."""
        is_chosen = self._controls.keys_are_chosen or self._midi.chords
        return self._right_key if is_chosen or self._sung is None else self._sung.midi

    def _aim_bend(self) -> None:
        """At the voice; but between two notes at the centre, since the next note inherits this bend."""
        self._bend = self._centre_midi - self._struck_key
        if self._sung and self._voice_midi and not (self._bends and self._trigger.is_changing):
            bend = self._bend + self._voice_midi - self._sung.midi
            self._bend = bend if abs(bend) <= self._range + _STRAY else self._bend

    def _glide(self, channel: Channel) -> list[bytes]:
        if not self._range:
            return []
        now = (channel.values.get(BEND, NO_BEND) / NO_BEND - 1) * self._range
        step = min(max(self._bend - now, -_FASTEST_BEND), _FASTEST_BEND)
        return channel.set(BEND, self._wheel(now + step)) if abs(step) >= _BEND_STEP else []

    def _wheel(self, semitones: float) -> int:
        return min(2 * NO_BEND - 1, max(0, round(NO_BEND * (1 + semitones / self._range))))

    def _express(self, channel: Channel) -> list[bytes]:
        messages = []
        if (to := self._midi.loudness_to) != "off":
            messages += channel.set(_control(to), self._expression.loudness)
        if (to := self._midi.brightness_to) != "off":
            messages += channel.set(_control(to), self._expression.brightness)
        return messages


def _control(destination: Destination) -> int:
    return destination if isinstance(destination, int) else PRESSURE
