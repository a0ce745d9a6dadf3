"""One song of `intona karaoke`, on its devices and its terminal."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import msgspec

from intona.apps.karaoke.attempt import Attempt, Match
from intona.apps.karaoke.backing import Backing
from intona.apps.karaoke.report import Report, line_json, report
from intona.apps.karaoke.sitting import Request, Sitting
from intona.apps.karaoke.state import KaraokeState
from intona.cli.idle import warn_idle
from intona.cli.karaoke_options import KaraokeOptions
from intona.cli.live import report_session
from intona.cli.messages import say
from intona.config import Config
from intona.devices.audio.source import Source, columns_of
from intona.dsp.compiling import announcing_compilation
from intona.formats.audio.file import AudioFile
from intona.runtime.calibration import round_trip_of
from intona.ui.karaoke_wording import summary
from intona.ui.terminal.karaoke.view import SongView
from intona.ui.terminal.loop import Printer, run_live
from intona.ui.terminal.screen import Screen

_RESULTS_S = 20.0  # then they are printed, and the microphone is let go


def sing_song(
    path: Path, options: KaraokeOptions, config: Config, view: SongView, voice_range: tuple[int, int] | None
) -> Attempt | None:
    """Prints the result. None if a signal ended the song.

    A recording is watched at its own pace on a terminal; elsewhere there is nothing to wait for.
    """
    sitting = Sitting(path, msgspec.convert(options, Request, from_attributes=True), config, say)
    warn_idle(has_band=not sitting.is_accompanied)
    if options.file is None:
        channels, devices = options.channels(), len(options.inputs or [])
        match = sitting.match(devices if devices > 1 else len(channels or [1]), voice_range)
        with options.open(channels) as source:
            backing = _backing(sitting, match, source.sample_rate, options)
            return _play(sitting, match, source, backing, options, view)
    with AudioFile(options.file) as file:
        channels, rate = options.channels(file.channels, sitting.parts), file.sample_rate
        match = sitting.match(len(channels or [1]))
        columns = columns_of(channels, file.channels, f'"{options.file}"')
        heard = _backing(sitting, match, rate, options) if options.cancels_echo else None
        if Screen(not options.json).active:
            with options.open(channels) as source:
                return _play(sitting, match, source, heard or Backing.silent(rate), options, view)
        with announcing_compilation():
            attempt = sitting.score(match, file, columns, (options.latency_ms or 0) / 1000, heard)
    _print(report(attempt), [None] * len(match.singers), options)
    _write_page(attempt, options.file, options)
    return attempt


def _backing(sitting: Sitting, match: Match, sample_rate: int, options: KaraokeOptions) -> Backing:
    backing = sitting.backing(match, sample_rate)
    warn_idle(fixed_lead=not backing.can_change_lead and options.lead_level not in (None, backing.lead_level))
    return backing


def _play(
    sitting: Sitting,
    match: Match,
    source: Source,
    backing: Backing,
    options: KaraokeOptions,
    view: SongView,
) -> Attempt | None:
    is_live, screen = options.file is None, Screen(not options.json)

    def is_over(state: KaraokeState) -> bool:
        return state.over_for_s is not None and (
            not (screen.active and is_live) or state.over_for_s > _RESULTS_S
        )

    def tell(state: KaraokeState, printer: Printer) -> None:
        for number, line in state.rated if options.json else []:
            printer.data(line_json(number, line))

    with tempfile.TemporaryDirectory() as folder:
        for_page = [Path(folder, "take.wav")] if options.report and is_live else []
        if is_live:
            delay_s = round_trip_of(source, options.latency_ms)
            record = [*(options.record or []), *for_page]
            show = sitting.stage(match, backing, source, delay_s, options.cancels_echo, record)
        else:
            show = sitting.watch(
                match, backing, source, (options.latency_ms or 0) / 1000, options.cancels_echo
            )
        session, app, game = show.session, show.app, show.app.game
        try:
            with show.running(), screen:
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
        _write_page(game.song_attempt, [*for_page, options.file][0], options, game.pauses)
    if session.recorders and game.is_unbroken:
        moved = f" --transpose {match.semitones}" * bool(match.semitones)
        moved += f" --tempo {options.tempo}" * (match.speed != 1)
        late_ms = 1000 * (game.delay_s - game.start_s)
        say(f"to score the take again, give it as --file, with --latency-ms {late_ms:.0f}{moved}.")
    return None if session.interrupted else game.song_attempt


def _print(result: Report, bests: Sequence[int | None], options: KaraokeOptions) -> None:
    print(msgspec.json.encode(result).decode() if options.json else summary(result, bests), flush=True)


def _write_page(
    attempt: Attempt, audio: Path | None, options: KaraokeOptions, pauses: Sequence[tuple[float, float]] = ()
) -> None:
    if options.report and audio:
        from intona.ui.web.karaoke import write_karaoke_page

        write_karaoke_page(options.report, attempt, audio, pauses)
        say(f'saved "{options.report}".')
