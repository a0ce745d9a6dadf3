"""Ending notes before the engine does, when the audio breaks off."""

from intona.model.events import Event, NoteOff, NoteOn


class SoundingNotes:
    """Keeps the promise of one note-off for each note-on, whoever ends the note."""

    def __init__(self) -> None:
        self._keys: dict[str, int] = {}

    def push(self, events: list[Event]) -> list[Event]:
        """The events, without the note-offs of notes that `end_all` has ended."""
        kept = []
        for event in events:
            if isinstance(event, NoteOn):
                self._keys[event.part] = event.key
            elif isinstance(event, NoteOff) and self._keys.pop(event.part, None) is None:
                continue
            kept.append(event)
        return kept

    def end_all(self, time_s: float) -> list[Event]:
        keys, self._keys = self._keys, {}
        return [NoteOff(time_s=time_s, decided_s=time_s, part=part, key=key) for part, key in keys.items()]
