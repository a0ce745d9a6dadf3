"""A song as it is played: where it stands, the attempt under way, and the singer's controls."""

import math
from collections.abc import Iterable, Sequence

from intona.apps.karaoke.attempt import Attempt, Match
from intona.apps.karaoke.backing import LEAD_IN_S, Backing, count_in
from intona.apps.karaoke.mixer import Mixer
from intona.apps.karaoke.scoring import LineResult
from intona.devices.audio.playback import REACTION_S, Playback
from intona.devices.audio.source import Source
from intona.model.events import Event
from intona.model.piece import Phrase

MAX_SEMITONES = 12

_REWIND_S = 2.0
_LAST_RING_S = 1.0
_WORTH_SKIPPING_S = 2.0


class Game:
    """Positions are the song's times, and start below 0 if the first note needs a lead-in.

    `delay_s` is the round trip: what is sung to the backing at t reaches the input at t + `delay_s`.
    While line `looped` of the first singer is practised, the song's own attempt waits as it was.
    """

    def __init__(
        self,
        match: Match,
        backing: Backing,
        source: Source,
        playback: Playback,
        voices: Sequence[str],
        lead_level: float | None = None,
    ) -> None:
        song = match.song
        self.match, self.backing = match, backing
        self._source, self._playback, self._voices = source, playback, voices
        self.lines = song.parts[match.singers[0].part].phrases
        self.delay_s = 0.0
        self.nudge_ms = 0 if backing.is_guide else match.nudge_ms
        self.looped: int | None = None
        self.pauses: list[tuple[float, float]] = []
        """When the singer had pressed pause, and may have spoken, by the stream's time."""
        self.tries: list[list[LineResult]] = []
        sung = [note for singer in match.singers for note in song.parts[singer.part].notes]
        self._rests = _rests(sorted((note.onset_s, note.offset_s) for note in sung))
        first_s = min((n.onset_s for n in sung if n.onset_s >= match.from_s), default=match.from_s)
        self.start_s = self._resume_s = min(match.from_s, first_s - LEAD_IN_S)
        self.mixer = Mixer(backing, playback, match.speed, count_in(song, backing))
        self.end_s = max(
            self.mixer.end_s, min(song.last_offset_s + _LAST_RING_S, song.chart.end_s or float("inf"))
        )
        self.song_attempt = self.attempt = Attempt(match, voices)
        self._since_s = 0.0
        self._keys = [(0.0, match.semitones)]  # each change of key, by the stream's time
        playback.seek(self.start_s)
        self.mixer.set(match.semitones, backing.level_for(lead_level))

    @property
    def stream_s(self) -> float:
        return self._source.heard.written / self._source.sample_rate

    @property
    def position_s(self) -> float:
        """What the singer hears now: about half the round trip is on the way out."""
        return self._playback.position_s - self.delay_s / 2 - self._nudge_s

    @property
    def is_paused(self) -> bool:
        return self._playback.paused

    @property
    def is_over(self) -> bool:
        return self.looped is None and self.attempt.is_complete and self.position_s >= self.end_s

    @property
    def is_unbroken(self) -> bool:
        """Whether the song has run from the start with no pause or jump."""
        return abs(self._playback.position_s - self.start_s - self.stream_s) < 0.001

    @property
    def skip_to_s(self) -> float | None:
        """The end of the introduction, interlude or ending that is playing, if it is a long one."""
        now_s = self.position_s
        next_s = next((until_s for from_s, until_s in reversed(self._rests) if from_s <= now_s))
        target_s = min(next_s, self.end_s)
        return target_s if self.looped is None and target_s > now_s + _WORTH_SKIPPING_S else None

    def push(self, events: Iterable[Event]) -> list[tuple[int, LineResult]]:
        """Returns the lines that these events end, each with its singer's number."""
        scorers = self.attempt.scorers
        rated = [len(scorer.lines) for scorer in scorers]
        for event in events:
            played_s = event.time_s - self.delay_s
            if played_s >= self._since_s and (track_s := self._playback.position_at(played_s)) is not None:
                self.attempt.semitones = self._key_at(played_s)
                self.attempt.hear(event, track_s - self._nudge_s)
        if (
            self.looped is not None
            and self.attempt.is_complete
            and self.position_s > self._loop_line.offset_s
        ):
            for tries, scorer in zip(self.tries, self.attempt.scorers, strict=True):
                tries += scorer.lines
            self._go_round()
        self.mixer.update()
        return [(i, line) for i, scorer in enumerate(scorers) for line in scorer.lines[rated[i] :]]

    def transpose(self, steps: int) -> None:
        semitones = min(max(self.mixer.semitones + steps, -MAX_SEMITONES), MAX_SEMITONES)
        if semitones != self.mixer.semitones:
            self.mixer.set(semitones, self.mixer.lead_level)
            self._keys.append((self.stream_s + REACTION_S, semitones))

    def toggle_pause(self) -> None:
        """Going on starts a little earlier, to get back into the song. No note is judged twice."""
        if self.is_paused:
            self._playback.seek(max(self.start_s, self._playback.position_s - _REWIND_S))
            self._resume()
        else:
            self._playback.pause()
            self.pauses.append((self.stream_s, math.inf))

    def restart(self) -> None:
        self.looped = None
        self.song_attempt = Attempt(self.match, self._voices)
        self._begin(self.song_attempt, self.start_s)

    def skip(self) -> None:
        if (target_s := self.skip_to_s) is not None:
            self._playback.seek(target_s + self._nudge_s)

    def toggle_loop(self) -> None:
        """Loop the line last begun, or go back to where the song was left."""
        if self.looped is None:
            self.loop(sum(line.onset_s <= self.position_s for line in self.lines) - 1)
        else:
            self.looped = None
            is_sung = self.song_attempt.is_complete
            self._begin(self.song_attempt, self.end_s if is_sung else self._resume_s)

    def loop(self, index: int) -> None:
        if self.looped is None:
            self._resume_s = max(self.start_s, self.position_s - _REWIND_S)
        self.looped = min(max(index, 0), len(self.lines) - 1)
        self.tries = [[] for _ in self.match.singers]
        self._go_round()

    @property
    def _nudge_s(self) -> float:
        return self.nudge_ms / 1000 / self.match.speed

    @property
    def _loop_line(self) -> Phrase:
        return self.lines[self.looped or 0]

    def _key_at(self, played_s: float) -> int:
        return next(semitones for since_s, semitones in reversed(self._keys) if since_s <= played_s)

    def _go_round(self) -> None:
        line = self._loop_line
        self._begin(
            Attempt(self.match, self._voices, (line.onset_s, line.offset_s)), line.onset_s - LEAD_IN_S
        )

    def _resume(self) -> None:
        if self.is_paused and self.pauses:
            self.pauses[-1] = (self.pauses[-1][0], self.stream_s)
        self._playback.resume()

    def _begin(self, attempt: Attempt, position_s: float) -> None:
        self.attempt = attempt
        self._playback.seek(position_s + self._nudge_s)
        self._resume()
        # Events of the place that was left are still on their way through the engine.
        self._since_s = self.stream_s + REACTION_S


def _rests(spans_s: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """What may be skipped: from when a note has rung out, to the lead-in of the next."""
    rests, free_s = [], -float("inf")
    for onset_s, offset_s in spans_s:
        if onset_s - LEAD_IN_S > free_s:
            rests.append((free_s, onset_s - LEAD_IN_S))
        free_s = max(free_s, offset_s + _LAST_RING_S)
    return [*rests, (free_s, float("inf"))]
