"""A song to sing, from a take and its lyrics."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, groupby, pairwise
from typing import TYPE_CHECKING, NamedTuple
from unicodedata import east_asian_width

import numpy as np

from intona.lyrics.alignment import align
from intona.lyrics.melody import Melody, in_key, in_one_octave
from intona.lyrics.onsets import find_onsets
from intona.lyrics.text import CLAUSE_ENDS, Lyrics, TextLine
from intona.lyrics.unsung import BOTH
from intona.model.errors import warn
from intona.model.note import HELD, Kind, PartNote
from intona.model.piece import Part, Phrase, split_at_breaths
from intona.model.take import TakePart
from intona.model.units import HOP_S, Frames, Samples

if TYPE_CHECKING:
    from intona.lyrics.hearing import Hearing

WORDLESS = "la "

_LONGEST_LINE_CHARACTERS = 44
_BREATH_S, _BREAK_S = 0.5, 2.0
_LEAST_PASSAGE_S = 4.0  # of singing between two breaks, for it to be a verse that the lyrics lack
_LEAST_HEARD_S = 2.0  # the same, where a speech model hears words in it
_LEAST_LONE_S = 0.4  # and without lyrics, to be more than an instrument's stray note
_LEAST_WORDS_PER_S = 0.7
_OWN_WORD_S = 1.0
_CLEAR_OF_WORDS_S = 0.2
_SWELL_S, _CONSONANT_S = 0.03, 0.08
_LEAST_KEPT, _MOST_KEPT = 0.7, 0.92  # of a note's length: singers let go at different times
_GOLDEN_SHARE = 0.05
_GOLDEN_LEAST_S = 0.6
_LONGEST_BEAT_S = 0.04
_LEAST_BEATS_BEFORE_A_GAP = 3


class SungLine(NamedTuple):
    """`source` is the line of the lyrics that the phrase is, or is a piece of. Singing on "la" has none."""

    phrase: Phrase
    source: TextLine | None


def sung_lines(
    voice: TakePart,
    lyrics: Lyrics,
    a4_hz: float = 440.0,
    samples: Samples | None = None,
    hearing: "Hearing | None" = None,
    keeps_keys: bool = False,
) -> list[SungLine]:
    """A note or a few for each syllable, in lines of a readable length. Singing without words is "la".

    `samples` are the recording's, at the analysis rate. With `keeps_keys`, the notes have the keys that the
    take gave them, and are not fitted to the song's scale.
    """
    onsets = find_onsets(voice, samples)
    melody = Melody(voice, a4_hz, onsets.level_db)
    aligned, lacking_s = align(lyrics.lines, onsets, voice.contour.f0_hz > 0, hearing)
    worded = zip(aligned, _worded_lines(aligned, melody, lacking_s), strict=True)
    sourced = [(short, source) for source, line in worded for short in _readable(line)]
    lines, sources = [short for short, _ in sourced], {short[0].onset_s: source for short, source in sourced}
    passages = _passages_without_words(melody.plain_notes(), lines, lacking_s)
    if lines and passages:
        places = ", ".join(f"{_clock(run[0].onset_s)} to {_clock(run[-1].offset_s)}" for run in passages)
        warn(f'the lyrics have no words for the singing at {places}, which is "la". Add what is missing.')
    for passage in passages:
        lines += [[replace(n, syllable=WORDLESS) for n in each.notes] for each in split_at_breaths(passage)]
    lines.sort(key=lambda line: line[0].onset_s)
    notes = _articulated([note for line in lines for note in line])
    notes = melody.as_labelled(notes) if keeps_keys else in_key(notes)
    groups = zip(_grouped(_with_golden(in_one_octave(notes)), lines), lines, strict=True)
    return [SungLine(Phrase(notes), sources.get(line[0].onset_s)) for notes, line in groups]


def singers_parts(lines: Sequence[SungLine]) -> tuple[Part, ...]:
    """A duet, if the lyrics name two singers or more. The lines of any others are for both."""
    singers = [line.source.singer if line.source else "" for line in lines]
    names = [name for name in dict.fromkeys(singers) if name not in ("", BOTH)][:2]
    if len(names) < 2:
        return (Part("", tuple(line.phrase for line in lines)),)
    return tuple(
        Part(
            name,
            tuple(
                line.phrase
                for line, singer in zip(lines, singers, strict=True)
                if singer == name or singer not in names
            ),
        )
        for name in names
    )


def chart_beat_s(tempo: float) -> float:
    """The song's beat, halved until it is fine enough to time a syllable."""
    return 60 / tempo / 2 ** math.ceil(math.log2(60 / tempo / _LONGEST_BEAT_S))


def on_beats(part: Part, beat_s: float, gap_s: float) -> Part:
    """Whole beats, none overlapping. As in charts made by hand, a beat is left free before the next note."""
    firsts = [round((note.onset_s - gap_s) / beat_s) for note in part.notes]
    following = iter([*firsts[1:], math.inf])
    free = -math.inf

    def moved(note: PartNote) -> PartNote:
        nonlocal free
        first, next_first = max(free, round((note.onset_s - gap_s) / beat_s)), next(following)
        gap = next_first - first >= _LEAST_BEATS_BEFORE_A_GAP
        free = max(first + 1, min(round((note.offset_s - gap_s) / beat_s), next_first - gap))
        return replace(note, onset_s=gap_s + first * beat_s, offset_s=gap_s + free * beat_s)

    return part.map_notes(moved)


