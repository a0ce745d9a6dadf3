"""The words of a MIDI file: telling them from its other texts, and putting them on a melody's notes."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from intona.files.text import decoded
from intona.formats.midi.events import LYRIC, TEXT
from intona.formats.midi.sequence import MidiText
from intona.model.note import HELD, PartNote
from intona.model.piece import Phrase, split_at_breaths

_SYLLABLE_REACH_S = 0.12
_INTERLUDE_REST_S = 0.6  # notes without words that follow a shorter rest are a melisma
_LEAST_TEXT_SYLLABLES = 4
_ROOT = "[A-H][#b♯♭]?"
_CHORD = re.compile(rf"{_ROOT}(?:maj|min|dim|aug|sus|add|[mM+°ø()#b\d-])*(?:/{_ROOT})?|N\.C\.")
_MARK = re.compile(
    r"\[[^\]]*\]|\{[^}]*\}|<[^>]*>|\d+"
    r"|(?i:intro|outro|(?:pre-?)?chorus|verse|refrain|bridge|interlude|coda|solo|ending|fine) ?\d*:?"
)
_TERM = (
    r"(?:p{1,4}|f{1,4}|m[pf]|[rs]fz?|sfp|fp|fz|rit|riten|ritard|rall|accel|allarg|string|cresc|decresc|dim|dimin|"
    r"smorz|espr|espress|marc|stacc|ten|sost|sim|sub|div|unis|ped|(?:ritard|rallent|acceler|allarg|cal|smorz)ando|"
    r"(?:de)?crescendo|diminuendo|morendo|ritenuto|rubato|legato|staccato|marcato|tenuto|sostenuto|espressivo|"
    r"cantabile|dolce|maestoso|tranquillo|agitato|animato|tutti|fermata|grave|largo|larghetto|lento|adagio|"
    r"andante|andantino|moderato|allegretto|allegro|vivace|presto|mosso|moto|slow(?:ly|er)?|faster|tempo|fine|"
    r"coda|segno|capo|d\.? ?[cs])\b\.?"
)
_FILLER = r"(?:a|al|e|ed|da|dal|to|un|poco|molto|pi[uù]|meno|sempre|subito|con|ma|non|troppo|assai|primo|i)\b"
# What a notation program writes beside the notes: dynamics, tempos and jumps.
_DIRECTION = re.compile(
    rf"\(?(?:{_FILLER} )*{_TERM}(?:[ ,]+(?:{_TERM}|{_FILLER}))*\)?|.{{0,30}}= ?(?:ca?\.? ?)?\d{{2,3}}\)?",
    re.IGNORECASE,
)
_ALSO_SUNG = re.compile(
    r"(?:[pf]|rit|dim|ten|sim|sub|ped|string|marc|\w+[eoy]|slow\w*|faster)\.?", re.IGNORECASE
)
_LONGEST_DIRECTION = 50
_WRITTEN_WITHOUT_SPACES = re.compile("[\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff]$")


class Syllable(NamedTuple):
    time_s: float
    text: str


class Words(NamedTuple):
    """The lyrics in one track. `kind` tells lyric events from the text events that .kar files use."""

    track: int
    kind: int
    syllables: list[Syllable]


def find_words(texts: Sequence[MidiText], encoding: str) -> list[Words]:
    """Each track's lyrics, the fullest first."""
    sources: dict[tuple[int, int], list[Syllable]] = defaultdict(list)
    for time_s, data, kind, track in dict.fromkeys(texts):  # some programs write each event twice
        if data and not data.startswith((b"@", b"%")):
            sources[track, kind].append(Syllable(time_s, decoded(data, encoding)))
    found = []
    for (track, kind), events in sources.items():
        syllables = _without_signs(_without_directions(events), kind)
        count = len({time_s for time_s, text in syllables if text.strip()})
        if count >= (1 if kind == LYRIC else _LEAST_TEXT_SYLLABLES):
            words = Words(track, kind, _with_word_ends(syllables))
            found.append(((-count, kind != LYRIC, track), words))
    return [words for _, words in sorted(found, key=lambda pair: pair[0])]


def _without_directions(events: list[Syllable]) -> list[Syllable]:
    """The "rit." of "spirit." and the word "Fine" are directions only among others, or beside a word."""
    directions = {
        index
        for index, (_, text) in enumerate(events)
        if len(text) <= _LONGEST_DIRECTION and _DIRECTION.fullmatch(text.strip())
    }
    unsure = {index for index in directions if _ALSO_SUNG.fullmatch(events[index].text.strip())}
    worded_s = {e.time_s for index, e in enumerate(events) if index not in directions and e.text.strip()}
    # Sung syllables carry the spaces between their words.
    bare = {index for index in unsure if events[index].text == events[index].text.strip()}
    bare -= {index + 1 for index, (_, text) in enumerate(events) if text.endswith("-")}
    has_directions = directions != unsure or len({events[index].text.lower() for index in bare}) > 1
    dropped = directions if not worded_s else directions - unsure | (bare if has_directions else set())
    dropped |= {index for index in unsure if events[index].time_s in worded_s}
    return [event for index, event in enumerate(events) if index not in dropped]


