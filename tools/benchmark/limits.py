"""Files at and beyond each limit, given to the real commands under a cap on memory and time (Linux).

    python -m tools.benchmark.limits

Fails unless each file at a limit is accepted, and each one beyond is refused in one line.
"""

import os
import struct
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from intona.apps.practice import exercise_file
from intona.dsp.singer import sing
from intona.files import toml
from intona.formats.midi import sequence as midi_file
from intona.formats.table import cells as table
from intona.formats.table import reading
from intona.formats.ultrastar import parsing as ultrastar
from intona.model.note import PartNote
from intona.model.units import MAX_CHANNELS, MAX_SAMPLE_RATE
from tools.benchmark.scaling import run_intona

CAP = ("prlimit", f"--as={2 << 30}", "--cpu=60")
HUGE_BYTES = 8 << 30
_NOTES = [PartNote.at_pitch(0.2, 0.7, 60), PartNote.at_pitch(0.9, 1.4, 62)]

Trial = tuple[str, list[str]]


def written(name: str, data: str | bytes, size: int = 0) -> str:
    """`size` lengthens the file with a hole, which takes no room on disk."""
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
    if size:
        os.truncate(name, size)
    return name


def audio(name: str, rate: int = 16000, channels: int = 1) -> str:
    soundfile.write(name, np.tile(sing(_NOTES, min(rate, MAX_SAMPLE_RATE))[:, None], channels), rate)
    return name


def silence(hours: float) -> str:
    size = round(hours * 3600 * 8000) * 2
    fields = b"RIFF", size + 36, b"WAVEfmt ", 16, 1, 1, 8000, 16000, 2, 16, b"data", size
    return written("silence.wav", struct.pack("<4sI8sIHHIIHH4sI", *fields), size + 44)


def midi(size: int, ticks: int = 1) -> str:
    """As many notes as fit, each of about so many milliseconds."""
    track = b"\0\x90\x3c\0" + bytes([0, 60, 64, ticks, 60, 0]) * ((size - 30) // 6) + b"\0\xff\x2f\0"
    return written("many.mid", struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, 480, b"MTrk", len(track)) + track)


def midi_heap(notes: int) -> str:
    """Notes that all sound to the end."""
    note_ons = b"".join(bytes([30, 40 + n % 40, 64]) for n in range(notes))
    track = b"\0\x90\x3c\0" + note_ons + b"\x7f\xff\x2f\0"
    return written("heap.mid", struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, 480, b"MTrk", len(track)) + track)


def score(name: str, padding: int) -> str:
    """A compressed score that unpacks to more than `padding` bytes."""
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("score.xml", b"<score-partwise>" + b" " * padding + b"</score-partwise>")
    return name


def song(notes: int, bpm: float = 1000, beats: int = 1) -> str:
    lines = (
        f": {beat} {beats} 0 a\n" + (f"- {beat + 1}\n" if beat % 10 == 9 else "") for beat in range(notes)
    )
    return written("song.txt", f"#TITLE:t\n#ARTIST:a\n#BPM:{bpm}\n{''.join(lines)}E\n")


def notes_table(count: int, step_s: float = 0.4) -> str:
    rows = (f"{n * step_s:.3f},{(n + 1) * step_s:.3f},{48 + n * n % 23}\n" for n in range(count))
    return written("notes.csv", "onset,offset,midi\n" + "".join(rows))


def contour_table(rows: int) -> str:
    return written("f0.csv", "time,hz\n" + "".join(f"{n / 100:.2f},220\n" for n in range(rows - 1)))


def transcribe(path: str, *options: str) -> list[str]:
    return ["transcribe", path, "--out-dir", "out", *options]


def evaluate(path: str) -> list[str]:
    return ["evaluate", path, path]


