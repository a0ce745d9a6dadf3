"""From a transcribed recording to a karaoke chart: its words, its title and its beat."""

import filecmp
import math
import shutil
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from intona.apps.song_lyrics import AUTO, ChartSources, Found, find_lyrics, save_heard
from intona.files.reading import open_to_read
from intona.formats.audio.tags import Tags, read_tags
from intona.formats.saving import atomic_write, claim, numbered
from intona.lyrics.lrc import heard_mark, lrc_text
from intona.lyrics.speech_model import NO_MODEL, NoDownload, load_model, model_name
from intona.model.errors import IntonaError, warn
from intona.model.piece import MAX_SONG_S, Chart, Part, Piece
from intona.model.take import Contour, Take, TakePart
from intona.model.units import ANALYSIS_RATE_HZ, HOP_S, Samples, to_frames

if TYPE_CHECKING:
    from intona.lyrics.chart import SungLine
    from intona.lyrics.hearing import Hearing
    from intona.lyrics.text import Lyrics

# What a chart's #COMMENT says of its words.
HEARD, DOUBTFUL, NONE_HEARD = "heard words", "doubtful heard words", "no words heard"
MISFIT = "words that may be another song's"
REMARKS = (HEARD, DOUBTFUL, NONE_HEARD, MISFIT)

_DOUBTFUL_SHARE = 0.25  # of the lines
_SHORTEST_INSTRUMENTAL_S = 15.0
_LEAST_SUNG_SHARE, _LEAST_WORDLESS_SHARE = 0.02, 0.15  # of a recording's length
_USUAL_TEMPO = 150.0
_BEATS_IN_A_SPAN = 32


class NoSinger(IntonaError):
    def __init__(self, name: str) -> None:
        super().__init__(f'nobody sings in "{name}", so it makes no song. Give one with the voice in it.')


