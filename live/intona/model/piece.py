"""What is written: parts, their phrases and notes, and a timeline. Every reader returns a `Piece`."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from intona.model.errors import IntonaError
from intona.model.names import fifths_from, fifths_name, pitch_class
from intona.model.note import HELD, PartNote, top_line
from intona.model.scales import Key
from intona.model.timeline import ZERO, Bar, Changes, Timeline
from intona.model.voices import voices_in

MAX_SONG_S = 3600.0

_BREATH_S = 0.6
_LONG_PHRASE_S = 7.0
_PARTS_LISTED = 24


@dataclass(frozen=True, slots=True)
class Phrase:
    """One line of the lyrics, or what is sung in one breath; never empty."""

    notes: tuple[PartNote, ...]

    @property
    def onset_s(self) -> float:
        return self.notes[0].onset_s

    @property
    def offset_s(self) -> float:
        return max(note.offset_s for note in self.notes)

    @property
    def text(self) -> str:
        return " ".join("".join(note.syllable for note in self.notes).replace(HELD, "").split())


@dataclass(frozen=True)
class Part:
    """What one singer sings, a note at a time; or what one instrument plays, chords and all.

    `program` is its General MIDI sound, counted from 0. `clef` is one that was asked for, such as "bass".
    """

    name: str
    phrases: tuple[Phrase, ...]
    program: int | None = None
    clef: str = ""

    @classmethod
    def sung(cls, name: str, notes: Sequence[PartNote]) -> "Part":
        return cls(name, tuple(split_at_breaths(notes)))

    @classmethod
    def played(cls, name: str, notes: Iterable[PartNote], program: int | None = None) -> "Part":
        ordered = tuple(sorted(notes, key=lambda note: note.onset_s))
        return cls(name, (Phrase(ordered),) if ordered else (), program)

    @cached_property
    def notes(self) -> tuple[PartNote, ...]:
        return tuple(note for phrase in self.phrases for note in phrase.notes)

    @property
    def has_words(self) -> bool:
        return any(note.syllable for note in self.notes)

    def map_notes(self, change: Callable[[PartNote], PartNote]) -> "Part":
        return replace(self, phrases=tuple(Phrase(tuple(map(change, each.notes))) for each in self.phrases))

    def without_grace_notes(self) -> "Part":
        kept = (tuple(note for note in phrase.notes if not note.is_grace) for phrase in self.phrases)
        return replace(self, phrases=tuple(Phrase(notes) for notes in kept if notes))


@dataclass(frozen=True)
class Chart:
    """What karaoke needs beside the notes. It scores in steps of `beat_s`, counted from `gap_s`.

    In a duet each part has its own player. `audio`, `instrumental` and `vocals` are file references as the
    song gives them, not yet trusted.
    """

    beat_s: float = 0.05
    gap_s: float = 0.0
    start_s: float = 0.0
    end_s: float | None = None
    is_duet: bool = False
    audio: str = ""
    instrumental: str = ""
    vocals: str = ""
    other_headers: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Credits:
    """What a page says besides the title and the music. Each may have several lines.

    `words` and `music` name their authors, and `verses` are those that are printed apart from the notes.
    """

    subtitle: str = ""
    words: str = ""
    music: str = ""
    verses: str = ""
    rights: str = ""


@dataclass(frozen=True)
class Piece:
    """`parts` are sung, from the top down, and `parts[melody]` is the likeliest to be the tune.

    `artist` may be the composer, and `chords` are symbols such as "G7".
    """

    title: str
    parts: tuple[Part, ...]
    timeline: Timeline = field(default_factory=Timeline)
    accompaniment: tuple[Part, ...] = ()
    artist: str = ""
    chords: Changes[str] = ()
    melody: int = 0
    chart: Chart = Chart()
    path: Path | None = None
    credits: Credits = Credits()

    @property
    def name(self) -> str:
        return song_name(self.artist, self.title)

    @property
    def all_parts(self) -> tuple[Part, ...]:
        return self.parts + self.accompaniment

    @property
    def is_written(self) -> bool:
        """Whether every note has a place in the bars. Those of a take or a karaoke chart have only times."""
        return all(note.start is not None for part in self.all_parts for note in part.notes)

    @property
    def last_offset_s(self) -> float:
        """When the singing ends."""
        return max((phrase.offset_s for part in self.parts for phrase in part.phrases), default=0.0)

    @cached_property
    def bars(self) -> list[Bar]:
        ends_s = (phrase.offset_s for part in self.all_parts for phrase in part.phrases)
        return self.timeline.bars(self.timeline.beat(max(ends_s, default=0.0)))

    def part_names(self) -> list[str]:
        """A name for each of `all_parts`, also for those that have none."""
        return [part.name or f"Part {number}" for number, part in enumerate(self.all_parts, 1)]

    def part_list(self) -> str:
        """For messages: "1 Soprano, 2 Alto, 3 Piano"."""
        listed = [f"{number} {name[:30]}" for number, name in enumerate(self.part_names(), 1)]
        return ", ".join(listed[:_PARTS_LISTED] + ["..."] * (len(listed) > _PARTS_LISTED))

    def find_part(self, choice: str | int | None) -> int:
        """The index in `all_parts` of a number from 1, a name, or the start of one. None is the melody.

        A voice answers to its initial and to its name in other languages.
        """
        if choice is None and self.parts:
            return self.melody
        wanted = _plain(str(choice))
        names = [_plain(name) for name in self.part_names()]
        if choice is None or not wanted:
            problem = "has no sung part" if choice is None else "has no part without a name"
        elif re.fullmatch("[0-9]{1,4}", wanted) and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        else:
            exact = [index for index, name in enumerate(names) if name == wanted]
            voiced = _same_voice(wanted, names)
            found = (
                [index for index in exact if index < len(self.parts)]
                or [index for index in voiced if index < len(self.parts)]
                or exact
                or voiced
                or [index for index, name in enumerate(names) if name.startswith(wanted)]
                or [index for index, name in enumerate(names) if f" {wanted}" in name and wanted[0].isalpha()]
            )
            if len(found) == 1:
                return found[0]
            problem = f'has {"more than one part" if found else "no part"} "{str(choice)[:30]}"'
        raise IntonaError(f'"{self.path or self.title}" {problem}. Choose with --part: {self.part_list()}.')

    def for_part(self, choice: str | int | None) -> "Piece":
        """The piece with only that part sung, and the rest accompanying. Of chords, the top note is sung.

        It has no grace notes.
        """
        index = self.find_part(choice)
        parts = self.without_grace_notes().all_parts
        part, others = parts[index], parts[:index] + parts[index + 1 :]
        name = self.part_names()[index]
        if not part.notes:
            raise IntonaError(f'the part "{name}" rests throughout. Choose with --part: {self.part_list()}.')
        if index >= len(self.parts):
            part = Part.sung(part.name, top_line(part.notes))
        chart = replace(self.chart, is_duet=False)
        return replace(self, parts=(part,), accompaniment=others, melody=0, chart=chart)

    def without_grace_notes(self) -> "Piece":
        """They take no time, so only a page can hold them."""
        parts = tuple(part.without_grace_notes() for part in self.parts)
        return replace(
            self, parts=parts, accompaniment=tuple(map(Part.without_grace_notes, self.accompaniment))
        )

    def map_notes(self, change: Callable[[PartNote], PartNote]) -> "Piece":
        return replace(
            self,
            parts=tuple(part.map_notes(change) for part in self.parts),
            accompaniment=tuple(part.map_notes(change) for part in self.accompaniment),
        )

    def transposed(self, semitones: int) -> "Piece":
        """Every part, key and chord symbol. A note that would leave MIDI's range moves back by octaves."""

        def step_fifths(beat: Fraction) -> int:
            key = self.timeline.key_at(beat) or Key()
            return key.transposed(semitones).tonic_fifths - key.tonic_fifths

        def moved(note: PartNote) -> PartNote:
            key = note.key + semitones
            key = key % 12 if key < 0 else key if key < 128 else 116 + (key - 116) % 12
            fifths = None if note.fifths is None else _readable(note.fifths + step_fifths(note.start or ZERO))
            return replace(note, key=key, fifths=fifths)

        chords = tuple((beat, _moved_chord(name, step_fifths(beat))) for beat, name in self.chords)
        return replace(self.map_notes(moved), timeline=self.timeline.transposed(semitones), chords=chords)

    def at_speed(self, speed: float) -> "Piece":
        """0.7 is 70% of the tempo: every time grows, and written places stay."""
        chart = self.chart
        timed = self.map_notes(lambda n: replace(n, onset_s=n.onset_s / speed, offset_s=n.offset_s / speed))
        return replace(
            timed,
            timeline=self.timeline.at_speed(speed),
            chart=replace(
                chart,
                beat_s=chart.beat_s / speed,
                gap_s=chart.gap_s / speed,
                start_s=chart.start_s / speed,
                end_s=chart.end_s and chart.end_s / speed,
            ),
        )


