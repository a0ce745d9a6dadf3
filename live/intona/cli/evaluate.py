"""`intona evaluate`: a transcription against its labels."""

import json
import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from intona.cli.messages import say
from intona.model.errors import IntonaError

_WORST_CLIPS = 10


def command(
    truth: Annotated[Path, Argument(metavar="TRUTH", help="The labels: a CSV or MIDI file, or a folder.")],
    estimate: Annotated[Path, Argument(metavar="ESTIMATE", help="What to score, likewise.")],
    as_json: Annotated[bool, Option("--json", help="Print the figures as JSON, with each clip's.")] = False,
    worst: Annotated[
        str | None, Option(metavar="FIGURE", help="Also list the ten worst clips by this figure.")
    ] = None,
) -> None:
    """Score a transcription against its labels.

    Two folders are compared clip by clip, by the names NAME.f0.csv, NAME.notes.csv, NAME.live.csv and
    NAME.mid, and each figure is a mean over the clips.

    \b
    Examples:
      intona evaluate labels.csv take.mid
      intona evaluate labels/ out/ --worst COnP
    """
    from intona.apps.evaluation.figures import FIGURES, worst_first
    from intona.apps.evaluation.scoring import mean_scores, missing_estimates, score_paths
    from intona.ui.terminal.scores import clips_table, scores_table

    clips = score_paths(truth, estimate)
    means = mean_scores(clips.values())
    if worst is not None and worst not in means:
        choices = ", ".join(name for name in FIGURES if name in means)
        raise IntonaError(f'these files give no figure "{worst}". Choose one of {choices}.')
    if missing := missing_estimates(truth, estimate):
        say(f'clips with no estimate count as silent: {len(missing)}, such as "{missing[0]}".')
    ranked = worst_first(clips, worst)[:_WORST_CLIPS] if worst else []
    if as_json:
        report = {"clips": len(clips), **_rounded(means), **({"worst": ranked} if worst else {})}
        print(json.dumps(report | {"by_clip": {name: _rounded(scores) for name, scores in clips.items()}}))
        return
    print(scores_table(means, len(clips)))
    if worst:
        print(clips_table({name: clips[name][worst] for name in ranked}, worst))


def _rounded(scores: dict[str, float]) -> dict[str, float | None]:
    return {name: None if math.isnan(value) else round(value, 3) for name, value in scores.items()}
