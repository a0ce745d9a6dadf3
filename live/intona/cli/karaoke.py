"""`intona karaoke`"""

import json
import re
import sys
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from intona.cli.chart_options import Instrumental, Language, SpeechModel, Vocals, lyrics_of
from intona.cli.groups import ignoring, with_options
from intona.cli.live_options import Input, Output, Reconnect, Record, open_source, parse_channels
from intona.cli.messages import say, warn_ignored
from intona.cli.options import Encoding, PartChoice, analysis_config
from intona.config import Config
from intona.model.errors import IntonaError

if TYPE_CHECKING:
    from intona.apps.karaoke.attempt import Attempt, Match
    from intona.apps.karaoke.backing import Backing
    from intona.apps.karaoke.library import Entry, Library
    from intona.apps.karaoke.night import Night
    from intona.apps.karaoke.preparing import BackgroundMaker
    from intona.apps.karaoke.report import Report
    from intona.apps.song_lyrics import ChartSources
    from intona.devices.audio.source import Source
    from intona.model.piece import Piece
    from intona.ui.terminal.karaoke.view import SongView

_UNCALIBRATED = "The delay of these devices is a guess: `intona calibrate` measures it."
_RESULTS_S = 20.0  # then they are printed, and the microphone is let go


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
    lyrics: Annotated[
        Path | None, Option(metavar="FILE", help='The words of a recording, or "auto" to hear them.')
    ] = None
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


@with_options(
    options=KaraokeOptions,
    config=ignoring(analysis_config, "in karaoke", "tuning", "key", "scale", "response"),
)
def command(
    options: KaraokeOptions,
    config: Config,
    song: Annotated[
        Path, Argument(metavar="SONG", help="A recording, an UltraStar .txt, MIDI, a score, or a folder.")
    ],
    search: Annotated[str, Option(metavar="WORDS", help="List only the songs with all these words.")] = "",
    prepare: Annotated[bool, Option("--prepare", help="Make the songs now, to be sung later.")] = False,
) -> None:
    """Sing a song, and get a score out of 10,000 and the lines to practise.

    Space pauses, r restarts, l loops the line, the right arrow skips an interlude, and q ends.
    + and - change the key, v turns the lead vocal down, b makes the words big, and [ and ] nudge the notes.

    \b
    Examples:
      intona karaoke ~/songs
      intona karaoke ~/songs --prepare
      intona karaoke song.mp3 --lyrics words.txt
      intona karaoke song.txt --difficulty hard --transpose -3 --start 1:05
      intona karaoke duet.txt --singer Ann --singer Bo --input-channel 1,2
      intona karaoke song.txt --file take.m4a --json
    """
    from intona.apps.karaoke import library
    from intona.apps.karaoke.key_advice import measured_range
    from intona.ui.terminal.karaoke.view import SongView
    from intona.ui.terminal.screen import Screen

    _check(options)
    view = SongView(options.big_lyrics)
    of_one_song = {
        "--lyrics": options.lyrics,
        "--vocals": options.vocals,
        "--instrumental": options.instrumental,
    }
    if song.is_dir():
        warn_ignored(dict(of_one_song), "on a folder")
        options = replace(options, lyrics=None, vocals=None, instrumental=None)
        songs = library.scan(song, options.encoding)
        for fault in songs.faults:
            say(fault)
        if not songs.entries and not (prepare and songs.faults):
            raise IntonaError(f'"{song}" holds no song to sing. Name a folder with songs or recordings.')
        found = library.search(songs.entries, search)
        if prepare:
            return _prepare(found, songs.faults, options, config)
        if options.file is None and Screen(not options.json).active and sys.stdin.isatty():
            return _host(songs, search, options, config, view)
        if options.file is None:
            for entry in found:
                print(json.dumps(entry.row()) if options.json else _tabbed(entry.row()))
            return None
        found = [entry for entry in found if not entry.is_recording] or found
        if len(found) != 1:
            raise IntonaError(f"--file needs one song, and {len(found)} were found. Name the song's file.")
        song = found[0].path
    elif search:
        raise IntonaError("--search looks through a folder, and this is one song. Name its folder instead.")
    if library.is_recording(song):
        song = _song_of(song, options, config)
    else:
        of_making = {"--language": options.language, "--speech-model": options.speech_model}
        warn_ignored({**of_one_song, **of_making}, "on a song that is made already")
    if not prepare:
        _sing(song, options, config, view, None if options.file or options.singer else measured_range())
    return None


