"""The song of a recording: a chart that names it already, or else one that is made now and kept."""

import hashlib
import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from intona.apps.charting import ChartSources, lyrics_files, make_chart, place_beside, read_words
from intona.apps.karaoke.library import charts_naming, spare_folder
from intona.config import load_config
from intona.formats.audio.file import AudioFile
from intona.formats.saving import claim_name, write_text
from intona.formats.ultrastar.writing import ultrastar_text
from intona.model.errors import IntonaError
from intona.model.piece import MAX_SONG_S

SUFFIX = ".ultrastar.txt"

# The digests of what the chart was made from, and of the rest of its text.
_SEAL = re.compile(r"#CREATOR:Intona ([0-9a-f]{8})-([0-9a-f]{8})\n")
_LISTENING_SHARE = 0.1  # of the time taken, when a speech model follows


class Making:
    """A chart that was edited, or made by anybody else, is the user's own, and is never replaced."""

    def __init__(self, recording: Path, sources: ChartSources, instrumental: Path | None = None) -> None:
        self._recording, self._sources, self._instrumental = recording, sources, instrumental
        stems = [path and os.path.realpath(path) for path in (sources.vocals, instrumental)]
        wishes = [sources.lyrics, sources.language, sources.speech_model, *stems]
        self._has_wishes, self._recipe = any(wish is not None for wish in wishes), _digest(ascii(wishes))
        self._recipes = {path: _recipe_of(path) for path in charts_naming(recording)}

    def found(self) -> Path | None:
        """A chart that will do. One of ours will not, if it was made otherwise than is now asked."""
        own = [path for path, recipe in self._recipes.items() if recipe is None]
        if own and not self._has_wishes:
            return own[0]
        for path, recipe in self._recipes.items():
            if recipe == self._recipe if self._has_wishes else not self._has_newer_lyrics(path):
                return path
        return None

    def make(self, a4_hz: float, progress: Callable[[float], None]) -> Path:
        from intona.apps.transcribe.transcription import transcribe

        recording, sources = self._recording, self._sources
        for path in filter(None, (recording, sources.vocals, self._instrumental)):
            with AudioFile(path) as file:
                if (file.duration_s or 0) > MAX_SONG_S:
                    raise IntonaError(f'"{path}" is longer than an hour, too long for a song. Split it.')
        first = _LISTENING_SHARE if read_words(recording, sources).lines else 1.0
        config = load_config("mix", a4_hz=a4_hz)
        take = transcribe(
            sources.vocals or recording, config=config, progress=lambda s: progress(first * s)
        ).take
        if not take.first.notes:
            raise IntonaError(
                f'nobody sings in "{recording}", so it makes no song. Give one with the voice in it.'
            )
        piece = make_chart(
            replace(take, audio=recording), sources, lambda s: progress(first + (1 - first) * s)
        )
        ours = next((path for path, recipe in self._recipes.items() if recipe), None)
        folder = recording.parent if os.access(recording.parent, os.W_OK) else spare_folder(recording)
        path = ours or folder / f"{recording.stem}{SUFFIX}"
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
        if ours and _recipe_of(ours):
            write_text(ours, sealed)
            return ours
        with claim_name(path) as free:
            write_text(free, sealed)
        return free

    def _has_newer_lyrics(self, chart: Path) -> bool:
        return any(path.stat().st_mtime > chart.stat().st_mtime for path in lyrics_files(self._recording))


def _recipe_of(chart: Path) -> str | None:
    """None unless the chart is ours, and as we wrote it."""
    text = chart.read_bytes().decode(errors="replace")
    seal = _SEAL.search(text)
    return seal[1] if seal and seal[2] == _digest(text.replace(seal[0], "")) else None


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]
