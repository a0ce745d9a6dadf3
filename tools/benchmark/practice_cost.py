"""What practising a piece costs: a long piece against a short one, and live against karaoke (with JACK).

python -m tools.benchmark.practice_cost
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np

from intona.apps.practice.choosing import choose
from intona.formats.musicxml.writing import musicxml_bytes
from intona.formats.tunes import parse_melody
from intona.model.piece import Part, Piece
from intona.review.judge import review_take
from tools.benchmark.simulated.hymn import RATE, drawn_take, hymn, sung
from tools.rig.studio import Studio

WATCHED_S = 15
_COUNT_IN_S = {"karaoke": 2.1, "practice": 1.5}


def following_cost(minutes: int) -> float:
    """CPU seconds for each second of a random tune, from the take to the review."""
    random = np.random.default_rng(0)
    bars = [("1/2", "1/2", "1", "2"), ("1", "1", "1/2", "1/2", "1")] * (15 * minutes)
    words = (f"{random.choice([*'CDEFGAB'])}4:{beats}" for bar in bars for beats in bar)
    notes = parse_melody(" ".join(words), 120)
    take, excerpt = drawn_take(notes), choose(Piece("Tune", (Part.sung("Voice", notes),)))
    started_s = time.process_time()
    review = review_take(take, excerpt)
    assert len(review.notes) == len(notes)
    return (time.process_time() - started_s) / take.duration_s


def live_cost(command: str, *options: str) -> float:
    """The share of a core, with the screen, the driver and the echo canceller."""
    piece = hymn(verses=4)
    with tempfile.TemporaryDirectory() as folder, Studio() as studio:
        score = Path(folder, "hymn.musicxml")
        score.write_bytes(musicxml_bytes(piece))
        studio.loop_back(0.05, 0.5)
        studio.sing(sung(piece.parts[0].notes, _COUNT_IN_S[command] + 0.05), RATE, on_cue=True)
        options += ("--part", "1", "--input", "singer", "--output", "speakers", "--latency-ms", "50")
        run = studio.launch(command, score, *options, terminal=True, env={"INTONA_HOME": folder})
        studio.wait(4)
        spent_s = _cpu_s(run.process.pid)
        studio.wait(WATCHED_S)
        return (_cpu_s(run.process.pid) - spent_s) / WATCHED_S


def _cpu_s(pid: int) -> float:
    """Of a process and its children."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    fields = [Path(f"/proc/{each}/stat").read_text().rpartition(")")[2].split() for each in [pid, *children]]
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    short, long = following_cost(1), following_cost(10)
    print(f"following, CPU s for 1 s: 1 minute {short:.4f}, 10 minutes {long:.4f}, ratio {long / short:.2f}")
    karaoke = live_cost("karaoke")
    print(f"karaoke: {karaoke:.1%} of a core")
    for mode in ("in-time", "follow"):
        share = live_cost("practice", "--mode", mode)
        print(f"practice, {mode}: {share:.1%} of a core, ratio {share / karaoke:.2f}")


if __name__ == "__main__":
    main()
