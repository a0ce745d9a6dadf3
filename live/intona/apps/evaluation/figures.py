"""What each figure means, and which way is better."""

import math
from typing import NamedTuple

from intona.apps.evaluation.labels import Scores


class Figure(NamedTuple):
    group: str
    meaning: str
    is_error: bool = False


_KINDS = "Kinds of note (share of the notes, and of their time)"

FIGURES = {
    "rpa": Figure("Contour", "sung frames within 50 cents"),
    "rca": Figure("Contour", "the same, in any octave"),
    "overall": Figure("Contour", "all frames right, in pitch and voicing"),
    "recall": Figure("Contour", "sung frames called sung"),
    "false_alarm": Figure("Contour", "silent frames called sung", True),
    "COn": Figure("Notes", "F-measure: onset within 50 ms"),
    "COnP": Figure("Notes", "and pitch within 50 cents"),
    "COnPOff": Figure("Notes", "and offset within 20% of the length, or 50 ms"),
    "note_error_rate": Figure("Notes", "wrong, extra and missing keys, per true note", True),
    "interval_error_rate": Figure("Notes", "the same for the intervals between keys", True),
    "correctly_detected": Figure(_KINDS, "right pitch, onset and length"),
    "badly_detected": Figure(_KINDS, "right pitch, wrong timing", True),
    "split": Figure(_KINDS, "one note heard as several", True),
    "merged": Figure(_KINDS, "several notes heard as one", True),
    "not_detected": Figure(_KINDS, "true notes never heard at their pitch", True),
    "spurious": Figure(_KINDS, "notes heard that nobody sang", True),
    "live_F60": Figure("Live note-ons", "F-measure: the right key within 60 ms"),
    "live_F150": Figure("Live note-ons", "within 150 ms"),
    "live_precision": Figure("Live note-ons", "note-ons that were right, at 150 ms"),
    "live_recall": Figure("Live note-ons", "true notes that were played, at 150 ms"),
    "live_delay_ms": Figure("Live note-ons", "median delay of the right ones", True),
    "multipitch_F": Figure("Choir", "F-measure of frames, all parts together"),
    "voice_F": Figure("Choir", "of each part by itself"),
}


def worst_first(clips: dict[str, Scores], figure: str) -> list[str]:
    sign = -1 if FIGURES[figure.removesuffix("_time")].is_error else 1
    values = {name: sign * scores[figure] for name, scores in clips.items() if figure in scores}
    return sorted(values, key=lambda name: -math.inf if math.isnan(values[name]) else values[name])