def _check(options: KaraokeOptions) -> None:
    """Before any work is done."""
    from intona.formats.saving import check_writable, refuse_to_overwrite
    from intona.model.piece import MAX_SONG_S
    from intona.runtime.recorders import check_recording_name

    _ = options.speed, options.lead_level, options.start_s
    for path in options.record or []:
        check_recording_name(path)
    if options.report:
        if options.report.suffix.lower() not in (".html", ".htm"):
            raise IntonaError(
                f'--report writes a web page, and "{options.report}" is not one. End it in .html.'
            )
        check_writable(options.report)
        refuse_to_overwrite([options.report], filter(None, [options.file]))
    if options.file is not None:
        if options.inputs or options.record or options.loop:
            raise IntonaError("--input, --record and --loop are for singing live. Leave them out, or --file.")
        if not abs(options.latency_ms or 0) <= 1000 * MAX_SONG_S:
            raise IntonaError(f"a take cannot be {options.latency_ms:g} ms late. Give less than an hour.")
        warn_ignored({"--output": options.output, "--reconnect": options.reconnect}, "with --file")
        if not options.cancels_echo:
            unheard = {"--lead-vocal": options.lead_vocal, "--backing": options.backing != "instrumental"}
            warn_ignored(dict(unheard), "with --file, unless --cancel-echo is given")


def _sources(options: KaraokeOptions) -> "ChartSources":
    from intona.apps.song_lyrics import ChartSources

    sources = ChartSources(
        lyrics_of(options.lyrics, options.encoding),
        language=options.language,
        speech_model=options.speech_model,
        vocals=options.vocals,
        encoding=options.encoding,
    )
    sources.check()
    return sources


def _song_of(recording: Path, options: KaraokeOptions, config: Config) -> Path:
    from intona.apps.karaoke.making import SongMaker
    from intona.ui.terminal.progress import progress_bar

    maker = SongMaker(recording, _sources(options), options.instrumental)
    if not (path := maker.found()):
        with progress_bar("Making the song", 1) as progress:
            path = maker.make(config.a4_hz, progress)
        say(f'made "{path}".')
    return path


def _prepare(entries: "list[Entry]", faults: list[str], options: KaraokeOptions, config: Config) -> None:
    from intona.apps.karaoke.preparing import recording_of
    from intona.cli.preparing import prepare

    recordings = list(dict.fromkeys(filter(None, map(recording_of, entries))))
    prepare(recordings, faults, _sources(options), config.a4_hz, options.json)


def _host(songs: "Library", query: str, options: KaraokeOptions, config: Config, view: "SongView") -> None:
    """Song after song, until the host leaves. One that cannot be played says why, in the list."""
    from intona.apps.karaoke.night import Night, Turn
    from intona.apps.karaoke.preparing import BackgroundMaker
    from intona.apps.karaoke.preview import Preview
    from intona.ui.terminal.karaoke.picker import Picker, leaderboard_text
    from intona.ui.terminal.screen import Screen

    usual = Turn(None, " & ".join(options.singer or []), options.difficulty, options.transpose, options.speed)
    notice = f"{len(songs.faults)} left out, such as {songs.faults[0]}" if songs.faults else ""
    night, picker = Night(songs.entries, usual, query, notice), Picker()
    state, is_going = night.state(), True
    with closing(BackgroundMaker(_sources(options), config.a4_hz)) as maker:
        while is_going and not state.is_over:
            with Screen() as screen, closing(Preview(lambda: options.open(None))) as preview:
                for keys in screen.frames():
                    for command in filter(None, map(picker.command, keys)):
                        if not (state.next_turn or state.is_over):
                            night.handle(command)
                    if state.next_turn or state.is_over:
                        break
                    maker.serve(night)
                    screen.show(picker.draw(state, *screen.size))
                    preview.update(state.previewed)
            if state.next_turn:
                is_going = _sing_turn(night, maker, options, config, view)
    if any(standing.name for standing in state.leaderboard):
        print(leaderboard_text(state.leaderboard))