class ChartMaker:
    """The words of a take are found, or heard, once for all that is made of it.

    `progress` is told the speech model's share done. Only what is sung within `span_s` gets words.
    """

    def __init__(
        self,
        take: Take,
        sources: ChartSources,
        progress: Callable[[float], None] = lambda share: None,
        span_s: tuple[float, float] = (0.0, math.inf),
    ) -> None:
        self._take, self._sources, self._progress, self._span_s = take, sources, progress, span_s
        self._name = take.audio.name if take.audio else sources.title
        self._hearing: Hearing | None = None
        self._trouble = "no speech model is in use"

    def chart(self) -> Piece:
        """It does not yet name its audio files."""
        from intona.lyrics.chart import chart_beat_s, on_beats, singers_parts

        if not (lines := self._lines):
            raise NoSinger(self._name)
        tempo, gap_s = _beat(self._take, self._mix, lines[0].phrase.onset_s)
        beat_s = chart_beat_s(tempo)
        parts = tuple(on_beats(part, beat_s, gap_s) for part in singers_parts(lines))
        chart = Chart(beat_s, gap_s, is_duet=len(parts) > 1, other_headers=(("COMMENT", self._remark),))
        artist, title = self._credits
        return Piece(title, parts, artist=artist or "Unknown", chart=chart)

    def timed_words(self, voice: TakePart) -> Part:
        """The words on the notes of one part of the take, timed as in a karaoke song."""
        lines = self._laid_on(voice, keeps_keys=True) if self._found.lyrics.lines else []
        return Part("", tuple(line.phrase for line in lines))

    def lrc(self) -> str:
        if not self._found.lyrics.lines:
            raise IntonaError(f'no words were found or heard in "{self._name}". Give them with --lyrics.')
        if (heard := self._found.heard) and not heard.is_mended and self._span_s == (0, math.inf):
            return self._found.text
        rows = ((line.phrase.onset_s, line.phrase.text, False) for line in self._lines if line.source)
        return lrc_text(rows, *self._credits)

    @cached_property
    def _lines(self) -> list["SungLine"]:
        if self._is_sung_less_than(_LEAST_SUNG_SHARE) and self._sources.lyrics in (None, AUTO):
            raise NoSinger(self._name)
        if not self._found.lyrics.lines and self._sources.lyrics != "":
            if self._is_sung_less_than(_LEAST_WORDLESS_SHARE):
                raise NoSinger(self._name)
            if self._sources.lyrics is None and not self._hearing:
                warn(
                    f'"{self._name}" has no words, and is sung on "la": {self._trouble}. '
                    "Give them with --lyrics FILE, or let the speech model hear them with --lyrics auto."
                )
        return self._laid_on(self._take.first, self._sources.keeps_keys)

    def _laid_on(self, voice: TakePart, keeps_keys: bool) -> list["SungLine"]:
        from intona.lyrics.chart import sung_lines

        if not voice.notes:
            raise NoSinger(self._name)
        lyrics, (start_s, end_s) = self._found.lyrics, self._span_s
        lines = [
            line for line in lyrics.lines if line.time_s is None or start_s <= max(line.time_s, 0) < end_s
        ]
        lyrics = replace(lyrics, lines=tuple(lines))
        return sung_lines(_from_zero(voice), lyrics, self._take.a4_hz, self._voice, self._hearing, keeps_keys)

    @cached_property
    def _found(self) -> Found:
        if self._take.first.notes and self._take.first.notes[-1].offset_s > MAX_SONG_S - 1:
            raise IntonaError(f'"{self._name}" is longer than an hour, too long for a song. Split it.')
        if not (found := find_lyrics(self._take.audio, self._sources)):
            return self._heard_words()
        if found.lyrics.left_out:
            warn(f'left out of the lyrics of "{self._name}", as not sung: {found.lyrics.left_out}.')
        if found.heard and not found.heard.is_mended:
            warn(
                f'"{self._name}" has the words that were heard before. Mend them in its .lrc, or delete that.'
            )
        # Lines that were heard have this recording's own times.
        is_placed = found.lyrics.has_word_times or (found.heard and found.lyrics.is_timed)
        if found.lyrics.lines and not is_placed:
            self._listen(found.lyrics.language or None)
            if self._voice is not None and not self._hearing and self._model != NO_MODEL:
                warn(
                    f"{self._trouble}, so the words follow the notes"
                    f"{' and their own times' if found.lyrics.is_timed else ' alone'}. "
                    "Check the network, or give --speech-model a folder."
                )
        return found

    def _heard_words(self) -> Found:
        from intona.lyrics.chart import sung_lines
        from intona.lyrics.text import Lyrics, parse_lyrics

        if not self._is_sung_less_than(_LEAST_SUNG_SHARE):
            self._listen(self._sources.language)
        elif self._sources.lyrics == AUTO:
            warn(f'nobody sings in "{self._name}", so it has no words.')
        if not (hearing := self._hearing) or not hearing.lines:
            if hearing:
                warn(f'no words were heard in "{self._name}". If it has some, give them with --lyrics FILE.')
            return Found("", Lyrics(), None)
        lyrics = parse_lyrics(hearing.text, hearing.language, is_all_sung=True)
        lines = sung_lines(_from_zero(self._take.first), lyrics, self._take.a4_hz, self._voice, hearing)
        rows = [
            (phrase.onset_s, phrase.text, hearing.is_doubtful(source.number - 1))
            for phrase, source in lines
            if source
        ]
        text = lrc_text(rows, *self._credits_with(lyrics), hearing.language, self._model)
        if self._sources.saves_heard and self._span_s == (0, math.inf) and self._take.audio:
            path = save_heard(self._take.audio, text)
            warn(
                f"the words were heard ({hearing.language}), and may be wrong. "
                f'Mend them in "{path}", and run again.'
            )
        return Found(text, lyrics, heard_mark(text))

    def _listen(self, language: str | None) -> None:
        """A song can do without the model, unless the user asked for it."""
        if self._voice is None or self._model == NO_MODEL:
            return
        from intona.dsp.downmix import Downmix

        try:
            model = load_model(self._model, _announce)
        except NoDownload as error:
            if self._sources.lyrics == AUTO or self._sources.speech_model:
                raise IntonaError(f"{error}. Check the network, or give --speech-model a folder.") from None
            self._trouble = str(error)
            return
        from intona.lyrics.hearing import Hearing

        is_voiced = _from_zero(self._take.first).contour.f0_hz > 0
        language = language and language.replace("-", "_").partition("_")[0].lower()
        self._hearing = Hearing(
            model,
            Downmix(ANALYSIS_RATE_HZ).push(self._voice),
            is_voiced,
            language if language in model.languages else None,
            self._progress,
        )

    @property
    def _model(self) -> str:
        return model_name(self._sources.speech_model)

    @property
    def _remark(self) -> str:
        lines, heard = self._found.lyrics.lines, self._found.heard
        if heard and not heard.is_mended:
            return DOUBTFUL if heard.doubtful_share > _DOUBTFUL_SHARE else HEARD
        if not self._hearing or any(line.source and line.source.is_heard for line in self._lines):
            return ""
        return MISFIT if self._hearing.lines and lines else "" if lines else NONE_HEARD

    def _is_sung_less_than(self, share: float) -> bool:
        """An instrument may pass for a voice now and then. A short recording is taken to be sung."""
        sung_s = sum(note.duration_s for note in self._take.first.notes)
        length_s = min(self._take.duration_s, self._span_s[1]) - self._span_s[0]
        is_long = self._take.audio is not None and length_s > _SHORTEST_INSTRUMENTAL_S
        return sung_s <= share * length_s * is_long

    @property
    def _credits(self) -> tuple[str, str]:
        return self._credits_with(self._found.lyrics)

    def _credits_with(self, lyrics: "Lyrics") -> tuple[str, str]:
        audio, sources = self._take.audio, self._sources
        tags = read_tags(audio) if audio else Tags()
        title = tags.title or lyrics.title or sources.title or (audio.stem if audio else "")
        return credits(tags.artist or lyrics.artist or sources.artist, title)

    @cached_property
    def _mix(self) -> Samples | None:
        return _samples(self._take.audio)

    @cached_property
    def _voice(self) -> Samples | None:
        return _samples(self._sources.vocals) if self._sources.vocals else self._mix


