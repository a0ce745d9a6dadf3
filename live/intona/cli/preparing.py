"""`intona karaoke FOLDER --prepare`"""

import json
import signal
from collections.abc import Sequence
from pathlib import Path

from typer import Exit

from intona.apps.karaoke.preparing import FAILED, Prepared, prepare_all
from intona.apps.song_lyrics import ChartSources
from intona.cli.messages import say
from intona.model.errors import warn
from intona.runtime.signals import unwinding_on
from intona.ui.terminal.progress import progress_bar
from intona.ui.terminal.text import plain


def prepare(
    recordings: Sequence[Path], faults: Sequence[str], sources: ChartSources, a4_hz: float, as_json: bool
) -> None:
    """Ends with the list of what needs a look. `faults` are those of files that could not even be listed."""
    results: list[Prepared] = []
    with unwinding_on(signal.SIGTERM), progress_bar("Making the songs", 1) as progress:
        for result in prepare_all(recordings, sources, a4_hz, progress):
            results.append(result)
            if as_json:
                print(json.dumps(result._asdict(), default=str), flush=True)
            if result.chart and result.is_new:
                for message in result.messages:
                    warn(
                        message if result.recording.name in message else f"{result.recording.name}: {message}"
                    )
                say(f'made "{result.chart}" ({len(results)} of {len(recordings)}).')
    made, ready = (
        sum(bool(each.chart) and each.is_new == is_new for each in results) for is_new in (True, False)
    )
    needy = sorted((each for each in results if each.needs), key=lambda each: (each.needs, each.recording))
    rows = [f"{each.needs}: {each.messages[0] if each.needs == FAILED else each.recording}" for each in needy]
    rows += [f"{FAILED}: {fault}" for fault in faults]
    if not as_json:
        looks = "Needs a look:" if rows else "Nothing needs a look."
        print(f"{made} made, {ready} ready already. {looks}", *(f"  {plain(row)}" for row in rows), sep="\n")
    if faults or any(each.needs == FAILED for each in results):
        raise Exit(1)
