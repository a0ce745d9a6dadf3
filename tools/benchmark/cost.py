"""CPU beside a peer's in the same run, memory over an hour, and the time to start."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import soundfile
import soxr

import intona
from tools.benchmark.accuracy import Table
from tools.benchmark.peers import ONE_THREAD, run_peer

LIVE_RATE_HZ, LIVE_BLOCK = 48_000, 256
ROUNDS = 3
# The preset, whether it is fed live blocks, the set and how many of its clips, and the peers.
RACES = (
    ("solo", True, "ssvd", 2, ("aubio-notes", "essentia-live")),
    ("solo", False, "ssvd", 2, ("swiftf0",)),
    ("rules", True, "ssvd", 2, ("aubio-notes",)),
    ("classic", True, "ssvd", 2, ("aubio-notes",)),
    ("solo", False, "adc2004", 2, ("melodia",)),
    ("dual", False, "adc2004", 2, ("melodia",)),
    ("rao", False, "adc2004", 2, ("melodia",)),
    ("sutton", False, "adc2004", 2, ("melodia",)),
    ("choir", False, "csd", 1, ("basic-pitch-choir",)),
    ("mcleod", False, "csd", 1, ("basic-pitch-choir",)),
)

# getrusage would count the peak of the process that started this one.
_HOUR = """
import re, sys, soundfile, intona
audio, rate = soundfile.read(sys.argv[2], dtype="float32")
engine, second = intona.Engine(intona.load_config(sys.argv[1]), rate), 0
for until in (60, 3600):
    for second in range(second, until):
        engine.push(audio[second % (len(audio) // rate) * rate :][:rate])
    print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024)
"""


def _our_cpu(preset: str, live: bool, recordings: list[Path]) -> float:
    spent_s = audio_s = 0.0
    config = intona.load_config(preset)
    for path in recordings:
        audio, rate = soundfile.read(path, dtype="float32")
        if live:
            audio, rate = soxr.resample(audio, rate, LIVE_RATE_HZ), LIVE_RATE_HZ
        engine = intona.Engine(config, rate)
        blocks = np.split(audio, range(LIVE_BLOCK, len(audio), LIVE_BLOCK)) if live else [audio]
        spent_s -= time.process_time()
        for block in blocks:
            engine.push(block)
        engine.flush()
        spent_s += time.process_time()
        audio_s += len(audio) / rate
    return spent_s / audio_s


def cpu_table(check: Path, peers_python: Path) -> Table:
    rows = [["preset", "fed", "CPU s for 1 s", "peer", "its CPU", "ratio"]]
    for preset, live, data, count, peers in RACES:
        recordings = sorted((check / data).glob("*.flac"))[:count]
        rounds = [
            [
                _our_cpu(preset, live, recordings),
                *(run_peer(peers_python, peer, recordings) for peer in peers),
            ]
            for _ in range(ROUNDS)
        ]
        ours, *theirs = map(median, zip(*rounds, strict=True))
        fed = "live blocks" if live else f"{soundfile.info(recordings[0]).samplerate / 1000:g} kHz files"
        for peer, cpu in zip(peers, theirs, strict=True):
            rows.append([f"`{preset}`", fed, f"{ours:.4f}", peer, f"{cpu:.4f}", f"{ours / cpu:.2f}"])
    return rows


def memory_table(check: Path) -> Table:
    rows = [["preset", "after a minute", "after an hour"]]
    for preset, data in (("solo", "ssvd"), ("choir", "csd")):
        command = [sys.executable, "-c", _HOUR, preset, min((check / data).glob("*.flac"))]
        peaks_mb = subprocess.check_output(command, env=os.environ | ONE_THREAD).split()
        rows.append([f"`{preset}`", *(f"{float(peak_mb):.0f} MB" for peak_mb in peaks_mb)])
    return rows


def start_table(check: Path) -> Table:
    command = [sys.executable, "-m", "intona", "tune", "--json", "--file", min(check.glob("ssvd/*.flac"))]

    def first_event_s(cache: str) -> float:
        began_s, env = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
        with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as program:
            assert b"pitch" in program.stdout.readline()
            waited_s = time.perf_counter() - began_s
            program.terminate()
        return waited_s

    with tempfile.TemporaryDirectory() as cache:
        first_s, later_s = first_event_s(cache), median(first_event_s(cache) for _ in range(ROUNDS))
    return [
        ["start", "to the first frame"],
        ["first, which compiles", f"{first_s:.1f} s"],
        ["later", f"{later_s:.2f} s"],
    ]
