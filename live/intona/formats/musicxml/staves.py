"""A score's staves, bar by bar as written, read by music21."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement

from intona.formats.musicxml.chord_kinds import NO_CHORD, SUFFIXES
from intona.formats.musicxml.repeats import Signs
from intona.formats.musicxml.values import writable
from intona.model.errors import IntonaError
from intona.model.metre import Metre
from intona.model.scales import MODES, Key

MAX_STAVES = 200
MAX_BAR_QUARTERS = 256
MAX_VERSES = 30

# Layout and expression take most of music21's time, and cause most of its refusals.
_KEPT = {
    "score-partwise": {"part-list", "part"},
    "part-list": {"score-part"},
    "measure": {"note", "backup", "forward", "attributes", "barline", "direction", "harmony", "sound"},
    "attributes": {"divisions", "key", "time", "staves", "transpose"},
    "barline": {"repeat", "ending"},
    "note": {"grace", "chord", "pitch", "rest", "duration", "tie", "voice", "staff", "lyric"},
}
_JUMPS = ("segno", "coda", "dacapo", "dalsegno", "tocoda", "fine")
_JUMP_WORDS = {
    "dacapo": r"d\. ?c\.|da capo",
    "dalsegno": r"d\. ?s\.|dal segno",
    "tocoda": r"(to|al) coda",
    "fine": r"fine\W*$",
}
_MUSIC21_KINDS = {"dominant-seventh": "dominant", "half-diminished-seventh": "half-diminished"}


class Head(NamedTuple):
    """A note head. `voice` ranks the voices of its bar from 0, and `words` holds each verse's syllable."""

    start: Fraction
    end: Fraction
    key: int
    fifths: int
    voice: int
    has_second_voice: bool
    is_tied_on: bool
    words: dict[int, str]


@dataclass
class StaffBar:
    """Places count from the start of the bar. `metre` and `key` are None unless they change here."""

    number: int
    length: Fraction
    heads: list[Head]
    metre: Metre | None
    key: Key | None
    tempos: dict[Fraction, float]
    chords: dict[Fraction, str]


@dataclass(eq=False)
class Staff:
    """`part` counts the score's parts, of which a piano's has two staves. `sound` names the instrument."""

    part: int
    name: str
    sound: str
    program: int | None
    bars: list[StaffBar]


def read_staves(score: Element, name: str) -> tuple[list[Staff], list[Signs]]:
    """Also the repeat signs of each bar. This takes `score` apart."""
    from music21.musicxml.xmlToM21 import MusicXMLImporter

    try:
        _check_size(score, name)
        parts = _listed_parts(score)
        signs = _signs(score)
        _simplify(score)
        with warnings.catch_warnings(action="ignore"):
            importer = MusicXMLImporter()
            importer.xmlRootToScore(score, importer.stream)
            staves = []
            for stream in importer.stream.parts:
                number, label, sound, program = parts[int(stream.partName)]
                stream.toSoundingPitch(inPlace=True)
                bars = [_bar(measure) for measure in stream.getElementsByClass("Measure")]
                staves.append(Staff(number, label, sound, program, bars))
    except (IntonaError, MemoryError):
        raise
    except Exception as error:
        # What music21 raises for a wrong value depends on where it stands.
        reason = " ".join(str(error).split())[:80] or type(error).__name__
        raise IntonaError(
            f'"{name}" has something that cannot be read as music ({reason}). '
            "Open it in a notation program, and export it again."
        ) from None
    return staves, signs


def _check_size(score: Element, name: str) -> None:
    staves = sum(
        max((int(n.text or 1) for n in part.iter("staves")), default=1) for part in score.iter("part")
    )
    counts = (sum(map(int, re.findall("[0-9]+", beats.text or ""))) for beats in score.iter("beats"))
    if staves > MAX_STAVES or max(counts, default=0) > MAX_BAR_QUARTERS // 4:
        raise IntonaError(
            f'"{name}" has more than {MAX_STAVES} staves, or {MAX_BAR_QUARTERS // 4} beats in a bar. '
            "Export fewer parts, or add bar lines."
        )


