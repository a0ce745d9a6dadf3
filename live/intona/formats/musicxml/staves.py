"""A score's staves, bar by bar as written, at the pitch at which they sound.

Places are whole numbers of `TICKS`, which are quick to add and to compare.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from operator import attrgetter
from statistics import median
from typing import NamedTuple
from xml.etree.ElementTree import Element

from intona.formats.musicxml.chord_kinds import chord_name
from intona.formats.musicxml.directions import text_of
from intona.formats.musicxml.lyrics import Words, words_of
from intona.formats.musicxml.tempo import TempoMark, tempo_marks
from intona.formats.musicxml.values import TICKS, writable
from intona.model.errors import IntonaError, warn
from intona.model.metre import Metre
from intona.model.scales import MODES, Key
from intona.model.voices import HIGH_VOICES, is_placeholder, voices_in

MAX_STAVES = 200
MAX_BAR_QUARTERS = 256
REST = -1

# Each letter's semitones above C, and its place on the line of fifths.
_STEPS = {step: ("C D EF G A B".index(step), "FCGDAEB".index(step) - 1) for step in "CDEFGAB"}
_CLEF_KEYS = {"G": (67, 2), "F": (53, 4), "C": (60, 3)}  # the key that a clef marks, and its usual line
_LINE_SEMITONES = 3.5
_ABOVE_THE_STAFF = 9  # semitones over its middle line
_TOO_HIGH_FOR_MEN = 68  # as the middle of a part


class Head(NamedTuple):
    """A note head, or a printed rest. `bar` is an index.

    `voice` is the file's; once the repeats are written out, it is the rank among the voices of its bar.
    """

    start: int
    end: int
    key: int
    fifths: int
    voice: int
    bar: int
    is_small: bool = False
    tied_from: bool = False
    tied_to: bool = False
    words: Words | None = None

    @property
    def is_grace(self) -> bool:
        return self.start == self.end


grace_first = attrgetter("start", "end")
"""The order of heads."""


@dataclass
class StaffBar:
    """Places count from the start of the bar. `length` is where the last note or rest ends.

    `key` is None unless it changes here, and `metre` is the one that holds in this staff, if any.
    """

    heads: list[Head] = field(default_factory=list)
    rests: list[Head] = field(default_factory=list)
    length: int = 0
    key: Key | None = None
    metre: Metre | None = None

    def voice_ranks(self) -> dict[int, int]:
        """From 0. A voice that only rests beside two that sing is a leftover, and has none."""
        voices = {head.voice for head in self.heads}
        if len(voices) < 2:
            voices |= {rest.voice for rest in self.rests}
        return {voice: rank for rank, voice in enumerate(sorted(voices))}


@dataclass(eq=False)
class Staff:
    """`part` counts the score's parts, of which a piano's has two staves. `sound` names the instrument."""

    part: int
    name: str
    sound: str
    program: int | None
    bars: list[StaffBar]


@dataclass
class Column:
    """What the parts have in common in one bar."""

    label: str = ""
    tempos: dict[int, TempoMark] = field(default_factory=dict)
    chords: dict[int, str] = field(default_factory=dict)


def read_staves(score: Element, count: int, name: str) -> tuple[list[Staff], list[Column]]:
    """Every staff gets `count` bars."""
    if len(score.findall("part")) > MAX_STAVES:
        raise _too_many_staves(name)
    listed = {entry.get("id"): entry for entry in score.iter("score-part")}
    is_ours = score.findtext("identification/encoding/software") == "Intona"
    staves: list[Staff] = []
    columns = [Column() for _ in range(count)]
    for number, part in enumerate(score.findall("part")):
        reader = _PartReader(columns, MAX_STAVES - len(staves), name)
        for index, measure in enumerate(part.findall("measure")):
            try:
                reader.read(measure, index)
            except (ValueError, ArithmeticError) as error:
                raise IntonaError(
                    f'bar {measure.get("number", "")[:8] or index + 1} of "{name}" has something that '
                    f"cannot be read as music ({error}). Open it in a notation program, and export it again."
                ) from None
        entry = listed.get(part.get("id"), Element("score-part"))
        label, sound = _label(entry), entry.findtext(".//instrument-sound", "").strip()
        program = re.fullmatch(r"\s*([0-9]{1,3})\s*", entry.findtext(".//midi-program", ""))
        for _, state in sorted(reader.staves.items()):
            _mend_octave(state, "" if is_ours else label, name)
            staves.append(
                Staff(
                    number,
                    label,
                    sound,
                    min(max(int(program[1]), 1), 128) - 1 if program else None,
                    state.bars,
                )
            )
        if reader.spoken:
            warn(f'"{name}" has spoken notes, which have no pitch and were left out: {reader.spoken}.')
    return staves, columns


@lru_cache(maxsize=4096)
def place_of(ticks: float) -> int:
    return int(writable(Fraction(round(ticks), TICKS)) * TICKS)


@dataclass
class _StaffState:
    """`semitones` and `fifths` lead from the written pitch to the one that sounds."""

    bars: list[StaffBar]
    semitones: int = 0
    fifths: int = 0
    middle_key: float = 71
    clef_octaves: int = 0
    said_twice: list[tuple[int, int, float]] = field(default_factory=list)
    """The bars whose clef shows the octave that they are also transposed by: index, octaves, middle key."""


class _PartReader:
    def __init__(self, columns: list[Column], most_staves: int, name: str) -> None:
        self._columns, self._most_staves, self._name = columns, most_staves, name
        self._division_ticks = float(TICKS)
        self.staves: dict[int, _StaffState] = {}
        self.spoken = 0
        self._metre: Metre | None = None

    def read(self, measure: Element, index: int) -> None:
        column = self._columns[index]
        column.label = column.label or measure.get("number", "")
        now = onset = 0.0
        staff, chord = self._staff("1"), 0
        printed: dict[int, str] = defaultdict(str)
        tempos: dict[int, TempoMark] = {}
        for element in measure:
            tag = element.tag
            if tag == "note":
                staff = self._staff(element.findtext("staff"))
                length = 0.0 if element.find("grace") is not None else self._length(element)
                if element.find("chord") is None:
                    onset, now, chord = now, now + length, len(staff.bars[index].heads)
                self._note(element, staff, index, place_of(onset), place_of(onset + length), chord)
            elif tag == "backup":
                now = max(now - self._length(element), 0.0)
            elif tag == "forward":
                # It makes no bar longer: Finale pads the halves of a divided bar with it.
                now += self._length(element)
            elif tag == "attributes":
                self._attributes(element, index)
            elif tag == "harmony" and (symbol := chord_name(element)):
                column.chords.setdefault(self._offset(now, element.find("offset")), symbol)
            elif tag in ("direction", "sound"):
                offset = element.find("offset")
                is_heard = offset is not None and (tag == "sound" or offset.get("sound") == "yes")
                at = self._offset(now, offset if is_heard else None)
                # Sibelius may write one mark as several directions.
                text = printed[at] = f"{printed[at][-40:]} {text_of(element)}".strip()
                for mark in tempo_marks(element, text):
                    tempos[at] = max(mark, tempos.get(at, mark), key=attrgetter("kind"))
        for at, mark in tempos.items():
            column.tempos[at] = max(column.tempos.get(at, mark), mark, key=attrgetter("kind"))
        for staff in self.staves.values():
            staff.bars[index].metre = self._metre
            staff.bars[index].heads.sort(key=grace_first)
            if staff.clef_octaves and staff.semitones == 12 * staff.clef_octaves:
                staff.said_twice.append((index, staff.clef_octaves, staff.middle_key))

    def _staff(self, number: str | None) -> _StaffState:
        place = _whole(number, 1)
        if place not in self.staves:
            if len(self.staves) >= self._most_staves:
                raise _too_many_staves(self._name)
            self.staves[place] = _StaffState([StaffBar() for _ in self._columns])
        return self.staves[place]

    def _length(self, element: Element) -> float:
        ticks = _number(element.findtext("duration") or "0") * self._division_ticks
        if ticks < 0:
            raise ValueError("a length is negative")
        return ticks

    def _offset(self, now: float, offset: Element | None) -> int:
        shift = 0 if offset is None else _number(offset.text or "0") * self._division_ticks
        return place_of(max(now + shift, 0.0))

    def _note(self, note: Element, staff: _StaffState, index: int, start: int, end: int, chord: int) -> None:
        """`chord` is where the heads on this stem begin, among those of the bar."""
        bar, pitch = staff.bars[index], note.find("pitch")
        bar.length = max(bar.length, end)
        voice, is_printed = _voice(note.findtext("voice")), note.get("print-object") != "no"
        words = words_of(note) if note.find("lyric") is not None else None
        is_cue = note.find("cue") is not None
        # A cue note with words is sung in some verse.
        if pitch is None or (is_cue and not words):
            self.spoken += bool(words) and note.find("unpitched") is not None
            if is_printed and note.find("rest") is not None:
                bar.rests.append(Head(start, end, REST, 0, voice, index))
            return
        key, fifths = _pitch(pitch.findtext("step"), pitch.findtext("alter"), pitch.findtext("octave"))
        key += staff.semitones
        if not 0 <= key <= 127:
            raise ValueError("a note is out of range")
        ties = [tie.get("type") for tie in note.findall("tie") or note.iter("tied")]
        value = note.find("type")
        is_small = is_cue or not is_printed or (value is not None and value.get("size") == "cue")
        heads = bar.heads
        if chord < len(heads) and heads[chord].start == start:
            # A chord's words are under any one of its heads.
            if words and not heads[chord].words:
                heads[chord:] = [head._replace(words=words) for head in heads[chord:]]
            words, voice = words or heads[chord].words, heads[chord].voice
        tied_from, tied_to = "stop" in ties or "continue" in ties, "start" in ties or "continue" in ties
        heads.append(
            Head(start, end, key, fifths + staff.fifths, voice, index, is_small, tied_from, tied_to, words)
        )

    def _attributes(self, attributes: Element, index: int) -> None:
        if divisions := attributes.findtext("divisions"):
            if _number(divisions) <= 0:
                raise ValueError("a quarter note has no length")
            self._division_ticks = TICKS / _number(divisions)
        for number in range(_whole(attributes.findtext("staves"), 0)):
            self._staff(str(number + 1))
        for clef in attributes.findall("clef"):
            staff = self._staff(clef.get("number"))
            key, line = _CLEF_KEYS.get(clef.findtext("sign", "").strip(), _CLEF_KEYS["G"])
            staff.clef_octaves = _whole(clef.findtext("clef-octave-change"), 0)
            lines_below_middle = 3 - _whole(clef.findtext("line"), line)
            staff.middle_key = key + _LINE_SEMITONES * lines_below_middle + 12 * staff.clef_octaves
        for transpose in attributes.findall("transpose"):
            semitones = _whole(transpose.findtext("chromatic"), 0)
            steps = _whole(transpose.findtext("diatonic"), round(semitones * 7 / 12))
            for staff in self._meant(transpose):
                staff.semitones = semitones + 12 * _whole(transpose.findtext("octave-change"), 0)
                staff.fifths = (7 * semitones - 12 * steps + 12) % 24 - 12
        for signature in attributes.findall("key"):
            if fifths := signature.findtext("fifths"):
                mode = signature.findtext("mode", "").strip().replace("aeolian", "minor")
                for staff in self._meant(signature):
                    sharps = _whole(fifths, 0) + staff.fifths
                    staff.bars[index].key = Key.of_signature(sharps, mode if mode in MODES else "major")
        if (time := attributes.find("time")) is not None:
            self._metre = _metre(time)

    def _meant(self, element: Element) -> Sequence[_StaffState]:
        return [self._staff(element.get("number"))] if element.get("number") else list(self.staves.values())


def _too_many_staves(name: str) -> IntonaError:
    return IntonaError(f'"{name}" has more than {MAX_STAVES} staves. Export fewer parts.')


def _mend_octave(staff: _StaffState, label: str, name: str) -> None:
    """The octave of a tenor's clef may be stated twice, as Sibelius and Dorico do, or not at all."""

    def move(bars: Sequence[StaffBar], octaves: int) -> None:
        for bar in bars:
            bar.heads[:] = [h._replace(key=min(max(h.key + 12 * octaves, 0), 127)) for h in bar.heads]

    # Written notes that lie on such a staff are already at their pitch.
    heights = [
        (head.key - 12 * octaves - middle_key) * (1 if octaves < 0 else -1)
        for index, octaves, middle_key in staff.said_twice
        for head in staff.bars[index].heads
    ]
    if heights and median(heights) <= _ABOVE_THE_STAFF:
        for index, octaves, _ in staff.said_twice:
            move([staff.bars[index]], -octaves)
    voices = voices_in(label)
    if voices and not any(voice.kind in HIGH_VOICES for voice in voices):
        keys = [head.key for bar in staff.bars for head in bar.heads]
        if keys and median(keys) >= _TOO_HIGH_FOR_MEN:
            move(staff.bars, -1)
            warn(
                f'the part "{voices[0].name}" of "{name}" is too high for men, so it is read an octave down.'
            )


