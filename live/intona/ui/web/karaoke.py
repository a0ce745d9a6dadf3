"""A karaoke take as the web page's notes and passages."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from intona.apps.karaoke.attempt import Attempt
from intona.apps.karaoke.report import Report, report
from intona.model.names import note_name
from intona.model.take import Take
from intona.review.notes import Grade
from intona.ui.karaoke_wording import facts, hit_grade, place, verdict
from intona.ui.web.page import Loop, Page, Target, write_page
from intona.ui.web.sound import Span
from intona.ui.wording import Line, note_figures

_LEAST_PERCENT = {hit_grade(percent / 100): percent for percent in range(100, -1, -1)}
_BY_HITS: dict[Grade, str] = {
    "good": f"Hit for {_LEAST_PERCENT['good']}% of it or more",
    "near": f"Hit for {_LEAST_PERCENT['near']}% or more",
    "off": "Hit for less",
    "missed": "Not sung",
}


class SungLine(NamedTuple):
    """A passage's `subject`. Singers count from 0, and lines from 1."""

    singer: int
    line: int


def write_karaoke_page(path: Path, attempt: Attempt, audio: Path, pauses: Sequence[Span] = ()) -> None:
    write_page(path, karaoke_page(attempt, audio, pauses))


def karaoke_page(attempt: Attempt, audio: Path, pauses: Sequence[Span] = ()) -> Page:
    take, result, singers = attempt.take(), report(attempt), range(len(attempt.scorers))
    return Page(
        attempt.match.song.name,
        take,
        audio,
        [target for number in singers for target in _targets(attempt, number, take)],
        list(_summary(result)),
        [passage for number in singers for passage in _passages(attempt, number, result)],
        pauses=pauses,
        grades=_BY_HITS,
        singers={voice: attempt.match.label(number) for number, voice in enumerate(attempt.voices)},
    )


def _summary(result: Report) -> Iterator[Line]:
    scores = (
        f"{singer.name}{': ' * bool(singer.name)}{singer.score:,} points."
        + f" {singer.rank}." * result.complete
        for singer in result.singers
    )
    yield Line("", " ".join(scores) + " Stopped early." * (not result.complete))
    for singer in result.singers:
        for name, fact in facts(singer):
            yield Line(f"{singer.name}, {name.lower()}" if result.singers[1:] else name, fact)


def _passages(attempt: Attempt, number: int, result: Report) -> Iterator[Loop]:
    singer, placings = result.singers[number], attempt.placings[number]
    lines = {line.number: line for line in attempt.scorers[number].lines}
    for line in map(singer.line, singer.practise):
        first, last = (lines[line.number].notes[index].note for index in (0, -1))
        where = f"{singer.name}, {place(line)}" if result.singers[1:] else place(line).capitalize()
        yield Loop(
            Line(f"{where}, “{line.text}”", verdict(line)),
            first.onset_s + placings[first].lag_s,
            last.offset_s + placings[last].lag_s,
            SungLine(number, line.number),
        )


def _targets(attempt: Attempt, number: int, take: Take) -> Iterator[Target]:
    """Each note where it lies in the recording, and in the octave in which it was sung."""
    voice, octaves = attempt.voices[number], 0
    scorer = attempt.scorers[number]
    pitched = ([each.note for each in line.notes if each.note.kind.is_pitched] for line in scorer.lines)
    judged = {
        notes[each.number - 1]: each
        for notes, line in zip(pitched, scorer.lines, strict=True)
        for each in line.review.notes
    }
    for note, result in scorer.notes.items():
        lag_s, semitones = attempt.placings[number][note]
        midi = take.parts[voice].contour.between(note.onset_s + lag_s, note.offset_s + lag_s).midi(take.a4_hz)
        if sung := sorted(midi[midi > 0]):
            octaves = round((sung[len(sung) // 2] - note.key - semitones) / 12)
        share = result.hits / result.beats
        key = note.key + semitones + 12 * octaves
        figures = note_figures(judged[note]) if note in judged else {}
        yield Target(
            note.onset_s + lag_s,
            note.offset_s + lag_s,
            key,
            note.syllable,
            voice,
            hit_grade(share) if sung else "missed",
            {"note": note_name(key), **figures, "hit": f"{share:.0%}"},
        )