def song_name(artist: str, title: str) -> str:
    return f"{artist} - {title}" if artist else title


def split_at_breaths(notes: Sequence[PartNote]) -> Iterator[Phrase]:
    """Phrases where no lyrics say how: cut at each breath, and long ones at their widest rest."""
    widths = [
        round(min(note.onset_s - before.offset_s, _BREATH_S), 1)
        for before, note in zip([*notes[:1], *notes], notes, strict=False)
    ]
    cuts = [0, *(i for i in range(1, len(notes)) if widths[i] >= _BREATH_S), len(notes)]
    pending = list(pairwise(cuts))[::-1] if notes else []
    while pending:
        first, end = pending.pop()
        if end - first > 1 and notes[end - 1].offset_s - notes[first].onset_s > _LONG_PHRASE_S:
            middle = (first + end) / 2
            cut = -max((widths[i], -abs(i - middle), -i) for i in range(first + 1, end))[2]
            pending += [(cut, end), (first, cut)]
        else:
            yield Phrase(tuple(notes[first:end]))


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


def _same_voice(wanted: str, names: Sequence[str]) -> list[int]:
    """The parts named after that voice. "Alto" and "Alto 1" are the same, where there is only one of them."""
    if len(voices := voices_in(wanted)) != 1:
        return []
    kind, number = voices[0]
    numbers = [{voice.number for voice in voices_in(name) if voice.kind == kind} for name in names]
    fallback = {0} if number == 1 else set() if number else {1, 2, 3, 4}
    return [index for index, own in enumerate(numbers) if number in own] or [
        index for index, own in enumerate(numbers) if own & fallback
    ]


def _readable(fifths: int) -> int:
    """A spelling with at most two flats or sharps."""
    return fifths if -15 <= fifths <= 19 else fifths_from(pitch_class(fifths), -6)


def _moved_chord(name: str, step_fifths: int) -> str:
    def moved(root: re.Match[str]) -> str:
        fifths = "FCGDAEB".index(root[1]) - 1 + 7 * (root[2].count("#") - root[2].count("b")) + step_fifths
        return fifths_name(fifths if -8 <= fifths <= 12 else fifths_from(pitch_class(fifths), -6))

    return name if name == "N.C." else re.sub(r"(?:^|(?<=/))([A-G])(#*|b*)(?![#b])", moved, name)
