"""The editor: a draft, and the commands that change it."""

from collections.abc import Callable
from dataclasses import replace as replace_field
from functools import cached_property
from typing import TYPE_CHECKING

import msgspec
import numpy as np
from msgspec.structs import asdict, replace

from intona.apps.arranging import with_words
from intona.apps.editor.bars import read_anew, with_all_placed
from intona.apps.editor.draft import SONG, Draft
from intona.apps.editor.edits import Add, AnyEdit, Clock, Lay, PartEditing, Set
from intona.apps.editor.staves import Staves
from intona.apps.editor.work import Note, Work, notes_of, part_of
from intona.formats.ultrastar.parsing import read_ultrastar
from intona.model.errors import IntonaError
from intona.model.events import VOICE
from intona.model.metre import parse_metre
from intona.model.piece import Part, Piece
from intona.model.scales import parse_key
from intona.model.take import Contour
from intona.model.text import plain
from intona.model.units import nearest_key

if TYPE_CHECKING:
    from intona.notation.band import Pulse

_LISTENED_S = 0.3


class Undo(msgspec.Struct, frozen=True, tag=True):
    pass


class Redo(msgspec.Struct, frozen=True, tag=True):
    pass


Command = AnyEdit | Undo | Redo

_NAMES = {
    "Transpose": "Change the pitch",
    "Move": "Move the note",
    "Nudge": "Move the note",
    "Split": "Split the note",
    "Join": "Join the notes",
    "Delete": "Delete the note",
    "Add": "Add a note",
    "Write": "Type the syllable",
    "Mark": "Mark the note",
    "Set": "Change the heading",
    "Lay": "Place the lyrics",
}


