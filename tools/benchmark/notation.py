"""How well twenty sung tunes come back as sheet music, and how fast: python -m tools.benchmark.notation"""

import argparse
import time
from itertools import cycle
from pathlib import Path

import numpy as np

from intona.apps.evaluation.error_rate import error_rate
from intona.apps.transcribe.transcription import transcribe
from intona.dsp.singer import Voice, sing
from intona.formats.midi.writing import score_to_midi
from intona.formats.musicxml.writing import score_to_musicxml
from intona.formats.tunes import Tune
from intona.model.events import Note
from intona.model.metre import QUARTER, parse_metre
from intona.model.scales import parse_key
from intona.notation.score import notate
from tools.benchmark.simulated.singers import as_note, perform
from tools.benchmark.simulated.tunes import TUNES

VOICE = Voice(
    vibrato_cents=30, vibrato_delay_s=0.3, scoop_cents=50, glide_s=0.05, jitter_cents=6, breaths=True
)
TEMPO_TOLERANCE = 0.05
RATE = 16000


def judge(tune: Tune, notes: list[Note], scores_folder: Path | None = None) -> dict[str, float]:
    """Shares right. Pitches and durations go by edit distance, so extra and missing notes count."""
    metre, true = parse_metre(tune.time), tune.notes()
    bpm = tune.quarters_per_minute * QUARTER / metre.beat_ticks
    score = notate({"voice": notes}, bpm=bpm)
    if scores_folder:
        (scores_folder / f"{tune.title}.musicxml").write_bytes(score_to_musicxml(score, tune.title))
    written = score.parts["voice"]
    ratio = notate({"voice": notes}).bpm / bpm
    return {
        "pitches": 1 - error_rate([note.key for note in true], [note.sung.key for note in written]),
        "durations": 1
        - error_rate([int(n.length * QUARTER) for n in true], [n.end - n.start for n in written]),
        "signature": score.key.sharps == parse_key(tune.key).sharps,
        "metre": score.metre == metre,
        "tempo": abs(ratio - 1) < TEMPO_TOLERANCE,
        "tempo, double or half": any(abs(ratio * factor - 1) < TEMPO_TOLERANCE for factor in (0.5, 1, 2)),
    }


def notation_cost_s(minutes: float) -> tuple[int, float]:
    """The notes in a medley of that length, and the CPU time from them to MusicXML and MIDI."""
    random, notes, start_s = np.random.default_rng(0), [], 0.0
    tunes = cycle(TUNES)
    while start_s < 60 * minutes:
        notes += [
            as_note(start_s + n.onset_s, start_s + n.offset_s, n.midi) for n in perform(next(tunes), random)
        ]
        start_s = notes[-1].offset_s
    notes = [note for note in notes if note.time_s < 60 * minutes]
    began_s = time.process_time()
    score = notate({"voice": notes})
    score_to_musicxml(score)
    score_to_midi(score)
    return len(notes), time.process_time() - began_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scores", type=Path, help="an existing folder for the twenty MusicXML files")
    folder = parser.parse_args().scores
    rows = []
    for seed, tune in enumerate(TUNES):
        audio = sing(perform(tune, np.random.default_rng(seed)), RATE, VOICE, seed)
        rows.append(judge(tune, transcribe(audio, RATE).notes, folder))
        print(f"{tune.title:32}", "  ".join(f"{name} {value:.2f}" for name, value in rows[-1].items()))
    print(f"{'Mean':32}", "  ".join(f"{name} {np.mean([row[name] for row in rows]):.3f}" for name in rows[0]))
    for minutes in (3, 30):
        count, cost_s = notation_cost_s(minutes)
        print(f"{minutes} minutes, {count} notes: {cost_s:.2f} s of CPU")


if __name__ == "__main__":
    main()
