"""Sheet music as MusicXML 4.0, one staff for each part."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from intona.formats.part_names import full_name, voice_kind
from intona.model.metre import QUARTER
from intona.model.scales import Key
from intona.notation.engraving import BASS, TENOR, TREBLE, Clef, Symbol, choose_clef, engrave, extent
from intona.notation.score import Score

_PROLOGUE = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" '
    '"http://www.musicxml.org/dtds/partwise.dtd">\n'
)
_TYPES = {48: "whole", 24: "half", 12: "quarter", 6: "eighth", 3: "16th"}
_ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
_CHURCH_MODES = ("dorian", "phrygian", "lydian", "mixolydian", "locrian")
_CHOIR_CLEFS: dict[str | None, Clef] = {"S": TREBLE, "A": TREBLE, "T": TENOR, "B": BASS}
_NOT_XML = re.compile("[^\x20-\x7e\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_VOICE_OOHS = 54


def score_to_musicxml(score: Score, title: str = "") -> bytes:
    root = Element("score-partwise", version="4.0")
    if title:
        _add(_add(root, "work"), "work-title", title)
    _add(_add(_add(root, "identification"), "encoding"), "software", "Intona")
    _part_list(root, list(score.parts))
    for number, name in enumerate(score.parts, 1):
        _part(_add(root, "part", id=f"P{number}"), score, name, shows_tempo=number == 1)
    indent(root, " ")
    return f"{_PROLOGUE}{tostring(root, encoding='unicode')}\n".encode()


def _add(parent: Element, tag: str, text: object = None, **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    if text is not None:
        element.text = _NOT_XML.sub(" ", str(text))
    return element


def _part_list(root: Element, names: list[str]) -> None:
    parts = _add(root, "part-list")
    if len(names) > 1:
        _add(_add(parts, "part-group", type="start", number="1"), "group-symbol", "bracket")
    for number, name in enumerate(names, 1):
        part = _add(parts, "score-part", id=f"P{number}")
        _add(part, "part-name", full_name(name))
        if voice_kind(name):
            _add(part, "part-abbreviation", name)
        _add(_add(part, "score-instrument", id=f"P{number}-I"), "instrument-name", full_name(name))
        _add(_add(part, "midi-instrument", id=f"P{number}-I"), "midi-program", _VOICE_OOHS)
    if len(names) > 1:
        _add(parts, "part-group", type="stop", number="1")


def _part(part: Element, score: Score, name: str, *, shows_tempo: bool) -> None:
    has_pickup = extent(score)[0] > 0
    for index, symbols in enumerate(engrave(score, name)):
        measure = _add(part, "measure", number=str(index + (not has_pickup)))
        if index == 0:
            if has_pickup:
                measure.set("implicit", "yes")
            _attributes(_add(measure, "attributes"), score, name)
            if shows_tempo:
                _tempo(_add(measure, "direction", placement="above"), score)
        for symbol in symbols:
            _note(_add(measure, "note"), symbol, fills_bar=symbol.length == score.metre.bar_ticks)
    _add(_add(measure, "barline", location="right"), "bar-style", "light-heavy")


def _attributes(attributes: Element, score: Score, name: str) -> None:
    _add(attributes, "divisions", QUARTER)
    key = _add(attributes, "key")
    _add(key, "fifths", score.key.sharps)
    _add(key, "mode", _mode(score.key))
    time = _add(attributes, "time")
    _add(time, "beats", score.metre.count)
    _add(time, "beat-type", score.metre.unit)
    chosen = _CHOIR_CLEFS.get(voice_kind(name)) or choose_clef([note.sung.key for note in score.parts[name]])
    clef = _add(attributes, "clef")
    _add(clef, "sign", chosen.sign)
    _add(clef, "line", chosen.line)
    if chosen.octaves:
        _add(clef, "clef-octave-change", chosen.octaves)


def _mode(key: Key) -> str:
    return key.mode if key.mode in _CHURCH_MODES else "minor" if key.has_minor_signature else "major"


def _tempo(direction: Element, score: Score) -> None:
    metronome = _add(_add(direction, "direction-type"), "metronome")
    _value(metronome, score.metre.beat_ticks, "beat-unit", "beat-unit-dot")
    _add(metronome, "per-minute", f"{score.bpm:g}")
    _add(direction, "sound", tempo=f"{score.quarters_per_minute:g}")


def _value(parent: Element, length: int, type_tag: str, dot_tag: str) -> None:
    is_dotted = length not in _TYPES
    _add(parent, type_tag, _TYPES[length * 2 // 3 if is_dotted else length])
    if is_dotted:
        _add(parent, dot_tag)


def _note(note: Element, symbol: Symbol, *, fills_bar: bool) -> None:
    """The schema fixes the order of a note's children."""
    if symbol.length == 0:
        _add(note, "grace", slash="yes")
    if symbol.pitch is None:
        _add(note, "rest", **({"measure": "yes"} if fills_bar else {}))
    else:
        pitch = _add(note, "pitch")
        _add(pitch, "step", symbol.pitch.step)
        if symbol.pitch.alter:
            _add(pitch, "alter", symbol.pitch.alter)
        _add(pitch, "octave", max(symbol.pitch.octave, 0))
    if symbol.length:
        _add(note, "duration", symbol.length)
    for kind in _ties(symbol):
        _add(note, "tie", type=kind)
    _add(note, "voice", 1)
    if symbol.pitch is not None or not fills_bar:
        _value(note, symbol.written_length or QUARTER // 2, "type", "dot")
    if symbol.pitch is not None and symbol.shows_accidental:
        _add(note, "accidental", _ACCIDENTALS[symbol.pitch.alter])
    if symbol.in_triplet:
        ratio = _add(note, "time-modification")
        _add(ratio, "actual-notes", 3)
        _add(ratio, "normal-notes", 2)
        _add(ratio, "normal-type", "eighth")
    for number, beam in enumerate(symbol.beams, 1):
        _add(note, "beam", beam, number=str(number))
    _notations(note, symbol)


def _notations(note: Element, symbol: Symbol) -> None:
    marks = [("tied", kind) for kind in _ties(symbol)]
    if symbol.in_triplet:
        edges = {"start": symbol.start, "stop": symbol.start + symbol.length}
        marks += [("tuplet", kind) for kind, tick in edges.items() if tick % QUARTER == 0]
    if marks:
        notations = _add(note, "notations")
        for tag, kind in marks:
            _add(notations, tag, type=kind)


def _ties(symbol: Symbol) -> list[str]:
    return ["stop"] * symbol.tied_from + ["start"] * symbol.tied_to
