"""Where in a take each note of a score was sung."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.model.take import Contour, Take, TakePart
from intona.model.units import FRAMES_PER_S, HOP_S, Frames, to_frames
from intona.review.follower import Follower, Score

EARLY_S = 0.3
"""An entry may come this long before the count-in ends."""

_CONSONANT_S = 0.12  # voiced, before a note
_TOGETHER_S = 0.08  # a choir's onsets within this are one
_MOST_LEFT_OUT = 3
_SAMPLE_FRAMES = 4500
_LONGEST_APPROACH_S = 2.0
_LAST_NOTE_S = 0.8


class Cue(NamedTuple):
    """From `start_s` of the take, the accompaniment was heard playing on from `score_s`.

    The cue before had stopped at `after_s`.
    """

    start_s: float
    score_s: float
    after_s: float


class Span(NamedTuple):
    """A note of the score, from its onset in the take to the next sound. A jump starts another `run`.

    `due_s` is when the accompaniment had it, if the singer kept time with that.
    """

    note: int
    onset_s: float
    end_s: float
    run: int
    due_s: float | None = None


class Heard(NamedTuple):
    """A take on the frame grid, as the follower takes it.

    `contour` is (frames, voices), and `midi` is that without the consonants and slides between notes.
    """

    times_s: Frames
    contour: Frames
    midi: Frames
    onsets: Frames

    def select(self, frames: slice) -> "Heard":
        return Heard(*(values[frames] for values in self))

    def frames_of(self, span: Span, margin_s: float = 0.0) -> slice:
        ends_s = (span.onset_s - margin_s - HOP_S / 2, span.end_s + margin_s - HOP_S / 2)
        return slice(*self.times_s.searchsorted(ends_s).tolist())

    def opening(self) -> "Heard":
        """Enough singing to tell what it is of."""
        return self.select(slice(np.searchsorted(np.cumsum(self.midi.any(axis=1)), _SAMPLE_FRAMES)))


def hear(take: Take, voices: Sequence[TakePart]) -> Heard:
    starts_s = [voice.contour.times_s[0] for voice in voices if len(voice.contour.times_s)]
    times_s = np.arange(to_frames(min(starts_s, default=0)), to_frames(take.duration_s) + 1) / FRAMES_PER_S
    contour = np.column_stack([_on_grid(voice.contour, times_s, take.a4_hz) for voice in voices])
    midi = contour * np.column_stack([~_leads_in(voice, times_s) for voice in voices])
    onsets, last = np.zeros(len(times_s)), -math.inf
    for onset_s in sorted(note.onset_s for voice in voices for note in voice.notes):
        frame = min(int(np.searchsorted(times_s, onset_s - HOP_S / 2)), len(times_s) - 1)
        if len(voices) == 1 or frame > last + to_frames(_TOGETHER_S):
            last = frame
        onsets[int(last)] += 1 / min(len(voices), 2)
    return Heard(times_s, contour, midi, np.minimum(onsets, 1))


def follow(heard: Heard, score: Score, in_time: bool = False, strays: bool = False) -> Follower:
    follower = Follower(score, in_time, strays=strays)
    sounds = heard.midi.any(axis=1) | (heard.onsets > 0)
    for frame in zip(
        *(each[sounds].tolist() for each in (heard.times_s, heard.midi, heard.onsets)), strict=True
    ):
        follower.push(*frame)
    follower.finish()
    return follower


def spans_of(follower: Follower, end_s: float) -> list[Span]:
    """In the order of singing."""
    spans: list[Span] = []
    for (note, onset_s), (_, next_s) in pairwise([*follower.path(), (None, end_s)]):
        if note is not None:
            goes_on = not spans or 0 < note - spans[-1].note <= 1 + _MOST_LEFT_OUT
            spans.append(Span(note, onset_s, next_s, (spans[-1].run if spans else 0) + (not goes_on)))
    return spans


def spans_in_time(heard: Heard, score: Score, cues: Sequence[Cue]) -> list[Span]:
    spans = []
    ends_s = [*(cue.after_s for cue in cues[1:]), float(heard.times_s[-1]) + HOP_S]
    for run, (cue, end_s) in enumerate(zip(cues, ends_s, strict=True)):
        due_s = score.onsets_s + (cue.start_s - cue.score_s)
        frames = slice(*np.searchsorted(heard.times_s, (cue.start_s - EARLY_S, end_s)))
        follower = follow(heard.select(frames), replace(score, onsets_s=due_s), in_time=True)
        found = _with_notes_sung_through(heard, spans_of(follower, end_s), due_s)
        spans += [span._replace(run=run, due_s=float(due_s[span.note])) for span in found]
    return spans


def _with_notes_sung_through(heard: Heard, spans: Sequence[Span], due_s: Frames) -> Iterator[Span]:
    """A singer who stays on one pitch while the next notes go by has sung those too, on that pitch."""
    for span, following in zip(spans, [*(each.note for each in spans[1:]), len(due_s)], strict=False):
        for note in range(span.note + 1, following):
            start_s = float(due_s[note])
            end_s = float(due_s[note + 1]) if note + 1 < len(due_s) else start_s + _LAST_NOTE_S
            frames = heard.frames_of(Span(note, start_s, min(end_s, span.end_s), span.run))
            if start_s <= span.onset_s or 2 * HOP_S * heard.midi[frames].any(axis=1).sum() < end_s - start_s:
                break
            yield span._replace(end_s=start_s)
            span = span._replace(note=note, onset_s=start_s)
        yield span


def sung_in(heard: Heard, spans: Sequence[Span]) -> Iterator[tuple[Frames, Frames]]:
    """The times and pitches of a solo's voiced frames in each span, after those that slide into it."""
    contour, free = heard.contour[:, 0], 0
    for span in spans:
        frames = heard.frames_of(span)
        first = max(free, frames.start - to_frames(_LONGEST_APPROACH_S))
        rests = np.flatnonzero(contour[first : frames.start] == 0)
        approach = np.arange(first + (rests[-1] + 1 if len(rests) else 0), frames.start)
        own = frames.start + np.flatnonzero(heard.midi[frames, 0])
        free = own[-1] + 1 if len(own) else frames.start
        both = np.concatenate([approach, own])
        yield heard.times_s[both], contour[both]


def _on_grid(contour: Contour, times_s: Frames, a4_hz: float) -> Frames:
    if not len(contour.times_s):
        return np.zeros(len(times_s))
    midi = np.zeros(len(contour.times_s))
    midi[contour.f0_hz > 0] = contour.voiced(a4_hz)[1]
    midi = midi[np.maximum(np.searchsorted(contour.times_s, times_s + HOP_S / 2) - 1, 0)]
    return np.where(times_s > contour.times_s[-1] + 2 * HOP_S, 0, midi)


def _leads_in(voice: TakePart, times_s: Frames) -> NDArray[np.bool_]:
    """The frames just before each note that belong to no note."""
    leads_in, free_s = np.zeros(len(times_s), bool), -math.inf
    for note in voice.notes:
        gap_s = np.array([max(free_s, note.onset_s - _CONSONANT_S), note.onset_s])
        leads_in[slice(*np.searchsorted(times_s, gap_s - HOP_S / 2))] = True
        free_s = note.offset_s
    return leads_in