def _listed_parts(score: Element) -> list[tuple[int, str, str, int | None]]:
    """Each part's number, name, sound and program. music21 gets a new list, with the numbers for names."""
    listed = {entry.get("id"): entry for entry in score.iter("score-part")}
    for old in score.findall("part-list"):
        score.remove(old)
    part_list, parts = SubElement(score, "part-list"), []
    for number, part in enumerate(score.iterfind("part")):
        entry = listed.get(part.get("id"), Element("score-part"))
        label = entry.findtext("part-name", "").strip() or entry.findtext(".//instrument-name", "")
        program = entry.findtext(".//midi-program", "").strip()
        sound = entry.findtext(".//instrument-sound", "").strip()
        parts.append(
            (number, label, sound, min(max(int(program), 1), 128) - 1 if program.isdecimal() else None)
        )
        part.set("id", f"P{number}")
        SubElement(SubElement(part_list, "score-part", id=f"P{number}"), "part-name").text = str(number)
    return parts


def _signs(score: Element) -> list[Signs]:
    """From the XML, because music21 drops the jumps of `<sound>`, and the middle bars of a long ending."""
    bars = [Signs() for _ in range(max((len(p.findall("measure")) for p in score.iter("part")), default=0))]
    has_sounds = any(jump in sound.attrib for sound in score.iter("sound") for jump in _JUMPS)
    for part in score.iter("part"):
        endings: set[int] = set()
        for bar, measure in zip(bars, part.iterfind("measure"), strict=False):
            for ending in measure.iterfind("barline/ending[@type='start']"):
                endings = set(map(int, re.findall("[0-9]{1,2}", ending.get("number", ""))))
            bar.endings |= endings
            for repeat in measure.iterfind("barline/repeat"):
                if repeat.get("direction") == "forward":
                    bar.starts_repeat = True
                else:
                    bar.times, endings = max(int(repeat.get("times", 2)), 1), set()
            if any(ending.get("type") != "start" for ending in measure.iterfind("barline/ending")):
                endings = set()
            bar.marks |= _sounded_jumps(measure) if has_sounds else dict.fromkeys(_printed_jumps(measure), "")
    return bars


def _sounded_jumps(measure: Element) -> dict[str, str]:
    marks = (mark for sound in measure.iter("sound") for mark in sound.items())
    return {jump: label for jump, label in marks if jump in _JUMPS and label != "no"}


def _printed_jumps(measure: Element) -> Iterator[str]:
    yield from (sign for sign in ("segno", "coda") if measure.find(f".//{sign}") is not None)
    for words in measure.iter("words"):
        text = (words.text or "").strip().lower()
        yield from (jump for jump, pattern in _JUMP_WORDS.items() if re.match(pattern, text))


def _simplify(score: Element) -> None:
    for measure in score.iter("measure"):
        _drop_cue_notes(measure)
        measure[:] = [kept for element in measure for kept in _simplified(element)]
    for element in score.iter():
        if kept := _KEPT.get(element.tag):
            element[:] = [child for child in element if child.tag in kept]


def _drop_cue_notes(measure: Element) -> None:
    """They lose their pitch, unless they have words: those are sung in some verse."""
    first = None
    for note in measure.iterfind("note"):
        chord, pitch = note.find("chord"), note.find("pitch")
        is_silent = note.find("cue") is not None and note.find("lyric") is None
        if chord is None:
            first = note
        elif first is not None and first.find("pitch") is None and pitch is not None and not is_silent:
            # The chord's first note was the cue, and the file's clock moves by that one.
            first.append(pitch)
            first[:] = [*(e for e in first if e.tag != "tie"), *note.findall("tie"), *note.findall("lyric")]
            is_silent = True
        if is_silent and pitch is not None:
            note.remove(pitch)


def _simplified(element: Element) -> Iterator[Element]:
    if element.tag == "direction":
        # The tempo that is played wins over the one that is printed.
        sound, metronome = element.find("sound[@tempo]"), element.find(".//metronome[per-minute]")
        element[:] = element.findall("offset[@sound='yes']")
        if sound is not None:
            element.append(sound)
        elif metronome is not None:
            SubElement(element, "direction-type").append(metronome)
        else:
            return
    elif element.tag == "note":
        if element.find("pitch") is None:
            if element.find("chord") is not None or element.find("grace") is not None:
                return
            element[:] = [Element("rest"), *(e for e in element if e.tag in ("duration", "voice", "staff"))]
        for tied in element.iterfind("notations/tied[@type='stop']"):
            if element.find("tie") is None:
                SubElement(element, "tie", tied.attrib)
        for place, lyric in enumerate(element.iterfind("lyric"), 1):
            # Some programs number a verse as "part1verse2".
            number = re.search("[0-9]{1,3}$", lyric.get("number", "").strip())
            lyric.attrib = {"number": str(min(max(int(number[0]), 1) if number else place, MAX_VERSES))}
    yield element


