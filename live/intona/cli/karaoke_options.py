"""The options of `intona karaoke`."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from intona.cli.chart_options import Instrumental, Language, Lyrics, SpeechModel, Vocals, lyrics_of
from intona.cli.live_options import Input, Output, Reconnect, Record
from intona.cli.options import Accompany, Encoding, PartChoice, check_report
from intona.model.errors import IntonaError
from intona.runtime.sources import open_source, parse_channels

if TYPE_CHECKING:
    from intona.apps.song_lyrics import ChartSources
    from intona.devices.audio.source import Source


@dataclass(frozen=True)
class KaraokeOptions:
    difficulty: Annotated[
        Literal["easy", "medium", "hard"], Option(help="Two semitones off still hits, or one, or none.")
    ] = "medium"
    transpose: Annotated[
        int, Option(metavar="SEMITONES", min=-12, max=12, help="Move the backing and the notes up or down.")
    ] = 0
    tempo: Annotated[str, Option(metavar="PERCENT", help="Slower, down to 50%, for practice.")] = "100%"
    start: Annotated[str, Option(metavar="TIME", help="Start here, as 65 or 1:05.", show_default=False)] = "0"
    loop: Annotated[int | None, Option(metavar="LINE", min=1, help="Practise this line over and over.")] = (
        None
    )
    singer: Annotated[
        list[str] | None, Option(metavar="NAME", help="Who sings. Repeat it for a singer on each channel.")
    ] = None
    part: PartChoice = None
    lyrics: Lyrics = None
    language: Language = None
    speech_model: SpeechModel = None
    vocals: Vocals = None
    instrumental: Instrumental = None
    encoding: Encoding = None
    backing: Annotated[
        Literal["instrumental", "original", "guide"], Option(help="What to play; failing that, the next.")
    ] = "instrumental"
    lead_vocal: Annotated[
        str | None, Option(metavar="PERCENT", help="How loud the recording's singer is, from 0 to 100%.")
    ] = None
    accompany: Accompany = False
    big_lyrics: Annotated[bool, Option("--big-lyrics", help="Words to be read across a room.")] = False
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
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write the take and its notes as one web page.")
    ] = None
    json: Annotated[bool, Option("--json", help="Print JSON, and show no screen.")] = False

    @property
    def cancels_echo(self) -> bool:
        return self.file is None if self.cancel_echo is None else self.cancel_echo

    @property
    def speed(self) -> float:
        return _share(self.tempo, "--tempo", 50)

    @property
    def lead_level(self) -> float | None:
        return None if self.lead_vocal is None else _share(self.lead_vocal, "--lead-vocal", 0)

    @property
    def start_s(self) -> float:
        time = re.fullmatch(r"(?:(\d{1,4}):)?(\d{1,5}(?:[.,]\d*)?)", self.start.strip())
        if not time:
            raise IntonaError(f'"{self.start}" is not a time. Give --start in seconds, as 65, or as 1:05.')
        return 60 * int(time[1] or 0) + float(time[2].replace(",", "."))

    def channels(self, file_channels: int = 0, parts: int = 1) -> list[int] | None:
        """The channels of each device or of the file: one for each singer, or None for one singer on all."""
        if self.input_channel is not None:
            return parse_channels(self.input_channel)
        singers = len(self.singer or []) or (parts if file_channels == parts else 1)
        return list(range(1, singers + 1)) if singers > 1 and len(self.inputs or []) < 2 else None

    def open(self, channels: list[int] | None) -> "Source":
        listed = ",".join(map(str, channels)) if channels else None
        return open_source(
            self.inputs, listed, self.file, output=self.output, duplex=True, reconnect=self.reconnect
        )

    def check(self) -> None:
        """Before any work is done."""
        from intona.model.piece import MAX_SONG_S
        from intona.runtime.recorders import check_recording_name

        _ = self.speed, self.lead_level, self.start_s
        for path in self.record or []:
            check_recording_name(path)
        check_report(self.report, self.file)
        if self.file is not None:
            if self.inputs or self.record or self.loop:
                raise IntonaError(
                    "--input, --record and --loop are for singing live. Leave them out, or --file."
                )
            if not abs(self.latency_ms or 0) <= 1000 * MAX_SONG_S:
                raise IntonaError(f"a take cannot be {self.latency_ms:g} ms late. Give less than an hour.")

    def sources(self) -> "ChartSources":
        from intona.apps.song_lyrics import ChartSources

        sources = ChartSources(
            lyrics_of(self.lyrics, self.encoding),
            language=self.language,
            speech_model=self.speech_model,
            vocals=self.vocals,
            encoding=self.encoding,
        )
        sources.check()
        return sources


def _share(text: str, flag: str, least_percent: int) -> float:
    percent = re.fullmatch(r"\s*(\d{1,3}(?:\.\d+)?)\s*%?", text, re.ASCII)
    if not percent or not least_percent <= float(percent[1]) <= 100:
        raise IntonaError(f'{flag} cannot be "{text[:20]}". Give from {least_percent}% to 100%.')
    return float(percent[1]) / 100
