"""An attempt summed up, in the shape that `--json` prints."""

import json
from collections import Counter
from statistics import fmean, median

import msgspec

from intona.apps.karaoke.attempt import Attempt
from intona.apps.karaoke.scoring import LineResult, NoteResult, Scorer

FORMAT_VERSION = 1
_LINES_TO_PRACTISE = 3
_GOOD_ENOUGH = 0.85
_NOTICEABLE_CENTS = 25
_NOTICEABLE_MS = 60
_LEAST_TIMED_NOTES = 3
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
    tendency = _tendency(list(result.notes))
    return LineReport(
        number=result.number,
        time_s=round(result.line.onset_s, 2),
        text=result.line.text,
        hit=round(result.perfection, 2),
        rating=result.rating,
        advice=_advice(result, tendency),
        **msgspec.structs.asdict(tendency),
    )


def line_json(singer: int, result: LineResult) -> str:
    """A line as it ends. `singer` counts from 0."""
    return json.dumps({"event": "line", "singer": singer + 1, **msgspec.to_builtins(line_report(result))})


def semitones_text(semitones: int) -> str:
    return f"{abs(semitones)} semitone{'s' * (abs(semitones) > 1)} {'sharp' if semitones > 0 else 'flat'}"


def _singer_report(scorer: Scorer, name: str, part: int) -> SingerReport:
    lines = [line_report(result) for result in scorer.lines]
    # A chorus is named once, by its weakest time.
    weakest: dict[str, int] = {}
    for line in sorted(lines, key=lambda line: line.hit):
        if line.hit < _GOOD_ENOUGH:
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
        **msgspec.structs.asdict(_tendency(list(scorer.notes.values()))),
    )


def _key_of(lines: list[LineResult]) -> int:
    heard = [line for line in lines if any(note.semitones is not None for note in line.notes)]
    # Six semitones up is six down.
    keys = Counter((round(line.semitones) + 6) % 12 - 6 for line in heard)
    return next((key for key, count in keys.items() if 2 * count > len(heard)), 0)


def _tendency(notes: list[NoteResult]) -> Tendency:
    cents = [note.cents for note in notes if note.cents is not None]
    late_s = [note.late_s for note in notes if note.late_s is not None]
    return Tendency(
        cents=round(fmean(cents)) if cents else None,
        off_cents=round(fmean(map(abs, cents))) if cents else None,
        late_ms=round(1000 * median(late_s)) if late_s else None,
    )


def _advice(result: LineResult, tendency: Tendency) -> str:
    """The one thing most worth putting right, or nothing."""
    notes = result.notes
    unheard = sum(note.semitones is None for note in notes)
    if 2 * unheard > len(notes):
        return "not heard" if unheard == len(notes) else "mostly not heard"
    if keys := round(result.semitones):
        return f"{semitones_text(keys)} throughout"
    worst = max(notes, key=lambda note: note.beats - note.hits)
    syllable = worst.note.syllable.strip(" ~")
    where = f' on "{syllable}"' if syllable else ""
    is_weak = result.perfection < _GOOD_ENOUGH
    is_timed = sum(note.late_s is not None for note in notes) >= _LEAST_TIMED_NOTES
    if is_timed and tendency.late_ms and abs(tendency.late_ms) >= _NOTICEABLE_MS:
        return f"{abs(tendency.late_ms)} ms {'late' if tendency.late_ms > 0 else 'early'}"
    if is_weak and worst.note.kind.is_pitched and abs(keys := round(worst.semitones or 0)) > 1:
        return f"{abs(keys)} semitones {'high' if keys > 0 else 'low'}{where}"
    if tendency.cents and abs(tendency.cents) >= _NOTICEABLE_CENTS:
        return f"{abs(tendency.cents)} cents {'sharp' if tendency.cents > 0 else 'flat'}"
    if is_weak and worst.cents and abs(worst.cents) >= _NOTICEABLE_CENTS:
        return f"{'sharp' if worst.cents > 0 else 'flat'}{where}"
    return f"hold the note{where}" if is_weak else ""
