"""The song of a recording: a chart that names it already, or else one that is made now and kept."""

import hashlib
import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from intona.apps.charting import REMARKS, ChartMaker, place_beside
from intona.apps.karaoke.library import charts_naming
from intona.apps.song_lyrics import AUTO, ChartSources, find_lyrics, lyrics_files, song_folder
from intona.config import load_config
from intona.formats.audio.file import AudioFile
from intona.formats.saving import claim_name, write_bytes, write_text
from intona.formats.ultrastar.writing import ultrastar_text
from intona.lyrics.speech_model import NO_MODEL, is_at_hand, model_name
from intona.model.errors import IntonaError
from intona.model.piece import MAX_SONG_S

SUFFIX = ".ultrastar.txt"
NO_WORDS = "no words"

# The digests of what the chart was made from, and of the rest of its text.
_SEAL = re.compile(r"#CREATOR:Intona ([0-9a-f]{8})-([0-9a-f]{8})\n")
_REMARK = re.compile(rf"^#COMMENT:({'|'.join(REMARKS)})$", re.MULTILINE)
_WORDED_NOTE = re.compile(r"^[:*FRG] \S+ \S+ \S+ (?!la $)", re.MULTILINE)
_MELODY_SHARE = 0.1  # of the time taken, when a speech model follows


class SongMaker:
    """A chart that was edited, or made by anybody else, is the user's own, and is never replaced."""

    def __init__(self, recording: Path, sources: ChartSources, instrumental: Path | None = None) -> None:
        self._recording, self._sources, self._instrumental = recording, sources, instrumental
        stems = [path and os.path.realpath(path) for path in (sources.vocals, instrumental)]
        wishes = [sources.lyrics, sources.language, sources.speech_model, *stems]
        self._has_wishes, self._recipe = any(wish is not None for wish in wishes), _digest(ascii(wishes))
        self._recipes = {path: recipe_of(path) for path in charts_naming(recording)}

    def found(self, may_download: bool = False) -> Path | None:
        """A chart that will do. One of ours will not, if it was made otherwise than is now asked.

        Nor will one on "la", once the speech model is at hand, or with `may_download`.
        """
        own = [path for path, recipe in self._recipes.items() if recipe is None]
        if own and not self._has_wishes:
            return own[0]
        for path, recipe in self._recipes.items():
            if (recipe == self._recipe or not self._has_wishes) and not self._has_better_words(
                path, may_download
            ):
                return path
        return None

    def make(self, a4_hz: float, progress: Callable[[float], None]) -> Path:
        from intona.apps.transcribe.transcription import transcribe

        recording, sources = self._recording, self._sources
        sources.check()
        for path in filter(None, (recording, sources.vocals, self._instrumental)):
            with AudioFile(path) as file:
                if file.is_longer_than(MAX_SONG_S):
                    raise IntonaError(f'"{path}" is longer than an hour, too long for a song. Split it.')
        found = find_lyrics(recording, sources)
        first = (
            1.0 if model_name(sources.speech_model) == NO_MODEL or (found and found.heard) else _MELODY_SHARE
        )
        config = load_config(a4_hz=a4_hz)
        take = transcribe(
            sources.vocals or recording, config=config, progress=lambda s: progress(first * s)
        ).take
        piece = ChartMaker(
            replace(take, audio=recording), sources, lambda s: progress(first + (1 - first) * s)
        ).chart()
        ours = next((path for path, recipe in self._recipes.items() if recipe), None)
        path = ours or song_folder(recording) / f"{recording.stem}{SUFFIX}"
        audio, vocals, instrumental = (
            place_beside(path.with_name(f"{recording.stem}{label}{each.suffix}"), each, path).name
            if each
            else ""
            for label, each in (
                ("", recording),
                (".vocals", sources.vocals),
                (".instrumental", self._instrumental),
            )
        )
        chart = replace(piece.chart, audio=audio, vocals=vocals, instrumental=instrumental)
        text = ultrastar_text(replace(piece, chart=chart)).encode(errors="replace").decode()
        sealed = text.replace("\n", f"\n#CREATOR:Intona {self._recipe}-{_digest(text)}\n", 1)
        # Asked again, because it may have been edited meanwhile.
        if ours and recipe_of(ours):
            write_bytes(ours, sealed.encode(), is_update=True)
            return ours
        with claim_name(path) as free:
            write_text(free, sealed)
        return free

    def _has_better_words(self, chart: Path, may_download: bool) -> bool:
        if self._sources.lyrics not in (None, AUTO):
            return False
        if any(path.stat().st_mtime > chart.stat().st_mtime for path in lyrics_files(self._recording)):
            return True
        model = model_name(self._sources.speech_model)
        return remark_of(chart) == NO_WORDS and model != NO_MODEL and (may_download or is_at_hand(model))


def remark_of(chart: Path) -> str:
    """Whether its words were heard, or it has none. Empty for words that a person gave."""
    text = chart.read_bytes().decode(errors="replace")
    remark = _REMARK.search(text)
    return remark[1] if remark else "" if _WORDED_NOTE.search(text) else NO_WORDS


def recipe_of(chart: Path) -> str | None:
    """None unless the chart is ours, and as we wrote it."""
    text = chart.read_bytes().decode(errors="replace")
    seal = _SEAL.search(text)
    return seal[1] if seal and seal[2] == _digest(text.replace(seal[0], "")) else None


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]
