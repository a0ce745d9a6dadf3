"""Exercises: what to sing, how it was sung, and what to work on."""
