"""Settled notes as MIDI messages."""

from collections.abc import Sequence

from intona.config.midi import MidiConfig
from intona.model.events import Note
from intona.model.velocity import velocities
from intona.runtime.performer.channel import Channel, Timed, channel_numbers, playable


def play_notes(
    notes: Sequence[Note], parts: Sequence[str], config: MidiConfig, start_s: float
) -> list[Timed]:
    """In order, on a clock that starts at `start_s`, with each part on its channel."""
    timed: list[Timed] = []
    for part, number in zip(parts, channel_numbers(config.channel, len(parts)), strict=True):
        channel, sung, end_s = Channel(number - 1), [note for note in notes if note.part == part], 0.0
        for note, velocity in zip(sung, velocities([note.level_db for note in sung]), strict=True):
            key, onset_s = playable(note.key + config.transpose), max(note.time_s - start_s, end_s)
            end_s = max(note.offset_s - start_s, onset_s)
            timed += [Timed(onset_s, message) for message in channel.note_on(key, velocity)]
            timed += [Timed(end_s, message) for message in channel.note_off(key, end_s)]
    return sorted(timed, key=lambda each: each.time_s)
