"""A MIDI or .kar file as a piece: which of its channels are sung, and which of those is the melody."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from statistics import median

from intona.files.reading import read_bytes
from intona.files.text import decoded, guess_encoding
from intona.formats.midi.events import LYRIC, TEXT
from intona.formats.midi.grid import is_on_grid, with_places
from intona.formats.midi.sequence import MAX_BYTES, Channel, Sequence, parse_sequence
from intona.formats.midi.words import Syllable, Words, find_words, note_of_each, set_words
from intona.model.errors import IntonaError, warn
from intona.model.note import PartNote, top_line
from intona.model.piece import MAX_SONG_S, Part, Piece
from intona.model.voices import is_instrument, voices_in

MAX_CHANNELS = 256

_MELODY_NAME = re.compile("melod|vocal|voice|vox|lead|sing|sopran", re.IGNORECASE)
_VOICE_PROGRAMS = (52, 53, 54)
_MOST_CHOIR_PARTS = 12
_LEAST_SHARE_IN_TOP_LINE = 0.8  # of a sung part's notes; the rest is a divided chord here and there
_LEAST_PAIRING = 0.2  # of text events with notes; remarks and marks pair off worse


def read_midi(path: Path, encoding: str | None = None) -> Piece:
    return parse_midi(read_bytes(path, MAX_BYTES, "MIDI file"), path, encoding)


def parse_midi(data: bytes, path: Path, encoding: str | None = None) -> Piece:
    """Drums are left out."""
    sequence = parse_sequence(data, str(path))
    _check_size(sequence, path)
    channels = list(sequence.channels)
    if is_on_grid(sequence.notes, sequence.timeline):
        channels = [replace(c, notes=tuple(with_places(c.notes, sequence.timeline))) for c in channels]
    # One syllable is too little to tell an encoding by, so all the texts are judged together.
    texts = [b"".join(text.data for text in sequence.texts), sequence.title, *(c.name for c in channels)]
    guess = guess_encoding(re.sub(rb"[\r\n/]", b" ", b" ".join(texts)), encoding)
    guess.warn_if_unsure(str(path))
    encoding = guess.encoding
    names = _names(sequence, encoding)
    tunes = [top_line(channel.notes) for channel in channels]
    words = _words_by_channel(channels, tunes, names, find_words(sequence.texts, encoding))
    melody = _melody(channels, tunes, names, words)
    sung = sorted({melody, *words, *_choir(channels, tunes, names, melody)})

    parts, accompaniment = [], []
    for index, channel in enumerate(channels):
        rest = channel.notes
        if index in sung:
            is_alone = sum(other.track == channel.track for other in channels) == 1
            part = _sung_part(names[index], channel, tunes[index], words.get(index), is_alone, path)
            parts.append(replace(part, program=channel.program))
            taken = {(note.onset_s, note.key) for note in part.notes}
            rest = tuple(note for note in rest if (note.onset_s, note.key) not in taken)
        if rest:
            name = f"Rest of {names[index] or 'the melody'}" if index in sung else names[index]
            accompaniment.append(Part.played(name, rest, channel.program))

    # In a .kar file the first "@T" is the title, and the second the artist.
    credits = [decoded(t.data[2:], encoding).strip() for t in sequence.texts if t.data[:2] == b"@T"]
    title, artist, *_ = [*credits, "", ""]
    if not title and sequence.title and all(channel.track for channel in channels):
        title = _title(decoded(sequence.title, encoding))
    return Piece(
        title or path.stem,
        tuple(parts),
        sequence.timeline,
        tuple(accompaniment),
        artist,
        melody=sung.index(melody),
        path=path,
    )


def _check_size(sequence: Sequence, path: Path) -> None:
    if not sequence.channels:
        raise IntonaError(f'"{path}" has no pitched notes to sing. Choose another file.')
    if len(sequence.channels) > MAX_CHANNELS:
        raise IntonaError(f'"{path}" has more than {MAX_CHANNELS} parts. Keep only those that you need.')
    end_s = max(note.offset_s for note in sequence.notes)
    if end_s > MAX_SONG_S or sequence.timeline.beat(end_s) > 20 * MAX_SONG_S:
        raise IntonaError(f'"{path}" is longer than an hour, too long for a song. Shorten it.')


def _title(first_track_name: str) -> str:
    """The first track is named after the piece, or else after its own job."""
    job = r"(?:untitled|unnamed|tempo|conductor|control|master|track|seq|soft karaoke|words)\b.*"
    return "" if re.fullmatch(job, first_track_name, re.IGNORECASE) else first_track_name


def _names(sequence: Sequence, encoding: str) -> list[str]:
    """Channels that share a track are told apart by their numbers."""
    shared = Counter(channel.track for channel in sequence.channels)
    return [
        f"Channel {channel.number + 1}" if shared[channel.track] > 1 else decoded(channel.name, encoding)
        for channel in sequence.channels
    ]


def _words_by_channel(
    channels: list[Channel], tunes: list[list[PartNote]], names: list[str], found: list[Words]
) -> dict[int, Words]:
    """The fullest lyrics go to the channel that moves with them. Other tracks may have their own."""
    chosen: dict[int, Words] = {}
    for words in found[:MAX_CHANNELS]:
        own = [index for index, channel in enumerate(channels) if channel.track == words.track]
        if words.kind == LYRIC and any(_starts_most(tunes[i], words.syllables) for i in own):
            candidates = own
        elif chosen:
            continue
        else:
            candidates = list(range(len(channels)))
        best = max(candidates, key=lambda i: _fitness(channels[i], tunes[i], names[i], words.syllables))
        if words.kind != TEXT or _pairing(tunes[best], words.syllables) >= _LEAST_PAIRING:
            chosen.setdefault(best, words)
    return chosen


def _melody(
    channels: list[Channel], tunes: list[list[PartNote]], names: list[str], words: dict[int, Words]
) -> int:
    """Of parts with words, the first that has many; without words, the likeliest by name and shape."""
    if words:
        most = max(len(each.syllables) for each in words.values())
        return min(index for index, each in words.items() if 2 * len(each.syllables) > most)
    return max(range(len(channels)), key=lambda i: _fitness(channels[i], tunes[i], names[i], []))


def _choir(channels: list[Channel], tunes: list[list[PartNote]], names: list[str], melody: int) -> list[int]:
    """The parts of a choir: by name or sound, or where the file has only single lines of one sound."""
    lines = [
        i for i, tune in enumerate(tunes) if len(tune) >= _LEAST_SHARE_IN_TOP_LINE * len(channels[i].notes)
    ]
    named = [index for index, name in enumerate(names) if voices_in(name)]
    voiced = [index for index in lines if channels[index].program in _VOICE_PROGRAMS]
    if len(named) > 1 or voiced:
        return voiced + (named if len(named) > 1 else [])
    is_unaccompanied = (
        len(lines) == len(channels) <= _MOST_CHOIR_PARTS
        and all(channel.program == channels[melody].program for channel in channels)
        and not any(map(is_instrument, names))
    )
    return lines if is_unaccompanied else []


def _starts_most(tune: list[PartNote], syllables: list[Syllable]) -> bool:
    return 2 * note_of_each(tune, syllables).count(None) <= len(syllables)


def _pairing(tune: list[PartNote], syllables: list[Syllable]) -> float:
    """How well notes and syllables pair off, from 0 to 1."""
    return 2 * len(set(note_of_each(tune, syllables)) - {None}) / (len(tune) + len(syllables))


def _fitness(channel: Channel, tune: list[PartNote], name: str, syllables: list[Syllable]) -> float:
    """Mostly the pairing; then the name, one note at a time, and height."""
    height = min(median(note.key for note in tune), 72) / 72
    is_named = bool(_MELODY_NAME.search(name)) or channel.program in _VOICE_PROGRAMS
    return 10 * _pairing(tune, syllables) + is_named + len(tune) / len(channel.notes) + height


def _sung_part(
    name: str, channel: Channel, tune: list[PartNote], words: Words | None, is_alone: bool, path: Path
) -> Part:
    """A track that carries its own lyrics is a singer's. Any other may play an introduction as well."""
    if words is None:
        return Part.sung(name, tune)
    phrases = set_words(tune, words.syllables, all_sung=is_alone and words.track == channel.track)
    part = Part(name, tuple(phrases)) if phrases else Part.sung(name, tune)
    if played := len(tune) - len(part.notes):
        warn(
            f'the melody of "{path}" has notes far from any words, which count as accompaniment: {played} of '
            f"{len(tune)}. Give them a syllable to have them sung."
        )
    return part
