"""The tuner on screen."""
