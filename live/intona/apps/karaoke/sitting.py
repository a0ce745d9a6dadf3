"""One song, from what the singers ask for to its app. A terminal and a browser start it alike."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec

from intona.apps.karaoke.app import Karaoke
from intona.apps.karaoke.attempt import Attempt, Match
from intona.apps.karaoke.backing import Backing, Choice, load_backing
from intona.apps.karaoke.game import Game
from intona.apps.karaoke.key_advice import key_advice
from intona.apps.karaoke.library import has_recording
from intona.apps.karaoke.mixer import render_whole
from intona.apps.karaoke.setup import load_song, make_match
from intona.apps.karaoke.take import score_take
from intona.config import Config
from intona.devices.audio.source import Source
from intona.dsp.compiling import announcing_compilation
from intona.dsp.echo import EchoCancellers
from intona.formats.audio.file import AudioFile
from intona.model.errors import IntonaError
from intona.model.piece import Piece
from intona.runtime.session import Session

UNCALIBRATED = "The delay of these devices is a guess: `intona calibrate` measures it."


class Request(msgspec.Struct, frozen=True, kw_only=True):
    """The options of `intona karaoke` that say who sings what, and how. `loop` is a line, from 1."""

    singer: list[str] | None = None
    part: str | None = None
    difficulty: str = "medium"
    transpose: int = 0
    speed: float = 1.0
    start_s: float = 0.0
    loop: int | None = None
    backing: Choice = "instrumental"
    lead_level: float | None = None
    accompany: bool = False
    encoding: str | None = None


class Sitting:
    """What goes wrong in loading is said at once, and again on the screen."""

    def __init__(self, path: Path, request: Request, config: Config, say: Callable[[str], None]) -> None:
        self._request, self._config, self._say = request, config, say
        self.is_accompanied = False
        with warnings.catch_warnings(record=True) as caught:
            self.song, self._first_part = load_song(path, request.part, request.encoding, self._arranged)
        for warning in caught:
            warnings.warn(warning.message, stacklevel=1)
        self._notices = [str(warning.message) for warning in caught]
        if (request.loop or 0) > (lines := len(self.song.parts[self._first_part].phrases)):
            raise IntonaError(f"the song has no line {request.loop}. Give --loop from 1 to {lines}.")

    @property
    def parts(self) -> int:
        """How many are sung, if each has a singer."""
        return 1 if self._first_part else len(self.song.parts)

    def match(self, singers: int, voice_range: tuple[int, int] | None = None) -> Match:
        """With the first singer's range, a better key is suggested."""
        asked = self._request
        if voice_range and not asked.transpose:
            self._notices += key_advice(self.song.parts[self._first_part], voice_range)
        rules = (asked.difficulty, asked.start_s, self._config.a4_hz, asked.transpose, asked.speed)
        return make_match(self.song, self._first_part, asked.singer or [], singers, *rules)

    def backing(self, match: Match, sample_rate: int) -> Backing:
        backing = load_backing(match, sample_rate, self._request.backing)
        if backing.notice:
            self._say(backing.notice)
            self._notices.insert(0, backing.notice)
        return backing

    def stage(
        self,
        match: Match,
        backing: Backing,
        source: Source,
        delay_s: float | None,
        cancels_echo: bool = True,
        record: Sequence[Path] = (),
    ) -> "Show":
        """`delay_s` is the round trip from the speakers to the microphone, if it is known."""
        session, game = self._session(match, backing, source, delay_s, cancels_echo, record)
        if delay_s is None:
            self._say(UNCALIBRATED)
        return Show(
            session, Karaoke(game, notices=[UNCALIBRATED] * (delay_s is None) + self._notices), delay_s
        )

    def watch(
        self,
        match: Match,
        backing: Backing,
        source: Source,
        late_s: float = 0.0,
        cancels_echo: bool = False,
        record: Sequence[Path] = (),
        takes_commands: bool = False,
    ) -> "Show":
        """A recording that is `late_s` behind the song, scored as it plays. Its score is not kept."""
        session, game = self._session(match, backing, source, 0.0, cancels_echo, record)
        if game.looped is None:
            session.playback.seek(-late_s)
        return Show(session, Karaoke(game, takes_commands, keeps=False), 0.0)

    def score(
        self, match: Match, file: AudioFile, columns: list[int], late_s: float, heard: Backing | None
    ) -> Attempt:
        """The same, as fast as it can be read. `heard` is the backing, if it is to be taken out."""
        played = render_whole(heard, match, self._request.lead_level) if heard else None
        blocks = (block[:, columns] for block in file.blocks())
        return score_take(match, self._config, blocks, file.sample_rate, late_s, played)

    def _arranged(self, song: Piece) -> Piece:
        if not self._request.accompany or (has_recording(song) and self._request.backing != "guide"):
            return song
        from intona.apps.harmony import accompanied

        with announcing_compilation():
            self.is_accompanied = (with_band := accompanied(song)) is not song
        return with_band

    def _session(
        self,
        match: Match,
        backing: Backing,
        source: Source,
        delay_s: float | None,
        cancels_echo: bool,
        record: Sequence[Path],
    ) -> tuple[Session, Game]:
        singers = len(match.singers)
        with announcing_compilation():
            process = EchoCancellers(source.sample_rate, singers, delay_s or 0) if cancels_echo else None
            session = Session(source, self._config, each_channel=singers > 1, process=process, record=record)
            game = Game(match, backing, source, session.playback, session.parts, self._request.lead_level)
        if self._request.loop:
            game.loop(self._request.loop - 1)
        return session, game


class Show(NamedTuple):
    """A song that is ready to play."""

    session: Session
    app: Karaoke
    delay_s: float | None

    @contextmanager
    def running(self) -> Iterator[None]:
        game = self.app.game
        with closing(game.mixer), self.session:
            # Only a stream that runs knows its latency.
            game.delay_s = (self.session.source.latency_s or 0) if self.delay_s is None else self.delay_s
            yield
