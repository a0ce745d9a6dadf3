"""A playable song from transcribed notes, with the lyrics spread over them by syllable."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from intona.lyrics.old_syllables import lyric_lines
from intona.model.errors import IntonaError
from intona.model.events import Note
from intona.model.song import HELD, MAX_SONG_S, Kind, Line, Part, Song, SongNote, phrases

BEAT_S = 0.025
_GOLDEN_SHARE = 0.05
_GOLDEN_LEAST_S = 0.6
_FULL_REST_S = 0.4
_LINE_BREAK_WORTH = 4.0  # in syllables out of place: what a line gains by ending at a rest
_MAX_SYLLABLES = 10_000


def chart(notes: Sequence[Note], title: str, lyrics: str = "", audio: str = "") -> Song:
    """`audio` names the recording, in the song's folder. Without lyrics, every note is "la"."""
    if not notes:
        raise IntonaError(f'no notes were sung in "{title}", so there is no song to write. Try --preset mix.')
    if notes[-1].offset_s > MAX_SONG_S - 1:
        raise IntonaError(f'"{title}" is longer than an hour, too long for a song. Split it.')
    gap_s = round(notes[0].time_s, 3)
    timed = _on_beats(notes, gap_s)
    text = lyric_lines(lyrics)
    if sum(map(len, text)) > _MAX_SYLLABLES:
        raise IntonaError(
            f"the lyrics have over {_MAX_SYLLABLES:,} syllables. Check that it is the right file."
        )
    while len(text) > len(timed):
        shortest = min(range(len(text) - 1), key=lambda i: len(text[i]) + len(text[i + 1]))
        first, second = text[shortest : shortest + 2]
        text[shortest : shortest + 2] = [[*first, " " + second[0], *second[1:]]]
    if text:
        spans = pairwise(_line_starts(timed, [len(line) for line in text]))
        lines = [_spread(timed[start:end], line) for (start, end), line in zip(spans, text, strict=True)]
    else:
        lines = list(phrases(timed))
    return Song(title, "Unknown", (Part("", tuple(lines)),), BEAT_S, gap_s, audio=audio)


def _on_beats(notes: Sequence[Note], gap_s: float) -> list[SongNote]:
    """Whole beats, none overlapping. The longest notes are golden."""
    lengths_s = [note.offset_s - note.time_s for note in notes]
    golden_s = max(_GOLDEN_LEAST_S, float(np.quantile(lengths_s, 1 - _GOLDEN_SHARE)))
    timed, free = [], 0
    for note, length_s in zip(notes, lengths_s, strict=True):
        first = max(free, round((note.time_s - gap_s) / BEAT_S))
        free = max(first + 1, round((note.offset_s - gap_s) / BEAT_S))
        kind = Kind.GOLDEN if length_s > golden_s + BEAT_S else Kind.PLAIN
        timed.append(SongNote(gap_s + first * BEAT_S, gap_s + free * BEAT_S, note.key, "la ", kind))
    return timed


def _line_starts(notes: list[SongNote], syllable_counts: list[int]) -> list[int]:
    """Each line's first note, then the end. A line takes about its share of notes, and ends at a rest."""
    rests_s = np.array([0, *(after.onset_s - before.offset_s for before, after in pairwise(notes)), 0])
    reward = _LINE_BREAK_WORTH * np.minimum(rests_s / _FULL_REST_S, 1)
    notes_a_syllable = len(notes) / sum(syllable_counts)
    cost = np.append(0.0, np.full(len(notes), math.inf))  # of the lines so far, by the notes that they take
    choices = []
    for count in syllable_counts:
        share = count * notes_a_syllable
        best, taken = np.full_like(cost, math.inf), np.zeros(len(cost), int)
        for length in range(1, min(len(notes), math.ceil(3 * share) + 8) + 1):
            total = cost[:-length] + 4 * (length - share) ** 2 / (share + 1) - reward[length:]
            taken[length:][total < best[length:]] = length
            best[length:] = np.minimum(best[length:], total)
        cost = best
        choices.append(taken)
    starts = [len(notes)]
    for taken in reversed(choices):
        starts.append(starts[-1] - int(taken[starts[-1]]))
    return starts[::-1]


def _spread(notes: list[SongNote], syllables: list[str]) -> Line:
    """Too few notes: halve the longest. Too many: those most like a slur hold the syllable before."""
    while len(notes) < len(syllables):
        index = max(range(len(notes)), key=lambda i: notes[i].offset_s - notes[i].onset_s)
        note = notes[index]
        half = round((note.offset_s - note.onset_s) / BEAT_S) // 2
        if not half:
            syllables = [*syllables[: len(notes) - 1], "".join(syllables[len(notes) - 1 :])]
            break
        middle_s = note.onset_s + half * BEAT_S
        notes[index : index + 1] = [replace(note, offset_s=middle_s), replace(note, onset_s=middle_s)]

    def break_before(index: int) -> tuple[float, bool, float]:
        before, note = notes[index - 1], notes[index]
        rest_s = round(note.onset_s - before.offset_s, 3)
        return rest_s, note.key == before.key, before.offset_s - before.onset_s

    slurred = set(sorted(range(1, len(notes)), key=break_before)[: len(notes) - len(syllables)])
    texts = iter(syllables)
    return Line(tuple(replace(n, text=HELD if i in slurred else next(texts)) for i, n in enumerate(notes)))
