"""A karaoke take as the web page's notes and passages."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from intona.apps.karaoke.attempt import Attempt
from intona.apps.karaoke.report import report
from intona.model.names import note_name
from intona.model.note import HELD
from intona.model.take import Take
from intona.review.notes import Grade
from intona.ui.karaoke_wording import summary
from intona.ui.web.page import Mark, Target, write_page
from intona.ui.wording import note_figures

_GRADES: tuple[tuple[float, Grade], ...] = ((0.8, "good"), (0.5, "near"), (0.0, "off"))


def write_karaoke_page(
    path: Path, attempt: Attempt, audio: Path, pauses: Sequence[tuple[float, float]] = ()
) -> None:
    take, result, lags = attempt.take(), report(attempt), attempt.placings[0]
    lines = {line.number: line for line in attempt.scorers[0].lines}
    passages = [
        Mark(line.line.text, first.onset_s + lags[first].lag_s, last.offset_s + lags[last].lag_s)
        for line in map(lines.__getitem__, result.singers[0].practise)
        for first, last in [(line.notes[0].note, line.notes[-1].note)]
    ]
    targets = [target for number in range(len(attempt.scorers)) for target in _targets(attempt, number, take)]
    rows = [row.strip() for row in summary(result, [None] * len(result.singers)).splitlines()[1:]]
    write_page(path, attempt.match.song.name, take, audio, targets, rows, passages, pauses=pauses)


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
            note.syllable.replace(HELD, "").strip(),
            voice,
            next(grade for least, grade in _GRADES if share >= least) if sung else "missed",
            {"note": note_name(key), **figures, "hit": f"{share:.0%}"},
        )
