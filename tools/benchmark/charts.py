"""Charts made from recordings, against the words and notes that people timed in the same songs.

    python -m tools.benchmark.charts DATA/check/ultrastar DATA/check/jamendo [--only WAY ...] [--points]

The words are `heard`, or `given` as plain text to the speech model, or placed without it as an `lrc` or as
`plain` text. `whole` is the word error of the model alone, on each 30 s of the file in turn. A way with the
model takes about a third of the songs' length on one core.
"""

import argparse
import csv
import re
import resource
import time
import warnings
from difflib import SequenceMatcher
from pathlib import Path

import numpy as np

from intona import transcribe
from intona.apps.charting import ChartMaker
from intona.apps.karaoke.scoring import Difficulty, Scorer
from intona.apps.song_lyrics import AUTO, ChartSources
from intona.formats.audio.excerpt import read_stereo
from intona.formats.ultrastar.parsing import parse_ultrastar, read_ultrastar
from intona.formats.ultrastar.writing import ultrastar_text
from intona.lyrics.rows import clock
from intona.lyrics.search import best_segments
from intona.lyrics.speech_model import DEFAULT_MODEL, NO_MODEL, load_model
from intona.model.note import HELD, Kind, PartNote
from intona.model.piece import Chart, Part, Phrase, Piece
from intona.model.take import Contour
from intona.model.units import ANALYSIS_RATE_HZ
from tools.benchmark.simulated.takes import RATE, sung

WAYS = ("heard", "given", "lrc", "plain", "whole")
WORD_WITHIN_S, LINE_WITHIN_S = 0.3, 0.5


def read_truth(audio: Path) -> Piece:
    """A chart, or JamendoLyrics' table of words, which has no pitches."""
    if (chart := audio.with_name("song.txt")).exists():
        return read_ultrastar(chart)
    lines: list[list[PartNote]] = [[]]
    for row in csv.DictReader(audio.with_name("words.csv").read_text("utf-8").splitlines()):
        lines[-1].append(
            PartNote(float(row["onset"]), float(row["onset"]), 0, f" {row['word']}", Kind.FREESTYLE)
        )
        lines += [[]] * int(row["ends_line"])
    return Piece("", (Part("", tuple(Phrase(tuple(line)) for line in lines if line)),), chart=Chart())


def sources_of(song: Piece, way: str, model: str) -> ChartSources:
    rows = (f"[{clock(line.onset_s)}]" * (way == "lrc") + line.text for line in song.parts[0].phrases)
    return ChartSources(
        AUTO if way == "heard" else "\n".join(rows),
        speech_model=model if way in ("heard", "given") else NO_MODEL,
        saves_heard=False,
    )


def heard_in_whole(audio: Path, name: str) -> list[str]:
    """As Whisper takes a long file: the language of the first window, and no knowledge of the singing.

    The beams are as many as ours. Each window starts where the last whole line of the one before ended.
    """
    from intona.lyrics.whisper import FRAME_S, WINDOW_S, Decoder

    model, samples = load_model(name, print), read_stereo(audio, ANALYSIS_RATE_HZ).mean(axis=1)
    language, text = "", b""
    while len(samples) > ANALYSIS_RATE_HZ:
        window = samples[: WINDOW_S * ANALYSIS_RATE_HZ]
        decoder, length_s = Decoder(model, model.encode(window)), len(window) / ANALYSIS_RATE_HZ
        opening = decoder.read([model.start]).log_chances[0]
        language = language or max(model.languages, key=lambda code: opening[model.languages[code]])
        lines = best_segments(decoder, language, np.zeros(int(length_s / FRAME_S), bool))
        if (
            np.exp(opening[model.no_speech]) > 0.6
            and np.mean([c for line in lines for c in line.log_chances]) < -1
        ):
            lines = []
        if lines[1:] and lines[-1].end_s > WINDOW_S - 1 and lines[-2].end_s > 1:
            lines.pop()
            length_s = lines[-1].end_s
        text += b"".join(model.spellings[token] for line in lines for token in line.tokens)
        samples = samples[round(length_s * ANALYSIS_RATE_HZ) :]
    return re.sub(r"[^\w\s]", "", text.decode(errors="ignore").lower().replace("-", " ")).split()


def word_error_rate(wanted: list[str], found: list[str]) -> float:
    distances = list(range(len(found) + 1))
    for row, word in enumerate(wanted, 1):
        above, distances = distances, [row]
        for column, other in enumerate(found):
            distances.append(min(above[column] + (word != other), above[column + 1] + 1, distances[-1] + 1))
    return distances[-1] / len(wanted)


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


def compare(truth: Piece, made: Piece) -> tuple[float, ...]:
    """The word error, the shares of words and lines that start in time, and the F-measure of the notes."""
    wanted, found = words_of(truth), words_of(made)
    errors_s = np.full(len(wanted), np.inf)
    matcher = SequenceMatcher(None, [word[0] for word in wanted], [word[0] for word in found], autojunk=False)
    for i, j, size in matcher.get_matching_blocks():
        errors_s[i : i + size] = [abs(wanted[i + k][1] - found[j + k][1]) for k in range(size)]
    times_s = np.arange(0, max(truth.last_offset_s, made.last_offset_s), 0.01)
    theirs, ours = pitch_classes(truth, times_s), pitch_classes(made, times_s)
    return (
        word_error_rate(matcher.a, matcher.b),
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
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--only", nargs="+", choices=WAYS, default=WAYS)
    parser.add_argument("--speech-model", default=DEFAULT_MODEL)
    parser.add_argument("--preset")
    parser.add_argument(
        "--points", action="store_true", help="also those of a synthetic singer and the record's"
    )
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print("wer, words, lines, notes_F, CPU for a second, peak memory in GB" + ", points" * args.points)
    for folder in args.folders:
        rows: dict[str, list[tuple[float, ...]]] = {way: [] for way in args.only}
        for audio in sorted(folder.glob("*/audio.*")):
            truth, began_s = read_truth(audio), time.process_time()
            take = transcribe(audio, config=args.preset).take
            listening_s = time.process_time() - began_s
            for way in args.only:
                began_s = time.process_time()
                if way == "whole":
                    wanted = [word[0] for word in words_of(truth)]
                    figures = (word_error_rate(wanted, heard_in_whole(audio, args.speech_model)),)
                else:
                    chart = ChartMaker(take, sources_of(truth, way, args.speech_model)).chart()
                    made = parse_ultrastar(ultrastar_text(chart).encode(), audio)
                    cost = (listening_s + time.process_time() - began_s) / take.duration_s
                    figures = (
                        *compare(truth, made),
                        cost,
                        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
                    )
                    if args.points and truth.path:
                        singer = transcribe(sung(truth), RATE).take.first.contour
                        figures += points(made, singer), points(made, take.first.contour)
                rows[way].append(figures)
                print(f"{audio.parent.name}, {way}:", *(f"{value:.4g}" for value in figures), flush=True)
        for way, each in rows.items():
            print(f"{folder.name}, {way}:", *(f"{value:.4g}" for value in np.mean(each, axis=0)), flush=True)


if __name__ == "__main__":
    main()
