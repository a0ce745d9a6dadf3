"""SiPTH's note cutter (Molina et al. 2015, §IV and §V), frame by frame.

A note ends when the pitch has strayed from the note's running mean for long enough. Departures from the
paper: an onset cue cuts too, so that "la la la" is three notes; a scoop joins the note that it leads to, and
is left out of its pitch; and a consonant before an onset is no note.
"""

import math
from collections import deque
from itertools import islice

import msgspec

from intona.config.melody import NotesConfig
from intona.model.events import Event, Note
from intona.model.units import FRAMES_PER_S, HOP_S, db_to_power, nearest_key, power_to_db, to_frames

_MEMORY = 30 * FRAMES_PER_S  # a longer note is labelled by this much of its end
_CLEAR_RISE = 0.02  # of the onset cue: one that saturates has its peak where it got there


class _Frame(msgspec.Struct, order=True, gc=False):
    midi: float
    power: float


def chroma_gap(midi: float, other: float) -> float:
    """The distance in semitones, whatever the octaves (eq. 3)."""
    return abs((midi - other + 6) % 12 - 6)


def trimmed_pitch(frames: list[_Frame], trim: float) -> float:
    """The energy-weighted α-trimmed mean (eq. 6)."""
    count = len(frames)
    cut = math.floor(trim * (count if count % 2 else count - 1))
    kept = sorted(frames)[cut : count - cut]
    return sum(frame.midi * frame.power for frame in kept) / sum(frame.power for frame in kept)


class NoteCutter:
    """Cuts a settled contour into notes."""

    def __init__(self, config: NotesConfig, part: str) -> None:
        self._config, self._part = config, part
        self._frames: deque[_Frame] = deque(maxlen=_MEMORY)
        self._next = 0  # the frame after those in `_frames`
        self._onset = self._first = 0  # where the note began, and its mean: later, after a scoop
        self._followed = 0  # the frame that the hysteresis takes next
        self._sum = self._area = 0.0
        self._strayed: int | None = None  # where the present deviation began
        self._peak, self._peak_frame = 0.0, 0  # of the onset cue, while it is above its threshold
        self._cut: list[tuple[int, int, list[_Frame]]] = []

    def push(self, midi: float, level_db: float, onset: float, decided_s: float, events: list[Event]) -> None:
        """Take the next frame, and append any note that it ends to `events`."""
        if self._frames and (
            not midi or 100 * chroma_gap(midi, self._frames[-1].midi) >= self._config.jump_cents
        ):
            self._end_contour()
        if not midi:
            self._next += 1
        else:
            if not self._frames:
                self._onset = self._next
                self._restart(self._next)
            self._frames.append(_Frame(midi, db_to_power(level_db)))
            self._next += 1
            self._follow_cue(onset)
            if not self._peak:  # an onset that is on its way marks the cut more exactly
                self._follow_pitch(self._next)
        if self._cut:
            self._emit(decided_s, events)

    def flush(self, decided_s: float, events: list[Event]) -> None:
        self._end_contour()
        self._emit(decided_s, events)

    def open_note(self) -> tuple[int, int, float]:
        """The frame at which the running mean began, the frames in it, and the mean; 0 frames in a rest."""
        frames = (self._followed - self._first) * bool(self._frames)
        return self._first, frames, self._sum / max(frames, 1)

    def _end_contour(self) -> None:
        self._peak = 0.0
        if self._frames:
            self._follow_pitch(self._next)
        self._close(self._next)

    def _restart(self, frame: int) -> None:
        self._first = self._followed = frame
        self._sum, self._area, self._strayed = 0.0, 0.0, None

    def _follow_pitch(self, end: int) -> None:
        """Run the hysteresis up to the frame `end`; a cut lies in the past, and sends it back there."""
        frame = max(self._followed, self._next - len(self._frames))
        while frame < end:
            midi = self._frames[frame - self._next].midi
            self._sum += midi
            cents = 100 * (midi - self._sum / (frame - self._first + 1))  # eq. 4
            if abs(cents) < self._config.deviation_cents:
                self._strayed = None
            else:
                self._area += cents * HOP_S  # eq. 5
                self._strayed = frame if self._strayed is None else self._strayed
                if abs(self._area) >= self._config.area_cents_s:
                    frame = max((self._strayed + frame + 1) // 2, self._next - len(self._frames))  # §IV-C
                    self._change_pitch(frame)
                    continue
            frame += 1
        self._followed = frame

    def _change_pitch(self, frame: int) -> None:
        if frame - self._onset >= to_frames(self._config.scoop_s):
            self._close(frame)
        self._restart(frame)

    def _follow_cue(self, onset: float) -> None:
        if onset >= self._config.onset_threshold:
            if onset > self._peak + _CLEAR_RISE:
                self._peak, self._peak_frame = onset, self._next - 1
        elif self._peak:
            self._peak, frame = 0.0, self._peak_frame
            if max(self._onset, self._next - len(self._frames)) < frame:
                self._follow_pitch(frame)
                self._close(frame, to_frames(self._config.lead_in_s))
                self._restart(frame)

    def _close(self, frame: int, shortest: int = 0) -> None:
        """End the note before `frame`, where the next one begins."""
        frames = list(islice(self._frames, len(self._frames) - (self._next - frame)))
        for _ in frames:
            self._frames.popleft()
        if frames and frame - self._onset >= max(shortest, to_frames(self._config.min_s)):
            self._cut.append((self._onset, frame, frames))
        self._onset = frame

    def _emit(self, decided_s: float, events: list[Event]) -> None:
        for onset, offset, frames in self._cut:
            midi = trimmed_pitch(frames[int(self._config.attack * len(frames)) :], self._config.trim)
            events.append(
                Note(
                    time_s=onset / FRAMES_PER_S,
                    offset_s=min(offset / FRAMES_PER_S, decided_s),
                    decided_s=decided_s,
                    part=self._part,
                    key=nearest_key(midi),
                    midi=midi,
                    level_db=power_to_db(sum(frame.power for frame in frames) / len(frames)),
                )
            )
        self._cut.clear()