def _label(entry: Element) -> str:
    """The part's name; or, where that says nothing, whatever else in its entry names a voice."""
    label = entry.findtext("part-name", "").strip()
    shown = " ".join(text.text or "" for text in entry.iterfind("part-name-display/display-text"))
    others = (shown, entry.findtext("part-abbreviation", ""), entry.findtext(".//instrument-name", ""))
    if is_placeholder(label):
        return next((other for other in others if voices_in(other)), label or shown or others[-1]).strip()
    return label


def _metre(time: Element) -> Metre | None:
    """ "3+2" eighths are five, and so are 3/8 + 1/4."""
    counts = [sum(_whole(n, 0) for n in (beats.text or "").split("+")) for beats in time.findall("beats")]
    units = [_whole(unit.text, 4) for unit in time.findall("beat-type")]
    if not (counts and units and min(counts) > 0):
        return None
    if odd := set(units) - {1, 2, 4, 8, 16, 32, 64}:
        raise ValueError(f"{counts[0]}/{min(odd)} is not a usual time signature")
    count = sum(count * max(units) // unit for count, unit in zip(counts, units, strict=False))
    if count > MAX_BAR_QUARTERS // 4:
        raise ValueError(f"more than {MAX_BAR_QUARTERS // 4} beats in a bar")
    return Metre(count, max(units))


@lru_cache(maxsize=1024)
def _pitch(step: str | None, alter: str | None, octave: str | None) -> tuple[int, int]:
    """The key, and the place on the line of fifths. A quarter tone goes to a neighbour."""
    letter, sharps = (step or "").strip().upper(), _whole(alter, 0)
    if letter not in _STEPS or abs(sharps) > 3:
        raise ValueError(f"{letter[:8]!r} is not a note" if abs(sharps) <= 3 else "a note is out of range")
    semitones, fifths = _STEPS[letter]
    return 12 * (_whole(octave, 4) + 1) + semitones + sharps, fifths + 7 * sharps


@lru_cache(maxsize=64)
def _voice(text: str | None) -> int:
    """From 0. Voices may also have names, which then order them."""
    name = (text or "").strip()[:6]
    return int(name) - 1 if name.isascii() and name.isdecimal() else int.from_bytes(name.encode())


@lru_cache(maxsize=1024)
def _number(text: str) -> float:
    if not re.fullmatch(r"\s*[-+]?([0-9]{1,12}\.?[0-9]{0,20}|\.[0-9]{1,20})\s*", text):
        raise ValueError(f"{text.strip()[:12]!r} is not a number")
    return float(text)


@lru_cache(maxsize=1024)
def _whole(text: str | None, default: int) -> int:
    return round(_number(text)) if text and text.strip() else default
