"""From a transcribed recording to a karaoke chart: its words, its title and its beat."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from intona.files.text import read_lyrics
from intona.formats.audio.tags import Tags, read_tags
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
    title = tags.title or lyrics.title or sources.title or (take.audio.stem if take.audio else "")
    if not take.first.notes:
        raise IntonaError(f'no notes were sung in "{title}", so there is no song to write. Try --preset mix.')
    if take.first.notes[-1].offset_s > MAX_SONG_S - 1:
        raise IntonaError(f'"{title}" is longer than an hour, too long for a song. Split it.')
    voice = sources.vocals or take.audio
    samples = read_stereo(voice, ANALYSIS_RATE_HZ, MAX_SONG_S) if voice and lyrics.lines else None
    emissions = None if samples is None else _listen(samples, take, lyrics, sources.speech_model, progress)
    part = sung_part(take.first, lyrics, take.a4_hz, samples, emissions, sources.keeps_keys)
    tempo, gap_s = _beat(take, part.notes[0].onset_s)
    chart = Chart(chart_beat_s(tempo), gap_s)
    artist = tags.artist or lyrics.artist or sources.artist or "Unknown"
    return Piece(title, (on_beats(part, chart.beat_s, gap_s),), artist=artist, chart=chart)


def lyrics_text(recording: Path | None, sources: ChartSources) -> str:
    """Those that are given, or else a file of the recording's name, or else its tags'."""
    if sources.lyrics is not None or recording is None:
        return sources.lyrics or ""
    for suffix in (*_LYRICS_SUFFIXES, *map(str.upper, _LYRICS_SUFFIXES)):
        if (path := recording.with_suffix(suffix)).is_file():
            text = read_lyrics(path, sources.encoding)
            if not _CHART_HEADER.search(text):
                return text
    return read_tags(recording).lyrics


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
            model = speech_model.SpeechModel(name or speech_model.DEFAULT_MODEL, warn)
        except IntonaError as error:
            warn(f"{error}, so {without}. Check the network, or give --speech-model a folder.")
        else:
            return model.listen(samples, take.first.contour.f0_hz, progress or (lambda share: None))
    return None


def _beat(take: Take, first_s: float) -> tuple[float, float]:
    return _USUAL_TEMPO, round(first_s, 3)
