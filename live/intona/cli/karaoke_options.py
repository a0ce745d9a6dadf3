"""The options of `intona karaoke`, and the match that they ask for."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from intona.cli.live_options import Input, Output, Reconnect, Record, parse_channels
from intona.model.errors import IntonaError

if TYPE_CHECKING:
    from intona.apps.karaoke.attempt import Match
    from intona.model.song import Song

MAX_SINGERS = 6


@dataclass(frozen=True)
class KaraokeOptions:
    difficulty: Annotated[
        Literal["easy", "medium", "hard"], Option(help="Two semitones off still hits, or one, or none.")
    ] = "medium"
    start: Annotated[str, Option(metavar="TIME", help="Start here, as 65 or 1:05.", show_default=False)] = "0"
    loop: Annotated[int | None, Option(metavar="LINE", min=1, help="Practise this line over and over.")] = (
        None
    )
    singer: Annotated[
        list[str] | None, Option(metavar="NAME", help="Who sings. Repeat it for a singer on each channel.")
    ] = None
    part: Annotated[
        int, Option(metavar="N", min=1, help="The part of a duet that the first singer takes.")
    ] = 1
    backing: Annotated[
        Literal["instrumental", "original", "guide"], Option(help="What to play; failing that, the next.")
    ] = "instrumental"
    cancel_echo: Annotated[
        bool | None,
        Option(
            "--cancel-echo/--no-cancel-echo",
            help="Take the backing out of the microphone; by default live, and not with --file.",
            show_default=False,
        ),
    ] = None
    latency_ms: Annotated[
        float | None,
        Option(
            metavar="MS", help="The delay from speakers to microphone; with --file, how late the take is."
        ),
    ] = None
    inputs: Input = None
    input_channel: Annotated[
        str | None, Option(metavar="N[,N]", help="Which of its inputs; several are a singer each.")
    ] = None
    output: Output = None
    reconnect: Reconnect = False
    file: Annotated[
        Path | None, Option(metavar="TAKE", help="Score a recording that starts with the song.")
    ] = None
    record: Record = None
    json: Annotated[bool, Option("--json", help="Print JSON, and show no screen.")] = False

    @property
    def cancels_echo(self) -> bool:
        return self.file is None if self.cancel_echo is None else self.cancel_echo

    def channels(self, file_channels: int = 0, parts: int = 1) -> list[int] | None:
        """The channels of each device or of the file: one for each singer, or None for one singer on all."""
        if self.input_channel is not None:
            return parse_channels(self.input_channel)
        singers = len(self.singer or []) or (parts if file_channels == parts and self.part == 1 else 1)
        return list(range(1, singers + 1)) if singers > 1 and len(self.inputs or []) < 2 else None

    def match(self, song: "Song", channels: list[int] | None, a4_hz: float) -> "Match":
        from intona.apps.karaoke.attempt import Match, cast
        from intona.apps.karaoke.scoring import Difficulty

        names, devices = self.singer or [], len(self.inputs or [])
        count = devices if devices > 1 else len(channels or [1])
        if len(names) > count:
            raise IntonaError("there are more singers than inputs. Give an --input or a channel for each.")
        if count > MAX_SINGERS:
            raise IntonaError(f"{count} singers are too many. Give at most {MAX_SINGERS}.")
        singers = cast(song, names, count, self.part)
        match = Match(song, singers, Difficulty(self.difficulty), _seconds(self.start), a4_hz)
        lines = song.parts[singers[0].part].lines
        if match.start_s > lines[-1].notes[-1].onset_s:
            raise IntonaError(f"--start {self.start} is after the song's last note. Give an earlier time.")
        if (self.loop or 0) > len(lines):
            raise IntonaError(f"the song has no line {self.loop}. Give --loop from 1 to {len(lines)}.")
        return match


def _seconds(text: str) -> float:
    time = re.fullmatch(r"(?:(\d{1,4}):)?(\d{1,5}(?:[.,]\d*)?)", text.strip())
    if not time:
        raise IntonaError(f'"{text}" is not a time. Give --start in seconds, as 65, or as 1:05.')
    return 60 * int(time[1] or 0) + float(time[2].replace(",", "."))
