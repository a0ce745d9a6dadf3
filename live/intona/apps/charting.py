"""From a transcribed recording to a karaoke chart: its words, its title and its beat."""

import filecmp
import re
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from intona.files.reading import open_to_read
from intona.files.text import read_lyrics
from intona.formats.audio.tags import Tags, read_tags
from intona.formats.saving import atomic_write, claim, numbered
from intona.model.errors import IntonaError, warn
from intona.model.piece import MAX_SONG_S, Chart, Piece
from intona.model.take import Take
from intona.model.units import ANALYSIS_RATE_HZ, Samples

if TYPE_CHECKING:
    from intona.lyrics.forced_alignment import Emissions
    from intona.lyrics.text import Lyrics

NO_MODEL = "none"

_LYRICS_SUFFIXES = (".lrc", ".txt")
_CHART_HEADER = re.compile(r"^#\s*BPM\s*:", re.IGNORECASE | re.MULTILINE)
# The search for the lines keeps a number for each line at each frame.
_MOST_LINE_SECONDS = 400_000
_USUAL_TEMPO = 150.0
_BEATS_IN_A_SPAN = 32


@dataclass(frozen=True)
class ChartSources:
    """`lyrics` is their text. None looks for them beside the recording and in its tags, and "" has none.

    `title` and `artist` are used where no tags give any. `speech_model` is a name on the Hugging Face hub,
    a folder, or "none". `vocals` is the voice's stem. With `keeps_keys`, notes keep the take's keys.
    """

    lyrics: str | None = None
    title: str = ""
    artist: str = ""
    language: str | None = None
    speech_model: str | None = None
    vocals: Path | None = None
    encoding: str | None = None
    keeps_keys: bool = False


def make_chart(take: Take, sources: ChartSources, progress: Callable[[float], None] | None = None) -> Piece:
    """`progress` is told the speech model's share done. The chart does not yet name its audio files."""
    from intona.formats.audio.excerpt import read_stereo
    from intona.lyrics.chart import chart_beat_s, on_beats, sung_part

    tags = read_tags(take.audio) if take.audio else Tags()
    lyrics = read_words(take.audio, sources)
    artist, title = credits(
        tags.artist or lyrics.artist or sources.artist,
        tags.title or lyrics.title or sources.title or (take.audio.stem if take.audio else ""),
    )
    if not take.first.notes:
        raise IntonaError(f'no notes were sung in "{title}", so there is no song to write. Try --preset mix.')
    if take.first.notes[-1].offset_s > MAX_SONG_S - 1:
        raise IntonaError(f'"{title}" is longer than an hour, too long for a song. Split it.')
    mix, stem = (
        read_stereo(path, ANALYSIS_RATE_HZ, MAX_SONG_S) if path else None
        for path in (take.audio, sources.vocals)
    )
    voice, emissions = mix if stem is None else stem, None
    if voice is not None and lyrics.lines:
        emissions = _listen(voice, take, lyrics, sources.speech_model, progress)
    part = sung_part(take.first, lyrics, take.a4_hz, voice, emissions, sources.keeps_keys)
    tempo, gap_s = _beat(take, mix, part.notes[0].onset_s)
    chart = Chart(chart_beat_s(tempo), gap_s)
    return Piece(title, (on_beats(part, chart.beat_s, gap_s),), artist=artist or "Unknown", chart=chart)


def credits(artist: str, title: str) -> tuple[str, str]:
    """Where no artist is known, a title such as a file's name may hold both: "Artist - Title"."""
    before, dash, after = title.partition(" - ")
    is_named = dash and after and not before.strip(" .").isdigit() and artist in ("", before)
    return (before, after) if is_named else (artist, title)


def lyrics_text(recording: Path | None, sources: ChartSources) -> str:
    """Those that are given, or else a file of the recording's name, or else its tags'."""
    if sources.lyrics is not None or recording is None:
        return sources.lyrics or ""
    files = lyrics_files(recording)
    return read_lyrics(files[0], sources.encoding) if files else read_tags(recording).lyrics


