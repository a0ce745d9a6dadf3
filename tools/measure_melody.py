"""A one-voice preset's accuracy on the labelled sets, its tuner's precision, and its cost.

    python -m tools.measure_melody DATA/check --preset rules

Without a folder, only what needs no recordings.
"""

import argparse
import time
from pathlib import Path

import numpy as np

from intona import Config, Engine, Pitch, load_config, transcribe
from intona.audio.singer import SungNote, Voice, sing
from intona.evaluation import mean_scores, score_transcription
from intona.units import Frames, Samples, hz_to_midi

FIGURES = {
    "ssvd": ("live_F60", "live_F150", "live_delay_ms", "COn", "COnP", "COnPOff"),
    "ssvd-room": ("live_F150", "COnP"),
    "mir1k": ("rpa", "overall"),
}
RATE, BLOCK = 48000, 256


def tuner_errors_cents(config: Config, midi: float, vowel: str, noise_below_db: float | None) -> Frames:
    """The live contour's error in each frame of a steady vowel, after its first 0.15 s."""
    samples = sing([SungNote(0, 0.6, midi, vowel)], RATE)
    if noise_below_db is not None:
        noise = np.random.default_rng(round(midi)).standard_normal(len(samples))
        samples = samples + samples.std() * 10 ** (-noise_below_db / 20) * noise
    pitches = [event for event in Engine(config, RATE).push(samples) if isinstance(event, Pitch)]
    return np.array([100 * abs(hz_to_midi(p.f0_hz) - midi) for p in pitches if 0.15 <= p.time_s <= 0.55])


def cpu_s_per_s(config: Config, samples: Samples, block: int) -> float:
    engine, start = Engine(config, RATE), time.process_time()
    for first in range(0, len(samples), block):
        engine.push(samples[first : first + block])
    return (time.process_time() - start) * RATE / len(samples)


def report_accuracy(config: Config, data: Path) -> None:
    for name, figures in FIGURES.items():
        paths = sorted((data / name).glob("*.flac"))
        means = mean_scores(score_transcription(path, transcribe(path, config=config)) for path in paths)
        print(name, *(f"{figure} {means[figure]:.3f}" for figure in figures), sep="  ")
    note_ons = sum(
        len(transcribe(path, config=config).live_notes) for path in (data / "noise").glob("*.flac")
    )
    print(f"noise  note-ons {note_ons}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--preset", default="rules")
    args = parser.parse_args()
    config = load_config(args.preset)
    if args.data:
        report_accuracy(config, args.data)
    for name, below_db in (("clean", None), ("white noise 20 dB down", 20)):
        pitches = np.linspace(36, 84, 20)
        errors = np.concatenate(
            [tuner_errors_cents(config, m, vowel, below_db) for m in pitches for vowel in "aeiou"]
        )
        median, most, worst = np.percentile(errors, [50, 99, 100])
        print(f"tuner, C2 to C6, {name}: median {median:.2f}, 99% {most:.2f}, worst {worst:.2f} cents")
    scale = [SungNote(n / 2, n / 2 + 0.4, 55 + n % 12, "la") for n in range(60)]
    samples = sing(scale, RATE, Voice(vibrato_cents=40))
    for name, block in ((f"blocks of {BLOCK}", BLOCK), ("whole", len(samples))):
        cost = min(cpu_s_per_s(config, samples, block) for _ in range(3))
        print(f"CPU s per s at {RATE} Hz, {name}: {cost:.4f}")


if __name__ == "__main__":
    main()
