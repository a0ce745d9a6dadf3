"""The tuner: what is being sung now, and what was sung lately."""
