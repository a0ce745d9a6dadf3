"""A written piece as MusicXML 4.0."""

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from intona.formats.bars import bars_of
from intona.formats.musicxml.chord_kinds import KINDS, NO_CHORD
from intona.formats.musicxml.credits import write_credits
from intona.formats.musicxml.document import as_xml_text
from intona.formats.musicxml.engraving import Staff, Symbol, engrave, place_of_start
from intona.formats.musicxml.values import TYPES, writable
from intona.formats.part_names import full_name
from intona.formats.words import syllables_of
from intona.formats.writing import VOICE_OOHS
from intona.model.metre import Metre
from intona.model.names import Spelling
from intona.model.piece import Part, Piece
from intona.model.scales import Key
from intona.model.timeline import ZERO, Bar
from intona.model.voices import voices_in

_PROLOGUE = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" '
    '"http://www.musicxml.org/dtds/partwise.dtd">\n'
)
_ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
_CHURCH_MODES = ("dorian", "phrygian", "lydian", "mixolydian", "locrian")
_CHORD = re.compile(r"([A-G])(#*|b*)(?![#b])(.*?)(?:/([A-G])(#*|b*))?")
_SYLLABIC = {(True, True): "single", (True, False): "begin", (False, False): "middle", (False, True): "end"}
_ABBREVIATIONS = {"Mezzo": "Mez", "Baritone": "Bar"}
_LONG_REST_BARS = 4
_NEW_TEMPO_RATIO = 1.04
_NEW_TEMPO_QUARTERS = 4

_Mark = tuple[Fraction, Element]
"""What stands above the staff, at a beat."""


class _Words(NamedTuple):
    """The `lyric` elements and the slur marks of a part's notes, by index."""

    lyrics: dict[int, list[Element]]
    slurs: dict[int, str]


def musicxml_bytes(piece: Piece) -> bytes:
    root = Element("score-partwise", version="4.0")
    if piece.title:
        _add(_add(root, "work"), "work-title", piece.title)
    identification = _add(root, "identification")
    if piece.artist:
        _add(identification, "creator", piece.artist, type="composer")
    if piece.credits.rights:
        _add(identification, "rights", piece.credits.rights)
    _add(_add(identification, "encoding"), "software", "Intona")
    write_credits(root, piece)
    _part_list(root, piece)
    bars = bars_of(piece)
    for number, part in enumerate(piece.all_parts, 1):
        marks = (
            sorted([*_tempos(piece, bars), *_harmonies(piece)], key=lambda mark: mark[0])
            if number == 1
            else []
        )
        _part(_add(root, "part", id=f"P{number}"), piece, part, bars, marks)
    indent(root, " ")
    return f"{_PROLOGUE}{tostring(root, encoding='unicode')}\n".encode()