def lyrics_files(recording: Path) -> list[Path]:
    """Those beside it that have its name, and are not charts."""
    named = (
        recording.with_suffix(case(suffix)) for suffix in _LYRICS_SUFFIXES for case in (str.lower, str.upper)
    )
    return [path for path in named if path.is_file() and not _is_chart(path)]


def _is_chart(path: Path) -> bool:
    with open_to_read(path, "lyrics file") as file:
        return bool(_CHART_HEADER.search(file.read(4096).replace(b"\0", b"").decode("latin-1")))


def place_beside(wanted: Path, audio: Path, song: Path, copies: list[Path] | None = None) -> Path:
    """A song plays only audio of its own folder. This finds it there, or copies it and tells `copies`."""
    for path in (song.with_name(audio.name), *takewhile(Path.exists, numbered(wanted))):
        if path.is_file() and filecmp.cmp(path, audio, shallow=False):
            return path
    with (
        open_to_read(audio, "audio file") as source,
        claim([path] for path in numbered(wanted) if path != song) as (free,),
        atomic_write(free) as copy,
    ):
        shutil.copyfileobj(source, copy)
    if copies is not None:
        copies.append(free)
    return free


def read_words(recording: Path | None, sources: ChartSources) -> "Lyrics":
    from intona.lyrics.syllables import check_language
    from intona.lyrics.text import parse_lyrics

    if sources.language is not None:
        check_language(sources.language)
    text = lyrics_text(recording, sources)
    if _CHART_HEADER.search(text):
        raise IntonaError("the lyrics are an UltraStar chart. Give --lyrics plain words, or an .lrc file.")
    return parse_lyrics(text, sources.language)


def _listen(
    samples: Samples, take: Take, lyrics: "Lyrics", name: str | None, progress: Callable[[float], None] | None
) -> "Emissions | None":
    """None, with a warning, if no speech model can be had."""
    from intona.lyrics import speech_model

    without = f"the words follow the notes{' and their own times' if lyrics.is_timed else ' alone'}"
    if name == NO_MODEL:
        return None
    if not speech_model.is_installed():
        warn(f'{without}. A speech model places them better: install the extra "intona[lyrics]".')
    elif len(lyrics.lines) * take.duration_s > _MOST_LINE_SECONDS:
        warn(f"the song is too long for the speech model, so {without}. Split it.")
    else:
        try:
            model = speech_model.SpeechModel(name or speech_model.DEFAULT_MODEL, _announce)
        except IntonaError as error:
            warn(f"{error}, so {without}. Check the network, or give --speech-model a folder.")
        else:
            return model.listen(samples, take.first.contour.f0_hz, progress or (lambda share: None))
    return None


def _announce(message: str) -> None:
    """At once, because a batch holds its warnings back until the work is done."""
    print(f"intona: {message}", file=sys.stderr, flush=True)


def _beat(take: Take, samples: Samples | None, first_s: float) -> tuple[float, float]:
    """The band's mean tempo, and its last beat before the first note. A chart cannot change its tempo."""
    from intona.formats.audio.file import BLOCK_FRAMES
    from intona.notation.band import find_pulse
    from intona.notation.beats import find_beats
    from intona.notation.settings import NotationSettings

    pulse = (
        None
        if samples is None
        else find_pulse(np.array_split(samples, len(samples) // BLOCK_FRAMES + 1), ANALYSIS_RATE_HZ)
    )
    beats = pulse and find_beats(pulse, NotationSettings(), take.first.notes)
    if not beats:
        return _USUAL_TEMPO, round(first_s, 3)
    # The median of long spans, because the tracker may slip by a beat in a quiet passage.
    span = min(_BEATS_IN_A_SPAN, len(beats.times_s) - 1)
    beat_s = float(np.median(beats.times_s[span:] - beats.times_s[:-span])) / span
    nearest_s = float(beats.times_s[np.argmin(np.abs(beats.times_s - first_s))])
    gap_s = first_s - (first_s - nearest_s) % beat_s
    return round(60 / beat_s, 2), round(gap_s if gap_s >= 0 else first_s, 3)
