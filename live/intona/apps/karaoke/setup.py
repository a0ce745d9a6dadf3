"""From a song's file and the singers' wishes to a match."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from intona.apps.karaoke.attempt import Match, Singer
from intona.apps.karaoke.nudges import chart_id, load_nudge_ms
from intona.apps.karaoke.scoring import Difficulty
from intona.formats.reading import MIDI_SUFFIXES, read_piece
from intona.model.errors import IntonaError, warn
from intona.model.piece import MAX_SONG_S, Part, Piece

MAX_SINGERS = 6


def load_song(
    path: Path,
    part: str | None = None,
    encoding: str | None = None,
    arrange: Callable[[Piece], Piece] | None = None,
) -> tuple[Piece, int]:
    """The song with only the parts that are played, and the index of the first singer's among them.

    `arrange` may add parts that accompany, once the singer's is chosen.
    """
    song = read_piece(path, encoding)
    arrange = arrange or (lambda song: song)
    if song.chart.is_duet:
        song, first = arrange(song), song.find_part(part) if part else 0
    else:
        index, first = song.find_part(part), 0
        if part is None and song.parts[1:]:
            warn(f'taking the part "{song.part_names()[index]}". Choose with --part: {song.part_list()}.')
        song = arrange(song).for_part(index + 1)
    if song.last_offset_s > MAX_SONG_S:
        raise IntonaError(f'"{path}" is longer than an hour, too long for a song. Split it.')
    title = song.title or path.stem
    if path.suffix.lower() in MIDI_SUFFIXES and not _has_kar_title(path):
        title = path.stem
    return replace(song, title=title, parts=tuple(map(_labelled, song.parts))), first


def make_match(
    song: Piece,
    first_part: int,
    names: Sequence[str],
    count: int,
    difficulty: str = "medium",
    start_s: float = 0.0,
    a4_hz: float = 440.0,
    semitones: int = 0,
    speed: float = 1.0,
) -> Match:
    """`count` singers take the song's parts in turn, from `first_part`."""
    if len(names) > count:
        raise IntonaError("there are more singers than inputs. Give an --input or a channel for each.")
    if count > MAX_SINGERS:
        raise IntonaError(f"{count} singers are too many. Give at most {MAX_SINGERS}.")
    if start_s > song.parts[first_part].notes[-1].onset_s:
        raise IntonaError(f"--start {start_s:g} is after the song's last note. Give an earlier time.")
    names = [*names, *[""] * (count - len(names))]
    singers = tuple(Singer(name, (first_part + i) % len(song.parts)) for i, name in enumerate(names))
    chart, nudge_ms = chart_id(song), 0
    try:
        nudge_ms = load_nudge_ms(chart)
    except IntonaError as error:
        warn(str(error))
    timed = song if speed == 1 else song.at_speed(speed)
    return Match(
        timed, singers, Difficulty(difficulty), start_s / speed, a4_hz, semitones, speed, nudge_ms, chart
    )


def _has_kar_title(path: Path) -> bool:
    """Best scores are kept by title, and a MIDI file's first track is often called "Piano" or "Untitled"."""
    return b"@T" in path.read_bytes()


def _labelled(part: Part) -> Part:
    """A tune without words shows its notes' names."""
    return part if part.has_words else part.map_notes(lambda note: replace(note, syllable=note.label))
