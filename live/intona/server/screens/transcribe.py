"""The screen that transcribes a recording and lets its notes be corrected, or a karaoke song's."""

import itertools
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Raw, json

from intona.apps.arranging import Style
from intona.apps.editor import app, opening
from intona.apps.editor.app import Editor
from intona.apps.editor.draft import Draft, discard, drafts
from intona.apps.editor.edits import Lay
from intona.apps.editor.saving import Saved, corrected_take, save_song, saved
from intona.apps.editor.sound import Mix, Recording
from intona.apps.transcribe.outputs import SUFFIXES
from intona.formats.reading import PIECE_SUFFIXES
from intona.model.errors import IntonaError
from intona.model.events import Pitch
from intona.model.piece import MAX_SONG_S
from intona.model.units import FRAMES_PER_S, hz_to_midi
from intona.server.hub import Hub
from intona.server.screen import Command, Live, Screen
from intona.server.uploads import safe_name
from intona.server.waiting import Waiting
from intona.ui.web.editor import CHOICES, draft_rows, source_fields, work_fields
from intona.ui.web.page import page_html
from intona.ui.web.roll import RollContour, key_names, time_text

Voices = Literal["solo", "choir", "whistle"]
Progress = Callable[[float], None]

_MOST_SYSTEMS = 16


class Open(Command, frozen=True):
    """A recording or an UltraStar song. `recording` is for a song that is not kept beside its own."""

    file: Path
    voices: Voices = "solo"
    recording: Path | None = None


class Resume(Command, frozen=True):
    draft: str


class Discard(Command, frozen=True):
    draft: str


class Attach(Command, frozen=True):
    """The recording that the open draft lacks."""

    file: Path


class Record(Command, frozen=True):
    voices: Voices = "solo"


class Leave(Command, frozen=True):
    """End the recording and open it, or give up the slow work."""


class Close(Command, frozen=True):
    pass


class Engrave(Command, frozen=True):
    """The reply lists all systems, with pictures of those `wanted` and at `time_s`, but not if `known`."""

    width: Annotated[int, Meta(ge=500, le=6000)]
    wanted: Annotated[tuple[int, ...], Meta(max_length=_MOST_SYSTEMS)] = ()
    known: frozenset[str] = frozenset()
    time_s: float | None = None


class Save(Command, frozen=True):
    """As a download. The reply is true."""

    format: str
    transpose: int = 0
    quantize: bool = False
    chord_symbols: bool = False
    accompany: bool = False


class SaveSong(Command, frozen=True):
    """Into the song's own file."""


