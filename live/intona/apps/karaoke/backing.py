"""What the singer hears: the song's recording, or else a synthesised guide, after a count-in."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np

from intona.apps.karaoke.library import file_beside
from intona.dsp.resample import Resampler
from intona.formats.audio.file import AudioFile
from intona.model.errors import IntonaError
from intona.model.song import Song, SongNote
from intona.model.units import Samples, midi_to_hz

Choice = Literal["instrumental", "original", "guide"]

COUNTS = 3
COUNT_S = 0.7
LEAD_IN_S = (COUNTS + 1) * COUNT_S

_LONGEST_OUTRO_S = 300.0
_LONGEST_TONE_S = 8.0
_HARMONICS = (1.0, 0.5, 0.35, 0.15, 0.1, 0.05)
_MELODY_LEVEL, _BAND_LEVEL, _CLICK_LEVEL = 0.12, 0.035, 0.25
_MELODY_FADE_S, _BAND_FADE_S = 4.0, 0.8
_RELEASE_S = 0.025
_CLICK_S = 0.03


@dataclass(frozen=True)
class Backing:
    """`samples` is (n, 1 or 2), from the song's time 0. `notice` says why it is not what the song names."""

    samples: Samples
    is_guide: bool
    notice: str | None = None


def load_backing(
    song: Song, sample_rate: int, choice: Choice = "instrumental", a4_hz: float = 440
) -> Backing:
    """The first that can be played, of the instrumental, the original and the guide, from `choice` on."""
    wanted = {"instrumental": [song.instrumental, song.audio], "original": [song.audio], "guide": []}[choice]
    until_s = min(song.end_s or np.inf, song.last_offset_s + _LONGEST_OUTRO_S)
    trouble = "the song names no audio." if wanted and not song.band else None
    for number, reference in enumerate(filter(None, wanted)):
        try:
            samples = _read(file_beside(song.path or Path(), reference), sample_rate, until_s)
        except IntonaError as error:
            trouble = str(error)
        else:
            return Backing(samples, False, f"playing the original: {trouble}" if number else None)
    samples = guide(song, sample_rate, a4_hz)[: max(0, round(until_s * sample_rate)), None]
    return Backing(samples, True, trouble and f"playing a synthesised guide: {trouble}")


def guide(song: Song, sample_rate: int, a4_hz: float = 440) -> Samples:
    """Every part's melody on a soft organ, over the other instruments of a MIDI song."""
    melody = [note for part in song.parts for note in part.notes]
    end_s = max(0, *(note.offset_s for note in (*melody, *song.band)))
    samples = np.zeros(round(end_s * sample_rate) + 1, np.float32)

    @lru_cache(maxsize=64)
    def tone(key: int, fade_s: float) -> Samples:
        return _tone(midi_to_hz(key, a4_hz), fade_s, sample_rate)

    def play(notes: Iterable[SongNote], level: float, fade_s: float) -> None:
        for note in sorted(notes, key=lambda note: note.key):
            room = samples[
                max(0, round(note.onset_s * sample_rate)) : max(0, round(note.offset_s * sample_rate))
            ]
            sound = level * (
                tone(note.key, fade_s)[: len(room)] if note.kind.is_pitched else click(sample_rate)
            )
            sound = sound[: len(room)]
            release = min(round(_RELEASE_S * sample_rate), len(sound) // 2)
            sound[len(sound) - release :] *= np.linspace(1, 0, release)
            room[: len(sound)] += sound

    play(melody, _MELODY_LEVEL, _MELODY_FADE_S)
    play(song.band, _BAND_LEVEL, _BAND_FADE_S)
    return samples / max(1, np.abs(samples).max() / 0.9)


def count_in(song: Song, backing: Backing, sample_rate: int) -> list[tuple[float, Samples]]:
    """Clicks before the first note, each with its time, wherever no recording gives the beat."""
    first_s = min(part.lines[0].onset_s for part in song.parts)
    times_s = (first_s - count * COUNT_S for count in range(COUNTS, 0, -1))
    return [
        (time_s, _CLICK_LEVEL * click(sample_rate)) for time_s in times_s if backing.is_guide or time_s < 0
    ]


def click(sample_rate: int) -> Samples:
    """Noise, which has no pitch to be scored."""
    length = round(_CLICK_S * sample_rate)
    noise = np.random.default_rng(0).uniform(-1, 1, length)
    return (noise * np.exp(-6 * np.arange(length) / length)).astype(np.float32)


def _tone(f0_hz: float, fade_s: float, sample_rate: int) -> Samples:
    time_s = np.arange(round(min(_LONGEST_TONE_S, 4 * fade_s) * sample_rate)) / sample_rate
    phase = (2 * np.pi * (f0_hz * time_s % 1)).astype(np.float32)
    wave = np.zeros_like(phase)
    for number, level in enumerate(_HARMONICS, 1):
        if number * f0_hz < sample_rate / 2:
            wave += level * np.sin(number * phase)
    return (wave * np.minimum(time_s / 0.008, 1) * np.exp(-time_s / fade_s)).astype(np.float32)


def _read(path: Path, sample_rate: int, until_s: float) -> Samples:
    pieces, left = [], round(until_s * sample_rate)
    with AudioFile(path) as file:
        resamplers = [Resampler(file.sample_rate, sample_rate) for _ in range(2 if file.channels == 2 else 1)]
        for block in file.blocks():
            channels = np.nan_to_num(block.T if file.channels == 2 else block.mean(axis=1)[None]).clip(-1, 1)
            resampled = [each.push(np.ascontiguousarray(channels[i])) for i, each in enumerate(resamplers)]
            pieces.append(np.column_stack(resampled)[:left])
            if (left := left - len(pieces[-1])) <= 0:
                break
    return np.concatenate(pieces)
