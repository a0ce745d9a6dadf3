"""Where a syllable may begin, and a little of how it sounds there."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.dsp.filters import blurred, moving_mean, peaks_apart, windows_around
from intona.model.take import TakePart
from intona.model.units import ANALYSIS_RATE_HZ, FRAMES_PER_S, Frames, Samples, to_frames

_WINDOW = 512
_HOP = ANALYSIS_RATE_HZ // FRAMES_PER_S
_BLOCK_FRAMES = 2000
_HARMONICS = np.arange(1, 35)
_BAND_EDGES_HZ = (0, 500, 1000, 1700, 4000)
_SIBILANT_BINS = slice(4500 * _WINDOW // ANALYSIS_RATE_HZ, None)
_FLOOR = 0.05  # of a band's usual power
_RISE_FRAMES = 4
_CLEAR_RISE_DB = 3.0
_NOTE_SPREAD_FRAMES = 3
_SHORTEST_SYLLABLE_FRAMES = 8
_WIDEST_GAP_FRAMES = 20
_UNVOICED_WEIGHT = 0.25
_SOUND_FRAMES = 8  # a consonant is heard this long before an onset, and a vowel this long after


class Onsets(NamedTuple):
    """`frames` cover the whole recording, and never lie far apart.

    `strength` is 1 for a note's onset or a clear swell of the harmonics, and 2 for both. `sibilance` is the
    hiss just before, and `frontness` the height of the second formant just after, both as z-scores.
    `level_db` is that of the harmonics, at every frame of the recording.
    """

    frames: NDArray[np.int64]
    strength: Frames
    sibilance: Frames
    frontness: Frames
    level_db: Frames | None = None


def find_onsets(voice: TakePart, samples: Samples | None) -> Onsets:
    """`samples` are the recording's, (n, 1 or 2) at the analysis rate. Without them only notes count."""
    f0_hz = voice.contour.f0_hz
    at_notes = np.zeros(len(f0_hz))
    at_notes[[min(max(to_frames(note.onset_s), 0), len(f0_hz) - 1) for note in voice.notes]] = 1
    strength = blurred(at_notes, _NOTE_SPREAD_FRAMES) * _NOTE_SPREAD_FRAMES * np.sqrt(2 * np.pi)
    if samples is None or not f0_hz.any():
        frames = _peaks(strength)
        return Onsets(frames, 2 * strength[frames], np.zeros(len(frames)), np.zeros(len(frames)))
    bands_db, hiss_db = _levels_db(f0_hz, samples)
    padded = np.pad(bands_db, ((_RISE_FRAMES, _RISE_FRAMES), (0, 0)), "edge")
    swell_db = np.maximum(padded[2 * _RISE_FRAMES :] - padded[: -2 * _RISE_FRAMES], 0).mean(axis=1)
    voice_follows = moving_mean((f0_hz > 0) * 1.0, 9, before=0) > 0.3
    strength += swell_db / _CLEAR_RISE_DB * np.where(voice_follows, 1, _UNVOICED_WEIGHT)
    frames = _peaks(strength)

    def z_scores(level_db: Frames, shift: int) -> Frames:
        values = moving_mean(level_db, _SOUND_FRAMES).take(frames + shift, mode="clip")
        usual = values[strength[frames] >= min(1, strength[frames].max())]
        return np.clip((values - usual.mean()) / max(usual.std(), 1.0), -2, 2) * voice_follows[frames]

    return Onsets(
        frames,
        strength[frames],
        z_scores(hiss_db - bands_db[:, :3].mean(axis=1), 2 - _SOUND_FRAMES),
        z_scores(bands_db[:, 3] - bands_db[:, 1:3].mean(axis=1), _SOUND_FRAMES),
        bands_db.mean(axis=1),
    )


def _peaks(strength: Frames) -> NDArray[np.int64]:
    """Wide gaps between them are filled evenly: a spoken line has no pitch, and must still find room."""
    peaks = peaks_apart(np.pad(strength, 1), _SHORTEST_SYLLABLE_FRAMES) - 1
    between = [
        np.linspace(start, stop, 2 * (stop - start) // _WIDEST_GAP_FRAMES + 1)[1:-1]
        for start, stop in pairwise([0, *peaks, len(strength)])
        if stop - start > _WIDEST_GAP_FRAMES
    ]
    return np.unique(np.concatenate([peaks, *between]).astype(np.int64))


def _levels_db(f0_hz: Frames, samples: Samples) -> tuple[Frames, Frames]:
    """The harmonics' level in four bands, (frames, 4), and that of sibilants, in the middle of the stereo."""
    count, voiced = len(f0_hz), np.flatnonzero(f0_hz)
    f0_hz = np.interp(np.arange(count), voiced, f0_hz[voiced])
    padded = np.pad(samples, ((_WINDOW // 2, _WINDOW + max(0, count * _HOP - len(samples))), (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW, axis=0)[::_HOP][:count]
    power, hiss = np.zeros((count, len(_BAND_EDGES_HZ) - 1)), np.zeros(count)
    for start in range(0, count, _BLOCK_FRAMES):
        block = slice(start, start + _BLOCK_FRAMES)
        spectra = np.fft.rfft(windows[block] * np.hanning(_WINDOW))
        mid, side = (np.abs(spectra[:, 0] + sign * spectra[:, -1]) ** 2 for sign in (1, -1))
        centre = np.maximum(mid - side, _FLOOR * mid)
        harmonics_hz = f0_hz[block, None] * _HARMONICS
        bins = np.minimum(np.rint(harmonics_hz * _WINDOW / ANALYSIS_RATE_HZ).astype(int), _WINDOW // 2)
        harmonics = np.take_along_axis(centre, bins, axis=1)
        for band, (low_hz, high_hz) in enumerate(pairwise(_BAND_EDGES_HZ)):
            power[block, band] = harmonics.sum(
                axis=1, where=(low_hz < harmonics_hz) & (harmonics_hz <= high_hz)
            )
        hiss[block] = centre[:, _SIBILANT_BINS].sum(axis=1)
    least = 1e-4 * np.median(power[voiced].sum(axis=1)) + 1e-12
    power = blurred(power, 1.5, axis=0) + _FLOOR * np.median(power[voiced], axis=0) + least
    # The median lets a hi-hat's ticks go by.
    return 10 * np.log10(power), 10 * np.log10(np.median(windows_around(hiss, 7), axis=1) + least)
