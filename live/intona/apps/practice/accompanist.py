"""The other parts, the piano and the singer's own line, played a little ahead as the piece goes by."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from intona.apps.practice.state import Guide
from intona.devices.audio.playback import Playback
from intona.dsp.organ import BAND_FADE_S, BAND_LEVEL, MELODY_FADE_S, MELODY_LEVEL, click, render_notes
from intona.model.note import PartNote
from intona.model.tempo import beats_per_minute
from intona.model.timeline import ZERO
from intona.review.excerpt import Excerpt

GUIDE_LEVELS: dict[Guide, float] = {"loud": MELODY_LEVEL, "soft": MELODY_LEVEL / 3, "silent": 0.0}
_VOICE_LEVEL = MELODY_LEVEL / 3
_CLICK_LEVEL, _ACCENT = 0.2, 1.6
_LEAST_COUNT_S = 1.5
_BEATS_WITHOUT_BARS, _BEAT_WITHOUT_BARS_S = 3, 0.7
_LEAST_LEFT_S = 0.06


class Pace(NamedTuple):
    """`score_s` is played at `start_s` of the stream, and each second of the score takes `stretch`."""

    start_s: float
    score_s: float
    stretch: float = 1.0

    def score_at(self, time_s: float) -> float:
        return self.score_s + (time_s - self.start_s) / self.stretch

    def time_of(self, score_s: float) -> float:
        return self.start_s + (score_s - self.score_s) * self.stretch


class Player(Protocol):
    """What sounds while a piece is sung. `guide` is how loud the singer's own line is."""

    guide: Guide

    @property
    def sounds_the_key(self) -> bool: ...

    def start(self, excerpt: Excerpt, score_s: float, count_in_bars: int, soonest_s: float) -> float:
        """Count in, from `soonest_s` of the stream. Returns when `score_s` will sound."""

    def play(self, until_s: float, time_of: Callable[[float], float], soonest_s: float) -> None: ...

    def set_guide(self, guide: Guide, is_playing: bool) -> None: ...

    def close(self) -> None: ...


class Accompanist:
    """It never stops or winds the tape, whose positions are therefore the stream's times."""

    def __init__(self, playback: Playback, sample_rate: int, a4_hz: float, guide: Guide) -> None:
        self.guide = guide
        self._playback, self._sample_rate, self._a4_hz = playback, sample_rate, a4_hz
        self._notes: list[tuple[PartNote, bool, bool]] = []  # and whether each is sung, and the singer's own
        self._held: list[tuple[PartNote, bool, bool]] = []
        self._next = 0
        self._excerpt: Excerpt | None = None

    @property
    def sounds_the_key(self) -> bool:
        return self.guide != "silent" or self._has_others

    def start(self, excerpt: Excerpt, score_s: float, count_in_bars: int, soonest_s: float) -> float:
        if excerpt is not self._excerpt:
            self._take_up(excerpt)
        self.go_to(score_s)
        return soonest_s + self._count_in(excerpt, score_s, count_in_bars, soonest_s)

    def set_guide(self, guide: Guide, is_playing: bool) -> None:
        self.guide = guide

    def close(self) -> None:
        """It holds nothing."""

    def _take_up(self, excerpt: Excerpt) -> None:
        piece, end_s = excerpt.piece, excerpt.bars[excerpt.span[-1]].end_s
        notes = (
            (
                replace(note, offset_s=min(note.offset_s, end_s)),
                index < len(piece.parts),
                index in excerpt.sung_parts,
            )
            for index, part in enumerate(piece.all_parts)
            for note in part.notes
            if note.onset_s < end_s - _LEAST_LEFT_S
        )
        self._notes = sorted(notes, key=lambda each: each[0].onset_s)
        self._excerpt, self._has_others = excerpt, not all(is_own for _, _, is_own in self._notes)

    def go_to(self, score_s: float) -> None:
        """Fall silent. What is held at that place sounds again when the playing goes on."""
        self._playback.clear()
        self._next = bisect_left(self._notes, score_s, key=lambda each: each[0].onset_s)
        self._held = [
            (replace(note, onset_s=score_s), is_sung, is_own)
            for note, is_sung, is_own in self._notes[: self._next]
            if note.offset_s > score_s + _LEAST_LEFT_S
        ]

    def _count_in(self, excerpt: Excerpt, score_s: float, bars: int, start_s: float) -> float:
        """The singers' first notes, under clicks that keep the bar's beats. Returns how long it takes."""
        beat_s, beats, first_beat = _BEAT_WITHOUT_BARS_S, _BEATS_WITHOUT_BARS, 0
        if excerpt.has_bars:
            timeline = excerpt.piece.timeline
            bar = timeline.bar_at(max(timeline.beat(score_s + 0.001), ZERO))
            beat_s = 60 / beats_per_minute(excerpt.piece, score_s)
            beats = round(bar.metre.bar_quarters / bar.metre.beat_quarters)
            first_beat = -round((bar.end - bar.start) / bar.metre.beat_quarters) % beats  # of a pickup
        count = beats * bars * math.ceil(_LEAST_COUNT_S / (beats * beat_s * bars)) if bars else 0
        for number in range(count):
            level = _CLICK_LEVEL * (_ACCENT if (first_beat + number) % beats == 0 else 1)
            self._playback.queue(level * click(self._sample_rate), start_s + number * beat_s)
        firsts = (
            next((each.note for each in excerpt.targets_of(part) if each.note.offset_s > score_s), None)
            for part in excerpt.sung_parts
        )
        notes = [
            replace(note, onset_s=start_s, offset_s=start_s + count * beat_s / 2) for note in firsts if note
        ]
        self._queue(notes if count else [], MELODY_LEVEL / max(len(notes), 1) ** 0.5, MELODY_FADE_S)
        return count * beat_s

    def play(self, until_s: float, time_of: Callable[[float], float], soonest_s: float) -> None:
        """Queue the notes that start before `until_s` of the score. None can sound before `soonest_s`."""
        end = bisect_left(self._notes, until_s, self._next, key=lambda each: each[0].onset_s)
        due, self._held, self._next = self._held + self._notes[self._next : end], [], end
        sounds: dict[tuple[float, float], list[PartNote]] = {}
        for note, is_sung, is_own in due:
            level = GUIDE_LEVELS[self.guide] if is_own else _VOICE_LEVEL if is_sung else BAND_LEVEL
            onset_s, offset_s = max(time_of(note.onset_s), soonest_s), time_of(note.offset_s)
            if level and offset_s > soonest_s + _LEAST_LEFT_S:
                fade_s = MELODY_FADE_S if is_sung or is_own else BAND_FADE_S
                sounds.setdefault((level, fade_s), []).append(
                    replace(note, onset_s=onset_s, offset_s=offset_s)
                )
        for (level, fade_s), notes in sounds.items():
            self._queue(notes, level, fade_s)

    def _queue(self, notes: Sequence[PartNote], level: float, fade_s: float) -> None:
        if notes:
            start_s = min(note.onset_s for note in notes)
            moved = (replace(n, onset_s=n.onset_s - start_s, offset_s=n.offset_s - start_s) for n in notes)
            self._playback.forget_played()
            self._playback.queue(render_notes(moved, self._sample_rate, level, fade_s, self._a4_hz), start_s)
