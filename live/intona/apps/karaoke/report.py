"""An attempt summed up, in the shape that `--json` prints."""

import json
from collections import Counter
from statistics import fmean

import msgspec

from intona.apps.karaoke.attempt import Attempt
from intona.apps.karaoke.scoring import LineResult, Scorer
from intona.review.lines import advice_on, tendency_of

FORMAT_VERSION = 1
_LINES_TO_PRACTISE = 3
_GOOD_ENOUGH = 0.85
# The highest score of each rank, as in UltraStar Deluxe, under kinder names.
_RANKS = (
    (2000, "Warming up"),
    (4000, "Amateur"),
    (5000, "Up and coming"),
    (6000, "Hopeful"),
    (7500, "Rising star"),
    (8500, "Lead singer"),
    (9000, "Superstar"),
    (10000, "Ultrastar"),
)


class Tendency(msgspec.Struct, kw_only=True):
    """Of the notes recognisably sung: the mean error, its mean size, and the median delay."""

    cents: int | None
    off_cents: int | None
    late_ms: int | None


class LineReport(Tendency, kw_only=True):
    """`hit` is the share of the line's bonus earned, from 0 to 1."""

    number: int
    time_s: float
    text: str
    hit: float
    rating: str
    advice: str


class SingerReport(Tendency, kw_only=True):
    """`practise` holds the numbers of the weakest lines, weakest first.

    `semitones` is 0 unless most lines were sung in one other key: then it is how far above the song's.
    """

    name: str
    part: int
    score: int
    rank: str
    notes: int
    golden: int
    line_bonus: int
    semitones: int
    practise: list[int]
    lines: list[LineReport]

    def line(self, number: int) -> LineReport:
        return next(line for line in self.lines if line.number == number)


class Report(msgspec.Struct, kw_only=True, tag_field="event", tag="result"):
    """`score` is the singers' mean. Unless `complete`, the song was stopped before its last note."""

    score: int
    title: str
    artist: str
    difficulty: str
    complete: bool
    singers: list[SingerReport]
    version: int = FORMAT_VERSION


def report(attempt: Attempt) -> Report:
    match = attempt.match
    singers = [
        _singer_report(scorer, match.label(number), match.singers[number].part + 1)
        for number, scorer in enumerate(attempt.scorers)
    ]
    return Report(
        score=round(fmean(singer.score for singer in singers)),
        title=match.song.title,
        artist=match.song.artist,
        difficulty=match.difficulty.value,
        complete=attempt.is_complete,
        singers=singers,
    )


def line_report(result: LineResult) -> LineReport:
    return LineReport(
        number=result.number,
        time_s=round(float(result.line.onset_s), 2),
        text=result.line.text,
        hit=round(result.perfection, 2),
        rating=result.rating,
        advice=advice_on(result.review, is_weak=result.perfection < _GOOD_ENOUGH),
        **tendency_of(result.review.recognised)._asdict(),
    )


def line_json(singer: int, line: LineReport) -> str:
    """A line as it ends. `singer` counts from 0."""
    return json.dumps({"event": "line", "singer": singer + 1, **msgspec.to_builtins(line)})


def _singer_report(scorer: Scorer, name: str, part: int) -> SingerReport:
    lines = [line_report(result) for result in scorer.lines]
    # A chorus is named once, by its weakest time. What came after a recording's end was never tried.
    weakest: dict[str, int] = {}
    for line in sorted(lines, key=lambda line: line.hit):
        if line.hit < _GOOD_ENOUGH and line.time_s < scorer.heard_until_s:
            weakest.setdefault(line.text, line.number)
    golden, bonus = round(scorer.golden), round(scorer.bonus)
    return SingerReport(
        name=name,
        part=part,
        score=scorer.total,
        rank=next(rank for top, rank in _RANKS if scorer.total <= top),
        notes=round(scorer.plain),
        golden=golden,
        line_bonus=bonus,
        semitones=_key_of(scorer.lines),
        practise=list(weakest.values())[:_LINES_TO_PRACTISE],
        lines=lines,
        **tendency_of([note for line in scorer.lines for note in line.review.recognised])._asdict(),
    )


def _key_of(lines: list[LineResult]) -> int:
    heard = [line.review for line in lines if line.review.notes]
    keys = Counter((review.semitones + 6) % 12 - 6 for review in heard)
    return next((key for key, count in keys.items() if 2 * count > len(heard)), 0)
