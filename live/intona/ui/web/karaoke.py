"""A karaoke take as the web page's notes and passages."""

from collections.abc import Iterator
from pathlib import Path

from intona.apps.karaoke.attempt import Attempt
from intona.apps.karaoke.report import report
from intona.model.note import HELD
from intona.model.take import Take
from intona.review.notes import Grade
from intona.ui.terminal.karaoke.results import summary
from intona.ui.web.page import Mark, Target, write_page

_GRADES: tuple[tuple[float, Grade], ...] = ((0.8, "good"), (0.5, "near"), (0.0, "off"))


def write_karaoke_page(path: Path, attempt: Attempt, audio: Path) -> None:
    take, result, lags = attempt.take(), report(attempt), attempt.placings[0]
    lines = {line.number: line for line in attempt.scorers[0].lines}
    passages = [
        Mark(line.line.text, first.onset_s + lags[first].lag_s, last.offset_s + lags[last].lag_s)
        for line in map(lines.__getitem__, result.singers[0].practise)
        for first, last in [(line.notes[0].note, line.notes[-1].note)]
    ]
    targets = [target for number in range(len(attempt.scorers)) for target in _targets(attempt, number, take)]
    rows = [row.strip() for row in summary(result, [None] * len(result.singers)).splitlines()[1:]]
    write_page(path, attempt.match.song.name, take, audio, targets, rows, passages)


def _targets(attempt: Attempt, number: int, take: Take) -> Iterator[Target]:
    """Each note where it lies in the recording, and in the octave in which it was sung."""
    voice, octaves = attempt.voices[number], 0
    for note, result in attempt.scorers[number].notes.items():
        lag_s, semitones = attempt.placings[number][note]
        midi = take.parts[voice].contour.between(note.onset_s + lag_s, note.offset_s + lag_s).midi(take.a4_hz)
        if sung := sorted(midi[midi > 0]):
            octaves = round((sung[len(sung) // 2] - note.key - semitones) / 12)
        share = result.hits / result.beats
        yield Target(
            note.onset_s + lag_s,
            note.offset_s + lag_s,
            note.key + semitones + 12 * octaves,
            note.syllable.replace(HELD, "").strip(),
            voice,
            next(grade for least, grade in _GRADES if share >= least) if sung else "missed",
            {"hit": f"{share:.0%}"},
        )
