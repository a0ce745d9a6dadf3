"""Simulated singers and their tunes, whose right answers are known."""
