"""Nonsense words from Piper's voices, as clips whose notes are the vowels. Only their times mean anything."""

import math
from itertools import pairwise

import numpy as np
import soxr
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfiltfilt

from intona.analysis.network.features import HOP, RATE_HZ
from tools.training.corpus import HOP_S, Clip, praat_contour
from tools.training.synthesis import Random

# Each voice's file on the Hugging Face hub, its range in Hz, and how many clips it speaks.
VOICES = (
    ("en_US/ljspeech/medium/en_US-ljspeech-medium", (120, 450), 16),
    ("en_US/john/medium/en_US-john-medium", (60, 250), 16),
    ("en_GB/cori/high/en_GB-cori-high", (120, 450), 5),
)
# The commoner sounds stand more than once.
_ONSETS = "l l l n n n m m d d t t k k s s b b p ɹ ɹ j j w w v ð ɡ f h ʃ z tʃ dʒ θ bɹ tɹ st pl kl ɡɹ sp fl"
_VOWELS = "ɑː ɑː ɑː ɛ ɛ iː iː ɔː ɔː uː æ ɪ ʌ oʊ oʊ eɪ aɪ aʊ ɜː"
_CODAS = "n n n m l l s s ɹ ŋ t d k z v nd nt"
_PHRASES = 6


def _syllables(rng: Random) -> list[tuple[str, str, str]]:
    """A phrase of onsets, vowels and codas; one in six is a single syllable over and over."""
    closed = rng.choice([0.1, 0.3, 0.6])
    syllables = [
        (
            rng.choice(_ONSETS.split()) if rng.random() < 0.93 else " ",
            rng.choice(_VOWELS.split()),
            (rng.choice(_CODAS.split()) if rng.random() < closed else "") + " " * (rng.random() < 0.6),
        )
        for _ in range(rng.integers(5, 12))
    ]
    if rng.random() < 1 / 6:
        return [(rng.choice(list("llnnndtpmɹj")), rng.choice(_VOWELS.split()[:7]), " ")] * len(syllables)
    return syllables


def _formant_power(audio: np.ndarray) -> np.ndarray:
    formants = sosfiltfilt(butter(2, [450, 3000], "band", fs=RATE_HZ, output="sos"), audio)
    return gaussian_filter1d(formants**2, HOP * 0.6)[::HOP]


def _checked(name: str, audio: np.ndarray, midi: np.ndarray, vowels_s: np.ndarray) -> Clip:
    """Trims each vowel to its voiced core, and distrusts the places where the times cannot be right."""
    power = np.append(_formant_power(audio), 0)[: len(midi)] * (midi > 0)
    trust, spans = np.ones(len(midi)), []
    for first, last in np.rint(vowels_s / HOP_S).astype(int):
        core = first + np.flatnonzero(power[first:last] > 0.06 * power[first:last].max(initial=0))
        if len(core) >= 4:
            spans.append((max(first, core[0] - 1), core[-1] + 1))
        else:
            trust[max(first - 8, 0) : last + 12] = 0
    for (first, last), (following, end) in pairwise(spans):
        between = power[last + 2 : max(following - 1, 0)].max(initial=0)
        if between > 0.7 * min(power[first:last].max(), power[following:end].max()):  # a vowel was missed
            trust[last : following + 6] = 0
    notes = np.column_stack([np.array(spans) * HOP_S, np.full(len(spans), np.median(midi[midi > 0]))])
    return Clip(name, audio, midi, np.zeros(len(midi)), notes, trust)


def _snapped(vowels_s: np.ndarray, audio: np.ndarray) -> np.ndarray:
    """Piper's times are rough. A vowel begins where the formants' level rises fastest, and ends likewise."""
    power = _formant_power(audio)
    rise, frames = np.gradient(power**0.2), np.arange(len(power))
    for vowel in vowels_s:
        for edge, sign in enumerate((1, -1)):
            vowel[edge] = HOP_S * np.argmax(
                sign * rise * np.exp(-0.5 * ((frames - vowel[edge] / HOP_S) / 3.5) ** 2)
            )
    vowels_s[:-1, 1] = np.minimum(vowels_s[:-1, 1], vowels_s[1:, 0])
    return vowels_s


def _phrase(rng: Random, voice: object) -> tuple[np.ndarray, np.ndarray]:
    from piper import SynthesisConfig

    phonemes, spans = "", []
    for onset, vowel, coda in _syllables(rng):
        phonemes += onset + "ˈ"
        spans.append((len(phonemes) - 1, len(phonemes) + len(vowel)))
        phonemes += vowel + coda
    ids = voice.phonemes_to_ids(list(phonemes.rstrip() + "."))
    config = SynthesisConfig(length_scale=rng.uniform(1.0, 1.4))
    audio, samples = voice.phoneme_ids_to_audio(ids, config, include_alignments=True)
    # The ids are a start mark and a blank, then each phoneme and a blank.
    starts_s = (np.cumsum(samples)[1::2] - samples[1::2] / 2) / voice.config.sample_rate
    audio = soxr.resample(audio, voice.config.sample_rate, RATE_HZ)
    return np.pad(audio, (0, 30 * HOP - len(audio) % HOP)), _snapped(starts_s[np.array(spans)], audio)


def speak(rng: Random, size: float) -> list[Clip]:
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice

    clips = []
    for name, range_hz, count in VOICES[: math.ceil(len(VOICES) * size)]:
        files = (hf_hub_download("rhasspy/piper-voices", f"en/{name}.onnx{end}") for end in ("", ".json"))
        voice = PiperVoice.load(*files, include_alignments=True)
        for _ in range(math.ceil(count * size)):
            audio, vowels_s = np.zeros(30 * HOP, np.float32), np.zeros((0, 2))
            for phrase, times_s in (_phrase(rng, voice) for _ in range(_PHRASES)):
                vowels_s = np.vstack([vowels_s, times_s + len(audio) / RATE_HZ])
                audio = np.concatenate([audio, phrase])
            clips.append(_checked(name.rpartition("/")[2], audio, praat_contour(audio, *range_hz), vowels_s))
    return clips
