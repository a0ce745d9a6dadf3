"""A new draft, of a recording or of a karaoke song."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import msgspec

from intona.apps.bands import pulse_of_band
from intona.apps.charting import credits
from intona.apps.editor.bars import as_notated, read_anew
from intona.apps.editor.draft import Draft, Source, drafts
from intona.apps.editor.work import Heading, Work, notes_of
from intona.apps.karaoke.library import file_beside
from intona.apps.transcribe.transcription import transcribe
from intona.config import Config, as_config
from intona.files.reading import read_bytes
from intona.formats.audio.file import AudioFile
from intona.formats.audio.tags import read_tags
from intona.formats.ultrastar.parsing import MAX_BYTES, parse_ultrastar
from intona.model.errors import IntonaError, warn
from intona.model.piece import MAX_SONG_S, Piece
from intona.model.take import Take
from intona.model.text import plain

Progress = Callable[[float], None]

_TAIL_S = 2.0


def open_recording(audio: Path, config: Config, preset: str, progress: Progress | None = None) -> Draft:
    """Its notes have the keys that the staves give them. An earlier draft of it is gone on with."""
    from intona.notation.notate import notate

    audio = audio.absolute()
    for id, source, _ in drafts():
        if (source.audio, source.preset, source.song) == (str(audio), preset, None) and Draft(id).audio:
            return Draft(id)
    take, tags = _heard(audio, config, progress), read_tags(audio)
    notation = notate(take, None, config.tuning, pulse_of_band(take))
    artist, title = credits(tags.artist, tags.title or audio.stem)
    work = as_notated(_work_of(notation.sung, Heading(plain(title), plain(artist)), is_meant=False), notation)
    if not work.notes:
        warn(f'no singing was found in "{audio.name}". You can still add notes by hand.')
    source = Source(name=plain(audio.name), parts=tuple(take.parts), duration_s=0, preset=preset)
    return Draft.create(_with_audio(source, take), work, take)


def open_song(path: Path, recording: Path | None = None, progress: Progress | None = None) -> Draft:
    """An earlier draft of it is gone on with. `recording` is for a song that is not kept beside its own."""
    path, data = path.absolute(), read_bytes(path, MAX_BYTES, "song")
    for id, source, _ in drafts():
        if source.song == str(path) and data in _known_texts(draft := Draft(id)):
            return draft
    song, take = parse_ultrastar(data, path), None
    # Without a recording that can be read, the notes and words can still be mended.
    with suppress(IntonaError):
        if recording or song.chart.audio:
            take = _heard(recording or file_beside(path, song.chart.audio), as_config(None), progress)
    heading = Heading(song.title, song.artist, gap_s=song.chart.gap_s)
    work = read_anew(_work_of(song, heading, is_meant=True), None, None)
    names = tuple(part.name for part in song.parts)
    source = Source(
        name=plain(song.name), parts=names, duration_s=song.last_offset_s + _TAIL_S, song=str(path)
    )
    return Draft.create(_with_audio(source, take) if take else source, work, take, data)


def attach_recording(draft: Draft, audio: Path, progress: Progress | None = None) -> None:
    """Any recording for a song. For a transcription, the one that it was made of, wherever that is now."""
    source, audio = draft.source, audio.absolute()
    if source.song:
        take = _heard(audio, as_config(None), progress)
        draft.replace_source(_with_audio(source, take), take)
    elif audio.stat().st_size == source.audio_bytes:
        draft.replace_source(msgspec.structs.replace(source, audio=str(audio)), draft.take)
    else:
        raise IntonaError(f'"{audio.name}" is not the recording of these notes. Look for "{source.name}".')


def _with_audio(source: Source, take: Take) -> Source:
    assert take.audio
    return msgspec.structs.replace(
        source,
        audio=str(take.audio),
        audio_bytes=take.audio.stat().st_size,
        duration_s=max(source.duration_s, take.duration_s),
        a4_hz=take.a4_hz,
    )


def _known_texts(draft: Draft) -> list[bytes]:
    """The song as it was opened, and as it was saved since."""
    return [path.read_bytes() for path in draft.folder.glob("song*.txt")]


def _heard(audio: Path, config: Config, progress: Progress | None) -> Take:
    with AudioFile(audio) as file:
        if file.is_longer_than(MAX_SONG_S):
            raise IntonaError(
                f'"{audio.name}" is longer than an hour, too long to correct here. '
                "Split it, or use `intona transcribe`."
            )
    return replace(transcribe(audio, config=config, progress=progress).take, audio=audio)


def _work_of(piece: Piece, heading: Heading, *, is_meant: bool) -> Work:
    work = Work(heading)
    for index, part in enumerate(piece.parts):
        work = work.with_part(index, notes_of(part, index, len(work.notes), is_meant=is_meant))
    return work
