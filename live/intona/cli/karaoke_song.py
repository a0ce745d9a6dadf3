"""One song of `intona karaoke`: from a recording, or live."""

from pathlib import Path

import msgspec
import numpy as np

from intona.apps.karaoke.attempt import Match
from intona.apps.karaoke.backing import Backing, load_backing
from intona.apps.karaoke.game import Game
from intona.apps.karaoke.library import load_song
from intona.apps.karaoke.report import Report, report
from intona.apps.karaoke.scoreboard import Scoreboard
from intona.apps.karaoke.take import score_take
from intona.cli.karaoke_options import KaraokeOptions
from intona.cli.live import report_session
from intona.cli.live_options import open_source
from intona.cli.messages import say
from intona.config import Config
from intona.devices.audio.source import Source, columns_of
from intona.dsp.compiling import announcing_compilation
from intona.dsp.echo import EchoCancellers
from intona.formats.audio.file import AudioFile
from intona.model.errors import IntonaError
from intona.model.song import MAX_SONG_S, Song
from intona.runtime.calibration import round_trip_s
from intona.runtime.recorders import check_recording_name
from intona.runtime.session import Session
from intona.ui.terminal.karaoke.results import summary
from intona.ui.terminal.karaoke.show import Show
from intona.ui.terminal.screen import Screen

_UNCALIBRATED = "The delay of these devices is a guess: `intona calibrate` measures it."


def sing(path: Path, options: KaraokeOptions, config: Config) -> bool:
    """Prints the result. False if a signal ended the song."""
    song = load_song(path)
    for take in options.record or []:
        check_recording_name(take)
    if options.file is not None:
        return _score_recording(song, options.file, options, config)
    channels = options.channels()
    match = options.match(song, channels, config.a4_hz)
    with _open(options, channels) as source:
        backing = _backing(song, source.sample_rate, options, config)
        return _play(match, source, backing, Screen(not options.json), options, config)


def _score_recording(song: Song, path: Path, options: KaraokeOptions, config: Config) -> bool:
    """On a terminal it is watched at its own pace; elsewhere there is nothing to wait for."""
    if options.inputs or options.record or options.loop:
        raise IntonaError("--input, --record and --loop are for singing live. Leave them out, or --file.")
    late_s = (options.latency_ms or 0) / 1000
    if not abs(late_s) <= MAX_SONG_S:
        raise IntonaError(f"a take cannot be {options.latency_ms:g} ms late. Give less than an hour.")
    with AudioFile(path) as file:
        channels = options.channels(file.channels, len(song.parts))
        match = options.match(song, channels, config.a4_hz)
        columns, rate = columns_of(channels, file.channels, f'"{path}"'), file.sample_rate
        backing = _backing(song, rate, options, config) if options.cancels_echo else None
        if (screen := Screen(not options.json)).active:
            with _open(options, channels) as source:
                silence = Backing(np.zeros((0, 1), np.float32), is_guide=False)
                return _play(match, source, backing or silence, screen, options, config)
        blocks = (block[:, columns] for block in file.blocks())
        with announcing_compilation():
            attempt = score_take(match, config, blocks, rate, late_s, backing.samples if backing else None)
    _print(report(attempt), [None] * len(match.singers), options)
    return True


def _play(
    match: Match, source: Source, backing: Backing, screen: Screen, options: KaraokeOptions, config: Config
) -> bool:
    singers, is_live = len(match.singers), options.file is None
    # Of several devices, the first is the one that shares the loudspeakers' clock.
    devices = (
        source.name.split(" + ")[0] if (options.inputs or [])[1:] else source.name,
        source.output_name or "",
    )
    delay_s = round_trip_s(*devices, options.latency_ms) if is_live else 0.0
    with announcing_compilation():
        process = EchoCancellers(source.sample_rate, singers, delay_s or 0) if options.cancels_echo else None
    session = Session(source, config, each_channel=singers > 1, process=process, record=options.record or [])
    game = Game(match, backing, source, session.playback, session.parts)
    if not is_live:
        session.playback.seek(-(options.latency_ms or 0) / 1000)
    elif options.loop:
        game.loop(options.loop - 1)
    if delay_s is None:
        say(_UNCALIBRATED)
    scoreboard = Scoreboard(match, keeps=is_live)
    notice = backing.notice or (_UNCALIBRATED if delay_s is None else None)
    show = Show(game, scoreboard, session, screen, notice, is_live, prints_lines=options.json)
    try:
        with session, screen:
            game.delay_s = (source.latency_s or 0) if delay_s is None else delay_s
            show.run()
    finally:
        if show.result or game.looped is None:
            _print(show.result or report(game.song_attempt), scoreboard.bests, options)
        if scoreboard.trouble:
            say(scoreboard.trouble)
        report_session(session)
    if session.recorders and game.is_unbroken:
        late_ms = 1000 * (game.delay_s - game.start_s)
        say(f"to score the take again, give it as --file, with --latency-ms {late_ms:.0f}.")
    return not session.interrupted


def _open(options: KaraokeOptions, channels: list[int] | None) -> Source:
    listed = ",".join(map(str, channels)) if channels else None
    return open_source(
        options.inputs, listed, options.file, output=options.output, duplex=True, reconnect=options.reconnect
    )


def _backing(song: Song, sample_rate: int, options: KaraokeOptions, config: Config) -> Backing:
    backing = load_backing(song, sample_rate, options.backing, config.a4_hz)
    if backing.notice:
        say(backing.notice)
    return backing


def _print(result: Report, bests: list[int | None], options: KaraokeOptions) -> None:
    print(msgspec.json.encode(result).decode() if options.json else summary(result, bests), flush=True)