def _worded_lines(
    lines: Sequence[TextLine], melody: Melody, lacking_s: Frames | None
) -> Iterator[list[PartNote]]:
    """Syllables that were given the same onset share its time evenly. None is held through other words."""
    spoken_s = np.append([] if lacking_s is None else lacking_s, math.inf)
    times_s = [syllable.time_s or 0.0 for line in lines for syllable in line.syllables]
    shared = [(time_s, len(list(run))) for time_s, run in groupby(times_s)]
    spans_s: list[tuple[float, float]] = []
    for (time_s, count), (next_s, _) in pairwise([*shared, (times_s[-1] + 600 if times_s else 0, 0)]):
        end_s = melody.end_s(time_s, min(next_s, spoken_s[np.searchsorted(spoken_s, time_s + _OWN_WORD_S)]))
        spans_s += pairwise(np.linspace(time_s, end_s, count + 1).tolist())
    spans = iter(spans_s)
    for line in lines:
        yield [note for syllable in line.syllables for note in melody.syllable(syllable.text, *next(spans))]


def _passages_without_words(
    notes: list[PartNote], lines: list[list[PartNote]], lacking_s: Frames | None
) -> list[list[PartNote]]:
    """Runs of notes outside the lines. Where the speech model hears no words, an instrument plays them."""
    starts_s = [*(line[0].onset_s - _CLEAR_OF_WORDS_S for line in lines), math.inf]
    ends_s = np.array([line[-1].offset_s + _CLEAR_OF_WORDS_S for line in lines])
    runs: list[list[PartNote]] = []
    last_place = None
    for note in notes:
        place = int(np.searchsorted(ends_s, note.onset_s))
        if note.offset_s <= starts_s[place]:
            if place != last_place or note.onset_s - runs[-1][-1].offset_s > _BREAK_S:
                runs.append([])
            runs[-1].append(note)
            last_place = place
    least_s = (_LEAST_PASSAGE_S if lacking_s is None else _LEAST_HEARD_S) if lines else _LEAST_LONE_S
    runs = [run for run in runs if sum(note.duration_s for note in run) >= least_s] or ([] if lines else runs)
    if lacking_s is None:
        return runs
    spans_s = [(run[0].onset_s, run[-1].offset_s) for run in runs]
    rates = (np.diff(np.searchsorted(lacking_s, span_s))[0] / (span_s[1] - span_s[0]) for span_s in spans_s)
    return [run for run, rate in zip(runs, rates, strict=True) if rate >= _LEAST_WORDS_PER_S]


def _readable(line: list[PartNote]) -> Iterator[list[PartNote]]:
    """Cut between words: at a break in the singing, and a long line near its middle, at a comma or a rest."""
    pending = [line]
    while pending:
        notes = pending.pop()
        rests_s = {
            index: note.onset_s - before.offset_s
            for index, (before, note) in enumerate(pairwise(notes), 1)
            if note.syllable != HELD
            and (note.syllable[0] == " " or east_asian_width(note.syllable[0]) == "W")
        }
        merits = {
            index: rest_s
            if rest_s > _BREAK_S
            else min(rest_s, _BREATH_S)
            + _BREATH_S * (notes[index - 1].syllable[-1] in CLAUSE_ENDS)
            - 2 * abs(index / len(notes) - 0.5)
            for index, rest_s in rests_s.items()
        }
        cut = max(merits, key=merits.__getitem__, default=0)
        if cut and (rests_s[cut] > _BREAK_S or len(Phrase(tuple(notes)).text) > _LONGEST_LINE_CHARACTERS):
            pending += [
                [replace(notes[cut], syllable=notes[cut].syllable.lstrip()), *notes[cut + 1 :]],
                notes[:cut],
            ]
        else:
            yield notes


def _articulated(notes: list[PartNote]) -> list[PartNote]:
    """A chart shows the vowel, from where it starts to swell. It leaves room for the consonants."""
    shown = []
    for note, following in zip(notes, [*notes[1:], None], strict=False):
        until_s = following.onset_s - _CONSONANT_S * (following.syllable != HELD) if following else math.inf
        offset_s = max(
            min(until_s, note.onset_s + _MOST_KEPT * note.duration_s),
            note.onset_s + _LEAST_KEPT * note.duration_s,
        )
        shown.append(replace(note, onset_s=max(0, note.onset_s - _SWELL_S), offset_s=offset_s - _SWELL_S))
    return shown


def _grouped(notes: list[PartNote], like: list[list[PartNote]]) -> list[tuple[PartNote, ...]]:
    return [tuple(notes[start:stop]) for start, stop in pairwise(accumulate(map(len, like), initial=0))]


def _with_golden(notes: list[PartNote]) -> list[PartNote]:
    """The longest notes are golden."""
    lengths_s = [note.duration_s for note in notes]
    golden_s = max(_GOLDEN_LEAST_S, float(np.quantile(lengths_s or [0], 1 - _GOLDEN_SHARE))) + HOP_S
    return [
        replace(n, kind=Kind.GOLDEN) if n.kind is Kind.PLAIN and n.duration_s > golden_s else n for n in notes
    ]


def _clock(time_s: float) -> str:
    return f"{int(time_s) // 60}:{int(time_s) % 60:02}"
