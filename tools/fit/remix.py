"""Accompanied singing to fit on, made from MIR-1K's stems: the voice with its band, or with a harmonium."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from intona.model.units import hz_to_midi, midi_to_hz

MAJOR = np.array([0, 2, 4, 5, 7, 9, 11])
REST_SHARE = 0.12
CHORAL_EVERY = 5


class Clip(NamedTuple):
    name: str
    samples: NDArray[np.float32]
    rate: int
    time_s: NDArray[np.float64]
    f0_hz: NDArray[np.float64]
    other_midi: NDArray[np.float64] | None = None


def labelled_clips(folder: Path, step: int = 1) -> Iterator[Clip]:
    """Every `step`-th NAME.f0.csv of a folder, with NAME.flac or else NAME.band.opus and NAME.voice.opus."""
    tables = sorted(folder.glob("*.f0.csv"))
    if not tables:
        raise SystemExit(f"{folder} holds no contours")
    for table in tables[::step]:
        name = table.name.removesuffix(".f0.csv")
        paths = [*folder.glob(f"{name}.flac"), *sorted(folder.glob(f"{name}.*.opus"))]
        stems, rates = zip(*(soundfile.read(path, dtype="float32") for path in paths), strict=True)
        time_s, f0_hz = np.loadtxt(table, delimiter=",", skiprows=1).T[:2]
        yield Clip(name, np.column_stack(stems).squeeze(), rates[0], time_s, f0_hz)


def mir1k_stems(data: Path, step: int = 1) -> Iterator[Clip]:
    """The band on the left and the voice on the right."""
    for folder in ("mir1k-stems", "mir1k-more"):
        yield from labelled_clips(data / folder, step)


def fitting_stems(data: Path, step: int = 1) -> Iterator[Clip]:
    """MIR-1K's stems, and among them the choral singers, higher and steadier, over MIR-1K's bands."""
    choral = list(labelled_clips(data / "csd-stems"))
    for index, stems in enumerate(mir1k_stems(data, step)):
        yield stems
        if index % CHORAL_EVERY == 0:
            turn, singer = divmod(index // CHORAL_EVERY, len(choral))
            yield _over_band(choral[singer], (1 + turn % 5) / 7, stems)


def _over_band(solo: Clip, share: float, stems: Clip) -> Clip:
    """An excerpt that starts after this share of the sung frames."""
    start = round(np.quantile(solo.time_s[solo.f0_hz > 0], share) * solo.rate)
    voice = solo.samples[start : start + len(stems.samples)]
    time_s = solo.time_s - start / solo.rate
    kept = (time_s >= 0) & (time_s < len(voice) / solo.rate)
    samples = np.column_stack((stems.samples[: len(voice), 0], voice))
    return Clip(solo.name, samples, solo.rate, time_s[kept], solo.f0_hz[kept])


def detuned(clip: Clip, cents: float) -> Clip:
    """Played faster or slower, as a tape would be."""
    rate = round(clip.rate * 2 ** (cents / 1200))
    return clip._replace(
        rate=rate, time_s=clip.time_s * clip.rate / rate, f0_hz=clip.f0_hz * rate / clip.rate
    )


def with_band(stems: Clip, voice_db: float = 0.0) -> Clip:
    return stems._replace(samples=_mix(stems.samples[:, 1], stems.samples[:, 0], voice_db))


def with_harmonium(stems: Clip, rng: np.random.Generator, voice_db: float = 0.0) -> Clip:
    centre = min(78, hz_to_midi(np.median(stems.f0_hz[stems.f0_hz > 0])) + rng.triangular(-7, 0, 12))
    reed, played = harmonium(len(stems.samples), stems.rate, centre, rng)
    labelled = np.minimum(np.round(stems.time_s * stems.rate).astype(int), len(played) - 1)
    return stems._replace(samples=_mix(stems.samples[:, 1], reed, voice_db), other_midi=played[labelled])


def harmonium(
    length: int, rate: int, centre_midi: float, rng: np.random.Generator
) -> tuple[NDArray, NDArray]:
    """A legato random walk on a major scale: its samples, and the pitch at each.

    Brightness, tuning and the unsteadiness of the bellows differ from call to call, and one instrument
    in three has a second bank of reeds that beats against the first.
    """
    scale = (rng.integers(12) + 12 * np.arange(10)[:, None] + MAJOR).ravel()
    keys = scale[np.abs(scale - centre_midi) <= 7] + rng.normal(0, 0.1)
    harmonics = np.arange(1, rng.integers(8, 30))
    timbre = harmonics ** -rng.uniform(0.5, 1.5) * rng.lognormal(0, 0.35, len(harmonics))
    banks = [(1.0, 1.0), (rng.uniform(1.001, 1.004), 0.6)][: 1 + (rng.random() < 1 / 3)]
    bellows = np.sin(2 * np.pi * rng.uniform(0.5, 5) * np.arange(length + 2 * rate) / rate)
    clock_s = np.cumsum(1 + rng.uniform(0, 0.001) * bellows) / rate
    out, played = np.zeros(len(clock_s)), np.zeros(len(clock_s))
    start, step, fade = 0, len(keys) // 2, round(0.025 * rate)
    while start < length:
        n = np.arange(round(rng.uniform(0.2, 1.1) * rate) + fade)
        step = int(np.clip(step + rng.integers(-3, 4), 0, len(keys) - 1))
        if rng.random() > REST_SHARE:
            partials_hz = midi_to_hz(keys[step]) * harmonics
            partials_hz = partials_hz[partials_hz < 0.45 * rate]
            envelope = np.minimum(1, np.minimum(n, n[::-1]) / fade)
            for ratio, gain in banks:
                turns = np.outer(clock_s[start + n], ratio * partials_hz) + rng.random(len(partials_hz))
                out[start + n] += gain * envelope * (np.sin(2 * np.pi * turns) @ timbre[: len(partials_hz)])
            played[start + n[:-fade] + fade // 2] = keys[step]
        start += len(n) - fade
    return (out * (1 + 0.1 * bellows))[:length], played[:length]


def _mix(voice: NDArray, other: NDArray, voice_db: float) -> NDArray[np.float32]:
    mixed = voice * 10 ** (voice_db / 20) / voice.std() + other / other.std()
    return (0.7 * mixed / np.abs(mixed).max()).astype(np.float32)
