"""Keeps the notes in bars.

The whole is read only when it is opened, and when the tempo, metre or downbeat is set. An edit places only
the notes that it moved, so that mending one note never changes the metre, or a bar that was right.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace as replace_field
from fractions import Fraction
from typing import TYPE_CHECKING

from msgspec.structs import replace

from intona.apps.editor.work import Note, Reading, Work
from intona.config.tuning import TuningConfig
from intona.model.note import PartNote
from intona.model.take import Take
from intona.model.timeline import ZERO, Timeline
from intona.notation.grid import BEAT_LEVEL, THIRTY_SECOND, Grid

if TYPE_CHECKING:
    from intona.notation.band import Pulse
    from intona.notation.notate import Notation

_AS_THEY_ARE = TuningConfig(method="fixed")
_LEGATO_S = 0.15  # a shorter silence is no rest
_EARLY_RELEASE_S = 0.08
# How much further away a simpler place may lie, and still be taken.
_LEVEL_S, _TRIPLET_S, _FINE_S = 0.015, 0.04, 0.06
_UNPLACED = {"start": None, "end": None}


def read_anew(work: Work, take: Take | None, band: "Pulse | None") -> Work:
    """Without a `take`, as in a karaoke song, every note is written."""
    from intona.notation.notate import notate

    parts = range(len(take.parts) if take else 1 + max((note.part for note in work.notes), default=0))
    notes = [[note.in_model() for note in work.of_part(part)] for part in parts]
    heard = take and replace_field(
        take,
        parts={
            name: replace_field(part, notes=own)
            for (name, part), own in zip(take.parts.items(), notes, strict=True)
        },
    )
    given = heard or {str(part): own for part, own in enumerate(notes)}
    return as_notated(work, notate(given, work.heading.settings, _AS_THEY_ARE, band))


def as_notated(work: Work, notation: "Notation") -> Work:
    """With the bars of a notation of the same notes."""
    timeline, steady = notation.piece.timeline, notation.sung.timeline
    metre = steady.metre_at(ZERO)
    reading = Reading(
        round(float(steady.tempo_at(ZERO) / metre.beat_quarters), 3),
        metre.name,
        timeline.tempos,
        tuple((beat, (each.count, each.unit)) for beat, each in timeline.metres),
        tuple((beat, key.name) for beat, key in timeline.keys),
        timeline.start_s,
        timeline.pickup,
    )
    placed = (
        note
        for index, part in enumerate(notation.piece.parts)
        for note in _at_places(work.of_part(index), part.notes)
    )
    return with_all_placed(replace(work, reading=reading).with_notes(placed))


def unplaced(note: Note) -> Note:
    """For a note that the user moved or made."""
    return replace(note, is_meant=True, **_UNPLACED)


def with_all_placed(work: Work) -> Work:
    """Each note that is meant and has no place gets one, between its neighbours."""
    for part in sorted({note.part for note in work.notes if note.is_meant and note.start is None}):
        first_s = min(note.onset_s for note in work.notes if note.is_meant and note.start is None)
        work = _with_room_from(work, first_s)
        notes, placer = work.of_part(part), _Placer(work)
        for index, note in enumerate(notes):
            if note.is_meant and note.start is None:
                placer.place(notes, index)
        work = work.with_part(part, notes)
    return work


def _at_places(notes: Sequence[Note], written: Sequence[PartNote]) -> Iterator[Note]:
    """A written note may stand for several sung ones, a scoop and its goal: its place goes to the longest."""
    onsets_s, places = [note.onset_s for note in notes], dict[int, PartNote]()
    for each in written:
        first = bisect_left(onsets_s, each.onset_s)
        while first in places:
            first += 1
        inside = range(first, max(bisect_left(onsets_s, each.offset_s), first + 1))
        places[max(inside, key=lambda index: notes[index].duration_s)] = each
    for index, note in enumerate(notes):
        place = places.get(index)
        yield replace(note, start=place.start, end=place.end) if place else replace(note, **_UNPLACED)


def _with_room_from(work: Work, time_s: float) -> Work:
    """With as many more bars at the front as it takes to reach that time."""
    reading, timeline = work.reading, work.timeline()
    lacking = -timeline.beat(time_s + _LEGATO_S)
    if lacking <= 0:
        return work
    bar = timeline.metre_at(ZERO).bar_quarters
    to_bar_line = -reading.pickup % bar
    shift = to_bar_line + max(-((to_bar_line - lacking) // bar), 0) * bar
    later = {
        name: tuple((beat and beat + shift, value) for beat, value in getattr(reading, name))
        for name in ("tempos", "metres", "keys")
    }
    return Work(
        work.heading,
        replace(reading, start_s=timeline.seconds(-shift), pickup=ZERO, **later),
        tuple(
            note
            if note.start is None
            else replace(note, start=note.start + shift, end=(note.end or 0) + shift)
            for note in work.notes
        ),
    )


class _Placer:
    def __init__(self, work: Work) -> None:
        self._timeline: Timeline = work.timeline()
        self._grid, self._fine = Grid(work.metre), Grid(work.metre, 32)

    def place(self, notes: list[Note], index: int) -> None:
        """Where its neighbours leave no room at all, it becomes a grace note, and is not lost."""
        note = notes[index]
        earlier = next((i for i in range(index - 1, -1, -1) if notes[i].start is not None), None)
        before = None if earlier is None else notes[earlier]
        after = next((each for each in notes[index + 1 :] if each.start is not None), None)
        low, high = before.start if before else None, after.start if after else None
        start = self._nearest(note.onset_s, low, high)
        if start is None:
            start = end = high if high is not None else low or ZERO
        else:
            end = self._end(note, start, after.onset_s if after else None, high)
        notes[index] = replace(note, start=start, end=end)
        if earlier is not None and before and before.start is not None:
            is_legato = note.onset_s - before.offset_s < _LEGATO_S
            if is_legato or (before.end or ZERO) > start:
                notes[earlier] = replace(before, end=start)

    def _end(self, note: Note, start: Fraction, next_s: float | None, following: Fraction | None) -> Fraction:
        if next_s is not None and following is not None and next_s - note.offset_s < _LEGATO_S:
            return following
        return self._nearest(note.offset_s + _EARLY_RELEASE_S, start, following) or following or start + 1

    def _nearest(self, time_s: float, low: Fraction | None, high: Fraction | None) -> Fraction | None:
        """The place between the two that is near that time, simple, and can be written beside them."""
        timeline, grid, fine = self._timeline, self._grid, self._fine
        wanted = min(max(timeline.beat(time_s), low or ZERO), high if high is not None else Fraction(1 << 30))
        bar = timeline.bar_at(wanted)
        origin = bar.end - bar.metre.bar_quarters

        def tick_of(beat: Fraction) -> int:
            return round((beat - origin) / grid.tick_quarters)

        costs = {}
        for tick in range(tick_of(wanted) - grid.beat, tick_of(wanted) + grid.beat + 1):
            beat, in_bar = origin + tick * grid.tick_quarters, tick % grid.bar
            is_plain, is_fine = tick % THIRTY_SECOND == 0, not grid.is_place[in_bar]
            if (
                (is_plain or not is_fine)
                and beat >= 0
                and (low is None or (beat > low and fine.can_follow(tick_of(low), tick)))
                and (high is None or (beat < high and fine.can_follow(tick, tick_of(high))))
            ):
                costs[beat] = abs(timeline.seconds(beat) - time_s) + _TRIPLET_S * (not is_plain)
                costs[beat] += _LEVEL_S * max(int(grid.levels[in_bar]) - BEAT_LEVEL, 0) + _FINE_S * is_fine
        return min(costs, key=costs.__getitem__, default=None)
