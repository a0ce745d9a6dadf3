"""How exact the tuner is, on steady synthetic vowels whose pitch is known."""

import numpy as np

from intona import Config, Engine, Pitch, load_config
from intona.dsp.singer import sing
from intona.model.note import PartNote
from intona.model.units import Frames, hz_to_midi

RATE = 48_000


def tuner_errors_cents(config: Config, midi: float, vowel: str, noise_below_db: float | None) -> Frames:
    """The live contour's error in each frame of a steady vowel, after its first 0.15 s."""
    samples = sing([PartNote.at_pitch(0, 0.6, midi, vowel)], RATE)
    if noise_below_db is not None:
        noise = np.random.default_rng(round(midi)).standard_normal(len(samples))
        samples = samples + samples.std() * 10 ** (-noise_below_db / 20) * noise
    pitches = [event for event in Engine(config, RATE).push(samples) if isinstance(event, Pitch)]
    return np.array([100 * abs(hz_to_midi(p.f0_hz) - midi) for p in pitches if 0.15 <= p.time_s <= 0.55])


def precision_table() -> list[list[str]]:
    rows, config = [["`solo`, C2 to C6", "median", "99%", "worst frame"]], load_config()
    for name, below_db in (("clean", None), ("white noise 20 dB down", 20)):
        vowels = ((midi, vowel) for midi in np.linspace(36, 84, 20) for vowel in "aeiou")
        errors = np.concatenate([tuner_errors_cents(config, *each, below_db) for each in vowels])
        rows.append([name, *(f"{cents:.2f} cents" for cents in np.percentile(errors, [50, 99, 100]))])
    return rows
