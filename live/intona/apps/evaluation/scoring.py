"""Every figure that a clip's labels allow, and their means over a set."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from intona.apps.evaluation.clips import Clip, clip_name, find_clips
from intona.apps.evaluation.contours import score_choir, score_contour
from intona.apps.evaluation.error_rate import score_error_rates
from intona.apps.evaluation.labels import Contour, Notes, Scores
from intona.apps.evaluation.notes import score_live, score_notes
from intona.apps.evaluation.taxonomy import score_taxonomy
from intona.model.errors import IntonaError

if TYPE_CHECKING:
    from intona.apps.transcribe.transcription import Transcribed


def score_clip(truth: Clip, estimate: Clip) -> Scores:
    """The figures of whatever both sides have."""
    scores: Scores = {}
    if truth.choir and estimate.choir:
        scores |= score_choir(truth.choir, estimate.choir)
    if truth.contour and estimate.contour:
        scores |= score_contour(truth.contour, estimate.contour)
    true_notes = truth.live if truth.notes is None else truth.notes
    if true_notes is not None and estimate.notes is not None:
        for score in (score_notes, score_taxonomy, score_error_rates):
            scores |= score(true_notes, estimate.notes)
    if true_notes is not None and estimate.live is not None:
        scores |= score_live(true_notes, estimate.live)
    return scores


def score_transcription(audio: Path, transcription: "Transcribed") -> Scores:
    """Against the labels that lie beside the recording, such as NAME.notes.csv for NAME.flac."""
    return score_clip(Clip.read(find_clips(audio.parent).get(audio.stem, [])), Clip.of(transcription))


def score_paths(truth: Path, estimate: Path) -> dict[str, Scores]:
    """Two files, or two folders clip by clip. With a file and a folder, that file's clip."""
    clips = {name: score_clip(true, found) for name, true, found in _pairs(truth, estimate)}
    if not any(clips.values()):
        raise IntonaError(
            f'"{truth}" and "{estimate}" have nothing to compare. '
            "Give notes for notes, or a contour for a contour."
        )
    return {name: scores for name, scores in clips.items() if scores}


def missing_estimates(truth: Path, estimate: Path) -> list[str]:
    """The labelled clips that have no file among the estimates, and so score as silence."""
    true, found = _files(truth, estimate)
    return [name for name in true if name not in found]


def mean_scores(clips: Iterable[Scores]) -> Scores:
    """Each figure's mean over the clips that have it."""
    clips = list(clips)
    means = {}
    for name in dict.fromkeys(name for scores in clips for name in scores):
        values = [scores[name] for scores in clips if not math.isnan(scores.get(name, math.nan))]
        means[name] = fmean(values) if values else math.nan
    return means


def _files(truth: Path, estimate: Path) -> tuple[dict[str, list[Path]], dict[str, list[Path]]]:
    if not truth.is_dir() and not estimate.is_dir():
        return {clip_name(truth): [truth]}, {clip_name(truth): [estimate]}
    for path in (truth, estimate):
        if not path.exists():
            raise IntonaError(f'no such file or folder: "{path}". Check its name.')
    true, found = (
        find_clips(path) if path.is_dir() else {clip_name(path): [path]} for path in (truth, estimate)
    )
    if not true.keys() & found.keys():
        raise IntonaError(
            f'no clip in "{estimate}" has labels in "{truth}". '
            "Name both files alike: NAME.notes.csv, NAME.f0.csv or NAME.mid."
        )
    return (true if estimate.is_dir() else {name: true[name] for name in found}), found


def _pairs(truth: Path, estimate: Path) -> Iterator[tuple[str, Clip, Clip]]:
    """A kind of estimate that some clips have and one lacks is silence there: leaving out must not pay."""
    true, found = _files(truth, estimate)
    estimates = {name: Clip.read(found.get(name, [])) for name in true}
    nothing = Contour(np.empty(0), np.empty(0))
    silence: dict[str, Any] = {
        "contour": nothing,
        "notes": Notes.of([]),
        "live": Notes.of([], live=True),
        "choir": {"S": nothing},
    }
    kinds = [kind for kind in silence if any(_has(clip, kind) for clip in estimates.values())]
    for name, clip in estimates.items():
        gaps = {kind: silence[kind] for kind in kinds if not _has(clip, kind)}
        yield name, Clip.read(true[name]), replace(clip, **gaps)


def _has(clip: Clip, kind: str) -> bool:
    return getattr(clip, kind) not in (None, {})
