"""The labelled recordings, in one form, split into singers to train on and singers held back."""

import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from scipy.ndimage import binary_dilation, maximum_filter1d, uniform_filter1d

from intona.analysis.network.features import HOP, RATE_HZ

HOP_S = HOP / RATE_HZ
HELD_BACK_SINGERS = ("annar", "leon")
HELD_BACK_SSVD = slice(3, None, 6)  # SSVD does not name its singers: every sixth recording
GUESSED_NOTES_TRUST = 0.35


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
    ssvd: list[Clip]
    mir1k: list[Clip]
    csd: list[Clip]
    noise: list[np.ndarray]


def to_midi(hz: np.ndarray) -> np.ndarray:
    return np.where(hz > 0, 69 + 12 * np.log2(np.maximum(hz, 1) / 440), 0)


def contour_at(times_s: np.ndarray, known_s: np.ndarray, midi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The contour at other times, and how sure its voicing is there (0 midway between the two kinds)."""
    voiced = np.interp(times_s, known_s, midi > 0, left=0, right=0)
    if not midi.any():
        return np.zeros_like(times_s), np.ones_like(times_s)
    return np.interp(times_s, known_s[midi > 0], midi[midi > 0]) * (voiced >= 0.5), abs(2 * voiced - 1)


def runs(mask: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _frame_times_s(audio: np.ndarray) -> np.ndarray:
    return np.arange(len(audio) // HOP + 1) * HOP_S


def _table(path: Path) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", skiprows=1)


def _with_measured_contour(path: Path) -> Clip:
    """SSVD labels notes alone. Praat gives the contour, believed where it agrees with them."""
    import parselmouth

    audio, notes = soundfile.read(path, dtype="float32")[0], _table(path.with_suffix(".notes.csv"))
    floor_hz = 440 * 2 ** ((np.percentile(notes[:, 2], 3) - 5 - 69) / 12)
    pitch = parselmouth.Sound(audio, RATE_HZ).to_pitch_ac(HOP_S, floor_hz, pitch_ceiling=floor_hz * 5)
    times_s = _frame_times_s(audio)
    midi, _ = contour_at(times_s, pitch.xs(), to_midi(pitch.selected_array["frequency"]))
    inside, plausible = np.zeros(len(midi), bool), np.zeros(len(midi), bool)
    for onset_s, offset_s, note in notes:
        inside |= (times_s >= onset_s) & (times_s < offset_s)
        plausible |= (times_s >= onset_s - 0.15) & (times_s < offset_s + 0.15) & (abs(midi - note) < 3.5)
    silent = (midi == 0) & ~binary_dilation(inside | (midi > 0), iterations=2)
    trust = np.where(plausible, np.where(inside, 1, 0.4), silent)
    return Clip(path.stem, audio, midi * plausible, trust, notes, np.ones(len(midi)))


def _steps(midi: np.ndarray, shortest: int = 10, penalty: float = 5.0) -> list[tuple[int, int]]:
    """The cheapest way to cut a voiced run into level steps."""
    sums, squares = (np.concatenate([[0], np.cumsum(values)]) for values in (midi, midi**2))
    cost, start = np.full(len(midi) + 1, np.inf), np.zeros(len(midi) + 1, int)
    cost[0] = 0
    for end in range(min(shortest, len(midi)), len(midi) + 1):
        begins = np.arange(max(end - shortest, 0) + 1)
        spread = squares[end] - squares[begins] - (sums[end] - sums[begins]) ** 2 / (end - begins)
        start[end] = np.argmin(cost[begins] + spread)
        cost[end] = cost[start[end]] + spread[start[end]] + penalty
    steps, end = [], len(midi)
    while end:
        steps.insert(0, (start[end], end))
        end = start[end]
    return steps


def _guess_notes(audio: np.ndarray, midi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Model-labelled notes from a contour, trusted only where they are plain to see."""
    notes: list[tuple[float, float, float]] = []
    trust = np.full(len(midi), GUESSED_NOTES_TRUST)
    power = np.resize(audio, (len(midi), HOP)).var(axis=1)
    level_db = 10 * np.log10(np.maximum(uniform_filter1d(power, 3), 1e-10))
    for begin, end in runs(midi > 0):
        for first, last in begin + np.array(_steps(midi[begin:end])):
            note = float(np.median(midi[first:last]))
            is_level = last - first >= 12 and np.percentile(abs(midi[first:last] - note), 60) < 0.45
            is_step = first == begin or abs(note - notes[-1][2]) > 0.8
            if not (is_level and is_step):
                trust[max(first - 4, 0) : last + 10] = 0
            notes.append((first * HOP_S, last * HOP_S, note))
        # A dip in level may be a new syllable, which a contour cannot show.
        run_db = level_db[begin:end]
        before, after = (maximum_filter1d(run_db, 13, origin=origin) for origin in (6, -6))
        for dip in begin + np.flatnonzero(np.minimum(before, after) - run_db > 2.5):
            trust[max(dip - 6, 0) : dip + 22] = 0
    return np.array(notes).reshape(-1, 3), trust


def _with_guessed_notes(path: Path, trust: float) -> Clip:
    channels = soundfile.read(path, dtype="float32", always_2d=True)[0].T.copy()
    known_s, hz = _table(path.with_suffix(".f0.csv")).T
    audio, band = channels[-1], channels[0] if len(channels) == 2 else None
    midi, sure = contour_at(_frame_times_s(audio), known_s, to_midi(hz))
    return Clip(path.stem, audio, midi, trust * sure, *_guess_notes(audio, midi), band)


def load(fit: Path) -> tuple[Corpus, Corpus]:
    """The parts to train on and to hold back. `fit` holds ssvd, mir1k-stems, csd-stems and noise."""
    ssvd = [_with_measured_contour(path) for path in sorted(fit.glob("ssvd/*.flac"))]
    mir1k = [_with_guessed_notes(path, 1.0) for path in sorted(fit.glob("mir1k-stems/*.flac"))]
    csd = [_with_guessed_notes(path, 0.5) for path in sorted(fit.glob("csd-stems/*.flac"))]
    noise = [soundfile.read(path, dtype="float32")[0] for path in sorted(fit.glob("noise/*.flac"))]
    held = Corpus(
        ssvd[HELD_BACK_SSVD],
        [clip for clip in mir1k if clip.name.startswith(HELD_BACK_SINGERS)],
        [],
        [take[-4 * RATE_HZ :] for take in noise],
    )
    names = {clip.name for clip in held.ssvd + held.mir1k}
    ssvd, mir1k = ([clip for clip in clips if clip.name not in names] for clips in (ssvd, mir1k))
    return Corpus(ssvd, mir1k, csd, [take[: -4 * RATE_HZ] for take in noise]), held


def load_cached(fit: Path, runs: Path) -> tuple[Corpus, Corpus]:
    cache = runs / "corpus.pickle"
    if not cache.exists():
        runs.mkdir(parents=True, exist_ok=True)
        cache.write_bytes(pickle.dumps(load(fit)))
    return pickle.loads(cache.read_bytes())
