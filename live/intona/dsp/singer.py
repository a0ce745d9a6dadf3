"""A synthetic singer: the voice of the demo, the guide and the tests, whose true pitch is known.

A source-filter model. The glottal source and the vowel's formants are multiplied harmonic by harmonic into
one period for each semitone, and the voice reads between those periods. So nothing aliases at any sample
rate, and vibrato moves the harmonics through the formants as it does in a throat.
"""

import functools
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from intona.model.note import PartNote

Curve = NDArray[np.float64]

# The first three formants in Hz, and the level against a vowel. "l" and "m" stand for their kinds.
_VOICED = {
    "a": ((750, 1200, 2700), 1.0),
    "e": ((480, 1850, 2600), 1.0),
    "i": ((310, 2250, 2950), 1.0),
    "o": ((480, 850, 2650), 1.0),
    "u": ((340, 780, 2500), 1.0),
    "l": ((330, 1250, 2800), 0.45),
    "m": ((230, 1100, 2300), 0.35),
}
_UPPER_FORMANTS_HZ = (3400, 4400)
_BANDWIDTHS_HZ = (110, 120, 160, 220, 300)
# The centre of the noise in Hz, its level against a vowel, and the share of the consonant that it fills.
_UNVOICED = {"s": (6000, 0.2, 1.0), "t": (3800, 0.3, 0.35), "h": (1500, 0.08, 1.0)}
_KINDS = {"l": "lrwyjv", "m": "mn", "s": "szfx", "t": "tdkgpbcq", "h": "h"}
_CONSONANT_S = {"l": 0.06, "m": 0.07, "s": 0.09, "t": 0.06, "h": 0.06}
_GLOTTAL_STOP_S = 0.04
_BREATH_S = 0.25
_FADE_S = 0.012
_TOUCHING_S = 1e-4
_PERIOD = 2048
_HIGHEST_HARMONIC_HZ = 8000


@dataclass(frozen=True)
class Voice:
    """A manner of singing. The default is plain and steady."""

    vibrato_cents: float = 0.0  # to either side of the note
    vibrato_hz: float = 5.5
    scoop_cents: float = 0.0  # how far below the note each phrase starts
    breaths: bool = False  # audible, in rests that are long enough
    scoop_s: float = 0.12
    glide_s: float = 0.0  # between notes that touch, centred on the onset
    jitter_cents: float = 0.0  # RMS of a slow random wander
    vibrato_delay_s: float = 0.0  # over which each phrase's vibrato grows
    level_db: float = -20.0  # RMS of a vowel, re full scale


@dataclass(frozen=True)
class _Sound:
    """A vowel, a consonant or a breath: `kind` is a key of `_VOICED` or `_UNVOICED`."""

    start_s: float
    end_s: float
    midi: float
    kind: str


def sing(
    notes: Iterable[PartNote],
    sample_rate: int = 16000,
    voice: Voice = Voice(),
    seed: int = 0,
    duration_s: float | None = None,
) -> NDArray[np.float32]:
    """Mono audio, up to the last offset unless `duration_s` is given. A note cuts off the one before it.

    The vowel starts at the onset, and the syllable's first consonant comes before that.
    """
    sounds = _articulate(sorted(notes, key=lambda note: note.onset_s), voice.breaths)
    if duration_s is None:
        duration_s = sounds[-1].end_s if sounds else 0.0
    audio = np.zeros(round(duration_s * sample_rate), np.float32)
    random = np.random.default_rng(seed)

    def add(start_s: float, samples: Curve) -> None:
        room = audio[round(start_s * sample_rate) :][: len(samples)]
        room += samples[: len(room)] * 10 ** (voice.level_db / 20)

    for phrase in _phrases([sound for sound in sounds if sound.kind in _VOICED]):
        add(phrase[0].start_s, _phonate(phrase, sample_rate, voice, random))
    for sound in sounds:
        if sound.kind in _UNVOICED:
            add(sound.start_s, _hiss(sound, sample_rate, random))
    return audio


def _spell(syllable: str) -> tuple[str | None, str]:
    """The kind of the first consonant, if the syllable starts with one, and the vowel."""
    letters = [letter for letter in unicodedata.normalize("NFD", syllable.lower()) if letter.isalpha()]
    vowel = next((letter for letter in letters if letter in "aeiou"), "a")
    return next((kind for kind, members in _KINDS.items() if letters and letters[0] in members), None), vowel


def _articulate(notes: list[PartNote], breaths: bool) -> list[_Sound]:
    """Sounds in order, none overlapping. A consonant takes its time from the note before, up to 40% of it."""
    sounds: list[_Sound] = []
    for note in notes:
        onset_s = max(note.onset_s, 0.0)
        if note.offset_s <= onset_s:
            continue
        consonant, vowel = _spell(note.syllable)
        last = sounds[-1] if sounds else _Sound(0.0, 0.0, 0.0, vowel)
        lead_s = _GLOTTAL_STOP_S if last.midi == note.midi else 0.0
        lead_s = _CONSONANT_S[consonant] if consonant else lead_s
        earliest_s = min(last.end_s, onset_s) - 0.4 * (min(last.end_s, onset_s) - last.start_s)
        start_s = max(onset_s - lead_s, earliest_s)
        if sounds:
            sounds[-1] = replace(last, end_s=min(last.end_s, start_s))
        if breaths and start_s - last.end_s > _BREATH_S + 0.1:
            sounds.append(_Sound(start_s - _BREATH_S - 0.05, start_s - 0.05, 0.0, "h"))
        if consonant:
            sounds.append(_Sound(start_s, onset_s, note.midi, consonant))
        sounds.append(_Sound(onset_s, note.offset_s, note.midi, vowel))
    return [sound for sound in sounds if sound.end_s - sound.start_s > 0.001]


