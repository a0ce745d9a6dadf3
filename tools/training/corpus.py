"""The recordings, in one form, split into singers to train on and singers held back."""

import sys
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.ndimage import binary_dilation, median_filter

from intona.analysis.network.features import HOP, RATE_HZ
from tools.training.cache import Cache, digest

HOP_S = HOP / RATE_HZ
HELD_BACK_SINGERS = ("annar", "leon", "goekhan", "guelcin", "p05-", "p10-", "p20-", "a07-", "a08-")
HELD_BACK_NOISE = ("aircon_2", "dishwasher_3")
_CODA_ST = 1.0
HELD_BACK_TAKES = slice(3, None, 6)  # where a set has one singer, or does not name them


@dataclass
class Clip:
    """A voice with its labels, one for each 10 ms. A trust is the label's weight in the loss."""

    name: str
    audio: np.ndarray
    midi: np.ndarray  # 0 where unvoiced
    midi_trust: np.ndarray
    notes: np.ndarray  # rows of onset_s, offset_s, midi
    notes_trust: np.ndarray
    band: np.ndarray | None = None


@dataclass
class Corpus:
    voices: dict[str, list[Clip]]  # by the name of the set
    noise: list[np.ndarray]
    rooms: list[np.ndarray]
    digest: str  # of what it was made from

    def without(self, name: str) -> "Corpus":
        voices = {other: clips for other, clips in self.voices.items() if other != name}
        return replace(self, voices=voices, digest=digest(self.digest, name))


def to_midi(hz: np.ndarray) -> np.ndarray:
    return np.where(hz > 0, 69 + 12 * np.log2(np.maximum(hz, 1) / 440), 0)


def to_hz(midi: np.ndarray) -> np.ndarray:
    return 440 * 2 ** ((midi - 69) / 12) * (midi > 0)


