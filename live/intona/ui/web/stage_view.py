"""A karaoke song as the page draws it: what stays the same through it, each moment, and the result."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from msgspec import Struct

from intona.apps.karaoke.attempt import HIT, MISS
from intona.apps.karaoke.report import Report
from intona.apps.karaoke.state import KaraokeState, SingerState
from intona.model.piece import Phrase
from intona.model.text import plain
from intona.review.notes import Grade
from intona.ui import karaoke_wording as wording
from intona.ui.lyric_lines import LyricLine, lyric_lines
from intona.ui.web.remedies import for_page
from intona.ui.web.roll import DRAWN_KINDS, Mark, RollNote, word_of

_TRAIL_FRAMES = 300
_HITS_IN_VIEW = 32
_TRAIL_GRADES: dict[int, Grade] = {HIT: "good", MISS: "off"}


class Pane(Struct, frozen=True):
    """One part, with the numbers of all who sing it."""

    singers: list[int]
    notes: list[RollNote]
    lines: list[LyricLine]


class Programme(Struct, frozen=True):
    """`lines` are the first singer's."""

    title: str
    artist: str
    singers: list[str]
    panes: list[Pane]
    lines: list[Mark]
    end_s: float


class Score(Struct, frozen=True):
    """`rating`, `grade` and `advice` are of the line that has just ended, or of the tries at a looped one."""

    points: str
    best: str
    streak: str
    rating: str = ""
    grade: Grade | None = None
    advice: str = ""


class LineBar(Struct, frozen=True):
    hit: float
    grade: Grade
    label: str


class SingerResult(Struct, frozen=True):
    name: str
    score: int
    points: str
    rank: str
    record: str
    wins: bool
    lines: list[LineBar]


class Result(Struct, frozen=True):
    song: int
    title: str
    artist: str
    manner: str
    singers: list[SingerResult]


def programme_of(state: KaraokeState, title: str, artist: str) -> Programme:
    parts = state.sheet.parts
    panes = [
        Pane(
            [n for n, each in enumerate(state.singers) if each.part == part],
            _notes(lines),
            lyric_lines(lines),
        )
        for part in dict.fromkeys(singer.part for singer in state.singers)
        for lines in [parts[part]]
    ]
    marks = [Mark("", line.onset_s, line.offset_s) for line in parts[state.singers[0].part]]
    names = [plain(singer.label) for singer in state.singers]
    return Programme(plain(title), plain(artist), names, panes, marks, state.end_s)


def moment_of(state: KaraokeState) -> dict[str, Any]:
    """Fields of the screen's state. They change at different rates, and only what changed is sent."""
    sheet, singers, notice = state.sheet, state.singers, state.notice or ""
    return {
        "position_s": round(state.position_s, 3),
        "trails": [_trail(singer) for singer in singers],
        "hits": [dict(islice(reversed(singer.hits.items()), _HITS_IN_VIEW)) for singer in singers],
        "earned": {line.number - 1: wording.hit_grade(line.hit) for line in singers[0].lines},
        "scores": [_score(state, singer) for singer in singers],
        "playing": {
            "clock": f"{wording.clock(state.position_s)} / {wording.clock(state.end_s)}",
            "manner": wording.manner(sheet.difficulty, state.semitones, sheet.speed),
            "is_paused": state.is_paused,
            "can_skip": state.can_skip,
            "looped": state.looped,
            "notice": for_page(plain(notice[:1].upper() + notice[1:])),
        },
    }


def result_of(song: int, report: Report, bests: Sequence[int | None], semitones: int, speed: float) -> Result:
    singers = [
        SingerResult(
            name=plain(singer.name),
            score=singer.score,
            points=f"{singer.score:,}",
            rank=singer.rank if report.complete else "Stopped early",
            record=wording.record(singer, best) if report.complete else "",
            wins=wording.wins(singer, report),
            lines=[
                LineBar(line.hit, wording.hit_grade(line.hit), f"{wording.place(line)}: {line.hit:.0%}")
                for line in singer.lines
            ],
        )
        for singer, best in zip(report.singers, bests, strict=True)
    ]
    how = wording.manner(report.difficulty, semitones, speed)
    return Result(song, plain(report.title), plain(report.artist), how, singers)


def _notes(lines: Sequence[Phrase]) -> list[RollNote]:
    return [
        RollNote(
            note.onset_s, note.offset_s, note.key, word_of(note.syllable), kind=DRAWN_KINDS.get(note.kind)
        )
        for line in lines
        for note in line.notes
    ]


def _trail(singer: SingerState) -> dict[str, object]:
    points = singer.trace[-_TRAIL_FRAMES:]
    return {
        "times_s": [round(point.time_s, 3) for point in points],
        "midi": [round(point.midi, 2) for point in points],
        "grades": [_TRAIL_GRADES.get(point.verdict) for point in points],
    }


def _score(state: KaraokeState, singer: SingerState) -> Score:
    if state.looped is not None:
        tries = "  ".join(f"{each.hit:.0%}" for each in singer.tries)
        last = singer.tries[-1] if singer.tries else None
        grade, advice = (wording.hit_grade(last.hit), last.advice) if last else (None, "")
        return Score(f"Line {state.looped + 1}", "", "", tries, grade, advice)
    standing = (
        f"{singer.score:,}",
        "" if singer.best is None else f"best {singer.best:,}",
        wording.streak(singer),
    )
    if line := wording.fresh_line(state, singer):
        return Score(*standing, wording.rating(line), wording.hit_grade(line.hit), line.advice)
    return Score(*standing)
