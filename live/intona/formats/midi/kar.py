"""Songs from MIDI and .kar files: the melody is the part that moves with the lyrics."""

import re
from bisect import bisect_right
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from intona.formats.midi.reading import MidiNote, MidiPart, MidiSong, MidiText, read_midi
from intona.model.errors import IntonaError
from intona.model.names import note_name
from intona.model.song import HELD, MAX_SONG_S, Line, Part, Song, SongNote, phrases

_BEAT_S = 0.05
_TOGETHER_S = 0.03  # notes that start within this are a chord
_SYLLABLE_REACH_S = 0.12
_SLUR_REST_S = 0.25  # after a longer rest, a note without a syllable is an interlude
_LEAST_TEXT_SYLLABLES = 4
_MELODY_NAME = re.compile("melod|vocal|voice|vox|lead|sing|sopran", re.IGNORECASE)


def read_kar(path: Path) -> Song:
    """Without lyrics, the notes' names are shown."""
    midi = read_midi(path)
    parts = [part for part in midi.parts if not part.is_drums]
    if not parts:
        raise IntonaError(f'"{path}" has no pitched notes to sing. Choose another file.')
    if max(note.offset_s for part in parts for note in part.notes) > MAX_SONG_S:
        raise IntonaError(f'"{path}" is longer than an hour, too long for a song. Shorten it.')
    syllables = _syllables(midi)
    melody = max(parts, key=lambda part: _fitness(part, syllables))
    notes = _top_line(melody.notes)
    lines = _with_lyrics(notes, syllables) or list(phrases(notes))
    # In a .kar file the first "@T" is the title, and the second the artist.
    title, artist, *_ = [
        *(text.text[2:].strip() for text in midi.texts if text.text.startswith("@T")),
        "",
        "",
    ]
    sung = {(note.onset_s, note.key) for line in lines for note in line.notes}
    band = [
        SongNote(note.onset_s, note.offset_s, note.key, "")
        for part in parts
        for note in part.notes
        if part is not melody or (note.onset_s, note.key) not in sung
    ]
    return Song(title or path.stem, artist, (Part("", tuple(lines)),), _BEAT_S, band=tuple(band), path=path)


def _syllables(midi: MidiSong) -> list[MidiText]:
    """The fullest track of lyric events, or of the text events that .kar files use."""
    texts = [text for text in midi.texts if text.text and not text.text.startswith(("@", "%"))]
    times = Counter((kind, track) for kind, track, _ in {(t.kind, t.track, t.time_s) for t in texts})
    sources = [s for s in times if s[0] == "lyrics" or times[s] >= _LEAST_TEXT_SYLLABLES]
    best = max(sources, key=lambda source: (times[source], source), default=None)
    syllables = [text for text in texts if (text.kind, text.track) == best]
    if any(text.text != text.text.strip(" ") for text in syllables):
        return [text._replace(text=re.sub(r"(?<=\w)-$", "", text.text)) for text in syllables]
    # Score editors mark no spaces, and put a hyphen inside a word.
    return [t._replace(text=t.text[:-1] if t.text.endswith("-") else t.text + " ") for t in syllables]


def _fitness(part: MidiPart, syllables: list[MidiText]) -> float:
    """Mostly, how well notes and syllables pair off; then the name, one note at a time, and height."""
    top = _top_line(part.notes)
    paired = len(set(_note_of_each(top, syllables)) - {None})
    match = 2 * paired / (len(top) + len(syllables))
    height = min(float(np.median([note.key for note in top])), 72) / 72
    return 10 * match + bool(_MELODY_NAME.search(part.name)) + len(top) / len(part.notes) + height


def _top_line(notes: tuple[MidiNote, ...]) -> list[SongNote]:
    """The highest note of each chord, cut off by the next."""
    top: list[SongNote] = []
    for onset_s, offset_s, key, _ in notes:
        if top and onset_s - top[-1].onset_s < _TOGETHER_S:
            if key <= top[-1].key:
                continue
            top.pop()
        if top and top[-1].offset_s > onset_s:
            top[-1] = replace(top[-1], offset_s=onset_s)
        top.append(SongNote(onset_s, offset_s, key, note_name(key, octave=False) + " "))
    return top


def _note_of_each(notes: list[SongNote], syllables: list[MidiText]) -> list[int | None]:
    """For each syllable, the note that starts with it, if one does."""
    onsets_s = [note.onset_s for note in notes]
    indices: list[int | None] = []
    for syllable in syllables:
        after = bisect_right(onsets_s, syllable.time_s)
        distance_s, index = min(
            (abs(onsets_s[i] - syllable.time_s), i) for i in (after - 1, after) if 0 <= i < len(notes)
        )
        indices.append(index if distance_s <= _SYLLABLE_REACH_S and syllable.text.strip() else None)
    return indices


def _with_lyrics(notes: list[SongNote], syllables: list[MidiText]) -> list[Line]:
    """A slash, a backslash or a newline breaks the line. A syllable between notes joins the one before."""
    texts: dict[int, str] = {}
    line_starts, breaks_next, index = set(), False, 0
    onsets_s = [note.onset_s for note in notes]
    for syllable, own in zip(syllables, _note_of_each(notes, syllables), strict=True):
        breaks_next |= syllable.text.lstrip(" ").startswith(("/", "\\", "\n"))
        text = re.sub(r"^ *[/\\]+|\n", "", syllable.text)
        if text.strip():
            index = max(0, bisect_right(onsets_s, syllable.time_s) - 1) if own is None else own
            if breaks_next:
                line_starts.add(index)
            breaks_next = syllable.text.rstrip(" ").endswith("\n")
        if text.strip() or index in texts:
            texts[index] = texts.get(index, "") + text
    runs: list[list[SongNote]] = []
    for index, note in enumerate(notes):
        if index in texts:
            if index in line_starts or not runs:
                runs.append([])
            runs[-1].append(replace(note, text=texts[index]))
        elif runs and note.onset_s - runs[-1][-1].offset_s < _SLUR_REST_S:
            runs[-1].append(replace(note, text=HELD))
    return [Line(tuple(run)) for run in runs] if len(runs) > 1 else list(phrases(runs[0] if runs else []))
