"""Charts made from recordings, against those that people made of the same songs.

    python -m tools.benchmark.charts DATA/check/ultrastar [--only WAY ...]

The way `model` needs the extra `lyrics`, and takes about a third of the songs' length on one core.
"""

import argparse
import re
import time
import warnings
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path

import numpy as np

from intona import load_config, transcribe
from intona.apps.charting import NO_MODEL, ChartSources, make_chart
from intona.apps.karaoke.scoring import Difficulty, Scorer
from intona.formats.ultrastar.parsing import parse_ultrastar, read_ultrastar
from intona.formats.ultrastar.writing import ultrastar_text
from intona.model.note import HELD
from intona.model.piece import Piece
from intona.model.take import Contour
from tools.benchmark.simulated.takes import RATE, sung

WAYS = ("model", "lrc", "plain")
WORD_WITHIN_S, LINE_WITHIN_S = 0.3, 0.5


def sources_of(song: Piece, way: str) -> ChartSources:
    def stamp(time_s: float) -> str:
        return f"[{time_s // 60:02.0f}:{time_s % 60:05.2f}]" * (way == "lrc")

    text = "\n".join(stamp(line.onset_s) + line.text for line in song.parts[0].phrases)
    return ChartSources(text, speech_model=None if way == "model" else NO_MODEL)


def words_of(song: Piece) -> list[tuple[str, float, bool]]:
    """Each word's letters, its start, and whether it starts a line."""
    words = []
    for line in song.parts[0].phrases:
        timed = [(letter, note.onset_s) for note in line.notes for letter in note.syllable if letter != HELD]
        for place, word in enumerate(re.finditer(r"\S+", "".join(letter for letter, _ in timed))):
            words.append((re.sub(r"\W", "", word[0].lower()), timed[word.start()][1], place == 0))
    return words


def pitch_classes(song: Piece, times_s: np.ndarray) -> np.ndarray:
    classes = np.full(len(times_s), np.nan)
    for note in song.parts[0].notes:
        if note.kind.is_pitched:
            classes[slice(*np.searchsorted(times_s, (note.onset_s, note.offset_s)))] = note.key % 12
    return classes


def compare(truth: Piece, made: Piece) -> tuple[float, float, float]:
    """The shares of words and of lines that start in time, and the F-measure of time on the same note."""
    wanted, found = words_of(truth), words_of(made)
    errors_s = np.full(len(wanted), np.inf)
    matcher = SequenceMatcher(None, [word[0] for word in wanted], [word[0] for word in found], autojunk=False)
    for i, j, size in matcher.get_matching_blocks():
        errors_s[i : i + size] = [abs(wanted[i + k][1] - found[j + k][1]) for k in range(size)]
    times_s = np.arange(0, max(truth.last_offset_s, made.last_offset_s), 0.01)
    theirs, ours = pitch_classes(truth, times_s), pitch_classes(made, times_s)
    return (
        np.mean(errors_s <= WORD_WITHIN_S),
        np.mean(errors_s[[word[2] for word in wanted]] <= LINE_WITHIN_S),
        2 * np.sum(theirs == ours) / (np.isfinite(theirs).sum() + np.isfinite(ours).sum()),
    )


def points(song: Piece, contour: Contour) -> int:
    scorer = Scorer(song.parts[0].phrases, song.chart.beat_s, Difficulty.MEDIUM)
    for time_s, midi in zip(contour.times_s.tolist(), contour.midi().tolist(), strict=True):
        scorer.hear(time_s, midi)
    scorer.judge_until(np.inf)
    return scorer.total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=WAYS, default=WAYS)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    rows: dict[str, list[tuple[float, ...]]] = {way: [] for way in args.only}
    print("words, lines, notes_F, points of the synthetic singer and of the record's, CPU for a second")
    for truth in map(read_ultrastar, sorted(args.folder.glob("*/song.txt"))):
        if not (audio := truth.path.with_name(truth.chart.audio)).exists():
            continue
        singer, began_s = transcribe(sung(truth), RATE).take.first.contour, time.process_time()
        take = replace(transcribe(audio, config=load_config("mix")).take, audio=audio)
        listening_s = time.process_time() - began_s
        for way in args.only:
            began_s = time.process_time()
            made = parse_ultrastar(ultrastar_text(make_chart(take, sources_of(truth, way))).encode(), audio)
            cost = (listening_s + time.process_time() - began_s) / take.duration_s
            rows[way].append(
                (*compare(truth, made), points(made, singer), points(made, take.first.contour), cost)
            )
            print(f"{truth.name}, {way}:", *(f"{value:.4g}" for value in rows[way][-1]), flush=True)
    for way, figures in rows.items():
        print(f"mean, {way}:", *(f"{value:.4g}" for value in np.mean(figures, axis=0)))


if __name__ == "__main__":
    main()
