"""What the singer hears: the song's recording, or else a synthesised guide, after a count-in."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from intona.apps.karaoke.attempt import Match
from intona.apps.karaoke.library import file_beside
from intona.dsp import organ
from intona.dsp.centre import centre_of
from intona.dsp.stretch import shift
from intona.formats.audio.excerpt import read_stereo
from intona.model.errors import IntonaError
from intona.model.piece import Piece
from intona.model.units import Samples

Choice = Literal["instrumental", "original", "guide"]

COUNTS = 3
COUNT_S = 0.7
LEAD_IN_S = (COUNTS + 1) * COUNT_S

_LONGEST_OUTRO_S = 300.0
_CLICK_LEVEL = 0.25
_GUIDE_PEAK = 0.9


@dataclass(frozen=True)
class Backing:
    """`samples` is (n, 1 or 2), from the song's time 0. `notice` says why it is not what the song names.

    `lead` is the lead vocal alone, where a stem gives it. The other fields say how `samples` sounds already:
    with that vocal at `lead_level`, moved by `semitones`, and at `speed`.
    """

    samples: Samples
    sample_rate: int
    is_guide: bool = False
    notice: str | None = None
    lead: Samples | None = None
    lead_level: float = 1.0
    semitones: int = 0
    speed: float = 1.0

    @classmethod
    def silent(cls, sample_rate: int) -> "Backing":
        return cls(np.zeros((0, 1), np.float32), sample_rate)

    def level_for(self, wanted: float | None) -> float:
        """The lead's level that can be had."""
        return wanted if wanted is not None and self.can_change_lead else self.lead_level

    @property
    def can_change_lead(self) -> bool:
        """Without a stem, the lead is taken to be the middle of a stereo recording."""
        some = self.samples[::997]
        is_stereo = not np.allclose(some[:, 0], some[:, -1], atol=1e-3)
        return self.lead is not None or (self.lead_level > 0 and is_stereo)

    def between(self, start: int, stop: int) -> "Backing":
        lead = None if self.lead is None else self.lead[start:stop]
        return replace(self, samples=self.samples[start:stop], lead=lead)

    def render(self, semitones: int, speed: float, lead_level: float) -> Samples:
        samples = self.samples
        if lead_level != self.lead_level:
            lead = centre_of(samples, self.sample_rate) if self.lead is None else self.lead
            samples = samples + np.float32(lead_level - self.lead_level) * lead
        return shift(samples, self.sample_rate, semitones - self.semitones, speed / self.speed)


def load_backing(match: Match, sample_rate: int, choice: Choice = "instrumental") -> Backing:
    """The first that can be played, of the instrumental, the original and the guide, from `choice` on."""
    song, chart = match.song, match.song.chart
    until_s = min(chart.end_s or np.inf, song.last_offset_s + _LONGEST_OUTRO_S)

    def read(reference: str) -> Samples:
        return read_stereo(file_beside(song.path or Path(), reference), sample_rate, until_s * match.speed)

    def read_if_there(reference: str, like: Samples) -> Samples | None:
        with suppress(IntonaError):
            return _fitted(read(reference), len(like)) if reference else None
        return None

    wanted = {"instrumental": [chart.instrumental, chart.audio], "original": [chart.audio], "guide": []}
    trouble = "the song names no audio." if wanted[choice] and not song.accompaniment else None
    for number, reference in enumerate(filter(None, wanted[choice])):
        try:
            samples = read(reference)
        except IntonaError as error:
            trouble = str(error)
            continue
        has_lead = reference == chart.audio
        other = read_if_there(chart.instrumental if has_lead else chart.audio, samples)
        if other is None:
            lead = read_if_there(chart.vocals, samples)
        else:
            lead = samples - other if has_lead else other - samples
        notice = f"playing the original: {trouble}" if number else None
        return Backing(samples, sample_rate, notice=notice, lead=lead, lead_level=float(has_lead))
    backing = guide(song.transposed(match.semitones), sample_rate, match.a4_hz)
    return replace(
        backing.between(0, max(0, round(until_s * sample_rate))),
        notice=trouble and f"playing a synthesised guide: {trouble}",
        semitones=match.semitones,
        speed=match.speed,
    )


def guide(song: Piece, sample_rate: int, a4_hz: float = 440) -> Backing:
    """The sung parts on a soft organ, as the lead, over a score's other parts."""
    melody, band = (
        organ.render_notes((note for part in parts for note in part.notes), sample_rate, level, fade_s, a4_hz)
        for parts, level, fade_s in (
            (song.parts, organ.MELODY_LEVEL, organ.MELODY_FADE_S),
            (song.accompaniment, organ.BAND_LEVEL, organ.BAND_FADE_S),
        )
    )
    length = max(len(melody), len(band))
    lead = _fitted(melody[:, None], length)
    samples = lead + _fitted(band[:, None], length)
    peak = max(1, np.abs(samples).max() / _GUIDE_PEAK)
    return Backing(samples / peak, sample_rate, is_guide=True, lead=lead / peak)


def count_in(song: Piece, backing: Backing) -> list[tuple[float, Samples]]:
    """Clicks before the first note, each with its time, wherever no recording gives the beat."""
    first_s = min(part.phrases[0].onset_s for part in song.parts)
    times_s = (first_s - count * COUNT_S for count in range(COUNTS, 0, -1))
    click = _CLICK_LEVEL * organ.click(backing.sample_rate)
    return [(time_s, click) for time_s in times_s if backing.is_guide or time_s < 0]


def _fitted(samples: Samples, length: int) -> Samples:
    return np.pad(samples[:length], ((0, max(0, length - len(samples))), (0, 0)))
