"""A sound card, a synth and a terminal, for a machine that has none."""
