"""Puts the backing on the speakers, in the key, at the speed and with the lead vocal that are wanted.

It is rendered in sections, just ahead of where it plays, so that a change is heard at once. The stretcher
holds the interpreter while it works, so all but the section that is needed now go to another process.
"""

import multiprocessing
import signal
from collections.abc import Sequence
from itertools import pairwise
from multiprocessing.pool import AsyncResult, Pool

import numpy as np

from intona.apps.karaoke.attempt import Match
from intona.apps.karaoke.backing import Backing
from intona.devices.audio.playback import Playback
from intona.model.units import Samples

_SECTION_S = 6.0
_MARGIN_S = 0.3  # rendered on both sides, and thrown away
_CROSSFADE_S = 0.02
_SEAM_SEARCH_S = 1.0
_URGENT_S = 1.0


class Sections:
    """A backing cut just before its strongest beats, which hide the seams."""

    def __init__(self, backing: Backing, speed: float) -> None:
        self._backing, self._scale, self._speed = backing, backing.speed / speed, speed
        rate, length = backing.sample_rate, len(backing.samples)
        starts = range(
            round(_SECTION_S * rate), length - round(2 * _SEAM_SEARCH_S * rate), round(_SECTION_S * rate)
        )
        self._seams = [0, *map(self._seam, starts), length]
        self.starts_s = [round(seam * self._scale) / rate for seam in self._seams[:-1]]
        self.end_s = length * self._scale / rate

    def job(self, index: int, semitones: int, lead_level: float) -> tuple[Backing, int, float, float, slice]:
        """The arguments of `render_section`."""
        rate, (start, stop) = self._backing.sample_rate, self._seams[index : index + 2]
        first = max(0, start - round(_MARGIN_S * rate))
        skipped = round(start * self._scale) - round(first * self._scale)
        length = round(stop * self._scale) - round(start * self._scale) + round(_CROSSFADE_S * rate)
        excerpt = self._backing.between(first, stop + round(_MARGIN_S * rate))
        return excerpt, semitones, self._speed, lead_level, slice(skipped, skipped + length)

    def _seam(self, near: int) -> int:
        step, count = round(_CROSSFADE_S * self._backing.sample_rate), round(_SEAM_SEARCH_S / _CROSSFADE_S)
        power = np.square(self._backing.samples[near : near + count * step]).reshape(count, -1).mean(axis=1)
        return near + step * int(np.argmax([after / (before + 1e-9) for before, after in pairwise(power)]))


def render_section(excerpt: Backing, semitones: int, speed: float, lead_level: float, kept: slice) -> Samples:
    samples = excerpt.render(semitones, speed, lead_level)[kept].copy()
    fade = np.linspace(0, 1, min(round(_CROSSFADE_S * excerpt.sample_rate), len(samples)))[:, None]
    # Stretched sections are out of phase with each other, so their powers add, and not their amplitudes.
    if (semitones, speed) != (excerpt.semitones, excerpt.speed):
        fade = np.sqrt(fade)
    samples[: len(fade)] *= fade
    samples[len(samples) - len(fade) :] *= fade[::-1]
    return samples


def render_whole(backing: Backing, match: Match, lead_level: float | None = None) -> Samples:
    """What a `Mixer` plays, if nothing is changed during the song."""
    semitones, speed, lead_level = match.semitones, match.speed, backing.level_for(lead_level)
    if (semitones, speed, lead_level) == (backing.semitones, backing.speed, backing.lead_level):
        return backing.samples
    sections, rate = Sections(backing, speed), backing.sample_rate
    whole = np.zeros((round((sections.end_s + _MARGIN_S) * rate), 2), np.float32)
    for index, start_s in enumerate(sections.starts_s):
        samples = render_section(*sections.job(index, semitones, lead_level))
        whole[round(start_s * rate) :][: len(samples)] += samples
    return whole


class Mixer:
    """Call `update` at every tick, and `close` at the end. `clicks` are played too, each at its time."""

    def __init__(
        self, backing: Backing, playback: Playback, speed: float, clicks: Sequence[tuple[float, Samples]]
    ) -> None:
        self._backing, self._playback, self._speed, self._clicks = backing, playback, speed, clicks
        self._sections = Sections(backing, speed)
        self.end_s = self._sections.end_s
        self.semitones, self.lead_level = backing.semitones, backing.lead_level
        self._missing: set[int] = set()
        self._pool: Pool | None = None
        self._pending: tuple[int, AsyncResult[Samples]] | None = None

    def set(self, semitones: int, lead_level: float) -> None:
        """What played goes on until the new sound is ready."""
        backing, self._pending = self._backing, None
        self.semitones, self.lead_level = semitones, lead_level
        as_it_is = (backing.semitones, backing.speed, backing.lead_level)
        if (semitones, self._speed, lead_level) == as_it_is or not len(backing.samples):
            self._missing, clips = set(), [(0.0, backing.samples)]
        else:
            self._missing = set(range(len(self._sections.starts_s)))
            clips = [self._render(index) for index in self._due(_URGENT_S)]
        self._playback.clear()
        for time_s, samples in [*clips, *self._clicks]:
            self._playback.queue(samples, time_s)

    def update(self) -> None:
        if self._pending and self._pending[1].ready():
            (index, result), self._pending = self._pending, None
            if index in self._missing and result.successful():
                self._missing.remove(index)
                self._playback.queue(result.get(), self._sections.starts_s[index])
        for index in self._due(_URGENT_S):
            time_s, samples = self._render(index)
            self._playback.queue(samples, time_s)
        if not self._pending and (soon := self._due(_SECTION_S + _URGENT_S)):
            # Ctrl-C reaches the worker too, which is ended by `close`.
            self._pool = self._pool or multiprocessing.get_context("spawn").Pool(
                1, signal.signal, (signal.SIGINT, signal.SIG_IGN)
            )
            self._pending = soon[0], self._pool.apply_async(render_section, self._job(soon[0]))

    def close(self) -> None:
        if self._pool:
            self._pool.terminate()

    def _due(self, ahead_s: float) -> list[int]:
        now_s, starts_s = max(0, self._playback.position_s), [*self._sections.starts_s, self.end_s]
        return sorted(i for i in self._missing if starts_s[i] <= now_s + ahead_s and now_s < starts_s[i + 1])

    def _job(self, index: int) -> tuple[Backing, int, float, float, slice]:
        return self._sections.job(index, self.semitones, self.lead_level)

    def _render(self, index: int) -> tuple[float, Samples]:
        self._missing.remove(index)
        return self._sections.starts_s[index], render_section(*self._job(index))
