"""Making karaoke songs, words and all, as a host does: its cost, what has no singer, and during a night.

python -m tools.benchmark.making DATA/check [cost no-singer night]
"""

import argparse
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import soundfile

from intona.apps.karaoke.making import SUFFIX
from intona.formats.audio.excerpt import read_stereo
from intona.formats.ultrastar.parsing import read_ultrastar
from intona.model.units import ANALYSIS_RATE_HZ
from tools.benchmark.simulated.takes import RATE, sung
from tools.rig.program import Program
from tools.rig.studio import Studio

SONG = "ultrastar/Steven Dunston - Northern Star/audio.*"
FROM_S, LENGTH_S = 4, 28
CLIPS_IN_A_BAND = 4
NIGHT_S = 40


def _write_song(data: Path, path: Path) -> None:
    """It is sung throughout, and fills one window of the speech model."""
    soundfile.write(path, read_stereo(next(data.glob(SONG)), RATE, FROM_S + LENGTH_S, FROM_S), RATE)


def _prepare(folder: Path) -> tuple[str, float, float]:
    """What it printed, its CPU time, and its peak memory in GB."""
    with closing(Program(["karaoke", folder, "--prepare"], env={"INTONA_HOME": str(folder)})) as run:
        usage = os.wait4(run.process.pid, 0)[2]
        return run.stdout, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6


def report_cost(data: Path, folder: Path) -> Iterator[str]:
    spent_s = []
    for count in 1, 10:
        (songs := folder / str(count)).mkdir()
        for number in range(count):
            _write_song(data, songs / f"{number}.wav")
        said, cpu_s, memory_gb = _prepare(songs)
        spent_s.append(cpu_s)
        yield f"{count} of {LENGTH_S} s: {cpu_s:.1f} s of CPU, {memory_gb:.2f} GB. {said.strip()}"
    yield f"each further song: {(spent_s[1] - spent_s[0]) / 9 / LENGTH_S:.2f} s of CPU for a second"


def _band_of(path: Path) -> np.ndarray:
    """The mix without its voice, which mir1k has alone."""
    mix, voice = (soundfile.read(each)[0] for each in (path, path.parent.with_name("mir1k") / path.name))
    return mix - voice * (mix @ voice) / (voice @ voice)


def report_no_singer(data: Path, folder: Path) -> Iterator[str]:
    for path in (data / "noise").glob("*.flac"):
        shutil.copy(path, folder)
    mixes = sorted((data / "mir1k-0db").glob("*.flac"))
    for first in range(0, len(mixes), CLIPS_IN_A_BAND):
        band = np.concatenate([_band_of(mix) for mix in mixes[first : first + CLIPS_IN_A_BAND]])
        soundfile.write(folder / f"band{first}.wav", band, ANALYSIS_RATE_HZ)
    count, said = len(list(folder.iterdir())), _prepare(folder)[0]
    worded = len(list(folder.glob("*.lrc")))
    yield f"of {count} noises and bands, {said.count('no singer')} have no singer, and {worded} got words"


def report_night(data: Path, folder: Path) -> Iterator[str]:
    """One song is sung through JACK while the next in the queue is made."""
    notes = "".join(f": {10 * second} 8 {second % 5} la\n- {10 * second + 9}\n" for second in range(NIGHT_S))
    (chart := folder / "first.txt").write_text(f"#TITLE:First\n#BPM:150\n#GAP:2000\n{notes}")
    _write_song(data, folder / "second.wav")
    with Studio() as studio:
        devices = ("--input", "singer", "--output", "speakers", "--latency-ms", 10)
        run = studio.launch("karaoke", folder, *devices, terminal=True, env={"INTONA_HOME": str(folder)})
        run.wait_for("2 of 2 songs")
        run.press("first\tAnn\rsecond\tBo\r\x1b[C")
        run.wait_for("enter start")
        studio.sing(sung(read_ultrastar(chart)), RATE, on_cue=True)
        run.press("\r")
        run.wait_for("sing it again", 10 * NIGHT_S)
        is_made = (folder / f"second{SUFFIX}").exists()
        run.press("\r")
        run.wait_for("enter start")
        run.press("\x03")
        run.wait()
        # The rig's server waits for a late client, so the overflows that it flags lose nothing.
        losses = [line for line in run.stderr.splitlines() if "fell behind" in line]
    yield f"the queued song was {'made' if is_made else 'not yet made'}; audio lost: {losses or 'none'}"


def main() -> None:
    reports = {"cost": report_cost, "no-singer": report_no_singer, "night": report_night}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="with ultrastar/, noise/, mir1k/ and mir1k-0db/")
    parser.add_argument("tables", nargs="*", default=list(reports))
    arguments = parser.parse_args()
    for table in arguments.tables:
        with tempfile.TemporaryDirectory() as folder:
            for line in reports[table](arguments.data, Path(folder)):
                print(line, flush=True)


if __name__ == "__main__":
    main()