def _sing_turn(
    night: "Night", maker: "BackgroundMaker", options: KaraokeOptions, config: Config, view: "SongView"
) -> bool:
    """False if a signal ended the song."""
    from intona.formats.saving import numbered
    from intona.ui.terminal.progress import progress_bar

    turn = night.state().next_turn
    assert turn and turn.entry
    options = replace(
        options,
        singer=turn.names,
        difficulty=turn.difficulty,  # type: ignore[arg-type]
        transpose=turn.semitones,
        tempo=f"{turn.speed:.0%}",
        report=options.report and next(path for path in numbered(options.report) if not path.exists()),
    )
    try:
        path = turn.entry.path
        if turn.entry.is_recording:
            with progress_bar("Making the song", 1) as progress:
                maker.make_way_for(path, progress)
            path = _song_of(path, options, config)
            night.take_song(turn.entry.path, path)
        maker.serve(night)
        attempt = _sing(path, options, config, view, night.range_of([*turn.names, ""][0]))
    except IntonaError as error:
        say(str(error))
        night.drop_turn(str(error))
        return True
    if attempt:
        night.end_turn(attempt)
    return attempt is not None


def _sing(
    path: Path, options: KaraokeOptions, config: Config, view: "SongView", voice_range: tuple[int, int] | None
) -> "Attempt | None":
    """Prints the result. None if a signal ended the song."""
    from intona.apps.karaoke.key_advice import key_advice
    from intona.apps.karaoke.setup import load_song

    with warnings.catch_warnings(record=True) as caught:
        song, first_part = load_song(path, options.part, options.encoding)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    notices = [str(warning.message) for warning in caught]
    if options.file is not None:
        return _score_recording(song, first_part, options.file, options, config, view)
    channels = options.channels()
    match = _match(song, first_part, channels, options, config)
    if voice_range and not match.semitones:
        notices += key_advice(song.parts[first_part], voice_range)
    with options.open(channels) as source:
        return _play(
            match, source, _backing(match, source.sample_rate, options), notices, options, config, view
        )


def _match(
    song: "Piece", first_part: int, channels: list[int] | None, options: KaraokeOptions, config: Config
) -> "Match":
    from intona.apps.karaoke.setup import make_match

    devices, lines = len(options.inputs or []), len(song.parts[first_part].phrases)
    if (options.loop or 0) > lines:
        raise IntonaError(f"the song has no line {options.loop}. Give --loop from 1 to {lines}.")
    return make_match(
        song,
        first_part,
        options.singer or [],
        devices if devices > 1 else len(channels or [1]),
        options.difficulty,
        options.start_s,
        config.a4_hz,
        options.transpose,
        options.speed,
    )


def _backing(match: "Match", sample_rate: int, options: KaraokeOptions) -> "Backing":
    from intona.apps.karaoke.backing import load_backing

    backing = load_backing(match, sample_rate, options.backing)
    if backing.notice:
        say(backing.notice)
    if not backing.can_change_lead and options.lead_level not in (None, backing.lead_level):
        warn_ignored({"--lead-vocal": True}, "without a stereo recording, or a stem of its voice")
    return backing


def _score_recording(
    song: "Piece", first_part: int, path: Path, options: KaraokeOptions, config: Config, view: "SongView"
) -> "Attempt | None":
    """On a terminal it is watched at its own pace; elsewhere there is nothing to wait for."""
    from intona.apps.karaoke.backing import Backing
    from intona.apps.karaoke.mixer import render_whole
    from intona.apps.karaoke.report import report
    from intona.apps.karaoke.take import score_take
    from intona.devices.audio.source import columns_of
    from intona.dsp.compiling import announcing_compilation
    from intona.formats.audio.file import AudioFile
    from intona.ui.terminal.screen import Screen

    with AudioFile(path) as file:
        channels = options.channels(file.channels, 1 if first_part else len(song.parts))
        match = _match(song, first_part, channels, options, config)
        columns, rate = columns_of(channels, file.channels, f'"{path}"'), file.sample_rate
        backing = _backing(match, rate, options) if options.cancels_echo else None
        if Screen(not options.json).active:
            with options.open(channels) as source:
                return _play(match, source, backing or Backing.silent(rate), [], options, config, view)
        played = render_whole(backing, match, options.lead_level) if backing else None
        blocks = (block[:, columns] for block in file.blocks())
        with announcing_compilation():
            attempt = score_take(match, config, blocks, rate, (options.latency_ms or 0) / 1000, played)
    _print(report(attempt), [None] * len(match.singers), options)
    _write_page(attempt, path, options)
    return attempt


