"""A score as the engraver needs it, so that no words are lost, garbled or set on top of each other."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from xml.etree.ElementTree import Element, SubElement, tostring

from intona.formats.musicxml.directions import NOTE_QUARTERS, text_of
from intona.formats.musicxml.lyrics import lyric_lines
from intona.formats.musicxml.values import TYPES
from intona.model.voices import is_placeholder

SPACER = "\u2063"
"""Verovio knows the widths of Latin letters only, and gives any other character half an em. So a wider one is
followed by this while the page is laid out."""

# Pictures, links, and the layout for another page.
_NOT_PRINTED = {"credit", "defaults", "print", "image", "link", "opus"}
_METRONOME = re.compile(rf"(.*?)(\( ?)?([{''.join(NOTE_QUARTERS)}]) ?(\.?) ?= ?([^()]*[0-9][^()]*)\)?(.*)")
_TYPES = {float(quarters): name for quarters, name in TYPES.items()}


def for_print(score: Element) -> str:
    """This takes `score` apart."""
    for element in score.iter():
        if not all(map(_is_printed, element)):
            element[:] = list(filter(_is_printed, element))
    names = list(score.iter("part-name"))
    if len(names) == 1:
        # A part alone bears its name once, unless that says nothing.
        name = (names[0].text or "").strip()
        names[0].set("print-object", "no" if is_placeholder(name) or name == "Voice" else "yes")
        for short in score.iter("part-abbreviation"):
            short.set("print-object", "no")
    for part in score.iter("part"):
        _stack_verses(part)
    for direction in score.iter("direction"):
        _mend_signs(direction)
    for lyric in score.iter("lyric"):
        _mend_syllables(lyric)
    for text in (*score.iterfind(".//lyric/text"), *names):
        text.text = _widened(text.text or "")
    return tostring(score, encoding="unicode")


def _is_printed(element: Element) -> bool:
    """Half a time signature would have the engraver divide by zero."""
    if element.tag == "time" and element.find("senza-misura") is None:
        return all(re.match(r"\s*[1-9]", element.findtext(tag, "")) for tag in ("beats", "beat-type"))
    return element.tag not in _NOT_PRINTED


def _stack_verses(part: Element) -> None:
    """Lines are numbered from 1. Where two voices of a staff sing their own words, each has its own lines."""
    every_line = sorted({line for note in part.iter("note") for line, _ in lyric_lines(note)})
    for measure in part.iter("measure"):
        taken: dict[tuple[str, int], list[tuple[float, float]]] = defaultdict(list)
        for (staff, _), notes in _worded_voices(measure):
            lyrics = [
                (start, end, every_line.index(line) + 1, lyric)
                for start, end, note in notes
                for line, lyric in lyric_lines(note)
            ]
            shift = 0
            while any(
                a < end and start < b for start, end, n, _ in lyrics for a, b in taken[staff, n + shift]
            ):
                shift += 1
            for start, end, line, lyric in lyrics:
                taken[staff, line + shift].append((start, end))
                lyric.attrib = {name: text for name, text in lyric.items() if name == "print-object"}
                lyric.set("number", str(line + shift))


def _worded_voices(measure: Element) -> Iterator[tuple[tuple[str, str], list[tuple[float, float, Element]]]]:
    """By staff and voice, the notes with words, each with its start and end."""
    voices: dict[tuple[str, str], list[tuple[float, float, Element]]] = defaultdict(list)
    now, stem = 0.0, None
    for element in measure:
        length = 0.0
        with suppress(ValueError):
            length = float(element.findtext("duration", "0")) * (-1 if element.tag == "backup" else 1)
        if element.find("chord") is None or stem is None:
            now, stem = now + length, element
        elif stem.find("lyric") is not None:
            # The same words under two heads of a chord are printed once.
            own = {(line, "".join(lyric.itertext())) for line, lyric in lyric_lines(stem)}
            for line, lyric in list(lyric_lines(element)):
                element.remove(lyric)
                stem.extend([lyric] * ((line, "".join(lyric.itertext())) not in own))
        if element.find("lyric") is not None:
            voice = element.findtext("staff", "1"), element.findtext("voice", "1")
            voices[voice].append((now - length, now, element))
    return iter(sorted(voices.items()))


def _mend_syllables(lyric: Element) -> None:
    """Two on one note are joined by the engraver's own tie, but a verse's number is not."""
    written = "".join(
        "‿" if e.tag == "elision" else e.text or "" for e in lyric if e.tag in ("text", "elision")
    )
    pieces = re.split(r"\s*[‿\ue550-\ue552]\s*", re.sub(r"(?<=\d)(\W?)‿", r"\1 ", " ".join(written.split())))
    if (first := lyric.find("text")) is not None and pieces != [first.text]:
        others = [e for e in lyric if e.tag not in ("text", "elision", "syllabic")]
        lyric[:] = lyric.findall("syllabic")[-1:]
        for place, piece in enumerate(filter(None, pieces)):
            lyric.extend([Element("elision")] * bool(place))
            SubElement(lyric, "text", first.attrib).text = piece
        lyric.extend(others)


def _mend_signs(direction: Element) -> None:
    """The letters of a music font that we lack, as the "q" of "q = 60", become what they stood for."""
    words = direction.findall("direction-type/words") + direction.findall("direction-type/symbol")
    text = text_of(direction)
    written = " ".join("".join(each.text or "" for each in words).split())
    mark = _METRONOME.fullmatch(text)
    if not words or (text == written and not mark) or direction.find(".//metronome") is not None:
        return
    direction[:] = [child for child in direction if child.tag != "direction-type"]
    kinds = [Element("direction-type")]
    style = {name: value for name, value in words[0].items() if name in ("font-style", "font-weight")}
    SubElement(kinds[0], "words", style).text = (
        f"{mark[1].strip()} {mark[6].strip()}".strip() + " " if mark else text
    )
    if mark:
        kinds.append(Element("direction-type"))
        metronome = SubElement(kinds[1], "metronome", parentheses="yes" if mark[2] else "no")
        SubElement(metronome, "beat-unit").text = _TYPES[NOTE_QUARTERS[mark[3]]]
        metronome.extend([Element("beat-unit-dot")] * bool(mark[4]))
        SubElement(metronome, "per-minute").text = mark[5].strip()
    direction[:0] = kinds


def _widened(text: str) -> str:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    foreign = sum(ord(letter) > 0x36F for letter in text) - wide
    return text + SPACER * (wide + (foreign + 2) // 4)