def _add(parent: Element, tag: str, text: object = None, /, **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    if text is not None:
        element.text = as_xml_text(str(text))
    return element


def _part_list(root: Element, piece: Piece) -> None:
    parts = _add(root, "part-list")
    singers = len(piece.parts)
    if singers > 1:
        _add(_add(parts, "part-group", type="start", number="1"), "group-symbol", "bracket")
    for number, part in enumerate(piece.all_parts, 1):
        is_sung = number <= singers
        name = full_name(part.name) or ("Voice" if is_sung else "Accompaniment")
        entry = _add(parts, "score-part", id=f"P{number}")
        _add(entry, "part-name", name)
        if len(voices := voices_in(part.name)) == 1:
            kind, place = voices[0]
            _add(entry, "part-abbreviation", f"{_ABBREVIATIONS.get(kind, kind[0])}{place or ''}")
        _add(_add(entry, "score-instrument", id=f"P{number}-I"), "instrument-name", name)
        program = VOICE_OOHS if is_sung else part.program or 0
        _add(_add(entry, "midi-instrument", id=f"P{number}-I"), "midi-program", program + 1)
        if number == singers > 1:
            _add(parts, "part-group", type="stop", number="1")


def _part(element: Element, piece: Piece, part: Part, bars: list[Bar], marks: list[_Mark]) -> None:
    is_tune = len(piece.parts) == 1 and part is piece.parts[0]
    staves, words = engrave(part, bars, piece.timeline, is_tune=is_tune), _words(part)
    lengths = (s.value.length for staff in staves for bar in staff.bars for voice in bar for s in voice)
    divisions = math.lcm(12, *(n.denominator for n in lengths), *(beat.denominator for beat, _ in marks))
    marks_in: dict[int, list[_Mark]] = defaultdict(list)
    for mark in marks:
        if mark[0] < bars[-1].end:
            marks_in[bisect_right(bars, mark[0], key=lambda bar: bar.start) - 1].append(mark)
    rests = _long_rests(piece, bars, staves, marks_in) if len(piece.all_parts) == 1 else {}
    key, metre = None, None
    for index, bar in enumerate(bars):
        measure = _add(element, "measure", number=str(bar.number))
        if bar.number == 0:
            measure.set("implicit", "yes")
        before, key, metre = (key, metre), piece.timeline.key_at(bar.start) or Key(), bar.metre
        if (key, metre) != before:
            attributes = _add(measure, "attributes")
            if index == 0:
                _add(attributes, "divisions", divisions)
            _signatures(attributes, key if key != before[0] else None, metre if metre != before[1] else None)
            if index == 0:
                _clefs(attributes, staves)
        if index in rests:
            _add(_add(_add(measure, "attributes"), "measure-style"), "multiple-rest", rests[index])
        _Measure(measure, bar, divisions, words).fill(
            [staff.bars[index] for staff in staves], marks_in[index]
        )
    _add(_add(measure, "barline", location="right"), "bar-style", "light-heavy")


def _long_rests(
    piece: Piece, bars: list[Bar], staves: list[Staff], marks: dict[int, list[_Mark]]
) -> dict[int, int]:
    """Where a run of silent bars starts in which nothing changes, and how many it has."""
    runs: dict[int, int] = {}
    start, before = 0, None
    for index, bar in enumerate(bars):
        has_notes = any(symbol.pitches for staff in staves for voice in staff.bars[index] for symbol in voice)
        is_silent = not has_notes and bar.end - bar.start == bar.metre.bar_quarters
        signatures = (bar.metre, piece.timeline.key_at(bar.start))
        if not is_silent or signatures != before or marks.get(index):
            start, before = index + 1, signatures
        if is_silent and index - start >= _LONG_REST_BARS - 1:
            runs[start] = index - start + 1
    return runs


def _signatures(attributes: Element, key: Key | None, metre: Metre | None) -> None:
    if key:
        signature = _add(attributes, "key")
        _add(signature, "fifths", key.sharps)
        plain_mode = "minor" if key.has_minor_signature else "major"
        _add(signature, "mode", key.mode if key.mode in _CHURCH_MODES else plain_mode)
    if metre:
        time = _add(attributes, "time")
        _add(time, "beats", metre.count)
        _add(time, "beat-type", metre.unit)


def _clefs(attributes: Element, staves: list[Staff]) -> None:
    if len(staves) > 1:
        _add(attributes, "staves", len(staves))
    for number, staff in enumerate(staves, 1):
        clef = _add(attributes, "clef", **({"number": str(number)} if len(staves) > 1 else {}))
        _add(clef, "sign", staff.clef.sign)
        _add(clef, "line", staff.clef.line)
        if staff.clef.octaves:
            _add(clef, "clef-octave-change", staff.clef.octaves)


def _tempos(piece: Piece, bars: list[Bar]) -> Iterator[_Mark]:
    """Every tempo is played. One is printed only if it is clearly new, lasts, and has notes under it."""
    tempos, printed = piece.timeline.tempos, None
    first = min((note.start or ZERO for part in piece.all_parts for note in part.notes[:1]), default=ZERO)
    ends = [*(beat for beat, _ in tempos[1:]), bars[-1].end + _NEW_TEMPO_QUARTERS]
    for (beat, tempo), end in zip(tempos, ends, strict=True):
        sound = Element("sound", tempo=f"{tempo:g}")
        is_new = printed is None or max(tempo / printed, printed / tempo) >= _NEW_TEMPO_RATIO
        if end > first and (printed is None or (is_new and end - beat >= _NEW_TEMPO_QUARTERS)):
            printed, unit = (
                tempo,
                piece.timeline.metre_at(
                    max(beat, bars[0].end) if bars[0].number == 0 else beat
                ).beat_quarters,
            )
            direction = Element("direction", placement="above")
            metronome = _add(_add(direction, "direction-type"), "metronome")
            _value(metronome, unit, "beat-unit", "beat-unit-dot")
            beats = round(tempo / float(unit), 2)
            _add(metronome, "per-minute", f"{round(beats) if beats % 0.25 else beats:g}")
            direction.append(sound)
            yield writable(beat), direction
        else:
            yield writable(beat), sound


def _harmonies(piece: Piece) -> Iterator[_Mark]:
    for beat, name in piece.chords:
        harmony = Element("harmony")
        if name == NO_CHORD:
            _add(_add(harmony, "root"), "root-step", "C", text="")
            _add(harmony, "kind", "none", text=NO_CHORD)
        elif chord := _CHORD.fullmatch(name):
            step, signs, suffix, bass_step, bass_signs = chord.groups()
            _chord_note(harmony, "root", step, signs)
            _add(harmony, "kind", KINDS.get(suffix.partition("(")[0], "other"), text=as_xml_text(suffix))
            if bass_step:
                _chord_note(harmony, "bass", bass_step, bass_signs)
        else:
            continue
        yield writable(beat), harmony


def _chord_note(harmony: Element, tag: str, step: str, signs: str) -> None:
    note = _add(harmony, tag)
    _add(note, f"{tag}-step", step)
    if signs:
        _add(note, f"{tag}-alter", signs.count("#") - signs.count("b"))


def _words(part: Part) -> _Words:
    words = _Words(defaultdict(list), {})
    notes = part.notes
    for verse in range(1 + max((len(note.later_verses) for note in notes), default=0)):
        starts_word = True
        for syllable in syllables_of(part, verse):
            ends_word = syllable.ends_word or syllable.is_unhyphenated
            lyric = Element("lyric", number=str(verse + 1))
            _add(lyric, "syllabic", _SYLLABIC[starts_word, ends_word])
            _add(lyric, "text", syllable.text)
            last = syllable.first
            while last < syllable.last and notes[last].end == notes[last + 1].start:
                last += 1
            if last > syllable.first and ends_word:
                _add(lyric, "extend")
            if last > syllable.first and verse == 0:
                words.slurs.update({syllable.first: "start", last: "stop"})
            words.lyrics[syllable.first].append(lyric)
            starts_word = ends_word
    return words


def _value(parent: Element, written: Fraction, type_tag: str, dot_tag: str) -> None:
    is_dotted = written not in TYPES
    _add(parent, type_tag, TYPES[written * 2 / 3 if is_dotted else written])
    if is_dotted:
        _add(parent, dot_tag)


class _Measure:
    """Writes one bar's voices. The schema fixes the order of every element's children."""

    def __init__(self, element: Element, bar: Bar, divisions: int, words: _Words) -> None:
        self._element, self._bar, self._divisions, self._words = element, bar, divisions, words

    def fill(self, staves: Sequence[list[list[Symbol]]], marks: list[_Mark]) -> None:
        bar, number = self._bar, 0
        for staff, voices in enumerate(staves, 1):
            for place, symbols in enumerate(voices):
                if number:
                    self._duration(_add(self._element, "backup"), bar.end - bar.start)
                number = max(number + 1, 4 * staff - 3)
                is_silent = not any(symbol.pitches for symbol in symbols)
                if is_silent and bar.end - bar.start == bar.metre.bar_quarters:
                    symbols = [Symbol(symbols[0].value._replace(length=bar.end - bar.start, written=ZERO))]
                for symbol in symbols:
                    self._marks(marks, symbol)
                    self._symbol(symbol, number, staff if len(staves) > 1 else None, is_extra=place > 0)

    def _marks(self, marks: list[_Mark], symbol: Symbol) -> None:
        start = self._bar.start + symbol.value.start - place_of_start(self._bar)
        while marks and marks[0][0] < start + symbol.value.length:
            beat, mark = marks.pop(0)
            if beat > start:
                offset = Element("offset", sound="yes")
                offset.text = str((beat - start) * self._divisions)
                mark.insert(1 if mark.tag == "direction" else len(mark), offset)
            self._element.append(mark)

    def _symbol(self, symbol: Symbol, voice: int, staff: int | None, *, is_extra: bool) -> None:
        value = symbol.value
        ties = ["stop"] * symbol.tied_from + ["start"] * symbol.tied_to
        pitches: Sequence[Spelling | None] = symbol.pitches or [None]
        for index, pitch in enumerate(pitches):
            note = _add(self._element, "note", **({"print-object": "no"} if is_extra and not pitch else {}))
            if not value.length:
                _add(note, "grace", slash="yes")
            if index:
                _add(note, "chord")
            if pitch:
                _pitch(_add(note, "pitch"), pitch)
            else:
                _add(note, "rest", **({} if value.written else {"measure": "yes"}))
            if value.length:
                self._duration(note, value.length)
            for kind in ties:
                _add(note, "tie", type=kind)
            _add(note, "voice", voice)
            if value.written:
                _value(note, value.written, "type", "dot")
            if pitch and pitch in symbol.accidentals:
                _add(note, "accidental", _ACCIDENTALS[pitch.alter])
            if value.tuplet:
                ratio = _add(note, "time-modification")
                _add(ratio, "actual-notes", value.tuplet.actual)
                _add(ratio, "normal-notes", value.tuplet.normal)
                _add(ratio, "normal-type", TYPES.get(value.tuplet.unit, "1024th"))
            if staff:
                _add(note, "staff", staff)
            notations = [("tied", kind) for kind in ties]
            if index == 0:
                for number, beam in enumerate(symbol.beams, 1):
                    _add(note, "beam", beam, number=str(number))
                notations += [("tuplet", edge) for edge in symbol.tuplet_edges] + self._slurs(symbol)
            if notations:
                marks = _add(note, "notations")
                for tag, kind in notations:
                    _add(marks, tag, type=kind)
            if index == 0 and symbol.note is not None and not symbol.tied_from:
                note.extend(self._words.lyrics.get(symbol.note, ()))

    def _slurs(self, symbol: Symbol) -> list[tuple[str, str]]:
        edge = None if symbol.note is None else self._words.slurs.get(symbol.note)
        is_here = not symbol.tied_from if edge == "start" else not symbol.tied_to
        return [("slur", edge)] if edge and is_here else []

    def _duration(self, parent: Element, length: Fraction) -> None:
        _add(parent, "duration", length * self._divisions)


def _pitch(element: Element, pitch: Spelling) -> None:
    _add(element, "step", pitch.step)
    if pitch.alter:
        _add(element, "alter", pitch.alter)
    _add(element, "octave", min(max(pitch.octave, 0), 9))