def _play(
    match: "Match",
    source: "Source",
    backing: "Backing",
    notices: list[str],
    options: KaraokeOptions,
    config: Config,
    view: "SongView",
) -> "Attempt | None":
    from intona.apps.karaoke.app import Karaoke, KaraokeState
    from intona.apps.karaoke.game import Game
    from intona.apps.karaoke.report import line_json, report
    from intona.cli.live import report_session
    from intona.dsp.compiling import announcing_compilation
    from intona.dsp.echo import EchoCancellers
    from intona.runtime.calibration import round_trip_s
    from intona.runtime.session import Session
    from intona.ui.terminal.loop import Printer, run_live
    from intona.ui.terminal.screen import Screen

    singers, is_live, screen = len(match.singers), options.file is None, Screen(not options.json)
    # Of several devices, the first is the one that shares the loudspeakers' clock.
    microphone = source.name.split(" + ")[0] if (options.inputs or [])[1:] else source.name
    delay_s = round_trip_s(microphone, source.output_name or "", options.latency_ms) if is_live else 0.0
    if delay_s is None:
        say(_UNCALIBRATED)
    with announcing_compilation():
        process = EchoCancellers(source.sample_rate, singers, delay_s or 0) if options.cancels_echo else None

    def is_over(state: KaraokeState) -> bool:
        return state.over_for_s is not None and (
            not (screen.active and is_live) or state.over_for_s > _RESULTS_S
        )

    def tell(state: KaraokeState, printer: Printer) -> None:
        for number, line in state.rated if options.json else []:
            printer.data(line_json(number, line))

    with tempfile.TemporaryDirectory() as folder:
        for_page = [Path(folder, "take.wav")] if options.report and is_live else []
        session = Session(
            source,
            config,
            each_channel=singers > 1,
            process=process,
            record=[*(options.record or []), *for_page],
        )
        game = Game(match, backing, source, session.playback, session.parts, options.lead_level)
        if not is_live:
            session.playback.seek(-(options.latency_ms or 0) / 1000)
        elif options.loop:
            game.loop(options.loop - 1)
        app = Karaoke(
            game, is_live, [*filter(None, [backing.notice, _UNCALIBRATED * (delay_s is None)]), *notices]
        )
        try:
            with closing(game.mixer), session, screen:
                game.delay_s = (source.latency_s or 0) if delay_s is None else delay_s
                has_quit = run_live(session, app, view, screen, is_over, tell)
            if not (is_live or has_quit or session.interrupted):
                app.finish()
        finally:
            if (result := app.state().result) or game.looped is None:
                _print(result or report(game.song_attempt), app.scoreboard.bests, options)
            if app.scoreboard.trouble:
                say(app.scoreboard.trouble)
            del session.recorders[len(options.record or []) :]
            report_session(session)
        _write_page(game.song_attempt, [*for_page, options.file][0], options)
    if session.recorders and game.is_unbroken:
        late_ms = 1000 * (game.delay_s - game.start_s)
        moved = f" --transpose {match.semitones}" * bool(match.semitones) + f" --tempo {options.tempo}" * (
            match.speed != 1
        )
        say(f"to score the take again, give it as --file, with --latency-ms {late_ms:.0f}{moved}.")
    return None if session.interrupted else game.song_attempt


def _print(result: "Report", bests: Sequence[int | None], options: KaraokeOptions) -> None:
    import msgspec

    from intona.ui.terminal.karaoke.results import summary

    print(msgspec.json.encode(result).decode() if options.json else summary(result, bests), flush=True)


def _write_page(attempt: "Attempt", audio: Path | None, options: KaraokeOptions) -> None:
    if options.report and audio:
        from intona.ui.web.karaoke import write_karaoke_page

        write_karaoke_page(options.report, attempt, audio)
        say(f'saved "{options.report}".')


def _tabbed(row: dict[str, str]) -> str:
    from intona.ui.terminal.text import plain

    return "\t".join(map(plain, row.values()))


def _share(text: str, flag: str, least_percent: int) -> float:
    percent = re.fullmatch(r"\s*(\d{1,3}(?:\.\d+)?)\s*%?", text, re.ASCII)
    if not percent or not least_percent <= float(percent[1]) <= 100:
        raise IntonaError(f'{flag} cannot be "{text[:20]}". Give from {least_percent}% to 100%.')
    return float(percent[1]) / 100
