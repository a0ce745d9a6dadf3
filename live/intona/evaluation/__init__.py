"""Metrics of a transcription against its labels."""
