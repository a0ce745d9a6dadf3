"""All the parts of a performance, each on its channel."""

import math
from collections.abc import Iterable, Sequence

from intona.analysis.notes.key import KeyEstimator
from intona.config import Config
from intona.model.events import OTHER, Event, Note
from intona.model.scales import Key, requested_key
from intona.runtime.performer.channel import (
    ALL_NOTES_OFF,
    ALL_SOUND_OFF,
    CONTROL,
    NOTE_ON,
    PROGRAM,
    RELEASE_S,
    Channel,
    Timed,
    channel_numbers,
)
from intona.runtime.performer.controls import Controls
from intona.runtime.performer.player import Player

_BEND_RANGE, _MPE_ZONE = 0, 6  # registered parameters
_MPE_MEMBERS = 15
_LONG_REST_S = 10.0


class Performer:
    """Takes the events of an engine that was built with `cues`. Each message has the time it was decided."""

    def __init__(self, parts: Sequence[str], config: Config) -> None:
        self._midi = config.midi
        self.controls = Controls(config.tuning, config.trigger.response)
        self._locked_key, self._estimator = requested_key(config.tuning), KeyEstimator()
        mpe = self._midi.mpe
        # The zone's first channel is for what concerns all notes, and the drums' is left out.
        numbers = (
            channel_numbers(2, _MPE_MEMBERS - 1) if mpe else channel_numbers(self._midi.channel, len(parts))
        )
        self._channels = [Channel(number - 1) for number in numbers]
        self._players = {
            part: Player(
                part,
                self._channels if mpe else [self._channels[index]],
                config,
                self.controls,
                lambda: self.key,
            )
            for index, part in enumerate(parts)
        }
        self._played_s = -math.inf

    @property
    def key(self) -> Key | None:
        """The one that notes are locked to, or else the one that they suggest."""
        return self._locked_key or self._estimator.key

    @property
    def keys(self) -> list[int]:
        """Those that are held down, of all parts."""
        return [key for player in self._players.values() for key in player.keys]

    def greeting(self) -> list[bytes]:
        """For a synth that has just come: silences whatever a killed run left there, and sets it up."""
        messages = [channel.message(CONTROL, ALL_NOTES_OFF, 0) for channel in self._channels]
        managers = [Channel(0)] if self._midi.mpe else self._channels
        if self._midi.mpe:
            messages += managers[0].set_parameter(_MPE_ZONE, _MPE_MEMBERS)
        if self._midi.program:
            messages += [channel.message(PROGRAM, self._midi.program - 1) for channel in managers]
        for channel in self._channels:
            if self._midi.bend:
                messages += channel.set_parameter(_BEND_RANGE, self._midi.bend_semitones)
            messages += channel.restated()
        return messages

    def push(self, events: Iterable[Event]) -> list[Timed]:
        timed: list[Timed] = []
        for event in events:
            if type(event) is Note and event.part != OTHER:
                self._estimator.push([event])
            if messages := self._players[event.part].push(event):
                timed += self._timed(messages, event.decided_s)
        return timed

    def change(self, controls: Controls, time_s: float) -> list[Timed]:
        self.controls, self._locked_key = controls, requested_key(controls.tuning)
        players = self._players.values()
        return self._timed([message for each in players for message in each.change(controls, time_s)], time_s)

    def stop(self, time_s: float) -> list[Timed]:
        """Ends every note."""
        return [Timed(time_s, message) for each in self._players.values() for message in each.stop(time_s)]

    def panic(self, time_s: float) -> list[Timed]:
        """Also silences what the synth holds for any other reason, and puts the controls at rest."""
        timed = self.stop(time_s)
        for channel in self._channels:
            timed += [
                Timed(time_s, channel.message(CONTROL, off, 0)) for off in (ALL_SOUND_OFF, ALL_NOTES_OFF)
            ]
        return timed + self._rest(time_s)

    def finish(self, time_s: float) -> list[Timed]:
        """Ends every note and, once the last has rung out, puts the controls at rest."""
        timed = self.stop(time_s)
        return timed + self._rest(max(time_s, *(each.released_s + RELEASE_S for each in self._channels)))

    def _rest(self, time_s: float) -> list[Timed]:
        timed = [Timed(time_s, message) for channel in self._channels for message in channel.resets()]
        for channel in self._channels:
            channel.values.clear()
        return timed

    def _timed(self, messages: list[bytes], time_s: float) -> list[Timed]:
        struck = sum(message[0] & 0xF0 == NOTE_ON for message in messages)
        # A synth may have been connected during a long rest, and a virtual port cannot tell.
        if struck and struck == len(self.keys) and time_s - self._played_s > _LONG_REST_S:
            messages = self.greeting() + messages
        if messages:
            self._played_s = time_s
        return [Timed(time_s, message) for message in messages]
