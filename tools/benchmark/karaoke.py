"""Karaoke's scores and costs.

    python -m tools.benchmark.karaoke DATA/check/ultrastar PEERS_PYTHON [--only PART ...]

PEERS_PYTHON needs `ultrastar-score`. The part `cost` needs JACK.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.ndimage import uniform_filter1d
from scipy.signal import welch

from intona import load_config
from intona.apps.karaoke.attempt import Match
from intona.apps.karaoke.backing import load_backing
from intona.apps.karaoke.mixer import Mixer, render_whole
from intona.apps.karaoke.report import report
from intona.apps.karaoke.scoring import Difficulty
from intona.apps.karaoke.take import score_take
from intona.devices.audio.playback import Playback
from intona.devices.audio.replay import Replay
from intona.formats.audio.file import read_audio
from intona.formats.ultrastar.parsing import read_ultrastar
from intona.model.piece import Piece
from tools.benchmark.simulated.takes import RATE, VOICE, Room, sung

LIBRARY_SONGS, WATCHED_S = 5000, 20
ROOMS = {
    "ordinary": Room(),
    "150 ms late, 0.6 s of reverberation, distortion, 60 ppm of drift": Room(0.15, 0.6, -40, 0.3, 60),
}
_PEER = """
import sys
from ultrastar_score.scoring import Difficulty, score_song_from_files
print(score_song_from_files(sys.argv[1], sys.argv[2], Difficulty[sys.argv[3].upper()]).total)
"""


def score(song: Piece, take: np.ndarray, difficulty: str = "medium", played=None) -> int:
    match, channels = Match(song, difficulty=Difficulty(difficulty)), take.reshape(len(take), -1)
    return report(score_take(match, load_config(), [channels], RATE, played=played)).score


def recorded(songs: list[Piece]) -> list[tuple[Piece, np.ndarray]]:
    """The songs that have their recording, with it in stereo."""
    paths = [(song, song.path.with_name(song.chart.audio or "none")) for song in songs]
    return [
        (song, soxr.resample(*read_audio(path), RATE)[:, [0, -1]]) for song, path in paths if path.exists()
    ]


def charts(songs: list[Piece], _: Path) -> None:
    takes = {
        "as written, hard": (0, "hard"),
        "an octave down, hard": (-12, "hard"),
        "a tritone up, medium": (6, "medium"),
    }
    for name, (semitones, difficulty) in takes.items():
        scores = {song.name: score(song, sung(song, semitones=semitones), difficulty) for song in songs}
        ranked = sorted(scores, key=scores.get)
        ends = ", ".join(f"{scores[each]} ({each})" for each in (ranked[0], ranked[-1]))
        print(f"{name}: median {np.median(list(scores.values())):.0f}; lowest and highest {ends}", flush=True)
    print("silence:", max(score(song, np.zeros(30 * RATE, np.float32), "easy") for song in songs))


def peer(songs: list[Piece], peers_python: Path) -> None:
    singers = {
        "steady": (replace(VOICE, vibrato_cents=0, scoop_cents=0), 0, "medium"),
        "steady, on hard": (replace(VOICE, vibrato_cents=0, scoop_cents=0), 0, "hard"),
        "vibrato and scoops, on hard": (VOICE, 0, "hard"),
        "100 ms late": (VOICE, 0.1, "medium"),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "take.wav")
        for name, (voice, late_s, difficulty) in singers.items():
            pairs = []
            for song in songs[::5]:
                soundfile.write(path, take := sung(song, late_s=late_s, voice=voice), RATE)
                theirs = subprocess.check_output([peers_python, "-c", _PEER, song.path, path, difficulty])
                pairs.append((score(song, take, difficulty), round(float(theirs))))
            print(f"{name}: ours and theirs {pairs}", flush=True)


def recordings(songs: list[Piece], _: Path) -> None:
    for song, audio in recorded(songs):
        own, *moved = (score(song.transposed(step), audio) for step in (0, 3, -3))
        print(
            f"{song.name}: {own} on its chart; {moved} on the chart three semitones up and down", flush=True
        )


def loudspeakers(songs: list[Piece], _: Path) -> None:
    for song, audio in recorded(songs):
        singer = np.pad(sung(song), (0, len(audio)))[: len(audio)]
        print(f"{song.name}: the singer on headphones {score(song, singer)}")
        for name, room in ROOMS.items():
            echo = room.hear(audio)
            alone, beside = (score(song, echo + gain * singer, played=audio) for gain in (0, 1))
            print(
                f"  {name}: nobody {alone} (uncancelled {score(song, echo)}); the singer {beside}", flush=True
            )


def transposing(songs: list[Piece], _: Path) -> None:
    song = min((song for song, _ in recorded(songs)), key=lambda song: song.last_offset_s)
    match = Match(song, semitones=-3)
    take = sung(song, semitones=-3)[:, None]
    print("three semitones low, transposed:", report(score_take(match, load_config(), [take], RATE)).score)
    backing = load_backing(match, RATE)
    original, moved = (
        backing.samples.mean(axis=1),
        render_whole(backing, match).mean(axis=1)[: len(backing.samples)],
    )
    cents = np.arange(0, 6000.0)
    spectra = [
        np.log(np.interp(110 * 2 ** (cents / 1200), *welch(each, RATE, nperseg=1 << 14)))
        for each in (original, moved)
    ]
    print(
        f"the backing moves by {_lag(*(each - uniform_filter1d(each, 200) for each in spectra), 400)} cents"
    )
    swells = [
        np.diff(uniform_filter1d(np.abs(each), RATE // 50)[:: RATE // 1000]) for each in (original, moved)
    ]
    lags_ms = [
        _lag(*(each[start : start + 5000] for each in swells), 50)
        for start in range(0, len(swells[0]) - 5000, 5000)
    ]
    print(f"over each 5 s it lies from {min(lags_ms)} to {max(lags_ms)} ms after the original")
    playback = Playback(Replay("speakers", 48_000, 1, []))
    mixer = Mixer(load_backing(match, 48_000), playback, 1, [])
    costs_s = []
    for position_s in range(10, 18):
        playback.seek(position_s)
        began_s = time.process_time()
        mixer.set(-3, 1)
        costs_s.append(time.process_time() - began_s)
    print(f"a change of key is ready after {max(costs_s):.2f} s of CPU at most")


def _lag(first: np.ndarray, second: np.ndarray, most: int) -> int:
    return int(np.argmax(np.correlate(second, first[most:-most]))) - most


def cost(songs: list[Piece], _: Path) -> None:
    from tools.rig.studio import Studio

    with tempfile.TemporaryDirectory() as folder:
        for number, song in enumerate(islice(cycle(songs), LIBRARY_SONGS)):
            Path(folder, str(number)).mkdir()
            Path(folder, str(number), "song.txt").write_bytes(song.path.read_bytes())
        began_s = time.perf_counter()
        listed = subprocess.check_output([sys.executable, "-m", "intona", "karaoke", folder, "--json"])
        elapsed_s = time.perf_counter() - began_s
        print(f"{len([*map(json.loads, listed.splitlines())])} songs listed in {elapsed_s:.2f} s")
        song = recorded(songs)[0][0]
        with Studio() as studio:
            studio.loop_back(0.05, 0.5)
            studio.sing(sung(song), RATE, on_cue=True)
            devices = "--input", "singer", "--output", "speakers", "--latency-ms", 50
            run = studio.launch("karaoke", song.path, *devices, terminal=True, env={"INTONA_HOME": folder})
            run.wait_for("space pause")
            studio.wait(3)
            first_frame, spent_s = studio.frame, _cpu_s(run.process.pid)
            studio.wait(WATCHED_S)
            share = (_cpu_s(run.process.pid) - spent_s) * studio.sample_rate / (studio.frame - first_frame)
            print(f"the game, with its screen, driver and echo canceller: {share:.0%} of a core")


def _cpu_s(pid: int) -> float:
    """Of a process and its children."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    fields = [Path(f"/proc/{each}/stat").read_text().rpartition(")")[2].split() for each in [pid, *children]]
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    parts = {part.__name__: part for part in (charts, peer, recordings, loudspeakers, transposing, cost)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("peers_python", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts)
    args = parser.parse_args()
    songs = [read_ultrastar(path) for path in sorted(args.folder.glob("*/song.txt"))]
    for name in args.only or parts:
        parts[name](songs, args.peers_python)


if __name__ == "__main__":
    main()