class TranscribeScreen(Screen):
    """The reply to an edit is `{"note": ...}`: the one to go on from."""

    commands = (
        Open | Resume | Discard | Attach | Record | Leave | Close | Engrave | Save | SaveSong | app.Command
    )

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._editor: Editor | None = None
        self._recording: Recording | None = None
        self._shown: dict[str, Any] = {}
        self._drafts: tuple[dict[str, str], ...] = ()
        self._waiting = Waiting(self)
        self._is_closing = False
        self._heard: dict[str, Any] | None = None
        self._revisions = itertools.count(1)
        self._saves = itertools.count(1)

    def stop(self) -> None:
        self._is_closing = True
        self._waiting.give_up()
        super().stop()

    def opened(self) -> None:
        self._drafts = draft_rows(drafts())
        if self._editor and not self._waiting.state:
            self._show_work(self._editor)

    def state(self) -> dict[str, Any]:
        wait, heard = self._waiting.state, self._heard
        view = "waiting" if wait else "recording" if heard else "editing" if self._editor else "choosing"
        fields = {"view": view, "choices": CHOICES, "drafts": self._drafts, "wait": wait, "heard": heard}
        return fields | {"source": None} | self._shown

    def handle(self, command: Any) -> object:
        match command:
            case Leave():
                self._waiting.give_up()
                self.end_live()
            case Engrave():
                return self._engraved(command)
            case _ if self._waiting.state or self.is_live:
                raise IntonaError("something else is under way here. Wait for it, or stop it.")
            case Open(file, voices, recording):
                self._open(file, voices, recording)
            case Resume(id):
                self._edit(Draft(id))
            case Discard(id):
                discard(id)
                self._close()
            case Record(voices):
                self._close()
                self.go_live(self._record(voices))
            case Close():
                self._close()
            case _ if self._editor:
                return self._change(self._editor, command)
            case _:
                raise IntonaError("nothing is open. Choose a recording or a song first.")
        return None

    def _change(self, editor: Editor, command: Any) -> object:
        match command:
            case Attach(file):
                attach = partial(opening.attach_recording, editor.draft, file)
                self._work_on(f"Listening to {file.name}", attach, lambda _: self._edit(editor.draft))
            case Lay():
                lay = partial(editor.handle, command)
                self._work_on("Placing the lyrics", lay, lambda _: self._show_work(editor))
            case Save():
                self._save(editor, command)
                return True
            case SaveSong() if self._saves_in_place(editor):
                self.say(f'The song is saved in "{save_song(editor)}".')
                return True
            case SaveSong():
                raise IntonaError("this was not opened from a song's folder. Save it as a new file.")
            case _:
                editor.handle(command)
                self._show_work(editor)
                return {"note": editor.touched}
        return None

    def _open(self, file: Path, voices: str, recording: Path | None = None) -> None:
        if file.suffix.lower() == ".txt":
            task, work = "Opening", partial(opening.open_song, file, recording)
        elif file.suffix.lower() in PIECE_SUFFIXES:
            raise IntonaError(
                f'"{file.name}" is written music already. Sing it on the Practice screen. '
                "To print it or make a rehearsal track, run `intona convert` in a terminal."
            )
        else:
            task, work = (
                "Transcribing",
                partial(opening.open_recording, file, self.hub.config(voices), voices),
            )
        self._close()
        self._work_on(f"{task} {file.name}", work, self._begin)

    def _work_on(self, label: str, work: Callable[[Progress], Any], done: Callable[[Any], None]) -> None:
        def announced(progress: Progress) -> Any:
            with self.announcing_compilation():
                return work(progress)

        self._waiting.on(label, announced, done)

    def _begin(self, draft: Draft | None) -> None:
        if draft is None:
            return self._close()
        self._edit(draft)
        if draft.undoes:
            self.say("You have worked on this before, and your edits are here. Undo takes them back.")

    def _edit(self, draft: Draft) -> None:
        editor = Editor(draft)
        source = source_fields(editor) | {"saves_in_place": self._saves_in_place(editor)}
        self._editor, self._shown = editor, {"source": Raw(json.encode(source))}
        self._recording = recording = Recording(draft.audio) if draft.audio else None
        self._show_work(editor)

        def prepare() -> None:
            if recording:
                recording.samples()
            editor.prepare()

        self.in_background(prepare, lambda _: None)

    def _close(self) -> None:
        self._editor = self._recording = None
        self._shown, self._drafts = {}, draft_rows(drafts())

    def _saves_in_place(self, editor: Editor) -> bool:
        song = editor.draft.source.song
        return song is not None and not self.hub.files.is_upload(Path(song))

    def _show_work(self, editor: Editor) -> None:
        draft, revision = editor.draft, next(self._revisions)
        notes = [note.in_model() for note in editor.work.notes]

        def sound(name: str, mix: Mix, version: object) -> tuple[str, str]:
            return name, f"{self.hub.files.offer_made(f'{name}.wav', mix.size, mix.between)}?{version}"

        mix = partial(Mix, duration_s=draft.source.duration_s, a4_hz=draft.source.a4_hz)
        sounds = [sound("Notes", mix(notes, None), revision)]
        if recording := self._recording:
            sounds.insert(0, sound("Both", mix(notes, recording), revision))
            sounds.append(sound("Recording", mix([], recording), f"{draft.id}{draft.source.audio_bytes}"))
        self._shown |= work_fields(editor, solfege=self.hub.settings.names == "solfege")
        self._shown |= {
            "revision": revision,
            "undoes": draft.undoes,
            "redoes": draft.redoes,
            "sounds": sounds,
        }

    def _engraved(self, command: Engrave) -> object:
        editor = self._editor
        systems = editor.staves.systems(command.width) if editor else []
        wanted = {index for index in command.wanted if 0 <= index < len(systems)}
        if command.time_s is not None and systems:
            wanted.add(max(sum(system.start_s <= command.time_s for system in systems) - 1, 0))
        return {
            "systems": [
                {
                    "name": each.name,
                    "start_s": each.start_s,
                    "label": f"From bar {each.first_bar}",
                }
                for each in systems
            ],
            "pictures": {
                s.name: s.svg() for s in map(systems.__getitem__, wanted) if s.name not in command.known
            },
        }

    def _save(self, editor: Editor, command: Save) -> None:
        if command.format not in SUFFIXES:
            raise IntonaError("there is no such format. Choose one from the list.")
        name = safe_name(editor.work.heading.title + SUFFIXES[command.format])
        if command.format == "html" and (audio := editor.draft.audio):
            page = page_html(editor.work.heading.title, corrected_take(editor), audio)
            file = Saved(name, page.encode(errors="replace"))
        else:
            style = Style(
                transpose=command.transpose,
                quantize=command.quantize,
                chord_symbols=command.chord_symbols,
                accompany=command.accompany,
            )
            file = saved(editor, command.format, style, name)
        path = self.hub.files.scratch / f"saved-{next(self._saves)}" / file.name
        path.parent.mkdir()
        path.write_bytes(file.data)
        self.download(path)

    def _record(self, voices: str) -> Live:
        """The take is on disk all along. It is transcribed whole once it has ended."""
        from intona.runtime.session import Session

        path = self.hub.files.takes / time.strftime("Take %Y-%m-%d %H.%M.%S.wav")
        config = self.hub.config("solo" if voices == "choir" else voices)
        frames: deque[Pitch] = deque(maxlen=FRAMES_PER_S)
        names = key_names(solfege=self.hub.settings.names == "solfege")
        self._heard, session = {"clock": ""}, None
        try:
            yield
            with (
                self.announcing_compilation(),
                self.hub.open_source() as source,
                Session(source, config, record=[path]) as session,
            ):
                for events in self.ticks(session):
                    frames.extend(event for event in events if isinstance(event, Pitch))
                    midi = [round(hz_to_midi(frame.f0_hz, config.a4_hz), 2) for frame in frames]
                    self._heard = {
                        "time_s": session.time_s,
                        "clock": time_text(session.time_s)[:-2],
                        "frames": RollContour([round(frame.time_s, 3) for frame in frames], midi),
                        "names": names,
                        "warning": session.warning,
                    }
                    if session.time_s > MAX_SONG_S - 1:
                        session.stop()
                    yield
        finally:
            self._heard = None
            # Also when the microphone was lost: what came before is worth having.
            if session and session.recorders and session.time_s and not self._is_closing:
                self.say(f'The recording is kept as "{session.recorders[0].path}".')
                self._open(session.recorders[0].path, voices)