class Editor:
    """`touched` is the note that the last command led to, for the screen to choose."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.touched: int | None = None
        self._staves: tuple[Work, Staves] | None = None

    @property
    def work(self) -> Work:
        return self.draft.work

    @property
    def staves(self) -> Staves:
        if not self._staves or self._staves[0] is not self.work:
            self._staves = self.work, Staves(self.work, self.part_names)
        return self._staves[1]

    @cached_property
    def part_names(self) -> list[str]:
        """Each different from the others, also where a song gives none."""
        names = self.draft.source.parts
        if len(names) == 1 and self.draft.source.song:
            return [VOICE]
        return [name if name and names.count(name) == 1 else f"Singer {n}" for n, name in enumerate(names, 1)]

    @cached_property
    def song(self) -> Piece | None:
        """A karaoke song as it was opened."""
        return read_ultrastar(self.draft.folder / SONG) if self.draft.source.song else None

    @cached_property
    def contours(self) -> list[Contour]:
        """One for each part, if there is a recording."""
        if not (take := self.draft.take):
            return []
        if self.song:
            return [_in_octaves_of(part, take.first.contour) for part in self.song.parts]
        return [part.contour for part in take.parts.values()]

    @cached_property
    def band(self) -> "Pulse | None":
        from intona.apps.bands import pulse_of_band

        take = None if self.song else self.draft.take
        if not take or VOICE not in take.parts:
            return None
        notes = [note.in_model() for note in self.work.notes]
        return pulse_of_band(replace_field(take, parts={VOICE: replace_field(take.first, notes=notes)}))

    def prepare(self) -> None:
        """Loads what a new tempo or metre will need, so that the first is as quick as the rest."""
        self._read_anew(self.work)

    def _read_anew(self, work: Work) -> Work:
        return read_anew(work, None if self.song else self.draft.take, self.band)

    def handle(self, command: Command, progress: Callable[[float], None] = lambda share: None) -> None:
        """Bad input changes nothing. Only `Lay` takes long enough to tell its `progress`."""
        self.draft.catch_up()
        before, self.touched = self.work, None
        if isinstance(command, Undo | Redo):
            (self.draft.undo if isinstance(command, Undo) else self.draft.redo)()
            changed = set(self.work.notes) - set(before.notes)
            if before.heading == self.work.heading and changed:
                self.touched = max(changed, key=lambda note: (note.onset_s, note.id)).id
        else:
            self.draft.commit(
                _NAMES[type(command).__name__], with_all_placed(self._edited(command, progress))
            )

    def _edited(self, edit: AnyEdit, progress: Callable[[float], None]) -> Work:
        work = self.work
        if isinstance(edit, Set):
            return self._with_heading(edit)
        if isinstance(edit, Add | Lay):
            part = edit.part if 0 <= edit.part < len(self.draft.source.parts) else None
        else:
            part = next((note.part for note in work.notes if note.id == edit.note), None)
        if part is None:
            raise IntonaError("that note is no longer there. Choose another.")
        if isinstance(edit, Lay):
            return work.with_part(part, self._with_lyrics(part, edit.lyrics, progress))
        beat_s = self.song.chart.beat_s if self.song else None
        editing = PartEditing(
            work.of_part(part), Clock(self.draft.source.duration_s, beat_s, work.heading.gap_s), self._free_id
        )
        if isinstance(edit, Add):
            key = self._key_at(part, edit.time_s) if edit.key is None else edit.key
            touched: Note | None = editing.add(part, edit.time_s, key)
        else:
            touched = editing.apply(edit)
        self.touched = touched.id if touched else None
        return work.with_part(part, editing.notes)

    @property
    def _free_id(self) -> int:
        return 1 + max((note.id for note in self.work.notes), default=-1)

    def _with_heading(self, edit: Set) -> Work:
        work, old = self.work, self.work.heading
        given = {name: value for name, value in asdict(edit).items() if value is not msgspec.UNSET}
        new = replace(old, **given)
        new = replace(
            new,
            title=plain(new.title).strip() or old.title,
            artist=plain(new.artist).strip(),
            key=parse_key(new.key).name if new.key else None,
            time=parse_metre(new.time).name if new.time else None,
            downbeat_s=new.downbeat_s and max(new.downbeat_s, 0.0),
            gap_s=new.gap_s if self.song else 0.0,
        )
        work = replace(work, heading=new)
        if new.settings != old.settings:
            work = self._read_anew(work)
        return _shifted(work, new.gap_s - old.gap_s) if new.gap_s != old.gap_s else work

    def _key_at(self, part: int, time_s: float) -> int:
        """What was sung just then, or else the key of the nearest note."""
        if self.contours:
            midi = (
                self.contours[part].between(time_s, time_s + _LISTENED_S).voiced(self.draft.source.a4_hz)[1]
            )
            if len(midi):
                return nearest_key(float(np.median(midi)))
        nearest = min(self.work.of_part(part), key=lambda note: abs(note.onset_s - time_s), default=None)
        return nearest.key if nearest else 60

    def _with_lyrics(self, part: int, lyrics: str, progress: Callable[[float], None]) -> list[Note]:
        """As `transcribe --lyrics` lays them on the written notes. It may divide a note that gets two."""
        from intona.apps.charting import ChartMaker
        from intona.apps.song_lyrics import ChartSources

        take, notes = self.draft.take, self.work.of_part(part)
        written = part_of("", notes, is_written=True).without_grace_notes()
        if self.song or not take or not written.notes or not lyrics.strip():
            raise IntonaError(
                "lyrics are placed on the notes of a recording. Give some words, and some notes."
            )
        heard = replace_field(list(take.parts.values())[part], notes=list(written.notes))
        # In a choir's sound, no one part's syllables can be heard.
        take = replace_field(take, parts={VOICE: heard}, audio=take.audio if VOICE in take.parts else None)
        timed = ChartMaker(take, ChartSources(lyrics), progress).timed_words(heard)
        worded = notes_of(with_words(written, timed), part, self._free_id, is_meant=True)
        others = (note for note in notes if note.start is None or note.start == note.end)
        return [*worded, *(replace(note, syllable="", starts_line=False) for note in others)]


def _in_octaves_of(part: Part, contour: Contour) -> Contour:
    """Karaoke scores any octave, so a song's lines are written in any. The voice is moved to each line's."""
    octaves, since_s = np.zeros(len(contour.times_s)), 0.0
    for line in part.phrases:
        sung = [note.key - contour.between(note.onset_s, note.offset_s).voiced()[1] for note in line.notes]
        if len(errors := np.concatenate(sung)):
            middle_s = since_s and (since_s + line.onset_s) / 2
            octaves[contour.times_s >= middle_s], since_s = round(np.median(errors) / 12), line.offset_s
    return Contour(contour.times_s, contour.f0_hz * 2**octaves)


def _shifted(work: Work, by_s: float) -> Work:
    heading = work.heading
    if by_s < 0 and any(note.onset_s + by_s < 0 for note in work.notes):
        raise IntonaError("the first note would come before the recording starts. Give a later gap.")
    return Work(
        replace(heading, downbeat_s=heading.downbeat_s and max(heading.downbeat_s + by_s, 0)),
        replace(work.reading, start_s=work.reading.start_s + by_s),
        tuple(replace(n, onset_s=n.onset_s + by_s, offset_s=n.offset_s + by_s) for n in work.notes),
    )
