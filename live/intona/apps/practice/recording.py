"""A recording as the piece: its melody is the target, and it is what plays."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import cast

from intona.apps.karaoke.attempt import Match
from intona.apps.karaoke.backing import LEAD_IN_S, Backing, load_backing
from intona.apps.karaoke.making import SongMaker
from intona.apps.karaoke.mixer import Mixer
from intona.apps.practice.state import Guide
from intona.apps.song_lyrics import AUTO, ChartSources, find_lyrics
from intona.apps.transcribe.transcription import transcribe
from intona.config import Config
from intona.devices.audio.playback import Playback
from intona.dsp.organ import click
from intona.formats.audio.excerpt import read_stereo
from intona.formats.audio.file import AudioFile
from intona.formats.audio.tags import read_tags
from intona.formats.reading import read_piece
from intona.model.errors import IntonaError
from intona.model.note import PartNote
from intona.model.piece import MAX_SONG_S, Chart, Part, Phrase, Piece
from intona.model.units import Samples
from intona.review.band import loud_rests_s
from intona.review.excerpt import Excerpt
from intona.review.reference import melody_of

_LEAD_LEVELS: dict[Guide, float] = {"loud": 1.0, "soft": 0.3, "silent": 0.0}
_FEWEST_NOTES = 3
_WORD_LEAD_S = 0.15  # a chart's syllable may start this long after the note that carries it
_CLICK_LEVEL, _CLICKS, _CLICK_S = 0.25, 3, 0.7


def read_recording(
    path: Path, config: Config, sources: ChartSources, progress: Callable[[float], None]
) -> Piece:
    """A voice alone is its own stem: the chart names it as `vocals` too."""
    with AudioFile(path) as file:
        if (file.duration_s or 0) > MAX_SONG_S:
            raise IntonaError(f'"{path}" is longer than an hour, too long to learn. Cut out the song.')
    take = replace(transcribe(path, config=config, progress=progress).take, audio=path)
    notes = melody_of(take)
    if len(notes) < _FEWEST_NOTES:
        raise IntonaError(
            f'no singing was heard in "{path}", so it has no tune to learn. Give one with the voice.'
        )
    part = Part.sung("Voice", notes)
    maker, found = SongMaker(path, sources), find_lyrics(path, sources)
    if (chart := maker.found()) or sources.lyrics == AUTO or (found and found.lyrics.lines):
        worded = read_piece(chart or maker.make(config.a4_hz, progress))
        part = with_words(notes, worded.parts[worded.melody]) or part
    is_alone = not len(loud_rests_s(take))
    tags = read_tags(path)
    chart_of = Chart(audio=path.name, vocals=path.name if is_alone else "")
    return Piece(tags.title or path.stem, (part,), artist=tags.artist, chart=chart_of, path=path)


def with_words(notes: list[PartNote], worded: Part) -> Part | None:
    """Each syllable on the note that it sounds in, and the notes in the lines of the words."""
    onsets_s = [note.onset_s for note in notes]
    syllables, lines = [""] * len(notes), [0] * len(notes)
    for line, phrase in enumerate(worded.phrases, 1):
        for note in phrase.notes:
            index = max(bisect_right(onsets_s, note.onset_s + min(_WORD_LEAD_S, note.duration_s / 2)) - 1, 0)
            follows_a_line = note is phrase.notes[0] and syllables[index]
            syllables[index] += " " * bool(follows_a_line) + note.syllable
            lines[index] = lines[index] or line
    for index in range(1, len(notes)):
        lines[index] = lines[index] or lines[index - 1]
    sung = [replace(note, syllable=syllable) for note, syllable in zip(notes, syllables, strict=True)]
    phrases = [
        phrase
        for line, members in groupby(range(len(notes)), lines.__getitem__)
        for phrase in _apart([sung[index] for index in members])
    ]
    return Part("Voice", tuple(phrases)) if any(syllables) else None


def _apart(line: list[PartNote]) -> list[Phrase]:
    """What is sung without words after a line, beyond a breath, is no part of it."""
    last = max((index for index, note in enumerate(line) if note.syllable), default=0)
    first, *others = Part.sung("", line[last:]).phrases
    return [Phrase((*line[:last], *first.notes)), *others]


def backing_of(piece: Piece, sample_rate: int) -> Backing | None:
    """The piece's own sound: the recording that it was read from, or the one that a karaoke song names."""
    if not (piece.chart.audio and piece.path):
        return None
    if piece.path.name != piece.chart.audio:
        backing = load_backing(Match(piece), sample_rate, "original")
        return None if backing.is_guide else backing
    samples = read_stereo(piece.path, sample_rate)
    return Backing(samples, sample_rate, lead=samples if piece.chart.vocals else None)


class RecordingPlayer:
    """Plays from a little before each line, `semitones` higher. The guide is the recording's own singer."""

    def __init__(self, backing: Backing, playback: Playback, semitones: int, guide: Guide) -> None:
        self.guide = guide
        self._backing, self._playback, self._semitones = backing, playback, semitones
        self._tape = _Tape(playback)
        self._mixer: Mixer | None = None
        self._speed = 0.0

    @property
    def sounds_the_key(self) -> bool:
        return self.guide != "silent" or self._backing.lead is not self._backing.samples

    def start(self, excerpt: Excerpt, score_s: float, count_in_bars: int, soonest_s: float) -> float:
        if excerpt.speed != self._speed:
            self.close()
            self._speed = excerpt.speed
            self._mixer = Mixer(self._backing, cast(Playback, self._tape), excerpt.speed, [])
        start_s = soonest_s + LEAD_IN_S * bool(count_in_bars)
        self._tape.lag_s = start_s - score_s
        self.set_guide(self.guide, is_playing=True)
        # A voice alone gives no beat to come in on, and nor does a song that starts with its first word.
        if count_in_bars and (self._backing.lead is self._backing.samples or score_s < LEAD_IN_S):
            for count in range(1, _CLICKS + 1):
                self._playback.queue(
                    _CLICK_LEVEL * click(self._backing.sample_rate), start_s - count * _CLICK_S
                )
        return start_s

    def set_guide(self, guide: Guide, is_playing: bool) -> None:
        self.guide = guide if self._backing.can_change_lead else "loud"
        if self._mixer and is_playing:
            self._mixer.set(self._semitones, self._backing.level_for(_LEAD_LEVELS[self.guide]))

    def play(self, until_s: float, time_of: Callable[[float], float], soonest_s: float) -> None:
        if self._mixer:
            self._playback.forget_played()
            self._mixer.update()

    def close(self) -> None:
        if self._mixer:
            self._mixer.close()


class _Tape:
    """The playback as the mixer sees it, with the song's time 0 at `lag_s` of the stream."""

    def __init__(self, playback: Playback) -> None:
        self._playback, self.lag_s = playback, 0.0

    @property
    def position_s(self) -> float:
        return self._playback.position_s - self.lag_s

    def queue(self, samples: Samples, at_s: float) -> float:
        return self._playback.queue(samples, at_s + self.lag_s)

    def clear(self) -> None:
        self._playback.clear()
