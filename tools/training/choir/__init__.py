"""Fitting, training and measuring the presets that follow several parts."""