def credits(artist: str, title: str) -> tuple[str, str]:
    """Where no artist is known, a title such as a file's name may hold both: "Artist - Title"."""
    before, dash, after = title.partition(" - ")
    is_named = dash and after and not before.strip(" .").isdigit() and artist in ("", before)
    return (before, after) if is_named else (artist, title)


def place_beside(wanted: Path, audio: Path, song: Path, copies: list[Path] | None = None) -> Path:
    """A song plays only audio of its own folder. This finds it there, or copies it and tells `copies`."""
    from intona.formats.audio.copying import without_private_tags

    if (there := song.with_name(audio.name)).is_file() and filecmp.cmp(there, audio, shallow=False):
        return there
    with without_private_tags(audio) as clean:
        for path in takewhile(Path.exists, numbered(wanted)):
            if path.is_file() and filecmp.cmp(path, clean, shallow=False):
                return path
        with (
            open_to_read(clean, "audio file") as source,
            claim([path] for path in numbered(wanted) if path != song) as (free,),
            atomic_write(free) as copy,
        ):
            shutil.copyfileobj(source, copy)
    if copies is not None:
        copies.append(free)
    return free


def _samples(path: Path | None) -> Samples | None:
    from intona.formats.audio.excerpt import read_stereo

    return read_stereo(path, ANALYSIS_RATE_HZ, MAX_SONG_S) if path else None


def _from_zero(voice: TakePart) -> TakePart:
    """An excerpt's contour starts late, and the words are placed by the recording's frames."""
    contour = voice.contour
    f0_hz = np.pad(contour.f0_hz, (to_frames(contour.times_s[0]) if contour.times_s.size else 0, 0))
    return replace(voice, contour=Contour(np.arange(len(f0_hz), dtype=np.float64) * np.float64(HOP_S), f0_hz))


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