def _bar(measure: Any) -> StaffBar:
    heads: list[Head] = []
    chords, length = {}, Fraction(0)
    voices = sorted(measure.voices, key=lambda voice: (len(str(voice.id)), str(voice.id)))
    for rank, voice in enumerate([measure, *voices]):
        for note in voice.notesAndRests:
            start = writable(Fraction(note.offset))
            if "Harmony" in note.classSet:
                chords[start] = _chord_name(note)
                continue
            end = writable(Fraction(note.offset) + Fraction(note.quarterLength))
            length = max(length, end)
            if not note.isRest:
                heads += _heads(note, start, end, max(rank - 1, 0), len(voices) > 1)
    metre, signature = measure.timeSignature, measure.keySignature
    tempos = {
        writable(Fraction(mark.offset)): round(tempo, 4)
        for mark in measure.getElementsByClass("MetronomeMark")
        if 1 <= (tempo := mark.getQuarterBPM() or 0) <= 2000
    }
    return StaffBar(
        measure.number,
        length,
        sorted(heads, key=lambda head: (head.start, head.end > head.start)),
        _metre(metre) if getattr(metre, "numerator", 0) else None,
        _key(signature) if signature is not None and signature.sharps is not None else None,
        tempos,
        chords,
    )


def _heads(note: Any, start: Fraction, end: Fraction, voice: int, has_second_voice: bool) -> Iterator[Head]:
    words = {lyric.number: syllable for lyric in note.lyrics if (syllable := _syllable(lyric))}
    for each in note.notes if note.isChord else [note]:
        pitch = each.pitch
        fifths = "FCGDAEB".index(pitch.step) - 1 + 7 * round(pitch.alter)
        key = 12 * (pitch.implicitOctave + 1) + "C D EF G A B".index(pitch.step) + round(pitch.alter)
        if not 0 <= key <= 127 or abs(pitch.alter) > 3:
            raise ValueError(f"the note {pitch.step}{pitch.octave} is out of range")
        is_tied_on = each.tie is not None and each.tie.type in ("stop", "continue")
        yield Head(start, end, key, fifths, voice, has_second_voice, is_tied_on, words)


def _syllable(lyric: Any) -> str:
    """With a space after it, if it ends a word. Two syllables on one note have a space between them."""
    pieces = lyric.components or [lyric]
    text = " ".join(" ".join(piece.text or "" for piece in pieces).split())
    goes_on = pieces[-1].syllabic in ("begin", "middle")
    if not goes_on and len(text) > 1 and text.endswith("-"):
        text, goes_on = text[:-1].rstrip(), True
    return text + " " * (not goes_on) if text.strip("-_~") else ""


def _metre(signature: Any) -> Metre:
    if signature.denominator not in (1, 2, 4, 8, 16, 32, 64):
        raise ValueError(f"{signature.ratioString} is not a usual time signature")
    return Metre(signature.numerator, signature.denominator)


def _key(signature: Any) -> Key:
    mode = getattr(signature, "mode", "major")
    return Key.of_signature(signature.sharps, mode if mode in MODES else "major")


def _chord_name(symbol: Any) -> str:
    if "NoChord" in symbol.classSet:
        return NO_CHORD
    root, bass = (pitch.name.replace("-", "b") for pitch in (symbol.root(), symbol.bass()))
    suffix = SUFFIXES.get(_MUSIC21_KINDS.get(symbol.chordKind, symbol.chordKind), symbol.chordKindStr)
    for change in symbol.chordStepModifications:
        semitones = change.interval.semitones if change.interval else 0
        word = {"add": "" if semitones else "add", "subtract": "no"}.get(change.modType, "")
        suffix += f"({word}{'#' * semitones}{'b' * -semitones}{change.degree})"
    return root + suffix + (f"/{bass}" if bass != root else "")
