"""Practice as the page draws it: what there is to sing, the choices before a run, and each moment of one."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from msgspec import Struct

from intona.apps.practice.assignment import Assignment, Request, lacks_band
from intona.apps.practice.exercise import Exercise
from intona.apps.practice.state import PracticeState, Sheet, Stage, sheet_of
from intona.apps.practice.vocal_range import TRACE_S, RangeState
from intona.model.note import PartNote
from intona.model.piece import Phrase
from intona.model.text import plain
from intona.review.excerpt import Excerpt
from intona.review.notes import grade_of
from intona.review.passages import MOST_PASSAGES, Passage
from intona.ui import practice_wording as wording
from intona.ui.lyric_lines import LyricLine, lyric_lines
from intona.ui.web.remedies import for_page
from intona.ui.web.roll import Mark, RollNote, key_names, word_of
from intona.ui.wording import NOTE_HEADINGS, describe, note_figures, passage_line

_RANGE_MARGIN = 5
_KEY_NAMES = tuple(key_names())
_SHAPE_NOTES = 15
_EASIEST_FIRST = "warmup match hold five scale triad arpeggio fifths minor intervals chromatic"


class Stave(Struct, frozen=True):
    """A sheet, for the roll and the line of words."""

    heading: str
    notes: list[RollNote]
    bars: list[Mark]
    names: list[str]
    lines: list[LyricLine]


class Spot(Struct, frozen=True):
    """A passage to work on."""

    title: str
    problem: str
    span: tuple[int, int]


class Setup(Struct, frozen=True, kw_only=True):
    """`stave` is the whole part, and `summary` says what `request` makes of it.

    An exercise has no `parts`.
    """

    title: str
    subtitle: str
    summary: str
    request: Request
    stave: Stave
    unit: str = ""
    parts: tuple[str, ...] = ()
    part: int = 0
    lacks_band: bool = False
    spots: tuple[Spot, ...] = ()
    rounds: int = 1


def exercise_rows(exercises: Sequence[Exercise]) -> tuple[dict[str, object], ...]:
    """The easiest first. `keys` is the shape of its start."""
    return tuple(
        {"name": each.name, "title": each.title, "advice": each.advice, "keys": each.keys[:_SHAPE_NOTES]}
        for each in sorted(exercises, key=lambda each: _EASIEST_FIRST.index(each.name))
    )


def exercise_setup(assignment: Assignment) -> Setup:
    exercise, excerpt = assignment.exercise, assignment.excerpt
    assert exercise
    keys, count = [target.note.key for target in excerpt.targets], len(excerpt.bars)
    return Setup(
        title=plain(exercise.title),
        subtitle=plain(exercise.advice),
        summary=f"{count} phrase{'s' * (count > 1)} to sing back, {wording.span_name(min(keys), max(keys))}",
        request=assignment.request,
        stave=stave_of(sheet_of(excerpt)),
        rounds=exercise.rounds,
    )


def piece_setup(excerpt: Excerpt, request: Request, passages: Sequence[Passage]) -> Setup:
    piece, keys = excerpt.written, [target.note.key for target in excerpt.targets]
    reach = wording.span_name(min(keys), max(keys))
    return Setup(
        title=plain(piece.title),
        subtitle=plain(piece.artist),
        summary=f"{describe(sheet_of(excerpt))}; {excerpt.key.name}, {reach}",
        request=request,
        stave=stave_of(sheet_of(excerpt.whole)),
        unit=excerpt.unit,
        parts=tuple(plain(excerpt.name_of_part(part)) for part in range(len(piece.parts or piece.all_parts))),
        part=excerpt.part,
        lacks_band=lacks_band(piece, request),
        spots=spots_of(passages),
    )


def spots_of(passages: Sequence[Passage]) -> tuple[Spot, ...]:
    return tuple(Spot(*passage_line(each), (each.start, each.end)) for each in passages[:MOST_PASSAGES])


def stave_of(sheet: Sheet) -> Stave:
    """A bar that a repeat brings back says so."""
    seen: Counter[int] = Counter()
    bars = []
    for number, start_s, end_s in sheet.bars:
        seen[number] += 1
        bars.append(Mark(f"{number}" + f" ({seen[number]})" * (seen[number] > 1), start_s, end_s))
    names = key_names(flats=sheet.has_flats)
    # Each key as the part most often spells it.
    for (key, name), _ in reversed(Counter((note.key, note.name) for note in sheet.notes).most_common()):
        names[key] = name
    phrases = [
        Phrase(tuple(PartNote(note.onset_s, note.offset_s, note.key, note.syllable) for note in notes))
        for _, notes in groupby(sheet.notes, lambda note: note.phrase)
    ]
    return Stave(
        describe(sheet),
        [RollNote(note.onset_s, note.offset_s, note.key, word_of(note.syllable)) for note in sheet.notes],
        bars,
        names,
        lyric_lines(phrases) if any(phrase.text for phrase in phrases) else [],
    )


def moment_of(state: PracticeState) -> dict[str, Any]:
    """Fields of the screen's state. They change at different rates, and only what changed is sent."""
    is_echo, cents, hint = state.mode == "echo", state.cents, state.hint
    # A beginner needs no figures.
    answer = state.review.notes if state.review and is_echo and not state.prompt else []
    if answer and state.stage is Stage.REVIEW:
        cents = {note.number - 1: note.cents for note in answer}
    word, text = wording.cue(state, names_guide=False)
    return {
        "position_s": round(state.position_s, 3),
        "trail": _trail(state.trace),
        "grades": {index: grade_of(each) for index, each in cents.items()},
        "hint": hint and _hint(state.sheet.notes[hint.note].name, wording.hint_words(hint), hint.cents),
        "answer": [
            ["", *(note.name for note in answer)],
            ["verdict", *(note.verdict for note in answer)],
            *([heading, *(note_figures(note)[heading] for note in answer)] for heading in NOTE_HEADINGS),
        ]
        * bool(answer),
        "run": {
            "title": plain(state.title),
            "progress": wording.echo_progress(state),
            "advice": plain(state.advice),
            "word": word.capitalize(),
            "text": for_page(plain(text)),
            "mode": state.mode,
            "stage": state.stage,
            "guide": state.guide,
            "shows_notes": state.shows_notes,
            "asks_direction": state.asks_direction,
        },
    }


def range_moment(state: RangeState) -> dict[str, Any]:
    word, text = wording.range_cue(state)
    sung = [midi for _, midi in state.trace[-50:] if midi] + [*(state.found or (57, 62))]
    return {
        "position_s": round(state.time_s, 3),
        "trail": _trail(state.trace),
        "names": _KEY_NAMES,
        "reach": {
            "word": word.capitalize(),
            "text": text,
            "found": state.found,
            "span": wording.span_name(*state.found) if state.found else "",
            "keys": {"low": round(min(sung)) - _RANGE_MARGIN, "high": round(max(sung)) + _RANGE_MARGIN},
            "span_s": TRACE_S,
        },
    }


def _hint(name: str, words: str, cents: float) -> dict[str, object]:
    return {"name": name, "words": words, "cents": round(cents), "grade": grade_of(cents)}


def _trail(trace: Sequence[tuple[float, float]]) -> dict[str, object]:
    times_s, midi = np.array(trace).reshape(-1, 2).T
    return {"times_s": times_s.round(3).tolist(), "midi": midi.round(2).tolist()}
