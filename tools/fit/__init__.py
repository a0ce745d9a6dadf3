"""Fitting the numbers that the rule-based presets keep in data files."""
