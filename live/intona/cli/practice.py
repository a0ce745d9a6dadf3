"""`intona practice`"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from intona.cli.calibrate import OneInput
from intona.cli.groups import with_options
from intona.cli.live_options import InputChannel, LatencyMs, Output, Record
from intona.cli.options import analysis_config
from intona.config import Config
from intona.model.errors import IntonaError


@dataclass(frozen=True)
class PracticeOptions:
    drone: Annotated[bool, Option("--drone", help="Sound the tonic under the exercise.")] = False
    first_note: Annotated[
        str | None, Option("--from", metavar="NOTE", help="Start on this note, such as G3.")
    ] = None
    key_range: Annotated[
        str | None, Option("--range", metavar="LOW-HIGH", help="Keep within these notes, such as A2-E4.")
    ] = None
    rounds: Annotated[
        int | None, Option(metavar="N", help="How many times to go through it, each in a new key.")
    ] = None
    device: OneInput = None
    input_channel: InputChannel = None
    output: Output = None
    latency_ms: LatencyMs = None
    file: Annotated[
        Path | None, Option(metavar="AUDIO", help="Judge a recording of your voice alone, with no device.")
    ] = None
    record: Record = None
    json: Annotated[bool, Option("--json", help="Print JSON, one object a line, and show no screen.")] = False
    no_save: Annotated[bool, Option("--no-save", help="Keep this run out of the history.")] = False

    @property
    def inputs(self) -> list[str]:
        return [self.device] if self.device else []


@with_options(options=PracticeOptions, config=analysis_config)
def command(
    options: PracticeOptions,
    config: Config,
    exercise: Annotated[
        str | None,
        Argument(
            metavar="EXERCISE", help="range, a name from --list, or a .toml or .mid file; warmup by default."
        ),
    ] = None,
    show_list: Annotated[bool, Option("--list", help="List the exercises that are built in.")] = False,
    history: Annotated[
        bool, Option("--history", help="Show your progress, and your karaoke scores.")
    ] = False,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write the history as CSV; - is standard output.")
    ] = None,
) -> None:
    """Hear a phrase, sing it back, and be told how each note went and what to work on.

    Sing at your own pace, in any octave. Space pauses, r repeats the phrase, n skips it, q finishes.

    \b
    Examples:
      intona practice range
      intona practice scale --key D --drone
      intona practice my-song.mid --from G3
      intona practice five --file take.m4a
      intona practice --history
    """
    if show_list or history or export:
        from intona.cli.practice_history import list_exercises, show_history

        return list_exercises() if show_list else show_history(exercise, export, options.json)

    from intona.cli.practice_run import find_range, practise

    live_only = (options.drone, options.device, options.input_channel, options.output, options.record)
    if options.file and (any(live_only) or options.latency_ms is not None):
        raise IntonaError(
            "--file judges a recording, with no device. "
            "Leave out --drone, --input, --input-channel, --output, --latency-ms and --record."
        )
    if exercise and exercise.lower() == "range":
        return find_range(options, config)
    return practise(exercise or "warmup", options, config)