def contour_at(times_s: np.ndarray, known_s: np.ndarray, midi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The contour at other times, and how sure its voicing is there (0 midway between the two kinds)."""
    voiced = np.interp(times_s, known_s, midi > 0, left=0, right=0)
    if not midi.any():
        return np.zeros_like(times_s), np.ones_like(times_s)
    return np.interp(times_s, known_s[midi > 0], midi[midi > 0]) * (voiced >= 0.5), abs(2 * voiced - 1)


def note_pitch(midi: np.ndarray) -> float:
    """The median of a note's contour, once its scoop is over. SSVD's and PJS's labels agree with it."""
    sung = midi[midi > 0]
    return float(np.median(sung[int(0.3 * len(sung)) : int(np.ceil(0.9 * len(sung)))]))


def carried_on(clip: Clip) -> np.ndarray:
    """The notes, which are labelled as vowels, each lasting as long as the voice holds its pitch."""
    notes = clip.notes.copy()
    for note, next_s in zip(notes, [*notes[1:, 0], len(clip.midi) * HOP_S], strict=False):
        after = clip.midi[round(note[1] / HOP_S) : round(next_s / HOP_S)]
        held = np.argmin(np.append(abs(after - note[2]) < _CODA_ST, False))
        note[1] = max(note[1], min(note[1] + held * HOP_S, next_s))
    return notes


def runs(mask: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _frame_times_s(audio: np.ndarray) -> np.ndarray:
    return np.arange(len(audio) // HOP + 1) * HOP_S


def _read(path: Path) -> np.ndarray:
    """(channels, samples), in whole frames."""
    audio, rate_hz = soundfile.read(path, dtype="float32", always_2d=True)
    audio = soxr.resample(audio, rate_hz, RATE_HZ)
    return audio[: len(audio) // HOP * HOP].T.copy()


def _table(path: Path) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def praat_contour(audio: np.ndarray, floor_hz: float, ceiling_hz: float) -> np.ndarray:
    import parselmouth

    pitch = parselmouth.Sound(audio, RATE_HZ).to_pitch_ac(HOP_S, floor_hz, pitch_ceiling=ceiling_hz)
    return contour_at(_frame_times_s(audio), pitch.xs(), to_midi(pitch.selected_array["frequency"]))[0]


def _with_notes(path: Path) -> Clip:
    """Praat gives the contour, believed where it agrees with the labelled notes."""
    audio, notes = _read(path)[0], _table(path.with_suffix(".notes.csv"))
    floor_hz = float(to_hz(np.percentile(notes[:, 2], 3) - 5))
    midi, times_s = praat_contour(audio, floor_hz, 5 * floor_hz), _frame_times_s(audio)
    inside, plausible = np.zeros((2, len(midi)), bool)
    for onset_s, offset_s, note in notes:
        inside |= (times_s >= onset_s) & (times_s < offset_s)
        plausible |= (times_s >= onset_s - 0.15) & (times_s < offset_s + 0.15) & (abs(midi - note) < 3.5)
    silent = (midi == 0) & ~binary_dilation(inside | (midi > 0), iterations=2)
    trust = np.where(plausible, np.where(inside, 1, 0.4), silent)
    notes_trust = np.ones(len(midi))
    if (phonemes := path.with_suffix(".phonemes.csv")).exists():  # PJS: a vowel may lack its note
        for onset_s, offset_s, phoneme in np.loadtxt(phonemes, str, delimiter=",", skiprows=1):
            first, last = round(float(onset_s) / HOP_S), round(float(offset_s) / HOP_S)
            if phoneme in "aiueo" and inside[first:last].mean() < 0.5 and midi[first:last].any():
                notes_trust[max(first - 2, 0) : last + 4] = 0
    return Clip(path.stem, audio, midi * plausible, trust, notes, notes_trust)


def _with_contour(table: Path, trust: float) -> Clip:
    stem = table.with_name(table.name.removesuffix(".f0.csv"))
    if stem.with_suffix(".flac").exists():
        *band, audio = _read(stem.with_suffix(".flac"))
    else:
        band, audio = [_read(stem.with_suffix(".band.opus"))[0]], _read(stem.with_suffix(".voice.opus"))[0]
    known_s, hz = _table(table).T
    midi, sure = contour_at(_frame_times_s(audio), known_s, to_midi(hz))
    return Clip(stem.name, audio, midi, trust * sure, np.zeros((0, 3)), np.zeros(len(midi)), *band)


def _unlabelled(path: Path) -> Clip:
    """Praat gives the contour, believed but near its leaps and edges."""
    audio = _read(path).mean(axis=0)
    rough = praat_contour(audio, 65, 1100)
    low, high = to_hz(np.percentile(rough[rough > 0], [25, 75]) + np.array([-8, 10]))
    midi = praat_contour(audio, low, high)
    doubt = (abs(np.diff(midi, prepend=0)) > 2) | (abs(midi - median_filter(midi, 21)) > 5)
    trust = 0.6 * ~binary_dilation(doubt | (abs(midi - rough) > 1), iterations=1)
    return Clip(path.stem, audio, midi, trust, np.zeros((0, 3)), np.zeros(len(midi)))


def _nursery(table: Path) -> Clip:
    """The published contour has a point every 32 ms. Praat fills it in, where the two agree."""
    audio = _read(table.with_name(table.name.replace(".f0.csv", ".opus")))[0]
    known_s, hz = _table(table).T
    published, sure = contour_at(_frame_times_s(audio), known_s, to_midi(hz))
    fine = praat_contour(audio, 65, 900)
    agrees = abs(fine - published) < 1
    trust = np.where(agrees, 1, np.where(fine * published > 0, 0, 0.4 * sure))
    name, midi = table.name.removesuffix(".f0.csv"), np.where(agrees, fine, published)
    return Clip(name, audio, midi, trust, np.zeros((0, 3)), np.zeros(len(midi)))


def _song(phrases: list[Clip]) -> Clip:
    """MIR-1K cuts its songs into phrases, too short to tell which pitches a singer keeps to."""

    def along(name: str) -> np.ndarray:
        return np.concatenate([*(getattr(clip, name)[:-1] for clip in phrases), [0]])

    audio = np.concatenate([clip.audio for clip in phrases])
    band = np.concatenate([np.resize(clip.band, len(clip.audio)) for clip in phrases])
    name = phrases[0].name.rpartition("_")[0]
    return Clip(name, audio, along("midi"), along("midi_trust"), phrases[0].notes, along("notes_trust"), band)


def _room(path: Path) -> np.ndarray:
    """What follows the direct sound, for a second at most, with unit energy."""
    response = _read(path)[0]
    tail = response[abs(response).argmax() :][:RATE_HZ].copy()
    tail[:40] = 0
    return tail / np.linalg.norm(tail)


def _load(fit: Path, source: str) -> tuple[Corpus, Corpus]:
    tables = sorted(fit.glob("mir1k-*/*.f0.csv"), key=lambda path: path.name)
    songs = groupby((_with_contour(path, 1.0) for path in tables), lambda clip: clip.name.rpartition("_")[0])
    sets = {
        "ssvd": [_with_notes(path) for path in sorted(fit.glob("ssvd/*.flac"))],
        "pjs": [_with_notes(path) for path in sorted(fit.glob("pjs/*.flac"))],
        "mir1k": [_song(list(phrases)) for _, phrases in songs],
        "csd": [_with_contour(path, 0.5) for path in sorted(fit.glob("csd-stems/*.f0.csv"))],
        "gtsinger": [_unlabelled(p) for p in sorted(fit.glob("gtsinger/*.opus")) if "Speech" not in p.name],
        "makam": [_unlabelled(path) for path in sorted(fit.glob("makam/*.opus"))],
        "nursery": [_nursery(path) for path in sorted(fit.glob("nursery/*.f0.csv"))],
        "actors": [_unlabelled(path) for path in sorted(fit.glob("actors/*.opus"))],
    }
    held = {name: [c for c in clips if c.name.startswith(HELD_BACK_SINGERS)] for name, clips in sets.items()}
    held |= {name: sets[name][HELD_BACK_TAKES] for name in ("ssvd", "pjs")}
    names = {clip.name for clips in held.values() for clip in clips}
    fitted = {name: [clip for clip in clips if clip.name not in names] for name, clips in sets.items()}
    takes = [*fit.glob("noise/*.flac"), *fit.glob("home-noise/*.opus")]
    noise = {path.stem: _read(path)[0] for path in sorted(takes)}
    held_noise = [noise.pop(name) for name in HELD_BACK_NOISE if name in noise]
    rooms = [_room(path) for path in sorted(fit.glob("rooms/*.flac"))]
    return (
        Corpus({name: clips for name, clips in fitted.items() if clips}, list(noise.values()), rooms, source),
        Corpus({name: clips for name, clips in held.items() if clips}, held_noise, rooms, f"held {source}"),
    )


def load(fit: Path, cache: Cache) -> tuple[Corpus, Corpus]:
    """The parts to train on and to hold back. docs/network.md lists the sets in `fit`."""
    source = digest(sys.modules[__name__], *sorted(fit.glob("*/*.*")))
    return cache.get("corpus", lambda: _load(fit, source), source)
