"""The evaluator's figures, for people."""

import math
from itertools import groupby

from intona.apps.evaluation.figures import FIGURES
from intona.apps.evaluation.labels import Scores
from intona.ui.terminal.text import plain


def scores_table(scores: Scores, clips: int) -> str:
    lines = ["1 clip" if clips == 1 else f"Means over {clips} clips"]
    for group, names in groupby(
        (name for name in FIGURES if name in scores), lambda name: FIGURES[name].group
    ):
        lines += ["", group]
        for name in names:
            values = "  ".join(_number(scores[key], key) for key in (name, f"{name}_time") if key in scores)
            lines.append(f"  {name:<20}{values}  {FIGURES[name].meaning}")
    return "\n".join(lines)


def clips_table(values: Scores, figure: str) -> str:
    rows = [f"  {_number(value, figure)}  {plain(clip)}" for clip, value in values.items()]
    return "\n".join(["", f"Worst by {figure}", *rows])


def _number(value: float, figure: str) -> str:
    return f"{'-':>5}" if math.isnan(value) else f"{value:5.{0 if figure.endswith('_ms') else 3}f}"
