"""Karaoke in words, for the terminal and the browser alike."""

from collections.abc import Sequence
from itertools import takewhile

from intona.apps.karaoke.night import Song, Standing
from intona.apps.karaoke.report import LineReport, Report, SingerReport
from intona.apps.karaoke.state import KaraokeState, SingerState
from intona.model.piece import song_name
from intona.model.text import plain
from intona.review.lines import semitones_text
from intona.review.notes import Grade

GUEST = "Guest"
NONE_FOUND = "No song has all these words."
PRACTICE_TEMPO = "for practice: the score does not count"

_GOOD_HIT, _NEAR_HIT = 0.8, 0.5
_RATING_S = 3.0
_CENTRED_CENTS = 5
_ON_TIME_MS = 20


def hit_grade(share: float) -> Grade:
    return "good" if share >= _GOOD_HIT else "near" if share >= _NEAR_HIT else "off"


def clock(time_s: float) -> str:
    minutes, seconds = divmod(int(max(time_s, 0)), 60)
    return f"{minutes}:{seconds:02}"


def manner(difficulty: str, semitones: int, speed: float) -> str:
    """How a song is sung: "hard, key -3, 80%"."""
    return difficulty + f", key {semitones:+d}" * (semitones != 0) + f", {speed:.0%}" * (speed != 1)


def details(song: Song) -> str:
    return song.details if song.has_audio else ", ".join(filter(None, ["no audio", song.details]))


def key_hint(semitones: int | None) -> str:
    return "" if semitones is None else f"{semitones:+d} suits this voice".replace("+0", "the song's own")


def songs_sung(standing: Standing) -> str:
    return f"{standing.songs} song{'s' * (standing.songs > 1)}"


def leaderboard_text(leaderboard: Sequence[Standing]) -> str:
    rows = (
        f"  {place}. {each.name or GUEST}: {each.points:,} points from {songs_sung(each)}"
        for place, each in enumerate(leaderboard, 1)
    )
    return "\n".join(["Tonight", *map(plain, rows)])


def fresh_line(state: KaraokeState, singer: SingerState) -> LineReport | None:
    """The line that has just ended, while its rating is shown."""
    if not singer.lines:
        return None
    last = singer.lines[-1]
    age_s = state.position_s - state.sheet.parts[singer.part][last.number - 1].offset_s
    return last if 0 < age_s < _RATING_S else None


def rating(line: LineReport) -> str:
    return line.rating + "!" * (line.hit > _GOOD_HIT)


def streak(singer: SingerState) -> str:
    count = len(list(takewhile(lambda line: line.hit >= _GOOD_HIT, reversed(singer.lines))))
    return f"★ {count} in a row" if count > 1 else ""


def wins(singer: SingerReport, report: Report) -> bool:
    scores = [each.score for each in report.singers]
    return singer.score == max(scores) > min(scores)


def summary(report: Report, bests: Sequence[int | None]) -> str:
    stopped = "" if report.complete else ", stopped early"
    rows = [f"{song_name(report.artist, report.title)} ({report.difficulty}{stopped})"]
    for singer, best in zip(report.singers, bests, strict=True):
        ranked = f" {singer.rank}. {record(singer, best)}" if report.complete else ""
        rows.append(f"{singer.name}{': ' * bool(singer.name)}{singer.score:,} points.{ranked}".rstrip())
        rows += [f"  {name:<12}{fact}" for name, fact in facts(singer)]
        for index, number in enumerate(singer.practise):
            line = singer.line(number)
            rows.append(f'  {"" if index else "Practise":<12}{place(line)}, "{line.text}": {verdict(line)}')
    return "\n".join(map(plain, rows))


def record(singer: SingerReport, best: int | None) -> str:
    if best is None:
        return ""
    return f"New best, up {singer.score - best:,}!" if singer.score > best else f"Your best is {best:,}."


def facts(singer: SingerReport) -> list[tuple[str, str]]:
    found = [("Points", f"notes {singer.notes:,}, golden {singer.golden:,}, bonus {singer.line_bonus:,}")]
    if singer.semitones:
        found.append(
            ("Key", f"{semitones_text(singer.semitones)}; transposing by {singer.semitones:+d} would fit")
        )
    elif singer.cents is not None:
        lean = f"{abs(singer.cents)} {'sharp' if singer.cents > 0 else 'flat'}"
        lean = lean if abs(singer.cents) > _CENTRED_CENTS else "centred"
        found.append(("Intonation", f"{singer.off_cents} cents off on average; {lean}"))
    if singer.late_ms is not None:
        timing = f"{abs(singer.late_ms)} ms {'late' if singer.late_ms > 0 else 'early'}"
        found.append(("Timing", timing if abs(singer.late_ms) > _ON_TIME_MS else "on time"))
    return found


def place(line: LineReport) -> str:
    return f"line {line.number} at {clock(line.time_s)}"


def verdict(line: LineReport) -> str:
    return ", ".join(filter(None, [f"{line.hit:.0%}", line.advice]))
