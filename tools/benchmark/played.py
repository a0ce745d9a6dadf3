"""How well the instrument plays labelled singing, by what a synth would sound.

python -m tools.benchmark.played DATA/check/ssvd DATA/check/pjs
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from intona import Config, Engine, load_config
from intona.analysis.notes.trigger import CueFrame
from intona.model.events import Event, Pitch
from intona.runtime.performer.channel import BEND, NO_BEND, NOTE_ON, Listener, Timed
from intona.runtime.performer.performer import Performer

EARLIEST_S, DEADLINES_S, TOLERANCE_SEMITONES = -0.05, (0.06, 0.15), 0.7
LATER_PART = np.linspace(0.4, 0.9, 21)


class Clip(NamedTuple):
    events: list[Event]
    notes: np.ndarray
    """The labels: onset, offset and pitch."""


def read_clips(folder: Path, config: Config, gain_db: float = 0.0) -> list[Clip]:
    clips = []
    for path in sorted(folder.glob("*.flac")):
        samples, rate = soundfile.read(path, dtype="float32")
        engine = Engine(config, rate, cues=True)
        events = engine.push(samples * 10 ** (gain_db / 20)) + engine.flush()
        notes = np.loadtxt(path.with_suffix(".notes.csv"), delimiter=",", skiprows=1, ndmin=2)
        clips.append(Clip([event for event in events if isinstance(event, Pitch | CueFrame)], notes))
    if not clips:
        raise SystemExit(f"no FLAC files in {folder}")
    return clips


def perform(clip: Clip, config: Config) -> list[Timed]:
    performer = Performer(["voice"], config)
    return performer.push(clip.events) + performer.finish(clip.events[-1].decided_s)


def note_ons(messages: list[Timed]) -> list[Timed]:
    return [each for each in messages if each.message[0] & 0xF0 == NOTE_ON]


def sounding_at(messages: list[Timed], times_s: np.ndarray, bend_semitones: int) -> np.ndarray:
    """The last key plus the bend, or 0 in a rest."""
    channel, pitches = Listener().channels[0], [0.0]
    for _, message in messages:
        channel.hear(message)
        bend = (channel.values.get(BEND, NO_BEND) / NO_BEND - 1) * bend_semitones
        pitches.append(channel.keys[-1] + bend if channel.keys else 0.0)
    return np.array(pitches)[np.searchsorted([each.time_s for each in messages], times_s, side="right")]


def played_scores(clips: list[Clip], config: Config) -> np.ndarray:
    """The means of played_F60, played_F150, and the note-ons for each labelled note."""
    rows = []
    for clip in clips:
        messages = perform(clip, config)
        onsets_s, offsets_s, midi = clip.notes[:, :3].T
        moments_s = onsets_s[:, None] + np.outer(offsets_s - onsets_s, LATER_PART)
        heard = np.median(sounding_at(messages, moments_s, config.midi.bend_semitones), axis=1)
        struck_s = np.array([each.time_s for each in note_ons(messages)])
        delays_s = struck_s - onsets_s[abs(heard - midi) <= TOLERANCE_SEMITONES, None]
        hits = [_matches((delays_s >= EARLIEST_S) & (delays_s <= deadline_s)) for deadline_s in DEADLINES_S]
        rows.append([*(2 * count / (len(midi) + len(struck_s)) for count in hits), len(struck_s) / len(midi)])
    return np.mean(rows, axis=0)


def _matches(is_in_time: np.ndarray) -> int:
    """Each note, a row, takes the first note-on that is still free."""
    used: set[int] = set()
    for row in is_in_time:
        used.update([column for column in np.flatnonzero(row) if column not in used][:1])
    return len(used)


def velocities(clips: list[Clip], config: Config) -> list[int]:
    return [each.message[2] for clip in clips for each in note_ons(perform(clip, config))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--preset", default="solo")
    args = parser.parse_args()
    config = load_config(args.preset)
    print(
        "| set | played_F60 | played_F150 | note-ons for a note | velocity: 5%, median, 95% | 24 dB quieter |"
    )
    print("|---|---|---|---|---|---|")
    for folder in args.folders:
        clips = read_clips(folder, config)
        figures = " | ".join(f"{value:.3f}" for value in played_scores(clips, config))
        loud, quiet = (
            ", ".join(f"{value:.0f}" for value in np.percentile(velocities(each, config), [5, 50, 95]))
            for each in (clips, read_clips(folder, config, gain_db=-24))
        )
        print(f"| {folder.name} | {figures} | {loud} | {quiet} |", flush=True)


if __name__ == "__main__":
    main()
