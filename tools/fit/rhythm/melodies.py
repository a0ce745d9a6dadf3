"""The first part of a MusicXML file as onsets in bars.

Unlike `read_piece`, it follows no repeats and skips the piano, as the benchmarks and the fitting want.
"""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np


class Melody(NamedTuple):
    """A stretch in one metre. `onsets` are quarter notes from a bar line. The tempo is 0 if unstated."""

    name: str
    time: str
    quarters_per_minute: float
    onsets: np.ndarray
    lengths: np.ndarray
    keys: np.ndarray


def read_melodies(path: Path) -> Iterator[Melody]:
    """One melody for each stretch between changes of metre."""
    root = _root(path)
    mark = root.find(".//sound[@tempo]")
    tempo = 0.0 if mark is None else float(mark.get("tempo"))
    divisions, time, bar, now, notes = 1, "", 4.0, 0.0, []
    for index, measure in enumerate(root.find("part")):
        divisions = int(measure.findtext(".//divisions", divisions))
        if measure.find(".//time/beats") is not None:
            count, unit = measure.findtext(".//time/beats"), measure.findtext(".//time/beat-type")
            if f"{count}/{unit}" != time:
                if notes:
                    yield Melody(path.stem, time, tempo, *np.array(notes).T)
                    tempo = 0.0
                time, bar, now, notes = f"{count}/{unit}", 4 * int(count) / int(unit), 0.0, []
        events = list(_first_voice(measure, divisions))
        length = sum(event[0] for event in events)
        # A short bar on a bar line is a pickup, unless the bar after it completes it.
        if index == 0:
            now = (bar - length) % bar
        elif length > bar - 1e-6 and 1e-6 < now % bar < bar - 1e-6:
            now += bar - now % bar
        for length, key, is_tied in events:
            if is_tied and notes:
                notes[-1][1] += length
            elif key:
                notes.append([now, length, key])
            now += length
    if notes:
        yield Melody(path.stem, time, tempo, *np.array(notes).T)


def _root(path: Path) -> ElementTree.Element:
    if path.suffix != ".mxl":
        return ElementTree.parse(path).getroot()
    with zipfile.ZipFile(path) as archive:
        listed = ElementTree.fromstring(archive.read("META-INF/container.xml")).find(".//rootfile")
        return ElementTree.fromstring(archive.read(listed.get("full-path")))


def _first_voice(measure: ElementTree.Element, divisions: int) -> Iterator[tuple[float, int, bool]]:
    """Each length in quarters, with its key (0 for a rest) and whether it is tied to the note before."""
    for element in measure:
        if element.tag == "backup":
            return
        if element.find("duration") is None or element.find("chord") is not None:
            continue
        key = 0
        if (pitch := element.find("pitch")) is not None:
            key = "C D EF G A B".index(pitch.findtext("step")) + round(float(pitch.findtext("alter", "0")))
            key += 12 * (1 + int(pitch.findtext("octave")))
        yield (
            int(element.findtext("duration")) / divisions,
            key,
            element.find("tie[@type='stop']") is not None,
        )