def _phrases(sounds: list[_Sound]) -> Iterator[list[_Sound]]:
    """Runs of sounds through which the vocal folds keep going."""
    breaks = [i for i in range(1, len(sounds)) if sounds[i].start_s - sounds[i - 1].end_s > _TOUCHING_S]
    return (sounds[first:last] for first, last in pairwise([0, *breaks, len(sounds)]) if last > first)


def _contour(phrase: list[_Sound], time_s: Curve, voice: Voice, random: np.random.Generator) -> Curve:
    """The pitch at each time, in MIDI numbers."""
    corners_s = []
    for sound in phrase:
        half_glide_s = min(max(voice.glide_s / 2, 1e-6), (sound.end_s - sound.start_s) / 3)
        corners_s += [sound.start_s + half_glide_s, sound.end_s - half_glide_s]
    midi = np.interp(time_s, corners_s, np.repeat([sound.midi for sound in phrase], 2))
    age_s = time_s - phrase[0].start_s
    if voice.scoop_cents:
        midi -= voice.scoop_cents / 100 * np.maximum(1 - age_s / voice.scoop_s, 0) ** 2
    if voice.vibrato_cents:
        grown = np.minimum(age_s / voice.vibrato_delay_s, 1) if voice.vibrato_delay_s else 1
        swing = np.sin((2 * np.pi * voice.vibrato_hz * age_s).astype(np.float32))
        midi += voice.vibrato_cents / 100 * grown * swing
    if voice.jitter_cents:
        knots_s = np.arange(0, age_s[-1] + 0.1, 0.05)
        # Straight lines between random knots keep two thirds of the knots' variance.
        knots = random.normal(0, voice.jitter_cents / 100 * 1.5**0.5, len(knots_s))
        midi += np.interp(age_s, knots_s, knots)
    return midi


def _phonate(phrase: list[_Sound], sample_rate: int, voice: Voice, random: np.random.Generator) -> Curve:
    first = round(phrase[0].start_s * sample_rate)
    time_s = np.arange(first, round(phrase[-1].end_s * sample_rate)) / sample_rate
    midi = _contour(phrase, time_s, voice, random)
    cycles = np.cumsum(440 / sample_rate * np.exp2((midi - 69) / 12))
    samples = np.zeros(len(time_s))
    fade = round(_FADE_S * sample_rate)
    for sound in phrase:
        # Neighbours overlap by one fade, and share their phase.
        start = max(round(sound.start_s * sample_rate) - first - fade // 2, 0)
        span = slice(start, round(sound.end_s * sample_rate) - first + fade - fade // 2)
        samples[span] += _fade(_read_periods(sound.kind, midi[span], cycles[span], sample_rate), fade)
    return samples


def _read_periods(kind: str, midi: Curve, cycles: Curve, sample_rate: int) -> Curve:
    """Interpolate along the period, and between the periods of the two nearest semitones."""
    key = np.floor(midi).astype(np.intp)
    lowest = int(key.min())
    table = np.concatenate([_period(kind, k, sample_rate) for k in range(lowest, int(key.max()) + 2)])
    position = cycles * _PERIOD
    whole = position.astype(np.intp)
    along = position - whole
    below = (key - lowest) * (_PERIOD + 1) + (whole & (_PERIOD - 1))
    above = below + _PERIOD + 1
    slope = np.diff(table)
    lower = table[below] + along * slope[below]
    return lower + (midi - key) * (table[above] + along * slope[above] - lower)


@functools.lru_cache(maxsize=512)
def _period(kind: str, key: int, sample_rate: int) -> Curve:
    """One period and its first sample again. It does not alias when read a semitone higher."""
    formants_hz, level = _VOICED[kind]
    f0_hz = 440 * 2 ** ((key - 69) / 12)
    count = int(min(0.45 * sample_rate, _HIGHEST_HARMONIC_HZ) / f0_hz)
    harmonic = np.arange(1, min(max(count, 1), _PERIOD // 4) + 1)
    hz = harmonic * f0_hz
    # The glottis falls 12 dB an octave, and the lips give 6 back.
    spectrum = 1 / harmonic.astype(complex)
    # Singers open the jaw so that the first formant stays above the fundamental.
    tuned_hz = (max(formants_hz[0], 1.1 * f0_hz), max(formants_hz[1], 1.6 * f0_hz), formants_hz[2])
    for centre_hz, width_hz in zip(tuned_hz + _UPPER_FORMANTS_HZ, _BANDWIDTHS_HZ, strict=True):
        spectrum *= centre_hz**2 / (centre_hz**2 - hz**2 + 1j * hz * width_hz)
    period = np.fft.irfft(np.append(0, spectrum), _PERIOD)
    return np.append(period, period[0]) * level / period.std()


def _hiss(sound: _Sound, sample_rate: int, random: np.random.Generator) -> Curve:
    """Noise an octave or so wide. A stop is silent until its burst."""
    centre_hz, level, share = _UNVOICED[sound.kind]
    length = round((sound.end_s - sound.start_s) * sample_rate)
    size = 1 << max(length, 64).bit_length()
    octaves = np.log2((np.fft.rfftfreq(size, 1 / sample_rate) + 1) / min(centre_hz, 0.4 * sample_rate))
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(size)) * np.exp(-2 * octaves**2))
    burst = noise[: round(share * length)] * level / noise.std()
    return np.append(np.zeros(length - len(burst)), _fade(burst, len(burst) // 4))


def _fade(samples: Curve, length: int) -> Curve:
    """Fade both ends, in place."""
    length = min(length, len(samples) // 2)
    ramp = (np.arange(length) + 0.5) / max(length, 1)
    samples[:length] *= ramp
    samples[len(samples) - length :] *= ramp[::-1]
    return samples