def at_the_limits(take: str) -> Iterator[Trial]:
    yield "64 channels at 384 kHz", transcribe(audio("wide.wav", MAX_SAMPLE_RATE, MAX_CHANNELS))
    config = written("long.toml", f"#{'x' * 62}\n" * (toml.MAX_BYTES // 64))
    yield "config of 64 kB", transcribe(take, "--config", config)
    yield "table of 2,000,000 rows", evaluate(contour_table(table.MAX_ROWS))
    yield "table of 100,000 notes", evaluate(notes_table(reading.MAX_NOTES))
    yield "song of 1 MB", ["karaoke", song(ultrastar.MAX_BYTES // 16), "--file", take, "--json"]
    yield "song of 50,000 overlapping notes", ["karaoke", song(50_000, beats=6000), "--file", take, "--json"]
    yield "MIDI song of 100,000 notes", ["karaoke", midi(6 * midi_file.MAX_NOTES), "--file", take, "--json"]
    yield "MIDI song of 100,000 notes at once", ["karaoke", midi_heap(midi_file.MAX_NOTES), "--file", take]


def beyond_the_limits(take: str) -> Iterator[Trial]:
    yield "65 channels", transcribe(audio("wide.wav", channels=MAX_CHANNELS + 1))
    yield "768 kHz", transcribe(audio("fast.wav", 2 * MAX_SAMPLE_RATE))
    yield "13 hours", transcribe(silence(13))
    yield "8 GB that is not audio", transcribe(written("huge.mp3", "", HUGE_BYTES))
    yield "config of 8 GB", transcribe(take, "--config", written("huge.toml", "", HUGE_BYTES))
    yield (
        "config with one long key",
        transcribe(take, "--config", written("deep.toml", "a." * 30_000 + "a=1")),
    )
    yield "exercise with one long key", ["practice", "deep.toml", "--file", take]
    yield "MIDI song of 700,000 notes", ["karaoke", midi(midi_file.MAX_BYTES), "--file", take]
    yield "score that unpacks to 100 MB", ["convert", score("large.mxl", 100 << 20), "-o", "large.mid"]
    yield "labels of 100,000 notes at once", evaluate(midi_heap(midi_file.MAX_NOTES))
    yield "lyrics of 8 GB", transcribe(take, "--lyrics", written("huge.txt", "#TITLE:t\n", HUGE_BYTES))
    yield "song of 8 GB", ["karaoke", "huge.txt", "--file", take]
    yield "song of days", ["karaoke", song(20_000, bpm=1), "--file", take]
    yield "exercise of 8 GB", ["practice", "huge.toml", "--file", take]
    phrases = ["C4 D4 E4 F4"] * (exercise_file.MAX_NOTES // 4 + 25)
    yield "exercise of 700 notes", ["practice", written("many.toml", f"phrases = {phrases}"), "--file", take]
    yield "MIDI file of 8 GB", evaluate(written("huge.mid", "MThd", HUGE_BYTES))
    yield "table of 8 GB", evaluate(written("huge.csv", "", HUGE_BYTES))
    yield "table of 2,000,001 rows", evaluate(contour_table(table.MAX_ROWS + 1))
    yield "table of 100,001 notes", evaluate(notes_table(reading.MAX_NOTES + 1))
    yield "100,000 notes in 100 s", evaluate(notes_table(reading.MAX_NOTES, step_s=0.001))


def main() -> None:
    wrong = []
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["INTONA_HOME"] = folder
        take = audio("take.wav")
        run_intona(*transcribe(take))  # compiles the kernels, if need be
        print("| input | result | CPU, s | peak memory, MB |\n|---|---|---|---|")
        for trials, expected in ((at_the_limits, "accepted"), (beyond_the_limits, "refused")):
            for name, args in trials(take):
                cost = run_intona(*args, prefix=CAP)
                one_line = "\n" not in cost.messages and "out of memory" not in cost.messages
                result = {0: "accepted", 1: "refused" if one_line else "crashed"}.get(cost.status, "crashed")
                print(f"| {name} | {result} | {cost.cpu_s:.1f} | {cost.peak_mb:.0f} |", flush=True)
                if result != expected:
                    wrong.append(f"{name}: {cost.messages}")
    sys.exit("\n".join(wrong) or 0)


if __name__ == "__main__":
    main()