def _without_signs(events: list[Syllable], kind: int) -> list[Syllable]:
    """Leave out chord symbols and rehearsal marks. "A", "Am" and "solo" are also words, if among words."""
    signs = [bool(_CHORD.fullmatch(text.strip()) or _MARK.fullmatch(text.strip())) for _, text in events]
    is_sure = [
        s and bool(re.search(r"(?<=\S)[\d#/\]}>]", e.text)) for e, s in zip(events, signs, strict=True)
    ]
    if 3 * sum(signs) > 2 * sum(bool(text.strip()) for _, text in events) and (kind == TEXT or any(is_sure)):
        return []
    worded_s = {
        e.time_s for e, sign in zip(events, signs, strict=True) if not sign and e.text.strip(" \n/\\")
    }
    return [
        event
        for event, sign, sure in zip(events, signs, is_sure, strict=True)
        if not (sure and not event.text.strip().isdigit()) and not (sign and event.time_s in worded_s)
    ]


def _with_word_ends(syllables: list[Syllable]) -> list[Syllable]:
    if any(text != text.strip(" ") for _, text in syllables):
        inner = [text for _, text in syllables if not text.rstrip("\n").endswith(" ")]
        has_few_hyphens = 2 * sum(text.endswith("-") for text in inner) < len(inner)
        if has_few_hyphens and any(text.endswith(" \n") for _, text in syllables):
            return syllables  # as in "là-bas", they belong to the words
        return [Syllable(time_s, re.sub(r"(?<=\w)-$", "", text)) for time_s, text in syllables]

    # Score editors mark no spaces, and put a hyphen inside a word.
    def ended(text: str) -> str:
        return (
            text[:-1] if text.endswith("-") else text if _WRITTEN_WITHOUT_SPACES.search(text) else text + " "
        )

    return [Syllable(time_s, ended(text)) for time_s, text in syllables]


def note_of_each(notes: Sequence[PartNote], syllables: list[Syllable]) -> list[int | None]:
    """For each syllable, the note that starts with it, if one does."""
    onsets_s = [note.onset_s for note in notes]
    indices: list[int | None] = []
    for time_s, text in syllables:
        after = bisect_right(onsets_s, time_s)
        distance_s, index = min(
            (abs(onsets_s[i] - time_s), i) for i in (after - 1, after) if 0 <= i < len(notes)
        )
        indices.append(index if distance_s <= _SYLLABLE_REACH_S and text.strip() else None)
    return indices


def set_words(notes: Sequence[PartNote], syllables: list[Syllable], *, all_sung: bool) -> list[Phrase]:
    """The notes with their syllables, in lines. Unless `all_sung`, any interlude is left out."""
    texts, line_starts = _texts_by_note(notes, syllables)
    worded = sorted(texts)
    lines: list[list[PartNote]] = []
    for index, note in enumerate(notes):
        passed = bisect_right(worded, index)
        if index in texts:
            if index in line_starts or not lines:
                lines.append([])
            lines[-1].append(replace(note, syllable=texts[index]))
        elif not passed:
            if all_sung:
                lines = lines or [[]]
                lines[-1].append(note)
        else:
            following = worded[passed] if passed < len(worded) else None
            is_inside_word = (
                following is not None
                and following not in line_starts
                and (texts[worded[passed - 1]][-1] + texts[following][0]).isalpha()
                and not _WRITTEN_WITHOUT_SPACES.search(texts[worded[passed - 1]])
            )
            if all_sung or is_inside_word or note.onset_s - lines[-1][-1].offset_s < _INTERLUDE_REST_S:
                lines[-1].append(replace(note, syllable=HELD))
    if len(lines) == 1:
        return list(split_at_breaths(lines[0]))
    return [Phrase(tuple(line)) for line in lines]


def _texts_by_note(notes: Sequence[PartNote], syllables: list[Syllable]) -> tuple[dict[int, str], set[int]]:
    """A slash, a backslash or a newline breaks the line. A syllable between notes joins the one before."""
    pieces: dict[int, list[str]] = defaultdict(list)
    line_starts, breaks_next, index = set(), False, 0
    onsets_s = [note.onset_s for note in notes]
    for syllable, own in zip(syllables, note_of_each(notes, syllables), strict=True):
        breaks_next |= syllable.text.lstrip(" ").startswith(("/", "\\", "\n"))
        text = re.sub(r"^ *[/\\]+|\n", "", syllable.text)
        if text.strip():
            index = max(0, bisect_right(onsets_s, syllable.time_s) - 1) if own is None else own
            if breaks_next:
                line_starts.add(index)
            breaks_next = syllable.text.rstrip(" ").endswith("\n")
        if text.strip() or index in pieces:
            pieces[index].append(text)
    return {index: "".join(texts) for index, texts in pieces.items()}, line_starts
