"""Metrics of a transcription against its labels."""

from intona.apps.evaluation.labels import Contour, Notes, Scores
from intona.apps.evaluation.reading import read_labels
from intona.apps.evaluation.scoring import mean_scores, score_paths, score_transcription

__all__ = ["Contour", "Notes", "Scores", "mean_scores", "read_labels", "score_paths", "score_transcription"]
